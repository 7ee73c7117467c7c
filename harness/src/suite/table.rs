//! A table for a paper, as the choices that `table` and a suite's `[[table]]` share.

use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::figure::Limits;
use super::values::{is_default, one_or_several};
use super::{Positive, RateUnit};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct TableEntry {
    /// In a suite, the names of its files.
    #[serde(deserialize_with = "one_or_several")]
    pub out: Vec<String>,
    /// Each `NAME` or `NAME=LABEL`, like the curves. Empty means all.
    #[serde(deserialize_with = "one_or_several")]
    pub sequences: Vec<String>,
    #[serde(deserialize_with = "one_or_several")]
    pub curves: Vec<String>,
    /// The names of columns of the results.
    #[serde(deserialize_with = "one_or_several")]
    pub metrics: Vec<String>,
    pub anchor: Option<String>,
    /// The errors that BD-rates cover.
    pub error_range: Option<ErrorRange>,
    /// With these errors, the table has the rates that they take, in place of BD-rates.
    #[serde(deserialize_with = "one_or_several")]
    pub at: Vec<Positive>,
    pub rate: RateUnit,
    pub fps: Option<Positive>,
    pub model_units: bool,
    pub digits: Option<NonZeroUsize>,
    #[serde(skip_serializing_if = "is_default")]
    pub latex_labels: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) enum ErrorRange {
    /// On each sequence, the errors that all of the table's curves reach.
    Common,
    Between(Limits),
}

impl FromStr for ErrorRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "common" {
            return Ok(Self::Common);
        }
        text.parse().map(Self::Between).map_err(|cause| format!("{cause}, nor `common`"))
    }
}

impl TryFrom<String> for ErrorRange {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<ErrorRange> for String {
    fn from(range: ErrorRange) -> Self {
        match range {
            ErrorRange::Common => "common".into(),
            ErrorRange::Between(limits) => limits.into(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum TableFormat {
    Latex,
    Markdown,
    Csv,
}

impl TableFormat {
    pub fn of(path: &Path) -> Result<Self> {
        let all = [("tex", Self::Latex), ("md", Self::Markdown), ("csv", Self::Csv)];
        let ending = path.extension().unwrap_or_default();
        let found = all.into_iter().find(|(known, _)| ending.eq_ignore_ascii_case(known));
        let (_, format) = found.with_context(|| {
            format!("{}: a table's name ends in .tex, .md or .csv", path.display())
        })?;
        Ok(format)
    }
}
