//! Running a suite and reading its rows, for the command line and for other programs.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use meshbench_codecs::{CodecError, Registry};
use meshbench_datasets::DataError;

use crate::manuscript;
use crate::observer::Observer;
use crate::publish;
use crate::runner::{Budget, Data, Plan, Replayer, Resources};
use crate::saved::{Manifest, OutputFolder, Row, SavedRun};
use crate::suite::{self, Rivals, Shard};

/// Why a run could not be made or read. A job that fails is no error, but a row.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct Error(pub(crate) anyhow::Error);

impl Error {
    /// Whether the fault lies in what was asked for, and not in a download or a codec.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self.0.downcast_ref(), Some(CodecError::Failed(_)))
            && !matches!(self.0.downcast_ref(), Some(DataError::Download { .. }))
    }

    pub(crate) fn of(cause: anyhow::Error) -> Self {
        cause.downcast().unwrap_or_else(Self)
    }
}

/// What to run. `docs/suites.md` describes its keys.
#[derive(Debug, Clone)]
pub struct Suite(pub(crate) suite::Suite);

impl Suite {
    /// Reads a built-in suite, a TOML file, or the `run.json` of a saved run.
    pub fn load(name: &str) -> Result<Self, Error> {
        let path = Path::new(name);
        let suite = if path.exists() && path.extension().is_some_and(|ending| ending == "json") {
            Manifest::read(path).map(|manifest| manifest.suite)
        } else {
            suite::Suite::load(name)
        };
        suite.map(Self).map_err(Error)
    }

    /// Reads TOML. Its paths start at the current folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        suite::Suite::parse(text).map(Self).map_err(Error)
    }
}

/// Where a run finds its data and puts its results, and what it may use.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The folder for the saved run and its report. Without one, nothing is written.
    pub out: Option<PathBuf>,
    /// The folder of catalogue sequences; by default the user's cache folder.
    pub data_dir: Option<PathBuf>,
    /// Catalogue files of the user's own.
    pub catalogues: Vec<PathBuf>,
    /// An address to download from, in place of each source's scheme and host.
    pub mirror: Option<String>,
    /// Never download.
    pub offline: bool,
    /// Threads; by default all.
    pub jobs: Option<NonZeroUsize>,
    /// The budget in bytes; by default most of what the system allows.
    pub memory: Option<u64>,
    /// Saves each job's stream in the output folder, so that a later run there can measure it again without encoding.
    pub keep_streams: bool,
    /// What Python codecs say of their own state, by name.
    pub(crate) fingerprints: BTreeMap<String, String>,
    pub(crate) shard: Option<Shard>,
    /// The rows of the run that this one repeats.
    pub(crate) earlier: Vec<Row>,
    pub(crate) submission: Option<String>,
}

impl Options {
    pub(crate) fn data(&self) -> anyhow::Result<Data> {
        let data = Data::new(
            self.data_dir.clone(),
            &self.catalogues,
            Budget::new(self.memory, self.threads()),
        )?;
        Ok(Data { mirror: self.mirror.clone(), is_offline: self.offline, ..data })
    }

    pub(crate) fn threads(&self) -> usize {
        self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    pub(crate) fn resources<'a>(&self, observer: &'a dyn Observer) -> Resources<'a> {
        let threads = self.threads();
        Resources { threads, budget: Budget::new(self.memory, threads), observer }
    }

    /// The folders are those of runs, whose kept streams it may use.
    pub(crate) fn replayer<'a>(
        &self,
        registry: &'a Registry,
        folders: Vec<PathBuf>,
        observer: &'a dyn Observer,
    ) -> anyhow::Result<Replayer<'a>> {
        Ok(Replayer { data: self.data()?, registry, folders, observer })
    }

    /// The new run would take the place of the very rows that it is to stand beside.
    fn refuse_own_folder(&self, plan: &mut Plan) -> anyhow::Result<()> {
        let Some(out) = &self.out else { return Ok(()) };
        for folder in plan.suite.presenting.with.iter_mut().filter_map(Rivals::folder_mut) {
            let is_own = suite::real(folder)? == suite::real(out)?;
            anyhow::ensure!(
                !is_own,
                "{}: a run cannot take rows from its own output folder",
                out.display()
            );
        }
        Ok(())
    }

    pub(crate) fn plan(
        &self,
        suite: &Suite,
        registry: &Registry,
        observer: &dyn Observer,
    ) -> anyhow::Result<Plan> {
        let mut plan = Plan::new(suite.0.clone(), &self.data()?, registry)?;
        self.refuse_own_folder(&mut plan)?;
        plan.read_recordings(observer)?;
        let mut contents = plan.contents();
        contents.admit_points(&mut plan.suite.presenting, observer)?;
        contents.check_anchor(plan.suite.presenting.anchor.as_deref())?;
        contents.warn_of_unmeasured_points(&plan.suite.presenting, observer)?;
        manuscript::check_all(&plan.suite.presenting, &contents)?;
        anyhow::ensure!(
            self.out.is_some() || !self.keep_streams,
            "`keep_streams` needs `out`, a folder to keep them in"
        );
        plan.keeps_streams = self.keep_streams;
        Ok(plan.only(self.shard).hinted_by(&self.earlier).vouched_for(&self.fingerprints))
    }
}

/// The results of a run.
#[derive(Debug, Clone)]
pub struct Results(pub(crate) SavedRun);

impl Results {
    /// Reads a saved run.
    pub fn read(folder: &Path, observer: &dyn Observer) -> Result<Self, Error> {
        SavedRun::read(folder, observer).map(Self).map_err(Error)
    }

    /// One for each job and curve that it lies on.
    pub fn rows(&self) -> &[Row] {
        &self.0.rows
    }
}

/// Runs every job of a suite with these codecs.
pub fn run(
    suite: &Suite,
    registry: &Registry,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Results, Error> {
    let attempt = || {
        let resources = options.resources(observer);
        let plan = options.plan(suite, registry, observer)?;
        let folder =
            options.out.clone().map(|path| OutputFolder::check(path, observer)).transpose()?;
        let mut run = plan.execute(folder.as_ref(), resources)?;
        run.manifest.submission.clone_from(&options.submission);
        if let Some(folder) = &folder {
            let replayer = options.replayer(registry, vec![folder.path().into()], observer)?;
            publish::publish(&run, folder, &replayer)?;
        }
        Ok(Results(run))
    };
    attempt().map_err(Error)
}
