//! `meshbench check`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use meshbench_codecs::Registry;
use meshbench_datasets::write_atomically;

use super::Outcome;
use super::args::{DataArgs, ResourceArgs};
use super::console::{self, Console};
use crate::api::{self, Options, Suite};
use crate::gate::{Comparison, Tolerances, check_sight, check_times};
use crate::publish;
use crate::saved::{OutputFolder, SavedRun, Status};
use crate::table::escape;

/// Rerun a saved run, and fail on regressions.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench check reports/baseline --markdown summary.md --junit results.xml
  meshbench check reports/baseline --update
  meshbench check last-week --against today --time-tolerance 30")]
pub(crate) struct Args {
    /// The folder of a saved run
    baseline: PathBuf,
    /// Accept the new state as the baseline
    #[arg(long)]
    update: bool,
    /// Compare with this saved run, and run nothing
    #[arg(long, value_name = "DIR")]
    against: Option<PathBuf>,
    /// Also save the new run here
    #[arg(long, value_name = "DIR", conflicts_with = "against")]
    out: Option<PathBuf>,
    /// Write the comparison as Markdown, for a pull request
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Write the comparison as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tolerances, in percent")]
struct ToleranceArgs {
    /// How much a row's rate may grow
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    rate_tolerance: f64,
    /// How much any error of a row may grow
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    error_tolerance: f64,
    /// How high a curve's BD-rate against its old self may be
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    bd_tolerance: f64,
    /// How much a curve's time may grow, as a ratio to the reference's [default: time does not gate]
    #[arg(long, value_name = "PERCENT")]
    time_tolerance: Option<f64>,
    /// The curve that times are divided by
    #[arg(long, value_name = "CURVE", default_value = "draco")]
    time_reference: String,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let ToleranceArgs {
            rate_tolerance,
            error_tolerance,
            bd_tolerance,
            time_tolerance,
            time_reference,
        } = self.tolerances;
        let tolerances = Tolerances {
            rate_tolerance,
            error_tolerance,
            bd_tolerance,
            time_tolerance,
            time_reference,
        };
        let baseline = SavedRun::read(&self.baseline, &Console)?;
        tolerances.check(&baseline)?;
        if !self.update {
            let name = self.baseline.display();
            let has_result = baseline.rows.iter().any(|row| row.status == Status::Ok);
            ensure!(has_result, "{name}: no job has a result, so there is nothing to check");
            check_sight(&baseline, &tolerances).map_err(|cause| {
                anyhow!("{name}: {cause}; restore the baseline, or renew it with --update")
            })?;
        }
        let out = self.out.map(|path| OutputFolder::check(path, &Console)).transpose()?;
        let current = match &self.against {
            Some(folder) => {
                let run = SavedRun::read(folder, &Console)?;
                check_times(&run, &tolerances).with_context(|| folder.display().to_string())?;
                run
            }
            None => {
                refuse_python_codecs(&baseline, &self.baseline)?;
                let options = Options {
                    shard: baseline.manifest.shard,
                    earlier: baseline.rows.clone(),
                    ..self.resources.options(data)
                };
                api::run(&Suite(baseline.manifest.suite.clone()), registry, &options, &Console)?.0
            }
        };
        let comparison = Comparison::of(&baseline, &current, &tolerances);
        console::print(comparison.to_text())?;
        if let Some(path) = &self.markdown {
            write_atomically(path, comparison.to_markdown().as_bytes())?;
        }
        if let Some(path) = &self.junit {
            write_atomically(path, comparison.to_junit().as_bytes())?;
        }
        if let Some(out) = out {
            publish::publish(&current, &out)?;
        }
        if self.update {
            let folder = OutputFolder::check(self.baseline.clone(), &Console)?;
            folder.publish(&current, &publish::report_files(&current, &Console)?, false)?;
            console::inform(format_args!("updated {}", self.baseline.display()));
            return Ok(Outcome::Success);
        }
        // Changed data is no regression, but a gate that has compared nothing must not pass.
        Ok(match (comparison.has_regression(), comparison.has_changed_data()) {
            (true, _) => Outcome::Failure,
            (false, true) => Outcome::BadInput,
            (false, false) => Outcome::Success,
        })
    }
}

fn refuse_python_codecs(baseline: &SavedRun, folder: &Path) -> Result<()> {
    let Some(codec) = baseline.manifest.suite.python_codecs().next() else { return Ok(()) };
    let folder = folder.display().to_string();
    bail!(
        "{codec}. Repeat the run in Python, and then compare:\n  {}\n  meshbench check {} --against again",
        codec.repetition(&folder),
        escape::shell(&folder)
    )
}
