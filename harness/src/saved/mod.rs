//! A run as it is stored. `docs/formats.md` describes each file.

mod csv;
mod details;
mod folder;
mod logs;
mod manifest;
mod merge;
mod merged_row;
pub(crate) mod points;
mod row;
mod staging;
mod tables;

pub(crate) use details::{Details, DetailsByJob, View, ViewKind};
pub(crate) use folder::OutputFolder;
pub(crate) use manifest::{Manifest, SequenceRecord};
pub(crate) use merge::{merge, missing_shards};
pub(crate) use merged_row::{columns_asked_of, note_unrecorded};
pub(crate) use row::{DECIBELS_A_DECADE, Misfit, distortion_of, is_score, once_each, value_of};
pub use row::{Row, Status};
pub(crate) use staging::Files;
pub(crate) use tables::results_table;

use std::path::Path;

use anyhow::{Result, ensure};
use meshbench_datasets::write_atomically;

use crate::identity::Digest;
use crate::observer::Observer;

const MANIFEST: &str = "run.json";

#[derive(Debug, Clone)]
pub(crate) struct SavedRun {
    pub manifest: Manifest,
    pub rows: Vec<Row>,
    pub details: DetailsByJob,
}

impl SavedRun {
    pub fn is_in(folder: &Path) -> bool {
        staging::current_file(folder, MANIFEST).is_file()
    }

    pub fn read(folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let _lock = folder::lock_for_reading(folder);
        Self::read_locked(folder, observer)?.with_details(folder)
    }

    /// Without the tables beside the results, which may be a hundred times their size.
    pub fn read_rows(folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let _lock = folder::lock_for_reading(folder);
        Self::read_locked(folder, observer)
    }

    /// From the texts of `run.json`, `results.csv` and `bits.csv`.
    pub fn from_texts([manifest, results, bits]: [&str; 3]) -> Result<Self> {
        let (rows, details) = tables::parse(results, bits)?;
        Ok(Self { manifest: Manifest::parse(manifest, Path::new(""))?, rows, details })
    }

    /// The rows that this run measured itself.
    pub fn own_rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows.iter().filter(|row| !row.is_recorded())
    }

    fn with_details(self, folder: &Path) -> Result<Self> {
        let mut details = tables::read_details(folder, &self.rows)?;
        logs::read_into(&mut details, folder, &self.rows);
        Ok(Self { details, ..self })
    }

    /// Reads the rows, for a caller that holds the folder's lock.
    fn read_locked(folder: &Path, observer: &dyn Observer) -> Result<Self> {
        ensure!(
            Self::is_in(folder),
            "{}: there is no saved run here (no {MANIFEST})",
            folder.display()
        );
        let manifest = Manifest::read_in(folder)?;
        let rows = tables::read_rows(folder)?;
        if rows.len() != manifest.jobs {
            observer.warn(format_args!(
                "{}: the run had {} jobs, but results.csv has {} rows",
                folder.display(),
                manifest.jobs,
                rows.len()
            ));
        }
        Ok(Self { manifest, rows, details: DetailsByJob::new() })
    }

    /// Writes the run alone, into a folder that holds nothing else.
    pub fn write(&self, folder: &Path) -> Result<()> {
        for (name, contents) in self.files(folder)? {
            write_atomically(&folder.join(name), &contents)?;
        }
        Ok(())
    }

    /// The manifest comes last, since it is what marks a folder as holding a run.
    fn files(&self, folder: &Path) -> Result<Files> {
        let mut files = tables::files(&self.rows, &self.details)?;
        files.extend(logs::files(&self.rows, &self.details));
        let suite = self.manifest.suite.clone().for_saving_in(folder)?;
        let manifest = Manifest { suite, jobs: self.rows.len(), ..self.manifest.clone() };
        files.push((
            MANIFEST.into(),
            (serde_json::to_string_pretty(&manifest)? + "\n").into_bytes(),
        ));
        Ok(files)
    }

    /// The path of a job's log within the run's folder, if it has one.
    pub fn log_of(&self, row: &Row) -> Option<String> {
        let details = self.details.get(&row.owned_key())?;
        (!details.log.is_empty()).then(|| logs::name_for(row))
    }

    pub fn record_of(&self, sequence: &str) -> Option<&SequenceRecord> {
        self.manifest.sequences.iter().find(|record| record.name == sequence)
    }

    pub fn digest_of(&self, sequence: &str) -> Option<&Digest> {
        self.record_of(sequence).map(|record| &record.digest)
    }
}
