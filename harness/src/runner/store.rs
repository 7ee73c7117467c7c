//! Finished jobs, each in a file named by a digest of everything that its result depends on.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use meshbench_datasets::write_atomically;
use sha2::{Digest, Sha256};

use super::job::JobResult;
use super::plan::Job;
use crate::program;
use crate::saved::{OutputFolder, SequenceRecord, file_digest};
use crate::suite::Suite;

pub(super) struct Store {
    folder: PathBuf,
    /// The program and the settings that all jobs on a sequence share, for each sequence.
    contexts: Vec<String>,
}

impl Store {
    pub fn new(folder: &OutputFolder, suite: &Suite) -> Result<Self> {
        let program = file_digest(&program::file()?)?;
        let context = |sequence: usize| {
            let settings = suite.metric_settings_on(sequence);
            format!("{:?}", (&program, settings, suite.keep_order, &suite.picture_frames))
        };
        let contexts = (0..suite.sequences.len()).map(context).collect();
        Ok(Self { folder: folder.private()?.join("jobs"), contexts })
    }

    fn path(&self, job: &Job, sequence: &SequenceRecord) -> PathBuf {
        let key = format!(
            "{:?}",
            (
                &self.contexts[job.sequence],
                &sequence.digest,
                &job.codec_name,
                &job.codec_fingerprint,
                &job.id
            )
        );
        self.folder.join(format!("{:x}.json", Sha256::digest(key)))
    }

    /// A file that cannot be read only means that the job runs again.
    pub fn get(&self, job: &Job, sequence: &SequenceRecord) -> Option<JobResult> {
        job.codec_fingerprint.as_ref()?;
        let mut result: JobResult =
            serde_json::from_slice(&fs::read(self.path(job, sequence)).ok()?).ok()?;
        result.row.sequence.clone_from(&sequence.name);
        Some(result)
    }

    pub fn put(&self, job: &Job, sequence: &SequenceRecord, result: &JobResult) -> Result<()> {
        if job.codec_fingerprint.is_none() {
            return Ok(());
        }
        write_atomically(&self.path(job, sequence), &serde_json::to_vec(result)?)
            .context("could not save a finished job")
    }
}
