//! Results from elsewhere, as a suite names them.

use std::fs::File;
use std::io::Read;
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
            (None, Some(file)) if is_workbook(file) => {
                bail!("{}: it is a spreadsheet's workbook; save the sheet as CSV", file.display())
            }
            (None, Some(file)) => self.csv = Some(read_text(file)?),
            (None, None) => bail!("an entry of `points` needs a `file` or a `csv`"),
        }
        Ok(())
    }

    pub(super) fn real_file(&self) -> Option<PathBuf> {
        real(self.file.as_ref()?).ok()
    }
}

/// By its first bytes, which are those of a zip archive or of an older Office file, whatever it is called.
fn is_workbook(path: &Path) -> bool {
    let mut magic = [0; 4];
    let is_read =
        path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok();
    is_read && [*b"PK\x03\x04", [0xd0, 0xcf, 0x11, 0xe0]].contains(&magic)
}

impl Shorthand for PointsEntry {
    fn from_shorthand(text: &str) -> Self {
        Self::of(text)
    }
}
