//! What external commands printed, in a file for each job.

use std::fs;
use std::path::Path;

use super::staging::current_file;
use super::{DetailsByJob, Files, Row, once_each};
use crate::identity::Digest;
use crate::table::escape;

/// The digest tells apart the jobs whose names differ only in what a file name cannot hold.
pub(super) fn name_for(row: &Row) -> String {
    let digest = Digest::of_bytes([&*row.sequence, &row.codec, &row.job].join("\0").as_bytes());
    format!("logs/{}-{}.log", escape::slug(&row.title()), &digest.short()[..8])
}

pub(super) fn files(rows: &[Row], details: &DetailsByJob) -> Files {
    let mut files = Files::new();
    for row in once_each(rows) {
        if let Some(job) = details.get(&row.owned_key()).filter(|job| !job.log.is_empty()) {
            files.push((name_for(row), job.log.clone().into_bytes()));
        }
    }
    files
}

/// They may have been deleted, or left out of version control.
pub(super) fn read_into(details: &mut DetailsByJob, folder: &Path, rows: &[Row]) {
    for row in once_each(rows) {
        if let Ok(bytes) = fs::read(current_file(folder, &name_for(row))) {
            details.entry(row.owned_key()).or_default().log =
                String::from_utf8_lossy(&bytes).into();
        }
    }
}
