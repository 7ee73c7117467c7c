//! `meshbench plot`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Console};
use super::report::PointsArgs;
use crate::report::figure;
use crate::saved::{self, SavedRun};
use crate::suite::figure::{FigureEntry, Limits, Scale, Size};
use crate::suite::{Positive, RateUnit};
use crate::table::escape;

/// Draw one figure for a paper from saved runs.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench plot results --out rd.pdf
  meshbench plot results --seq cow --seq dance --curve mine=Ours --curve harmonic --out rd.tex
  meshbench plot results --seq basketball --points rivals.csv --rate kbit_per_frame --out rd.pdf")]
pub(crate) struct Args {
    /// Folders of saved runs; where two have the same job, the later one counts
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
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
    points: PointsArgs,
    #[command(flatten)]
    axes: AxisArgs,
    #[command(flatten)]
    page: PageArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Axes")]
struct AxisArgs {
    /// bpvf, kbit_per_frame, mbit_per_s, or ratio for the compression ratio [default: bpvf]
    #[arg(long, value_name = "UNIT")]
    rate: Option<RateUnit>,
    /// Frames a second, for mbit_per_s [default: the sequence's, or 30]
    #[arg(long)]
    fps: Option<Positive>,
    /// Give distances in the model's units, and not in percent of its diagonal
    #[arg(long)]
    model_units: bool,
    /// linear or log [default: log]
    #[arg(long, value_name = "SCALE")]
    x_scale: Option<Scale>,
    /// linear or log [default: linear for a PSNR, and otherwise log]
    #[arg(long, value_name = "SCALE")]
    y_scale: Option<Scale>,
    /// The ends of the rate's axis; either may be left out
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    x_range: Option<Limits>,
    /// The ends of the error's axis; either may be left out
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
    pub fn run(self) -> Result<()> {
        let read = |folder: &PathBuf| SavedRun::read_rows(folder, &Console);
        let run = saved::merge(self.folders.iter().map(read).collect::<Result<_>>()?, &Console)?;
        if !run.manifest.missing_shards.is_empty() {
            console::warn("the run lacks some of its shards, so the curves may lack points");
        }
        let notes = figure::save(run, &self.entry(), &self.points.points, &self.out, &Console)?;
        for path in &self.out {
            console::inform(format_args!("figure: {}", path.display()));
        }
        for note in notes {
            console::inform(format_args!("for the caption: {}", escape::line(&note)));
        }
        Ok(())
    }

    fn entry(&self) -> FigureEntry {
        let Self { axes, page, .. } = self;
        FigureEntry {
            out: Vec::new(),
            sequences: self.sequences.clone(),
            curves: self.curves.clone(),
            metrics: self.metrics.clone(),
            rate: axes.rate.unwrap_or_default(),
            fps: axes.fps,
            model_units: axes.model_units,
            x_scale: axes.x_scale,
            y_scale: axes.y_scale,
            x_range: axes.x_range,
            y_range: axes.y_range,
            x_label: axes.x_label.clone(),
            y_label: axes.y_label.clone(),
            size: page.size,
            font_size: page.font_size,
            across: page.across,
        }
    }
}
