//! A job together with its data, which is when its identity is known.

use super::original::Original;
use super::planning::plan::Job;
use crate::identity::{Digest, Identity};

pub(super) struct Assignment<'a> {
    pub job: &'a Job,
    pub original: &'a Original,
    pub identity: Identity,
}

impl<'a> Assignment<'a> {
    pub fn new(program: &Digest, job: &'a Job, original: &'a Original) -> Self {
        let coding = (&original.record.digest, &job.coding, job.stages());
        let measuring = (original.playback.up, &job.measuring);
        Self { job, original, identity: Identity::of(program, coding, measuring) }
    }

    /// For a progress bar.
    pub fn label(&self, stage: &str) -> String {
        format!("{} {}: {stage}", self.original.record.name, self.job.curves[0])
    }
}
