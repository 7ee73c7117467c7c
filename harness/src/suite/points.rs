//! Results from elsewhere, as a suite names them.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use meshbench_datasets::read_text;
use serde::{Deserialize, Serialize};

use super::paths::real;
use super::values::{Shorthand, is_default};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct PointsEntry {
    #[serde(skip_serializing_if = "is_default")]
    pub file: Option<PathBuf>,
    /// The table itself. A saved run has it, and so needs the file no more.
    #[serde(skip_serializing_if = "is_default")]
    pub csv: Option<String>,
    /// Where the points come from, and what a reader should know before comparing.
    #[serde(skip_serializing_if = "is_default")]
    pub note: Option<String>,
    /// Whether they were measured outside the run, and not taken from a publication.
    #[serde(skip_serializing_if = "is_default")]
    pub measured: bool,
}

impl PointsEntry {
    pub fn of(file: impl Into<PathBuf>) -> Self {
        Self { file: Some(file.into()), ..Self::default() }
    }

    /// What errors call it.
    pub fn origin(&self) -> &Path {
        self.file.as_deref().unwrap_or(Path::new("the suite's `points`"))
    }

    pub fn take_in_file(&mut self) -> Result<()> {
        match (&self.csv, &self.file) {
            (Some(_), _) => {}
            (None, Some(file)) => self.csv = Some(read_text(file)?),
            (None, None) => bail!("an entry of `points` needs a `file` or a `csv`"),
        }
        Ok(())
    }

    pub(super) fn real_file(&self) -> Option<PathBuf> {
        real(self.file.as_ref()?).ok()
    }
}

impl Shorthand for PointsEntry {
    fn from_shorthand(text: &str) -> Self {
        Self::of(text)
    }
}
