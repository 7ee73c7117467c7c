//! A suite at each of a range of commits. `docs/regressions.md` is its manual.

mod git;
mod project;
mod record;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use meshbench_codecs::Registry;
use meshbench_datasets::DataError;

use crate::api::{self, Options};
use crate::external::log;
use crate::gate::{Limits, check_baseline, check_usage};
use crate::observer::Observer;
use crate::recheck;
use crate::saved::{OutputFolder, SavedRun, Status};
use crate::suite::{Judge, Tolerances};
use crate::table::escape;
use crate::trend::{Moment, Page, Trend};
use git::{Checkout, Commit};
use project::Project;
use record::{Record, Request};

pub(crate) struct History<'a> {
    pub suite: PathBuf,
    /// `A..B`.
    pub commits: String,
    pub out: PathBuf,
    /// These come before the suite's.
    pub tolerances: Tolerances,
    pub codecs: Vec<String>,
    /// Runs the commits that failed once more.
    pub retries: bool,
    pub build_timeout_s: f64,
    pub registry: &'a Registry,
    pub options: Options,
    pub observer: &'a dyn Observer,
}

/// A history that is under way.
struct Walk<'a> {
    asked: &'a History<'a>,
    project: &'a Project,
    limits: &'a Limits,
    request: Request,
    /// Made when the first commit has to be run.
    checkout: Option<Checkout<'a>>,
    trend: Trend,
}

impl History<'_> {
    /// Runs the commits that are not done, and writes the tables and the page.
    pub fn run(&self) -> Result<Trend> {
        let project = Project::of(&self.suite)?;
        project.check_paths()?;
        let commits = project.repository.commits(&self.commits)?;
        let tolerances = self.tolerances.or(&project.suite.tracking.tolerances);
        let limits = Limits::new(tolerances, Judge::Curves, &self.codecs);
        recheck::narrow(project.suite.clone(), &limits, &[], self.registry)?;
        let folder = OutputFolder::check(self.out.clone(), self.observer)?;
        ensure!(
            !SavedRun::is_in(&self.out),
            "{}: it holds a saved run; choose another folder",
            self.out.display()
        );

        let mut codecs = self.codecs.clone();
        codecs.sort();
        let time_reference =
            limits.needed_reference().filter(|_| !codecs.is_empty()).map(String::from);
        let request = Request { suite: project.suite_name(), codecs, time_reference };
        let trend = Trend::new(limits.clone());
        let mut walk = Walk {
            asked: self,
            project: &project,
            limits: &limits,
            request,
            checkout: None,
            trend,
        };
        for (number, commit) in (1..).zip(&commits) {
            walk.take(commit, &format!("{number}/{}", commits.len()))?;
        }

        let trend = walk.trend;
        let mut files = trend.document(Page::Commits)?.files()?;
        for table in [trend.changes(), trend.values()] {
            files.push((format!("{}.csv", table.name), table.to_csv()?));
        }
        folder.publish_without_run(&files)?;
        Ok(trend)
    }
}

impl Walk<'_> {
    fn take(&mut self, commit: &Commit, place: &str) -> Result<()> {
        let folder = self.asked.out.join("commits").join(&commit.hash);
        let run = match self.kept(&folder)? {
            Some(run) => run,
            None => {
                let subject = escape::line(&commit.subject);
                self.asked
                    .observer
                    .inform(format_args!("commit {place}: {} {subject}", commit.short));
                self.run(commit, &folder)?
            }
        };
        // A gate that cannot see times would find no change in them.
        if let Ok(run) = &run
            && self.trend.last_good.moments().is_empty()
            && run.rows.iter().all(|row| row.status != Status::Failed)
        {
            check_baseline(run, self.limits).and_then(|()| check_usage(run, self.limits))?;
        }
        let Commit { hash, short, subject } = commit;
        self.trend.push(Moment {
            id: hash.clone(),
            name: short.clone(),
            subject: subject.clone(),
            run,
        });
        Ok(())
    }

    /// The outcome of an earlier call, if that was asked the same.
    fn kept(&self, folder: &Path) -> Result<Option<Result<SavedRun, String>>> {
        let is_current = |record: &Record| {
            let is_whole =
                record.request.suite == self.request.suite && record.request.codecs.is_empty();
            // A rival that is not installed can stop a whole run, and not one without it.
            (record.request == self.request || is_whole && record.failure.is_none())
                && self.project.has_lent(record)
        };
        let Some(record) = Record::read(folder)?.filter(is_current) else { return Ok(None) };
        let run = match record.failure {
            Some(cause) => Err(cause),
            None => Ok(SavedRun::read_rows(folder, self.asked.observer)?),
        };
        let has_failed = run
            .as_ref()
            .map_or(true, |run| run.rows.iter().any(|row| row.status == Status::Failed));
        Ok((!(has_failed && self.asked.retries)).then_some(run))
    }

    fn run(&mut self, commit: &Commit, folder: &Path) -> Result<Result<SavedRun, String>> {
        let checkout = match self.checkout.take() {
            Some(checkout) => checkout,
            None => Checkout::of(&self.project.repository)?,
        };
        let mut record = Record::new(self.request.clone());
        let suite = checkout.switch_to(commit).and_then(|()| {
            self.project.prepare(&checkout, &mut record, self.asked.build_timeout_s)
        });
        let build_log = log::take();
        let mut run = match suite.and_then(|suite| self.measure(suite)) {
            // That is no fault of the commit, and every later one would meet it too.
            Err(error) if is_fault_of_machine(&error) => return Err(error),
            outcome => outcome.map_err(|error| {
                format!("{error:#}").replace(&format!("{}/", checkout.root.display()), "")
            }),
        };
        record.failure = run.as_ref().err().cloned();
        record.write(folder, run.as_ref().ok(), &build_log)?;
        self.checkout = Some(checkout);
        if let Ok(run) = &mut run {
            run.details.clear();
        }
        Ok(run)
    }

    fn measure(&self, suite: crate::suite::Suite) -> Result<SavedRun> {
        let History { registry, options, observer, .. } = self.asked;
        let moments = self.trend.last_good.moments().into_iter();
        let earlier: Vec<&SavedRun> =
            moments.filter_map(|index| self.trend.moments[index].run.as_ref().ok()).collect();
        let rows = earlier.last().map(|run| run.rows.clone()).unwrap_or_default();
        let suite = recheck::narrow(suite, self.limits, &rows, registry)?;
        let options = Options { earlier: rows, ..options.clone() };
        let mut run =
            api::run(&api::Suite(suite), registry, &options, *observer).map_err(|error| error.0)?.0;
        recheck::settle_times(&earlier, &mut run, self.limits, (registry, &options), *observer)?;
        Ok(run)
    }
}

fn is_fault_of_machine(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let kind = cause.downcast_ref().map(std::io::Error::kind);
        kind == Some(std::io::ErrorKind::StorageFull)
            || matches!(cause.downcast_ref(), Some(DataError::Download { .. }))
    })
}
