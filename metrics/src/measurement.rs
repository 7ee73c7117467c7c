//! The values of a whole sequence.

use std::collections::BTreeMap;

use crate::{Column, Reading, Undefined};

/// The result of [`measure`](crate::measure).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The box diagonal of the original's first frame that is not empty.
    pub diagonal: f64,
    /// The length L that `mpeg` or `colour` used.
    pub peak: Option<f64>,
    /// The distance that `fscore` used, in model units.
    pub fscore_distance: Option<f64>,
    /// Every column of the metrics asked for.
    pub columns: BTreeMap<Column, Result<Reading, Undefined>>,
    /// What a reader should know about values that do exist.
    pub warnings: Vec<String>,
}

impl Measurement {
    /// A column's value, if it was asked for and is defined.
    pub fn value(&self, column: Column) -> Option<f64> {
        Some(self.columns.get(&column)?.as_ref().ok()?.value)
    }

    /// Each reason for empty columns once, after the names of those columns; then the warnings.
    pub fn notes(&self) -> Vec<String> {
        let mut by_reason: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (column, reading) in &self.columns {
            if let Err(reason) = reading {
                by_reason.entry(&reason.0).or_default().push(column.name());
            }
        }
        let reasons =
            by_reason.into_iter().map(|(why, names)| format!("no {}: {why}", names.join(", ")));
        reasons.chain(self.warnings.iter().cloned()).collect()
    }
}
