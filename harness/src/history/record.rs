//! What is kept of each commit, so that it is not run again. `docs/formats.md` describes it.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::{read_text, write_atomically};
use serde::{Deserialize, Serialize};

use crate::identity::Digest;
use crate::saved::SavedRun;

const FORMAT_VERSION: u64 = 1;
const RECORD: &str = "record.json";
const BUILD_LOG: &str = "build.log";

/// What a commit was asked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Request {
    /// From the repository's root.
    pub suite: String,
    /// Empty means all.
    pub codecs: Vec<String>,
    /// The curve that ran beside those codecs.
    pub time_reference: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Record {
    format_version: u64,
    pub request: Request,
    /// Of today's suite and today's `build`, where the commit had none of its own.
    pub borrowed_suite: Option<Digest>,
    pub borrowed_build: Option<Digest>,
    /// Why there is no run.
    pub failure: Option<String>,
}

impl Record {
    pub fn new(request: Request) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            request,
            borrowed_suite: None,
            borrowed_build: None,
            failure: None,
        }
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(RECORD);
        if !path.exists() {
            return Ok(None);
        }
        let text = read_text(&path)?;
        let parse = || {
            let version = &serde_json::from_str::<serde_json::Value>(&text)?["format_version"];
            ensure!(
                *version == FORMAT_VERSION,
                "it has format version {version}, and this program reads version {FORMAT_VERSION}"
            );
            Ok(Some(serde_json::from_str(&text)?))
        };
        parse().with_context(|| {
            format!("{}; remove its folder to run the commit again", path.display())
        })
    }

    /// The record goes first and comes last, since it is what marks a commit as done.
    pub fn write(&self, folder: &Path, run: Option<&SavedRun>, build_log: &str) -> Result<()> {
        if folder.exists() {
            let _ = fs::remove_file(folder.join(RECORD));
            fs::remove_dir_all(folder).with_context(|| folder.display().to_string())?;
        }
        if !build_log.is_empty() {
            write_atomically(&folder.join(BUILD_LOG), build_log.as_bytes())?;
        }
        run.map(|run| run.write(folder)).transpose()?;
        Ok(write_atomically(
            &folder.join(RECORD),
            (serde_json::to_string_pretty(self)? + "\n").as_bytes(),
        )?)
    }
}
