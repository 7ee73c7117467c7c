//! Writing into an output folder without losing anything that is already there.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};
use std::sync::Once;

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::write_atomically;

use super::{MANIFEST, Manifest, Row, SavedRun, tables};
use crate::observer::Observer;

/// Relative paths with their contents.
pub(crate) type Files = Vec<(String, Vec<u8>)>;

/// Holds finished jobs, the lock, and the list of files that this program wrote.
const PRIVATE: &str = ".meshbench";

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
        if keep_earlier && SavedRun::is_in(&self.path) {
            self.keep_earlier_results(run)?;
        }
        self.replace(report.iter().chain(&run.files(&self.path)?).collect())
    }

    pub fn publish_without_run(&self, files: &Files) -> Result<()> {
        let _lock = self.lock()?;
        ensure!(
            !SavedRun::is_in(&self.path),
            "{}: it holds a saved run; choose another folder",
            self.path.display()
        );
        self.replace(files.iter().collect())
    }

    fn lock(&self) -> Result<File> {
        let path = self.private()?.join("lock");
        let file = File::create(&path).with_context(|| path.display().to_string())?;
        // Lustre and some NFS mounts have no locks. Each file is still replaced in one step.
        if let Err(error) = file.lock() {
            self.lock_warning.call_once(|| {
                self.observer.warn(format_args!(
                    "{}: this file system has no locks ({error}), so do not let two runs share the folder",
                    self.path.display()
                ));
            });
        }
        Ok(file)
    }

    fn list_path(&self) -> PathBuf {
        self.path.join(PRIVATE).join("files")
    }

    fn written_before(&self) -> Option<BTreeSet<String>> {
        let stays_inside = |name: &&str| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        Some(
            fs::read_to_string(self.list_path())
                .ok()?
                .lines()
                .filter(stays_inside)
                .map(String::from)
                .collect(),
        )
    }

    fn refuse_foreign<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Result<()> {
        // A run that came out of version control has no list, and owns the names that runs use.
        if SavedRun::is_in(&self.path) {
            return Manifest::read(&self.path.join(MANIFEST)).map(drop);
        }
        let ours = self.written_before().unwrap_or_default();
        match names.into_iter().find(|name| !ours.contains(*name) && self.path.join(name).exists())
        {
            Some(name) => bail!(
                "{} was not written by meshbench and would be replaced; choose another --out",
                self.path.join(name).display()
            ),
            None => Ok(()),
        }
    }

    fn replace(&self, files: Vec<&(String, Vec<u8>)>) -> Result<()> {
        self.refuse_foreign(files.iter().map(|(name, _)| name.as_str()))?;
        let (before, now) = (
            self.written_before().unwrap_or_default(),
            files.iter().map(|(name, _)| name.clone()).collect(),
        );
        let list = |names: Vec<&String>| {
            write_atomically(
                &self.list_path(),
                names.into_iter().map(|name| format!("{name}\n")).collect::<String>().as_bytes(),
            )
        };
        // Listed first, so that files from a publication that was killed are still known as ours.
        list(before.union(&now).collect())?;
        files
            .iter()
            .try_for_each(|(name, contents)| write_atomically(&self.path.join(name), contents))?;
        for stale in
            before.difference(&now).map(|name| self.path.join(name)).filter(|path| path.is_file())
        {
            fs::remove_file(&stale).with_context(|| stale.display().to_string())?;
        }
        Ok(list(now.iter().collect())?)
    }

    fn keep_earlier_results(&self, run: &SavedRun) -> Result<()> {
        let earlier = SavedRun::read(&self.path, self.observer).context("the run already in the output folder cannot be read; move it away or choose another --out")?;
        let outcome = |row: &Row| format!("{:?}", (row.key(), row.bytes, &row.errors));
        let repeated: BTreeSet<String> = run.rows.iter().map(outcome).collect();
        if earlier.rows.iter().all(|row| row.bytes.is_none() || repeated.contains(&outcome(row))) {
            return Ok(());
        }
        let mut places = (1..).map(|number| self.path.join("earlier").join(number.to_string()));
        let place = places.find(|place| !SavedRun::is_in(place)).unwrap_or_default();
        earlier.write(&place)?;
        self.observer
            .inform(format_args!("the results that were here are now in {}", place.display()));
        Ok(())
    }
}
