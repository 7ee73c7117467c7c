//! What `plot` and `table` share.

use std::path::PathBuf;

use anyhow::Result;
use meshbench_codecs::Registry;

use super::args::DataArgs;
use super::console::{self, Console};
use super::report_args::PointsArgs;
use crate::manuscript::Exhibit;
use crate::saved::{self, SavedRun};
use crate::suite::{Positive, RateUnit};
use crate::table::escape;

#[derive(clap::Args)]
pub(super) struct RunsArgs {
    /// Folders of saved runs; where two have the same job, the later one counts
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    points: PointsArgs,
    /// In a .tex file, pass your labels and titles on as LaTeX
    #[arg(long)]
    pub latex_labels: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Units")]
pub(super) struct UnitArgs {
    /// bpvf, kbit_per_frame, mbit_per_s, or ratio for the compression ratio [default: bpvf]
    #[arg(long, value_name = "UNIT")]
    pub rate: Option<RateUnit>,
    /// Frames a second, for mbit_per_s [default: the sequence's, or 30]
    #[arg(long)]
    pub fps: Option<Positive>,
    /// Give distances in the model's units, and not in percent of its diagonal
    #[arg(long)]
    pub model_units: bool,
}

impl RunsArgs {
    pub fn save(
        &self,
        exhibit: Exhibit,
        paths: &[PathBuf],
        data: &DataArgs,
        registry: &Registry,
    ) -> Result<()> {
        let read = |folder: &PathBuf| match exhibit.needs_details() {
            true => SavedRun::read(folder, &Console),
            false => SavedRun::read_rows(folder, &Console),
        };
        let run = saved::merge(self.folders.iter().map(read).collect::<Result<_>>()?, &Console)?;
        if !run.manifest.missing_shards.is_empty() {
            console::warn("the run lacks some of its shards, so the curves may lack points");
        }
        let replayer = data.options().replayer(registry, self.folders.clone(), &Console)?;
        let notes = exhibit.save(run, &self.points.points, paths, &replayer)?;
        for path in paths {
            console::inform(format_args!("{}: {}", exhibit.word(), path.display()));
        }
        for note in notes {
            console::inform(format_args!("for the caption: {}", escape::line(&note)));
        }
        Ok(())
    }
}
