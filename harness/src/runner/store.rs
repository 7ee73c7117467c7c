//! Finished jobs, each in a file named by the identity of its row.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use meshbench_datasets::{temporary, write_atomically};

use super::assignment::Assignment;
use super::job::JobResult;
use crate::saved::OutputFolder;

pub(super) struct Store {
    folder: PathBuf,
}

impl Store {
    pub fn new(folder: &OutputFolder) -> Result<Self> {
        let folder = folder.private()?.join("jobs");
        temporary::sweep(&folder);
        Ok(Self { folder })
    }

    fn path(&self, work: &Assignment) -> Option<PathBuf> {
        work.job.is_reusable().then(|| self.folder.join(format!("{}.json", work.identity.row)))
    }

    /// A file that cannot be read only means that the job runs again.
    pub fn get(&self, work: &Assignment) -> Option<JobResult> {
        let mut result: JobResult =
            serde_json::from_slice(&fs::read(self.path(work)?).ok()?).ok()?;
        // The same work may have been asked for under other names.
        result.row.sequence.clone_from(&work.original.record.name);
        result.row.job.clone_from(&work.job.id.0);
        Some(result)
    }

    pub fn put(&self, work: &Assignment, result: &JobResult) -> Result<()> {
        let Some(path) = self.path(work) else { return Ok(()) };
        write_atomically(&path, &serde_json::to_vec(result)?)
            .context("could not save a finished job")
    }
}
