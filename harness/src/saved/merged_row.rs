//! One job's row, where several merged runs have measured it.

use std::collections::BTreeMap;

use meshbench_metrics::Column;

use super::{Details, Row, Status};
use crate::identity::parts_with;
use crate::suite::Suite;

const UNMEASURED: &str = "the run that gave this row did not measure it";

pub(super) struct Measured {
    pub row: Row,
    pub details: Details,
}

impl Measured {
    /// Adds the errors that only an earlier run has, if that measured the very same stream.
    pub fn take_in(&mut self, mut earlier: Self) {
        if !self.has_stream_of(&earlier) {
            return;
        }
        // `hausdorff-bound` gives a better `hausdorff` than `surface` does.
        let is_bounded = |row: &Row| row.error(Column::HausdorffUpper).is_some();
        if is_bounded(&earlier.row) && !is_bounded(&self.row) {
            self.row.errors.remove(Column::Hausdorff.name());
        }
        for (name, value) in earlier.row.errors {
            if !self.row.errors.contains_key(&name) {
                self.details.by_frame.extend(earlier.details.by_frame.remove_entry(&name));
                self.row.errors.insert(name, value);
            }
        }
        self.row.mpeg_peak = self.row.mpeg_peak.or(earlier.row.mpeg_peak);
        let mut note = Note::default();
        note.add(&earlier.row.note);
        note.add(&self.row.note);
        note.reasons.retain(|&column, _| self.row.error(column).is_none());
        self.row.note = note.to_text();
    }

    fn has_stream_of(&self, other: &Self) -> bool {
        let digests = self.details.stream.as_ref().zip(other.details.stream.as_ref());
        // Without digests, an error that takes no samples can still give another stream away.
        let agree_on = |column| {
            self.row.error(column).zip(other.row.error(column)).is_none_or(|(a, b)| a == b)
        };
        [&self.row, &other.row].iter().all(|row| row.status == Status::Ok)
            && self.row.bytes == other.row.bytes
            && self.row.params == other.row.params
            && digests.is_none_or(|(a, b)| a == b)
            && [Column::Kg, Column::Rmse].into_iter().all(agree_on)
    }
}

/// Names the errors that some part asked of this job and that the row lacks, so that none is missed in silence.
pub(super) fn note_unmeasured(row: &mut Row, suite: &Suite) {
    let mut note = Note::default();
    note.add(&row.note);
    let explained = note.reasons.len();
    for column in columns_asked_of(row, suite) {
        if row.status == Status::Ok && row.error(column).is_none() {
            note.reasons.entry(column).or_insert(UNMEASURED);
        }
    }
    if note.reasons.len() > explained {
        row.note = note.to_text();
    }
}

/// The same for a recorded row, whose note then speaks only of these columns.
pub(crate) fn note_unrecorded(row: &mut Row, columns: &[Column]) {
    if row.status != Status::Ok {
        return;
    }
    let mut note = Note::default();
    note.add(&row.note);
    note.reasons.retain(|column, _| columns.contains(column));
    for &column in columns.iter().filter(|&&column| row.error(column).is_none()) {
        note.reasons.entry(column).or_insert(UNMEASURED);
    }
    row.note = note.to_text();
}

pub(crate) fn columns_asked_of(row: &Row, suite: &Suite) -> Vec<Column> {
    let mut columns = Vec::new();
    for part in parts_with(suite, row.key()) {
        let entry = part.coding.sequence(&row.sequence);
        let metrics = part.measuring.with_metrics(entry.map_or(&[], |entry| &entry.more_metrics));
        columns.extend(metrics.metrics.into_iter().flat_map(|metric| metric.columns()));
    }
    columns
}

/// The note of a measured row: "no kg, rmse: why" for each reason, and then the warnings.
#[derive(Default)]
struct Note<'a> {
    reasons: BTreeMap<Column, &'a str>,
    warnings: Vec<&'a str>,
}

impl<'a> Note<'a> {
    fn add(&mut self, text: &'a str) {
        for clause in text.split("; ").filter(|clause| !clause.is_empty()) {
            match parse_reason(clause) {
                Some((columns, why)) => {
                    self.reasons.extend(columns.into_iter().map(|column| (column, why)))
                }
                None if self.warnings.contains(&clause) => {}
                None => self.warnings.push(clause),
            }
        }
    }

    fn to_text(&self) -> String {
        let mut by_reason: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (column, why) in &self.reasons {
            by_reason.entry(why).or_default().push(column.name());
        }
        let reasons =
            by_reason.iter().map(|(why, names)| format!("no {}: {why}", names.join(", ")));
        let warnings = self.warnings.iter().map(ToString::to_string);
        reasons.chain(warnings).collect::<Vec<_>>().join("; ")
    }
}

fn parse_reason(clause: &str) -> Option<(Vec<Column>, &str)> {
    let (names, why) = clause.strip_prefix("no ")?.split_once(": ")?;
    let column = |name: &str| Column::all().find(|column| column.name() == name);
    Some((names.split(", ").map(column).collect::<Option<_>>()?, why))
}
