//! `meshbench plot`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use meshbench_codecs::Registry;

use crate::cli::args::DataArgs;
use crate::cli::exhibit::{RunsArgs, UnitArgs};
use crate::manuscript::Exhibit;
use crate::suite::Positive;
use crate::suite::figure::{FigureEntry, Kind, Limits, Scale, Size};

/// Draw one figure for a paper from saved runs.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench plot results --out rd.pdf
  meshbench plot results --seq cow --seq dance --curve mine=Ours --curve harmonic --out rd.tex
  meshbench plot results --seq basketball --points rivals.csv --rate kbit_per_frame --out rd.pdf
  meshbench plot results --kind frames --seq cow --job draco:bits=8 --job draco:bits=10=Finer --out frames.pdf
  meshbench plot results --kind meshes --seq cow --curve mine --curve harmonic --at-rate 2 --out meshes.pdf")]
pub(crate) struct Args {
    /// curves for error against rate, frames for error by frame, or meshes for meshes coloured by error [default: curves]
    #[arg(long)]
    kind: Option<Kind>,
    /// The figure, as .svg, .pdf, .png, or .tex for pgfplots; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    out: Vec<PathBuf>,
    /// A sequence to give a panel, and its title; may be repeated [default: all]
    #[arg(long = "seq", value_name = "NAME[=TITLE]")]
    sequences: Vec<String>,
    /// A curve to draw, and its name in the legend; may be repeated [default: all, as they rank]
    #[arg(long = "curve", value_name = "NAME[=LABEL]")]
    curves: Vec<String>,
    /// Columns of results.csv, such as kg or d1_db, with a panel each [default: one that the curves have]
    #[arg(long = "metric", value_name = "LIST", value_delimiter = ',')]
    metrics: Vec<String>,
    #[command(flatten)]
    runs: RunsArgs,
    #[command(flatten)]
    streams: StreamArgs,
    #[command(flatten)]
    units: UnitArgs,
    #[command(flatten)]
    axes: AxisArgs,
    #[command(flatten)]
    page: PageArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "For frames and meshes")]
struct StreamArgs {
    /// A job to show, and its name; may be repeated
    #[arg(long = "job", value_name = "SPEC[=LABEL]")]
    jobs: Vec<String>,
    /// The rate to show each --curve at, in the unit of --rate [default: the first job's, or the middle of what they share]
    #[arg(long, value_name = "RATE")]
    at_rate: Option<Positive>,
    /// The frame of the meshes, counted from 0 [default: the middle one]
    #[arg(long, value_name = "N")]
    frame: Option<usize>,
    /// Turn the meshes about the axis that points up
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    turn: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Axes")]
struct AxisArgs {
    /// linear or log [default: log]
    #[arg(long, value_name = "SCALE")]
    x_scale: Option<Scale>,
    /// linear or log [default: linear for a PSNR, and otherwise log]
    #[arg(long, value_name = "SCALE")]
    y_scale: Option<Scale>,
    /// The ends of the rate's axis; either may be left out
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    x_range: Option<Limits>,
    /// The ends of the error's axis or of the colours; either may be left out
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    y_range: Option<Limits>,
    /// The title of the rate's axis
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// The title of the error's axis
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "On the page")]
struct PageArgs {
    /// column (80 mm), page (164 mm), or such as 88mm or 3.5x2.5in [default: column for one panel, or page]
    #[arg(long)]
    size: Option<Size>,
    /// The size of all text, which lines and markers follow [default: 8]
    #[arg(long, value_name = "POINTS")]
    font_size: Option<Positive>,
    /// Panels in a row [default: as many as fit]
    #[arg(long, value_name = "N")]
    across: Option<NonZeroUsize>,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<()> {
        self.runs.save(Exhibit::Figure(&self.entry()), &self.out, data, registry)
    }

    fn entry(&self) -> FigureEntry {
        let Self { streams, units, axes, page, .. } = self;
        FigureEntry {
            kind: self.kind.unwrap_or_default(),
            out: Vec::new(),
            sequences: self.sequences.clone(),
            curves: self.curves.clone(),
            metrics: self.metrics.clone(),
            rate: units.rate.unwrap_or_default(),
            fps: units.fps,
            model_units: units.model_units,
            x_scale: axes.x_scale,
            y_scale: axes.y_scale,
            x_range: axes.x_range,
            y_range: axes.y_range,
            x_label: axes.x_label.clone(),
            y_label: axes.y_label.clone(),
            size: page.size,
            font_size: page.font_size,
            across: page.across,
            latex_labels: self.runs.latex_labels,
            jobs: streams.jobs.clone(),
            at_rate: streams.at_rate,
            frame: streams.frame,
            turn: streams.turn,
        }
    }
}
