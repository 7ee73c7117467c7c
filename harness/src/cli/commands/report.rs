//! `meshbench report`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use meshbench_codecs::Registry;

use crate::cli::args::DataArgs;
use crate::cli::console::{self, Console};
use crate::cli::outcome::{Outcome, summarise};
use crate::cli::report_args::ReportArgs;
use crate::paper::PAPERS;
use crate::publish;
use crate::runner::Replayer;
use crate::saved::{self, OutputFolder, SavedRun};
use crate::standings::Contents;

/// Merge saved runs or shards, and draw their report again.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench report reports/quick --anchor predictive
  meshbench report results --points rivals.csv --anchor Rival
  meshbench report shard-1 shard-2 shard-3 --out merged")]
pub(crate) struct Args {
    /// Folders of saved runs; where two have the same job, the later one counts
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The output folder [default: the one DIR, or reports/merged]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Passes over shards that another Slurm submission left in these folders
    #[arg(long, hide = true)]
    submission: Option<String>,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let replayer = data.options().replayer(registry, self.folders.clone(), &Console)?;
        let papers = PAPERS
            .map(|(name, _)| self.folders[0].join(name))
            .into_iter()
            .filter(|folder| SavedRun::is_in(folder));
        match papers
            .filter(|_| self.folders.len() == 1 && !SavedRun::is_in(&self.folders[0]))
            .collect::<Vec<_>>()
        {
            papers if papers.is_empty() => self.redraw(&self.folders, self.out.clone(), &replayer),
            // The folder of a whole `reproduce`: each paper is drawn on its own.
            papers => papers.into_iter().try_fold(Outcome::Success, |outcome, folder| {
                let out =
                    self.out.as_ref().zip(folder.file_name()).map(|(out, name)| out.join(name));
                Ok(outcome.max(self.redraw(&[folder], out, &replayer)?))
            }),
        }
    }

    fn redraw(
        &self,
        folders: &[PathBuf],
        out: Option<PathBuf>,
        replayer: &Replayer,
    ) -> Result<Outcome> {
        let (present, absent): (Vec<_>, Vec<_>) =
            folders.iter().partition(|folder| SavedRun::is_in(folder));
        let mut runs: Vec<SavedRun> =
            present.iter().map(|folder| SavedRun::read(folder, &Console)).collect::<Result<_>>()?;
        if self.submission.is_some() {
            runs.retain(|run| run.manifest.submission == self.submission);
        }
        // A shard that never finished has no folder, and is named below as missing.
        if let Some(folder) = absent.first().filter(|_| saved::missing_shards(&runs).is_empty()) {
            bail!("{}: there is no saved run here (no run.json)", folder.display());
        }
        let mut run = saved::merge(runs, &Console)?;
        self.report.apply(&mut run.manifest.suite);
        let mut contents = Contents::of(&run)?;
        contents.admit_points(&mut run.manifest.suite.presenting, &Console)?;
        contents.check_anchor(self.report.anchor.as_deref())?;
        contents.warn_of_unmeasured_points(&run.manifest.suite.presenting, &Console)?;
        let default_out =
            if folders.len() == 1 { folders[0].clone() } else { "reports/merged".into() };
        let folder = OutputFolder::check(out.unwrap_or(default_out), &Console)?;
        publish::publish(&run, &folder, replayer)?;
        let outcome = summarise(&run, folder.path())?;
        if run.manifest.missing_shards.is_empty() {
            return Ok(outcome);
        }
        let names: Vec<String> =
            run.manifest.missing_shards.iter().map(ToString::to_string).collect();
        console::inform(format_args!("missing shards: {}", names.join(", ")));
        Ok(Outcome::Failure)
    }
}
