//! Writing into an output folder without losing anything that is already there.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Once;

use anyhow::{Context, Result, bail, ensure};

use super::staging::{self, Files, PRIVATE};
use super::{MANIFEST, Manifest, Row, SavedRun, tables};
use crate::observer::Observer;

const LOCK: &str = "lock";

/// Keeps any run from being published in the folder while this is held.
pub(super) fn lock_for_reading(folder: &Path) -> Option<File> {
    let file = File::open(folder.join(PRIVATE).join(LOCK)).ok()?;
    file.lock_shared().ok().map(|()| file)
}

pub(crate) struct OutputFolder<'a> {
    path: PathBuf,
    pub observer: &'a dyn Observer,
    lock_warning: Once,
}

impl<'a> OutputFolder<'a> {
    /// Refuses a folder in which a run would have to replace someone else's file.
    pub fn check(path: PathBuf, observer: &'a dyn Observer) -> Result<Self> {
        ensure!(!path.exists() || path.is_dir(), "{}: the output must be a folder", path.display());
        let folder = Self { path, observer, lock_warning: Once::new() };
        // Another run may be in the middle of publishing.
        let _lock = folder.path.join(PRIVATE).is_dir().then(|| folder.lock()).transpose()?;
        folder.refuse_foreign(tables::NAMES.into_iter().chain([
            MANIFEST,
            "index.html",
            "report.md",
        ]))?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn private(&self) -> Result<PathBuf> {
        let path = self.path.join(PRIVATE);
        fs::create_dir_all(&path).with_context(|| path.display().to_string())?;
        Ok(path)
    }

    /// Writes a run and its report. Results already here that it does not repeat move to `earlier/`.
    pub fn publish(&self, run: &SavedRun, report: &Files, keep_earlier: bool) -> Result<()> {
        let _lock = self.lock()?;
        let files = [report.clone(), run.files(&self.path)?].concat();
        self.refuse_foreign(files.iter().map(|(name, _)| name.as_str()))?;
        let earlier = if keep_earlier { self.earlier_results(run)? } else { None };
        let Some(earlier) = earlier else {
            return staging::replace(&self.path, &files, &Files::new());
        };

        let mut places = (1..).map(|number| format!("earlier/{number}"));
        let place = places.find(|place| !self.path.join(place).exists()).unwrap_or_default();
        let mut moved = earlier.files(&self.path.join(&place))?;
        moved.iter_mut().for_each(|(name, _)| *name = format!("{place}/{name}"));
        staging::replace(&self.path, &files, &moved)?;
        let place = self.path.join(place);
        self.observer
            .inform(format_args!("the results that were here are now in {}", place.display()));
        Ok(())
    }

    pub fn publish_without_run(&self, files: &Files) -> Result<()> {
        let _lock = self.lock()?;
        ensure!(
            !SavedRun::is_in(&self.path),
            "{}: it holds a saved run; choose another folder",
            self.path.display()
        );
        self.refuse_foreign(files.iter().map(|(name, _)| name.as_str()))?;
        staging::replace(&self.path, files, &Files::new())
    }

    fn lock(&self) -> Result<File> {
        let path = self.private()?.join(LOCK);
        let file = File::create(&path).with_context(|| path.display().to_string())?;
        // Lustre and some NFS mounts have no locks.
        if let Err(error) = file.lock() {
            self.lock_warning.call_once(|| {
                self.observer.warn(format_args!(
                    "{}: this file system has no locks ({error}), so do not let two runs share the folder",
                    self.path.display()
                ));
            });
        }
        staging::recover(&self.path)?;
        Ok(file)
    }

    fn refuse_foreign<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Result<()> {
        // A run that came out of version control has no list, and owns the names that runs use.
        if SavedRun::is_in(&self.path) {
            return Manifest::read_in(&self.path).map(drop);
        }
        let ours = staging::owned_files(&self.path);
        match names.into_iter().find(|name| !ours.contains(*name) && self.path.join(name).exists())
        {
            Some(name) => bail!(
                "{} was not written by meshbench and would be replaced; choose another --out",
                self.path.join(name).display()
            ),
            None => Ok(()),
        }
    }

    /// The run that is here, if it has a result that the new one does not repeat.
    fn earlier_results(&self, run: &SavedRun) -> Result<Option<SavedRun>> {
        if !SavedRun::is_in(&self.path) {
            return Ok(None);
        }
        let earlier = SavedRun::read_locked(&self.path, self.observer)
            .and_then(|run| run.with_details(&self.path));
        let earlier = earlier.context("the run already in the output folder cannot be read; move it away or choose another --out")?;
        let outcome = |row: &Row| format!("{:?}", (row.key(), row.bytes, &row.errors));
        let repeated: BTreeSet<String> = run.rows.iter().map(outcome).collect();
        let is_lost = |row: &Row| row.bytes.is_some() && !repeated.contains(&outcome(row));
        let has_lost_row = earlier.own_rows().any(is_lost);
        Ok(has_lost_row.then_some(earlier))
    }
}
