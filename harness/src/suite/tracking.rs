//! The keys that `check` and `history` read. No job and no report depends on them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, ensure};
use meshbench_metrics::{Column, Metric};
use serde::{Deserialize, Serialize};

use super::Overrides;
use super::values::is_default;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Tracking {
    pub build: Option<Build>,
    pub tolerances: Tolerances,
    pub origin: Option<Origin>,
}

/// The command that builds a suite's codecs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a line for the shell, or a list of a program and its arguments")]
pub(crate) enum Build {
    Line(String),
    Words(Vec<String>),
}

impl Build {
    pub fn words(&self) -> Vec<String> {
        match self {
            Self::Line(line) if cfg!(windows) => vec!["cmd".into(), "/C".into(), line.clone()],
            Self::Line(line) => vec!["sh".into(), "-c".into(), line.clone()],
            Self::Words(words) => words.clone(),
        }
    }
}

/// Where a saved suite came from, so that it can be read again as it is now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Origin {
    pub file: PathBuf,
    /// In the order in which they were given.
    #[serde(default, skip_serializing_if = "is_default")]
    pub overrides: Vec<Overrides>,
}

/// What has to keep within the tolerances.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Judge {
    Rows,
    Curves,
}

impl FromStr for Judge {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "rows" => Ok(Self::Rows),
            "curves" => Ok(Self::Curves),
            _ => Err("a check judges `rows` or `curves`".into()),
        }
    }
}

/// In percent, but a PSNR's own is in decibels. `docs/regressions.md` says what each one bounds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tolerances {
    #[serde(skip_serializing_if = "is_default")]
    pub judge: Option<Judge>,
    #[serde(skip_serializing_if = "is_default")]
    pub rate: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub bd: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub range: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub time: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub memory: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub time_reference: Option<String>,
    /// By the name of a column or of a metric.
    #[serde(flatten)]
    pub named: BTreeMap<String, f64>,
}

impl Tolerances {
    fn values(&self) -> impl Iterator<Item = f64> {
        let general = [self.rate, self.error, self.bd, self.range, self.time, self.memory];
        general.into_iter().flatten().chain(self.named.values().copied())
    }

    pub fn check(&self) -> Result<()> {
        ensure!(
            self.values().all(|tolerance| tolerance >= 0.0),
            "a tolerance must be a number that is not negative"
        );
        let columns: Vec<&str> = Column::all().map(Column::name).collect();
        for name in self.named.keys() {
            ensure!(
                columns.contains(&name.as_str()) || name.parse::<Metric>().is_ok(),
                "there is no tolerance `{name}`; an error's is named after its metric, or after one of the columns {}",
                columns.join(", ")
            );
        }
        Ok(())
    }

    /// JSON has no infinity.
    pub(super) fn check_for_saving(&self) -> Result<()> {
        self.check()?;
        ensure!(self.values().all(f64::is_finite), "a tolerance in a suite must be finite");
        Ok(())
    }

    /// These, and the others where these are silent.
    pub fn or(&self, others: &Self) -> Self {
        let mut named = BTreeMap::new();
        for column in Column::all() {
            let value = self.named_for(column).or(others.named_for(column));
            named.extend(value.map(|value| (column.name().to_owned(), value)));
        }
        Self {
            judge: self.judge.or(others.judge),
            rate: self.rate.or(others.rate),
            error: self.error.or(others.error),
            bd: self.bd.or(others.bd),
            range: self.range.or(others.range),
            time: self.time.or(others.time),
            memory: self.memory.or(others.memory),
            time_reference: self.time_reference.clone().or(others.time_reference.clone()),
            named,
        }
    }

    /// The column's own tolerance, or else its metric's.
    pub fn named_for(&self, column: Column) -> Option<f64> {
        let metrics = Metric::all().filter(|metric| metric.columns().contains(&column));
        let mut names =
            [column.name().to_owned()].into_iter().chain(metrics.map(|m| m.to_string()));
        names.find_map(|name| self.named.get(&name).copied())
    }
}

impl Tracking {
    pub(super) fn check(&self) -> Result<()> {
        ensure!(self.build != Some(Build::Words(Vec::new())), "`build` names no command");
        self.tolerances.check_for_saving()
    }
}
