//! A run's rows, grouped into rate-distortion curves.

use std::collections::HashMap;

use meshbench_metrics::{BdRate, Column, Curve, RdPoint, Undefined, bd_rate, pareto_front};

use super::published::{MARK, MEASURED_MARK, Published};
use crate::lists::distinct;
use crate::saved::{Details, DetailsByJob, Row, Status, distortion_of, value_of};
use crate::table::{Cell, significant};

/// Follows the name of a published codec that has improvements of ours.
pub(crate) const IMPROVED_MARK: &str = " (improved)";

const USUAL_ANCHOR: &str = "draco";

/// An overlap is a sliver under this share of the shorter curve, but always under the first factor and never from the second on.
const SLIVER_SHARE: f64 = 0.25;
const SLIVER_FACTORS: [f64; 2] = [1.1, 2.0];

pub(crate) struct Curves<'a> {
    /// In order of first appearance, like `names`.
    pub sequences: Vec<&'a str>,
    /// Of the curves with any finished job.
    pub names: Vec<&'a str>,
    /// The curves from elsewhere. They are compared with, and win nothing.
    pub published: Vec<&'a str>,
    /// The curves that have improvements of ours.
    pub improved: Vec<&'a str>,
    measured_elsewhere: &'a [String],
    rows: HashMap<(&'a str, &'a str), Vec<&'a Row>>,
    details: Option<&'a DetailsByJob>,
}

pub(crate) fn rd_point(row: &Row, column: Column) -> Option<RdPoint> {
    Some(RdPoint { rate: row.bpvf?, error: row.distortion(column)? })
}

/// Whether two curves share so little of their errors that their BD-rate ranks neither.
pub(crate) fn is_sliver(curves: &[Curve], result: BdRate) -> bool {
    let span = |[low, high]: [f64; 2]| (high / low).ln();
    let shorter = curves.iter().map(|curve| span(curve.error_range())).fold(f64::MAX, f64::min);
    span(result.overlap)
        < (shorter * SLIVER_SHARE).clamp(SLIVER_FACTORS[0].ln(), SLIVER_FACTORS[1].ln())
}

impl<'a> Curves<'a> {
    pub fn of(all: impl IntoIterator<Item = &'a Row>) -> Self {
        let finished: Vec<&Row> = all.into_iter().filter(|row| row.status == Status::Ok).collect();
        let mut rows: HashMap<_, Vec<_>> = HashMap::new();
        finished.iter().for_each(|&row| {
            rows.entry((row.sequence.as_str(), row.curve.as_str())).or_default().push(row)
        });
        let sequences = distinct(finished.iter().map(|row| row.sequence.as_str()));
        let names = distinct(finished.iter().map(|row| row.curve.as_str()));
        let improved = finished.iter().filter(|row| !row.improvements.is_empty());
        let improved = distinct(improved.map(|row| row.curve.as_str()));
        Self {
            sequences,
            names,
            published: Vec::new(),
            improved,
            measured_elsewhere: &[],
            rows,
            details: None,
        }
    }

    pub fn with_published(mut self, published: &'a Published) -> Self {
        let rows =
            published.rows.iter().filter(|row| self.sequences.contains(&row.sequence.as_str()));
        self.published = distinct(rows.clone().map(|row| row.curve.as_str()));
        self.measured_elsewhere = &published.measured;
        for row in rows {
            self.rows.entry((&row.sequence, &row.curve)).or_default().push(row);
        }
        self
    }

    /// The measured curves, and then the published ones.
    pub fn all_names(&self) -> impl Iterator<Item = &'a str> {
        self.names.iter().chain(&self.published).copied()
    }

    /// The curve that BD-rates are against, if there is any curve.
    pub fn anchor(&self, requested: Option<&str>) -> &'a str {
        let known = |name: &str| self.all_names().find(|&known| known == name);
        let chosen = requested.and_then(known).or(known(USUAL_ANCHOR));
        chosen.or(self.names.first().copied()).unwrap_or_default()
    }

    pub fn is_published(&self, curve: &str) -> bool {
        self.published.contains(&curve)
    }

    pub fn has(&self, sequence: &str, curve: &str, column: Column) -> bool {
        self.rows(sequence, curve).iter().any(|row| row.error(column).is_some())
    }

    pub fn with_details(self, details: &'a DetailsByJob) -> Self {
        Self { details: Some(details), ..self }
    }

    /// A curve's name as people see it, so that nobody credits or blames its authors for our changes.
    pub fn title(&self, curve: &str) -> String {
        let name = if self.is_published(curve) { curve.trim_end_matches(MARK) } else { curve };
        format!("{name}{}", self.mark(curve))
    }

    /// What follows a curve's name, to say whose result it is.
    pub fn mark(&self, curve: &str) -> &'static str {
        if self.measured_elsewhere.iter().any(|known| known == curve) {
            MEASURED_MARK
        } else if self.is_published(curve) {
            MARK
        } else if self.improved.contains(&curve) {
            IMPROVED_MARK
        } else {
            ""
        }
    }

    pub fn cell(&self, curve: &str) -> Cell {
        Cell::Named { name: curve.into(), title: self.title(curve) }
    }

    pub fn rows(&self, sequence: &str, curve: &str) -> Vec<&'a Row> {
        let sequence = self.sequences.iter().copied().find(|known| *known == sequence);
        let key = sequence.zip(self.all_names().find(|known| *known == curve));
        key.and_then(|key| self.rows.get(&key)).cloned().unwrap_or_default()
    }

    /// Each measured curve that a sequence has, with its rows.
    pub fn on(&self, sequence: &str) -> Vec<(&'a str, Vec<&'a Row>)> {
        self.names
            .iter()
            .map(|&name| (name, self.rows(sequence, name)))
            .filter(|(_, rows)| !rows.is_empty())
            .collect()
    }

    /// Empty for a published curve.
    pub fn codec_of(&self, curve: &str) -> &'a str {
        let first = self.sequences.iter().find_map(|sequence| self.rows(sequence, curve).pop());
        first.map_or("", |row| &row.codec)
    }

    /// What the tables beside the results hold on a row's job.
    pub fn details(&self, row: &Row) -> Option<&'a Details> {
        self.details?.get(&row.owned_key())
    }

    /// The columns with values on a sequence, the one to judge by first: KG error if most curves have
    /// it, or else the surface RMS. `seams` is left out: a codec that keeps them closed has no curve in it.
    pub fn columns(&self, sequence: &str) -> Vec<Column> {
        let curves = self.on(sequence);
        let having = |column: Column| {
            curves
                .iter()
                .filter(|(_, rows)| rows.iter().any(|row| row.error(column).is_some()))
                .count()
        };
        let mut columns: Vec<Column> =
            Column::all().filter(|&column| column != Column::Seams && having(column) > 0).collect();
        let preferred =
            [Column::YDb, Column::IbsmYDb, Column::Kg, Column::SurfaceRms, Column::MetroRms]
                .into_iter()
                .find(|&column| 2 * having(column) > curves.len());
        columns.sort_by_key(|&column| Some(column) != preferred);
        columns
    }

    /// Those of them in which curves can be compared with an anchor. A paper has its own metrics.
    pub fn columns_against(&self, sequence: &str, anchor: &str) -> Vec<Column> {
        let mut columns = self.columns(sequence);
        if self.is_published(anchor) {
            columns.retain(|&column| self.has(sequence, anchor, column));
        }
        columns
    }

    /// The least and the most distortion of a curve's Pareto front.
    pub fn reach(&self, sequence: &str, curve: &str, column: Column) -> Option<[f64; 2]> {
        let points = self.points(sequence, curve, column);
        let front = pareto_front(&points);
        Some([points[*front.last()?].error, points[front[0]].error])
    }

    pub fn main_column(&self, sequence: &str) -> Option<Column> {
        self.columns(sequence).first().copied()
    }

    pub fn points(&self, sequence: &str, curve: &str, column: Column) -> Vec<RdPoint> {
        self.rows(sequence, curve).iter().filter_map(|row| rd_point(row, column)).collect()
    }

    pub fn curve(&self, sequence: &str, curve: &str, column: Column) -> Result<Curve, Undefined> {
        Curve::through(&self.points(sequence, curve, column))
    }

    pub fn bd_rate(
        &self,
        sequence: &str,
        anchor: &str,
        curve: &str,
        column: Column,
    ) -> Result<BdRate, Undefined> {
        bd_rate(&self.curve(sequence, anchor, column)?, &self.curve(sequence, curve, column)?, None)
    }

    pub fn is_sliver(
        &self,
        sequence: &str,
        pair: [&str; 2],
        column: Column,
        result: BdRate,
    ) -> bool {
        let fitted = pair.into_iter().filter_map(|curve| self.curve(sequence, curve, column).ok());
        is_sliver(&fitted.collect::<Vec<_>>(), result)
    }

    pub fn unit(&self, sequence: &str, column: Column) -> Unit {
        Unit {
            column,
            diagonal: self.on(sequence).first().map_or(0.0, |(_, rows)| rows[0].diagonal),
        }
    }

    /// Each curve's row nearest to a rate; by default, to the sequence's median rate.
    pub fn nearest_to(&self, sequence: &str, bpvf: Option<f64>) -> Vec<&'a Row> {
        let curves = self.on(sequence);
        let mut rates: Vec<f64> =
            curves.iter().flat_map(|(_, rows)| rows).filter_map(|row| row.bpvf).collect();
        rates.sort_by(f64::total_cmp);
        let requested = bpvf.or(rates.get(rates.len() / 2).copied()).unwrap_or(1.0);
        let miss = |row: &Row| (row.bpvf.unwrap_or(0.0) / requested).ln().abs();
        curves
            .into_iter()
            .filter_map(|(_, rows)| rows.into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))))
            .collect()
    }
}

/// How a column is shown to people: distances as a percentage of the diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub column: Column,
    diagonal: f64,
}

impl Unit {
    pub fn in_model_units(self) -> Self {
        Self { diagonal: 0.0, ..self }
    }

    fn factor(self) -> f64 {
        match self.column {
            _ if self.diagonal <= 0.0 => 1.0,
            Column::ChamferSquared => (100.0 / self.diagonal).powi(2),
            column if column.is_distance() => 100.0 / self.diagonal,
            _ => 1.0,
        }
    }

    pub fn shown(self, value: f64) -> f64 {
        value * self.factor()
    }

    pub fn shown_distortion(self, distortion: f64) -> f64 {
        self.shown(value_of(self.column, distortion))
    }

    pub fn distortion_of(self, shown: f64) -> f64 {
        distortion_of(self.column, shown / self.factor())
    }

    pub fn title(self) -> String {
        format!("{}{}", self.column.title(), self.suffix())
    }

    pub fn suffix(self) -> &'static str {
        match self.column {
            Column::Kg | Column::IbsmUnmatchedPercent => " (%)",
            Column::ChamferSquared if self.diagonal > 0.0 => " (% of diagonal, squared)",
            column if column.is_decibels() => " (dB)",
            column if column.is_distance() && self.diagonal > 0.0 => " (% of diagonal)",
            _ => "",
        }
    }

    pub fn range(self, distortions: [f64; 2]) -> String {
        distortions.map(|distortion| significant(self.shown_distortion(distortion), 3)).join(" to ")
    }
}
