//! A run's rows as a paper's file names them, and the numbers in them.

use std::collections::BTreeMap;

use meshbench_metrics::{Column, Curve, RdPoint};
use serde::Deserialize;

use super::choices::{Choices, Reading};
use super::quantity::Quantity;
use crate::saved::{Row, SequenceRecord};
use crate::standings::curves::{Curves, Unit};
use crate::usage::MEGABYTE;

/// A range of errors is tried at so many places.
const PLACES: u32 = 400;

/// Points that the paper prints, as rate and KG error.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Published {
    pub sequence: String,
    pub label: String,
    pub points: Vec<[f64; 2]>,
}

impl Published {
    /// Its points, with a factor on their errors.
    pub fn scaled(&self, factor: Option<f64>) -> Vec<[f64; 2]> {
        self.points.iter().map(|&[rate, error]| [rate, error * factor.unwrap_or(1.0)]).collect()
    }
}

pub(super) struct Evidence<'a> {
    pub records: &'a [SequenceRecord],
    /// What sentences call some curves, by their names without choices.
    pub words: &'a BTreeMap<String, String>,
    pub curves: &'a Curves<'a>,
    pub stand_ins: &'a BTreeMap<String, String>,
    pub choices: &'a Choices,
    pub published: &'a [Published],
    /// The error that the paper reports.
    pub column: Column,
    /// The errors over which curves are compared, so that no verdict turns on where a grid ends.
    pub errors: [f64; 2],
}

impl<'a> Evidence<'a> {
    /// The sequence that ran under the paper's name for it.
    pub fn sequence<'b>(&'b self, name: &'b str) -> &'b str {
        self.stand_ins.get(name).map_or(name, String::as_str)
    }

    pub fn sequence_title(&self, name: &str) -> String {
        self.stand_ins.get(name).map_or(name.into(), |used| format!("{used} for {name}"))
    }

    pub fn name_in_words(&self, curve: &str) -> String {
        let stem = self.choices.stem(curve);
        self.words.get(&stem).cloned().unwrap_or(stem)
    }

    /// Whether a name stands for any curve with improvements of ours.
    pub fn is_improved(&self, curve: &str, reading: &Reading) -> bool {
        let curves = self.choices.curves(curve, reading);
        curves.iter().any(|curve| self.curves.improved.contains(&curve.as_str()))
    }

    pub fn unit(&self, sequence: &str) -> Unit {
        self.curves.unit(self.sequence(sequence), self.column)
    }

    /// By increasing rate within each curve that the name stands for.
    pub fn rows(&self, sequence: &str, curve: &str, reading: &Reading) -> Vec<&'a Row> {
        let mut all = Vec::new();
        for curve in self.choices.curves(curve, reading) {
            let mut rows = self.curves.rows(self.sequence(sequence), &curve);
            rows.sort_by_key(|row| row.bytes);
            all.extend(rows);
        }
        all
    }

    /// By the rising value of a numeric setting.
    pub fn rows_by_setting(
        &self,
        sequence: &str,
        curve: &str,
        reading: &Reading,
        name: &str,
    ) -> Vec<&'a Row> {
        let value = |row: &Row| numeric_setting(row, name).unwrap_or(0.0);
        let mut rows = self.rows(sequence, curve, reading);
        rows.sort_by(|a, b| f64::total_cmp(&value(a), &value(b)));
        rows
    }

    /// The first row whose job has a setting such as `nodes=150`.
    pub fn row_with(&self, sequence: &str, curve: &str, setting: Option<&str>) -> Option<&'a Row> {
        let has_it =
            |row: &&Row| setting.is_none_or(|setting| row.job.split(',').any(|own| own == setting));
        self.rows(sequence, curve, &Reading::Strongest).into_iter().find(has_it)
    }

    /// The least rate that any of a name's curves needs at each error.
    pub fn curve(&self, sequence: &str, curve: &str, reading: &Reading) -> Option<Curve> {
        let fit =
            |name: &String| self.curves.curve(self.sequence(sequence), name, self.column).ok();
        envelope(self.choices.curves(curve, reading).iter().filter_map(fit).collect())
    }

    pub fn quantity_under(&self, quantity: &Quantity, reading: &Reading) -> Quantity {
        match quantity.trace() {
            Some(name) => Quantity::Trace(self.choices.filled(name, reading)),
            None => quantity.clone(),
        }
    }

    pub fn value(&self, row: &Row, quantity: &Quantity) -> Option<f64> {
        let frames = row.frames as f64;
        let details = self.curves.details(row);
        Some(match quantity {
            Quantity::Error => {
                self.curves.unit(&row.sequence, self.column).shown(row.error(self.column)?)
            }
            Quantity::Bpvf => row.bpvf?,
            Quantity::SideBpvf => details?.bits?[1] as f64 / (frames * row.vertices),
            Quantity::Frames => frames,
            Quantity::Vertices => row.vertices,
            Quantity::Triangles => {
                self.records.iter().find(|record| record.name == row.sequence)?.triangles? as f64
            }
            Quantity::Megabytes => row.peak_memory? as f64 / MEGABYTE,
            Quantity::FramesASecond => frames / (row.encode_s? + row.decode_s?),
            Quantity::EncodedFramesASecond => frames / row.encode_s?,
            Quantity::DecodedFramesASecond => frames / row.decode_s?,
            Quantity::SecondsAFrame => (row.encode_s? + row.decode_s?) / frames,
            Quantity::Trace(name) => mean(details?.traces.get(name)?.iter().map(|at| at[1]))?,
        })
    }

    pub fn mean(&self, rows: &[&Row], quantity: &Quantity) -> Option<f64> {
        mean(rows.iter().filter_map(|row| self.value(row, quantity)))
    }
}

/// The least rate that any of the curves needs at each error.
pub(super) fn envelope(mut curves: Vec<Curve>) -> Option<Curve> {
    if curves.len() < 2 {
        return curves.pop();
    }
    // Joining the curves' points would bend the line towards each weak one that lies between two strong ones.
    let errors = curves.iter().flat_map(|curve| spread(curve.error_range()));
    let least = |error: f64| {
        let rate = curves.iter().filter_map(|curve| curve.rate_at(error)).reduce(f64::min)?;
        Some(RdPoint { rate, error })
    };
    Curve::through(&errors.filter_map(least).collect::<Vec<_>>()).ok()
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let values: Vec<f64> = values.collect();
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// Errors evenly spaced in the logarithm, rising, and just inside a range.
pub(super) fn spread([low, high]: [f64; 2]) -> impl DoubleEndedIterator<Item = f64> + Clone {
    (0..PLACES)
        .map(move |step| low * (high / low).powf((f64::from(step) + 0.5) / f64::from(PLACES)))
}

/// A prefix, such as 3/12, counts by its rank.
pub(super) fn numeric_setting(row: &Row, name: &str) -> Option<f64> {
    row.setting(name)?.split('/').next()?.parse().ok()
}
