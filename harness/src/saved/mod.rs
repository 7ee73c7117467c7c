//! A run as it is stored. `docs/formats.md` describes each file.

mod csv;
mod details;
mod folder;
mod manifest;
mod merge;
pub(crate) mod points;
mod row;
mod tables;

pub(crate) use details::{Details, DetailsByJob, View, ViewKind};
pub(crate) use folder::{Files, OutputFolder};
pub(crate) use manifest::{Manifest, SequenceRecord};
pub(crate) use merge::{merge, missing_shards};
pub use row::{Row, Status};
pub(crate) use row::{distortion_of, is_score, once_each, value_of};
pub(crate) use tables::results_table;

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::write_atomically;
use sha2::{Digest, Sha256};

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
        folder.join(MANIFEST).is_file()
    }

    pub fn read(folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let run = Self::read_rows(folder, observer)?;
        Ok(Self { details: tables::read_details(folder, &run.rows)?, ..run })
    }

    /// Without the tables beside the results, which may be a hundred times their size.
    pub fn read_rows(folder: &Path, observer: &dyn Observer) -> Result<Self> {
        ensure!(
            Self::is_in(folder),
            "{}: there is no saved run here (no {MANIFEST})",
            folder.display()
        );
        let manifest = Manifest::read(&folder.join(MANIFEST))?;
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
        let suite = self.manifest.suite.clone().for_saving_in(folder)?;
        let manifest = Manifest { suite, jobs: self.rows.len(), ..self.manifest.clone() };
        files.push((
            MANIFEST.into(),
            (serde_json::to_string_pretty(&manifest)? + "\n").into_bytes(),
        ));
        Ok(files)
    }

    pub fn record_of(&self, sequence: &str) -> Option<&SequenceRecord> {
        self.manifest.sequences.iter().find(|record| record.name == sequence)
    }

    pub fn digest_of(&self, sequence: &str) -> Option<&str> {
        self.record_of(sequence).map(|record| record.digest.as_str())
    }
}

pub(crate) fn file_digest(path: &Path) -> Result<String> {
    let mut hash = Sha256::new();
    File::open(path)
        .and_then(|mut file| io::copy(&mut file, &mut hash))
        .with_context(|| path.display().to_string())?;
    Ok(format!("{:x}", hash.finalize()))
}
