//! `meshbench measure`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use meshbench_datasets::{Opened, write_atomically, write_coloured_ply};
use meshbench_mesh::FrameSource;
use meshbench_metrics::{Column, MeasureError, Measurement, Metric, Reading};

use crate::cli::args::{DataArgs, MetricArgs, ReadArgs, ThreadArgs};
use crate::cli::console::{self, Console};
use crate::operations::measure::{Measured, by_vertex, readings, values};
use crate::picture::error_colour;
use crate::suite::Measuring;
use crate::table::{Cell, Table, significant};

/// Measure the errors between two meshes or sequences.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench measure original.obj simplified.ply --metrics surface,metro,hausdorff-bound
  meshbench measure capture/ restored/ --metrics colour,image
  meshbench measure cow decoded/ --json --per-frame errors.csv --error-ply errors.ply")]
pub(crate) struct Args {
    /// The original
    a: String,
    /// The distorted one, with as many frames
    b: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write each frame's errors as CSV
    #[arg(long, value_name = "FILE")]
    per_frame: Option<PathBuf>,
    /// Write a frame of B with each vertex's distance to A's surface, as quality and colour
    #[arg(long, value_name = "FILE")]
    error_ply: Option<PathBuf>,
    /// The frame for --error-ply, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0, requires = "error_ply")]
    error_frame: usize,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    metrics: MetricArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(mut self, data: &DataArgs) -> Result<()> {
        let mut measuring = Measuring::default();
        self.metrics.overrides().apply(&mut measuring);
        if measuring.metrics.is_empty() && self.read.has_textures() {
            measuring = measuring.with_metrics(&[Metric::Colour]);
        }
        let settings = measuring.settings();
        self.read.textures |= settings.uses_appearance();
        let a = data.open(&self.a, &self.read)?;
        let b = data.open_copy(&self.b, &self.read, a.source.frame_count())?;
        check_lengths(&a, &b, self.read.frames.map_or(0, |span| span.range().start))?;
        let (a, b) = (a.source, b.source);
        let measured =
            self.threads.pool()?.install(|| Measured::of(&*a, &*b, &settings, &Console))?;
        let result = &measured.measurement;
        if let Some(path) = &self.per_frame {
            write_atomically(path, &by_frame(result, a.frame_count()).to_csv()?)?;
        }
        if let Some(path) = &self.error_ply {
            write_error_ply(path, &*a, &*b, self.error_frame)?;
        }
        if self.json {
            return console::print(format_args!("{:#}", measured.to_json()));
        }
        let lengths = [
            ("diagonal", Some(result.diagonal)),
            ("peak", result.peak),
            ("F-score distance", result.fscore_distance),
        ];
        let stated = |(name, length): (&str, Option<f64>)| {
            Some(format!("{name} {}", significant(length?, 6)))
        };
        let lengths: Vec<String> = lengths.into_iter().filter_map(stated).collect();
        console::print(format_args!("frames {}, {}\n", a.frame_count(), lengths.join(", ")))?;
        console::print(to_table(result).to_text())?;
        let notes = result.notes();
        notes.iter().filter(|note| !result.warnings.contains(note)).try_for_each(console::print)
    }
}

/// `first` is the first frame that was read of both.
fn check_lengths(a: &Opened, b: &Opened, first: usize) -> Result<()> {
    let [of_a, of_b] = [a, b].map(|opened| opened.source.frame_count());
    if of_a == of_b {
        return Ok(());
    }
    let mut message = MeasureError::FrameCounts(of_a, of_b).to_string();
    let mut advice =
        format!("--frames {first}..{} compares those that both have", first + of_a.min(of_b));
    if let (Some(rate_a), Some(rate_b)) = (a.playback.frame_rate, b.playback.frame_rate) {
        let seconds =
            |frames: usize, rate: f64| significant(frames.saturating_sub(1) as f64 / rate, 4);
        message +=
            &format!(", which last {} s and {} s", seconds(of_a, rate_a), seconds(of_b, rate_b));
        if rate_a != rate_b {
            advice = format!(
                "they have {rate_a} and {rate_b} frames a second, and --fps {rate_a} reads both alike"
            );
        }
    }
    bail!("{message}; {advice}")
}

fn to_table(result: &Measurement) -> Table {
    let row = |(column, reading): (Column, Option<&Reading>)| {
        let values = reading.map_or([None; 3], values);
        let standard_error = reading.and_then(|reading| Some(reading.standard_error?.value));
        let is_relative = column.is_distance() && result.diagonal > 0.0;
        let shares = values.map(|value| {
            value.filter(|_| is_relative).map(|value| 100.0 * value / result.diagonal)
        });
        [Cell::text(column.name())]
            .into_iter()
            .chain(values.into_iter().chain(shares).map(|value| Cell::number(value, 5)))
            .chain([Cell::number(standard_error, 2)])
            .collect()
    };
    let header = [
        "metric",
        "value",
        "A to B",
        "B to A",
        "% of diagonal",
        "A to B %",
        "B to A %",
        "standard error",
    ];
    Table::new("errors", &header, readings(result).map(row).collect())
}

fn by_frame(result: &Measurement, frames: usize) -> Table {
    let header: Vec<&str> =
        ["frame"].into_iter().chain(readings(result).map(|(column, _)| column.name())).collect();
    let row = |frame: usize| {
        let errors = readings(result).map(|(_, reading)| {
            Cell::number(reading.and_then(|reading| reading.by_frame[frame]), 5)
        });
        [Cell::count(frame as u64)].into_iter().chain(errors).collect()
    };
    Table::new("frames", &header, (0..frames).map(row).collect())
}

fn write_error_ply(
    path: &Path,
    a: &dyn FrameSource,
    b: &dyn FrameSource,
    frame: usize,
) -> Result<()> {
    let (mesh, distances) = by_vertex(a, b, frame).context("--error-ply")?;
    let largest = distances.iter().fold(f64::MIN_POSITIVE, |all, &distance| all.max(distance));
    Ok(write_coloured_ply(path, &mesh, |vertex| {
        (distances[vertex] as f32, error_colour(distances[vertex] / largest))
    })?)
}
