//! Every curve's BD-rate against the anchor, over all the errors that the two share.

use meshbench_metrics::{BdRate, Column, Undefined};

use super::curves::{Curves, Unit};
use super::one_range::OneRange;
use crate::lists::distinct;
use crate::table::{Cell, Table};

const SLIVER: &str = "the overlap is too short to rank by";

/// One curve against the anchor on one sequence.
struct Entry<'a> {
    sequence: &'a str,
    curve: &'a str,
    unit: Unit,
    result: Result<BdRate, Undefined>,
    is_sliver: bool,
    /// Whether it is in the metric that the sequence is judged by.
    is_judged: bool,
}

pub(crate) struct BdRates<'a> {
    curves: &'a Curves<'a>,
    anchor: &'a str,
    entries: Vec<Entry<'a>>,
}

/// The first of a sequence's columns. A paper has its own metrics, so with one it is all that both have.
fn columns_to_compare(
    curves: &Curves,
    sequence: &str,
    pair: [&str; 2],
    columns: &[Column],
) -> Vec<Column> {
    let is_shared = |&column: &Column| pair.iter().all(|curve| curves.has(sequence, curve, column));
    let shared: Vec<Column> = columns.iter().copied().filter(is_shared).collect();
    if pair.iter().any(|curve| curves.is_published(curve)) && !shared.is_empty() {
        shared
    } else {
        vec![columns[0]]
    }
}

impl<'a> Entry<'a> {
    fn of(
        curves: &Curves,
        sequence: &'a str,
        [anchor, curve]: [&'a str; 2],
        column: Column,
        judged: Column,
    ) -> Self {
        let result = curves.bd_rate(sequence, anchor, curve, column);
        let is_sliver = (result.as_ref())
            .is_ok_and(|&found| curves.is_sliver(sequence, [anchor, curve], column, found));
        let unit = curves.unit(sequence, column);
        Self { sequence, curve, unit, result, is_sliver, is_judged: column == judged }
    }

    fn percent(&self) -> Option<f64> {
        Some(self.result.as_ref().ok()?.percent)
    }

    fn cell(&self) -> Cell {
        match self.percent() {
            Some(percent) if self.is_sliver => Cell::Starred(percent),
            percent => Cell::number(percent, 3),
        }
    }
}

impl<'a> BdRates<'a> {
    pub fn against(curves: &'a Curves<'a>, anchor: &'a str) -> Self {
        let mut entries = Vec::new();
        for &sequence in &curves.sequences {
            let columns = curves.columns_against(sequence, anchor);
            let Some(&column) = columns.first() else { continue };
            let is_compared =
                |&curve: &&str| curve != anchor && !curves.rows(sequence, curve).is_empty();
            for curve in curves.all_names().filter(is_compared) {
                for compared in columns_to_compare(curves, sequence, [anchor, curve], &columns) {
                    entries.push(Entry::of(curves, sequence, [anchor, curve], compared, column));
                }
            }
        }
        Self { curves, anchor, entries }
    }

    fn entry(&self, sequence: &str, curve: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.sequence == sequence && entry.curve == curve)
    }

    /// One column a sequence. The means are the ranking's, since those of these values would not compare.
    pub fn wide(&self, ranking: &OneRange) -> Table {
        let mean_count = ranking.groups.len().max(1);
        let has_notes =
            !self.curves.published.is_empty() || self.entries.iter().any(|entry| entry.is_sliver);
        let mut sequences = self.curves.sequences.clone();
        if self.curves.is_published(self.anchor) {
            sequences.retain(|sequence| !self.curves.rows(sequence, self.anchor).is_empty());
        }
        let mut rows = Vec::new();
        for curve in self.curves.all_names().filter(|&curve| curve != self.anchor) {
            let entries: Vec<Option<&Entry>> =
                sequences.iter().map(|sequence| self.entry(sequence, curve)).collect();
            let means: Vec<Option<f64>> = (0..mean_count)
                .map(|index| ranking.mean(ranking.groups.get(index)?, curve))
                .collect();
            let mut cells = vec![self.curves.cell(curve)];
            cells.extend(
                entries.iter().map(|entry| entry.map_or(Cell::number(None, 3), Entry::cell)),
            );
            cells.extend(means.iter().map(|&mean| Cell::number(mean, 3)));
            if has_notes {
                cells.push(Cell::text(self.note(curve, &entries)));
            }
            let order: Vec<f64> = means.iter().map(|mean| mean.unwrap_or(f64::MAX)).collect();
            rows.push((order, cells));
        }
        rows.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let mut header = vec!["curve".to_owned()];
        header.extend(sequences.iter().map(|&sequence| sequence.to_owned()));
        header.push("mean".into());
        let later_groups = ranking.groups.iter().skip(1);
        header.extend(later_groups.map(|group| format!("mean of {}", group.column.name())));
        header.extend(has_notes.then(|| "note".to_owned()));
        Table::new("bd-rate", &header, rows.into_iter().map(|(_, cells)| cells).collect())
    }

    /// For a curve that was not measured here.
    fn origin(&self, curve: &str) -> Option<&'static str> {
        let mark = self.curves.mark(curve).trim_matches([' ', '(', ')']);
        self.curves.is_published(curve).then_some(mark)
    }

    /// The measured curve with the best value in the first comparison that is no sliver.
    pub fn leader(&self) -> Option<&'a str> {
        let ranks = |entry: &&Entry| {
            entry.result.is_ok() && !entry.is_sliver && !self.curves.is_published(entry.curve)
        };
        let first = self.entries.iter().find(ranks)?;
        let is_alike = |entry: &&Entry| {
            (entry.sequence, entry.unit.column) == (first.sequence, first.unit.column)
        };
        let percent = |entry: &Entry| entry.percent().unwrap_or(f64::MAX);
        let alike = self.entries.iter().filter(ranks).filter(is_alike);
        alike.min_by(|a, b| percent(a).total_cmp(&percent(b))).map(|entry| entry.curve)
    }

    fn note(&self, curve: &str, entries: &[Option<&Entry>]) -> String {
        let entries = || entries.iter().flatten();
        let mut notes: Vec<String> = self.origin(curve).map(String::from).into_iter().collect();
        for entry in entries().filter(|entry| !entry.is_judged) {
            notes.push(format!("by {} on {}", entry.unit.column.title(), entry.sequence));
        }
        let slivers: Vec<&str> =
            entries().filter(|entry| entry.is_sliver).map(|entry| entry.sequence).collect();
        if !slivers.is_empty() {
            notes.push(format!("* on {} {SLIVER}", slivers.join(", ")));
        }
        notes.join("; ")
    }

    /// The measured curves that have any value, with a column for each sequence and metric.
    pub fn by_metric(&self) -> Table {
        let found: Vec<&Entry> = (self.entries.iter())
            .filter(|entry| entry.result.is_ok() && !self.curves.is_published(entry.curve))
            .collect();
        let place = |entry: &Entry<'a>| (entry.sequence, entry.unit.column);
        let mut places = Vec::new();
        for entry in &found {
            if !places.contains(&place(entry)) {
                places.push(place(entry));
            }
        }
        let mut rows = Vec::new();
        for curve in distinct(found.iter().map(|entry| entry.curve)) {
            let entries: Vec<Option<&&Entry>> = (places.iter())
                .map(|&position| {
                    found.iter().find(|entry| entry.curve == curve && place(entry) == position)
                })
                .collect();
            let mut cells = vec![self.curves.cell(curve)];
            cells.extend(
                entries
                    .iter()
                    .map(|entry| entry.map_or(Cell::number(None, 3), |entry| entry.cell())),
            );
            rows.push((entries[0].and_then(|entry| entry.percent()).unwrap_or(f64::MAX), cells));
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut header = vec![format!("BD-rate % against {}", self.curves.title(self.anchor))];
        header.extend(
            places.iter().map(|(sequence, column)| format!("{sequence}, {}", column.title())),
        );
        let name = format!("bd-rate-against-{}", self.anchor);
        Table::new(&name, &header, rows.into_iter().map(|(_, cells)| cells).collect())
    }

    /// Each value with its overlap, or the reason why there is none.
    pub fn long(&self) -> Table {
        let row = |entry: &Entry| {
            let end = |side: usize| {
                let distortion = entry.result.as_ref().ok().map(|found| found.overlap[side]);
                Cell::number(distortion.map(|value| entry.unit.shown_distortion(value)), 3)
            };
            let notes = [self.origin(entry.curve), entry.is_sliver.then_some(SLIVER)];
            vec![
                Cell::text(entry.sequence),
                self.curves.cell(entry.curve),
                Cell::text(entry.unit.title()),
                entry.cell(),
                end(0),
                end(1),
                Cell::text(
                    entry.result.as_ref().err().map(ToString::to_string).unwrap_or_default(),
                ),
                Cell::text(notes.into_iter().flatten().collect::<Vec<_>>().join("; ")),
            ]
        };
        let header = ["sequence", "curve", "metric", "BD-rate %", "from", "to", "why none", "note"];
        Table::new("bd-rate-overlaps", &header, self.entries.iter().map(row).collect())
    }
}
