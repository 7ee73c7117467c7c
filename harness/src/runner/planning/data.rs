//! Finding, fetching and opening the sequences that a suite or a command names.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, ensure};
use meshbench_datasets::{
    Catalogue, Entry, FetchOptions, FetchProgress, Library, Location, Opened,
};

use crate::observer::{Observer, Task};
use crate::runner::Budget;
use crate::suite::SequenceEntry;
use crate::usage::MEGABYTE;

/// Small frames are read under any budget, so that each job can then say what it needs.
const LEAST_ROOM: u64 = 16 << 20;

#[derive(Clone)]
pub(crate) struct Data {
    pub library: Library,
    /// The user's own catalogue files.
    pub catalogues: Vec<PathBuf>,
    pub mirror: Option<String>,
    pub is_offline: bool,
    /// The bytes that reading a frame may take.
    pub room: u64,
}

impl Data {
    /// Without a folder, it takes the user's cache folder.
    pub fn new(folder: Option<PathBuf>, catalogues: &[PathBuf], budget: Budget) -> Result<Self> {
        let cache = || dirs::cache_dir().unwrap_or_else(|| ".cache".into()).join("meshbench");
        let catalogue = Catalogue::load(catalogues.iter().map(PathBuf::as_path))?;
        let library = Library::new(catalogue, folder.unwrap_or_else(cache));
        Ok(Self {
            library,
            catalogues: catalogues.to_vec(),
            mirror: None,
            is_offline: false,
            room: budget.for_work(),
        })
    }

    /// Fetches a sequence if it is the catalogue's and not yet here.
    pub fn provide(&self, entry: &SequenceEntry, observer: &dyn Observer) -> Result<()> {
        match self.library.locate(&entry.source, &entry.base)? {
            Location::Catalogue(known) if !self.library.has(known) => self.fetch(known, observer),
            _ => Ok(()),
        }
    }

    pub fn fetch(&self, entry: &Entry, observer: &dyn Observer) -> Result<()> {
        let (name, folder) = (&entry.name, self.library.folder.display());
        ensure!(
            !self.is_offline,
            "`{name}` is not in the data folder {folder}, and --offline forbids fetching it"
        );
        observer.inform(format_args!(
            "fetching {name} into {folder}\n  {}\n  {}",
            entry.credit, entry.terms
        ));
        let mut options = FetchOptions::default();
        options.mirror.clone_from(&self.mirror);
        let (task, received) = (OnceLock::new(), AtomicU64::new(0));
        let result = self.library.fetch(entry, &options, &|progress| match (progress, task.get()) {
            (FetchProgress::Started(files), _) => {
                task.get_or_init(|| Task::start(observer, name, files));
            }
            (FetchProgress::Received(bytes), Some(task)) => {
                let total = received.fetch_add(bytes, Ordering::Relaxed) + bytes;
                task.remark(format_args!("{:.1} MB", total as f64 / MEGABYTE));
            }
            (FetchProgress::FileDone, Some(task)) => task.advance(),
            (FetchProgress::Waiting(wait), _) => observer.inform(format_args!(
                "waiting {} seconds before the next try; if you stop now, running the command again resumes",
                wait.as_secs()
            )),
            (FetchProgress::Unlocked, _) => {
                observer.warn("this file system has no locks, so do not fetch the same sequence twice at once");
            }
            _ => {}
        });
        result.with_context(|| format!("could not fetch `{name}`"))
    }

    /// Opens a sequence that is at hand, while `held` bytes are in use. Its late warnings are still to be taken.
    pub fn open(
        &self,
        entry: &SequenceEntry,
        held: u64,
        observer: &dyn Observer,
    ) -> Result<Opened> {
        if let Some(warning) = self.library.hiding_warning(&entry.source, &entry.base) {
            observer.warn(warning);
        }
        let mut options = entry.options();
        options.memory = Some(self.room.saturating_sub(held).max(LEAST_ROOM));
        let opened =
            self.library.open(&self.library.locate(&entry.source, &entry.base)?, &options)?;
        for warning in &opened.warnings {
            observer.warn(warning);
        }
        Ok(opened)
    }
}
