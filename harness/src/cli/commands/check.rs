//! `meshbench check`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use meshbench_codecs::Registry;
use meshbench_datasets::write_atomically;

use crate::api::{self, Options};
use crate::cli::args::{DataArgs, ResourceArgs};
use crate::cli::console::{self, Console};
use crate::cli::outcome::Outcome;
use crate::cli::tolerances::ToleranceArgs;
use crate::gate::{self, Comparison, Kind, Limits};
use crate::lists::distinct;
use crate::report::before_and_after;
use crate::runner::Replayer;
use crate::saved::{OutputFolder, SavedRun, Status};
use crate::suite::figure::Format;
use crate::suite::{Judge, Suite, Tolerances};
use crate::table::escape;
use crate::{publish, recheck};

/// Run a baseline's suite as it is now, and fail on regressions.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench check reports/baseline --markdown summary.md --junit results.xml
  meshbench check reports/baseline --codec mine --judge curves --chart change.svg
  meshbench check reports/baseline --update
  meshbench check last-week --against today --time-tolerance 30")]
pub(crate) struct Args {
    /// The folder of a saved run
    baseline: PathBuf,
    /// The suite to run [default: the file that the baseline was made from, or else its own copy]
    #[arg(long, value_name = "FILE", conflicts_with = "against")]
    suite: Option<PathBuf>,
    /// Check only this codec of the suite; may be repeated
    #[arg(long = "codec", value_name = "NAME")]
    codecs: Vec<String>,
    /// Accept the new state as the baseline, unless a job has begun to fail
    #[arg(long)]
    update: bool,
    /// Let --update accept jobs that have begun to fail
    #[arg(long, requires = "update")]
    accept_failures: bool,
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
    /// Draw each curve over its old self, as .svg, .pdf, .png or .tex
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

/// Both sides of a check.
struct Runs {
    baseline: SavedRun,
    current: SavedRun,
    /// The present suite, with all its codecs.
    suite: Suite,
    limits: Limits,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let runs = self.runs(data, registry).inspect_err(|error| {
            // A pull request must not be left with no summary, or with an earlier run's.
            let cause = format!("{error:#}");
            let written = self.write(gate::markdown_of_error(&cause), gate::junit_of_error(&cause));
            written.unwrap_or_else(console::warn);
        })?;
        let comparison = Comparison::of(&runs.baseline, &runs.current, &runs.limits);
        console::print(comparison.to_text())?;
        self.write(comparison.to_markdown(), comparison.to_junit())?;
        if let Some(path) = &self.chart {
            draw(&runs, &comparison, path)?;
        }
        let replayer = data.options().replayer(registry, Vec::new(), &Console)?;
        if let Some(out) = &self.out {
            publish::publish(
                &runs.current,
                &OutputFolder::check(out.clone(), &Console)?,
                &replayer,
            )?;
        }
        if self.update {
            return self.accept(runs, &comparison, &replayer);
        }
        // Changed data is no regression, but a gate that could not look must not pass.
        Ok(match (comparison.has_regression(), comparison.is_incomplete()) {
            (true, _) => Outcome::Failure,
            (false, true) => Outcome::BadInput,
            (false, false) => Outcome::Success,
        })
    }

    fn runs(&self, data: &DataArgs, registry: &Registry) -> Result<Runs> {
        let flags = self.tolerances.checked()?;
        self.chart.as_deref().map(Format::of).transpose()?;
        self.out.clone().map(|path| OutputFolder::check(path, &Console)).transpose()?;
        // Only a baseline that keeps some of its rows needs the tables beside them.
        let read = |folder| match self.update {
            true => SavedRun::read(folder, &Console),
            false => SavedRun::read_rows(folder, &Console),
        };
        let baseline = read(&self.baseline)?;
        let saved = &baseline.manifest.suite;
        let limits_of =
            |stated: &Tolerances| Limits::new(flags.or(stated), Judge::Rows, &self.codecs);

        if let Some(folder) = &self.against {
            let current = read(folder)?;
            let suite = current.manifest.suite.clone();
            let limits = limits_of(&suite.tracking.tolerances.or(&saved.tracking.tolerances));
            self.check_baseline(&baseline, &limits)?;
            gate::check_usage(&current, &limits).with_context(|| folder.display().to_string())?;
            let known =
                distinct(baseline.own_rows().chain(current.own_rows()).map(|row| &*row.codec));
            if let Some(codec) = self.codecs.iter().find(|codec| !known.contains(&codec.as_str())) {
                bail!("`{codec}` is not among the runs' codecs, which are {}", known.join(", "));
            }
            return Ok(Runs { baseline, current, suite, limits });
        }

        let suite = recheck::present_suite(saved, self.suite.as_deref(), &Console)?;
        let limits = limits_of(&suite.tracking.tolerances);
        self.check_baseline(&baseline, &limits)?;
        let shard = baseline.manifest.shard;
        ensure!(
            shard.is_none() || self.codecs.is_empty(),
            "--codec needs a whole run, and the baseline is a shard"
        );
        let narrowed = recheck::narrow(suite.clone(), &limits, &baseline.rows, registry)?;
        refuse_python_codecs(&narrowed, &self.baseline)?;
        let options =
            Options { shard, earlier: baseline.rows.clone(), ..self.resources.options(data) };
        let mut current = api::run(&api::Suite(narrowed), registry, &options, &Console)?.0;
        recheck::settle_times(&[&baseline], &mut current, &limits, (registry, &options), &Console)?;
        Ok(Runs { baseline, current, suite, limits })
    }

    fn check_baseline(&self, baseline: &SavedRun, limits: &Limits) -> Result<()> {
        if self.update {
            // An update is how a baseline gets the reference that it lacks.
            let without_times = Limits::new(Tolerances::default(), limits.judge, &[]);
            return gate::check_baseline(baseline, &without_times);
        }
        gate::check_baseline(baseline, limits)?;
        let name = self.baseline.display();
        let has_result = baseline.own_rows().any(|row| row.status == Status::Ok);
        ensure!(has_result, "{name}: no job has a result, so there is nothing to check");
        gate::check_complete(baseline, limits).map_err(|cause| {
            anyhow!("{name}: {cause}; restore the baseline, or renew it with --update")
        })
    }

    fn write(&self, markdown: String, junit: String) -> Result<()> {
        for (path, text) in [(&self.markdown, markdown), (&self.junit, junit)] {
            path.as_ref().map(|path| write_atomically(path, text.as_bytes())).transpose()?;
        }
        Ok(())
    }

    fn accept(&self, runs: Runs, comparison: &Comparison, replayer: &Replayer) -> Result<Outcome> {
        let Runs { baseline, current, suite, limits } = runs;
        // The comparison leaves out a sequence whose data changed, and a crash there is as new.
        let had_failed: HashSet<_> = baseline
            .rows
            .iter()
            .filter(|row| row.status == Status::Failed)
            .map(|row| row.key())
            .collect();
        let fails_unseen = current.rows.iter().any(|row| {
            row.status == Status::Failed
                && limits.covers(&row.codec)
                && baseline.digest_of(&row.sequence) != current.digest_of(&row.sequence)
                && !had_failed.contains(&row.key())
        });
        if (comparison.count(Kind::Failure) > 0 || fails_unseen) && !self.accept_failures {
            console::inform(
                "the baseline is not updated, as jobs have begun to fail; --accept-failures insists",
            );
            return Ok(Outcome::Failure);
        }
        let accepted = match self.codecs.is_empty() {
            true => current,
            false => recheck::accept_codecs(baseline, current, &suite, &limits, &Console)
                .context("the other codecs' rows cannot be kept; update without --codec")?,
        };
        let folder = OutputFolder::check(self.baseline.clone(), &Console)?;
        folder.publish(&accepted, &publish::report_files(&accepted, replayer)?, false)?;
        console::inform(format_args!("updated {}", self.baseline.display()));
        Ok(Outcome::Success)
    }
}

/// Draws the curves that have moved, or all if none has.
fn draw(runs: &Runs, comparison: &Comparison, path: &Path) -> Result<()> {
    let moved = comparison.moved_curves();
    let all = comparison.movements.iter().map(|movement| movement.curve.as_str());
    let chosen: HashSet<&str> = if moved.is_empty() { all.collect() } else { moved };
    let rows = [&runs.baseline, &runs.current].map(|run| &run.rows[..]);
    match before_and_after::panels(rows, |curve| chosen.contains(curve)) {
        Some(panels) => write_atomically(path, &panels.export(Format::of(path)?)?)?,
        None => console::warn(format_args!(
            "{} is not written, as there is no curve to draw",
            path.display()
        )),
    }
    Ok(())
}

fn refuse_python_codecs(suite: &Suite, folder: &Path) -> Result<()> {
    let Some(codec) = suite.python_codecs().next() else { return Ok(()) };
    let folder = folder.display().to_string();
    bail!(
        "{codec}. Repeat the run in Python, and then compare:\n  {}\n  meshbench check {} --against again",
        codec.repetition(&folder),
        escape::shell(&folder)
    )
}
