//! A measured curve at the rates of a published one, point by point. A BD-rate would hide where its lead
//! shrinks, and says little of an error that does not fall steadily with the rate.

use meshbench_metrics::Column;

use super::curves::{Curves, rd_point};
use crate::lists::distinct;
use crate::saved::{Row, is_score, value_of};
use crate::table::{Cell, Table, signed, significant};

pub(crate) struct EqualRate<'a> {
    curves: &'a Curves<'a>,
    measured: &'a str,
    published: &'a str,
    columns: Vec<Column>,
    points: Vec<&'a Row>,
}

impl<'a> EqualRate<'a> {
    pub fn of(curves: &'a Curves<'a>, measured: &'a str, published: &'a str) -> Self {
        let points = curves.sequences.iter().flat_map(|sequence| curves.rows(sequence, published));
        let mut pair =
            Self { curves, measured, published, columns: Vec::new(), points: points.collect() };
        let is_compared =
            |column| pair.points.iter().any(|point| pair.ours(point, column).is_some());
        pair.columns = Column::all().filter(|&column| is_compared(column)).collect();
        pair
    }

    /// The measured curve's distortion at a point's rate, between its two nearest rows on logarithmic axes.
    fn ours(&self, point: &Row, column: Column) -> Option<f64> {
        let rate = rd_point(point, column).filter(|point| point.error > 0.0)?.rate;
        let rows = self.curves.points(&point.sequence, self.measured, column);
        let rows = || rows.iter().filter(|row| row.error > 0.0);
        let below =
            rows().filter(|row| row.rate <= rate).max_by(|a, b| a.rate.total_cmp(&b.rate))?;
        let above =
            rows().filter(|row| row.rate >= rate).min_by(|a, b| a.rate.total_cmp(&b.rate))?;
        let span = (above.rate / below.rate).ln();
        let share = if span > 0.0 { (rate / below.rate).ln() / span } else { 0.0 };
        Some(below.error * (above.error / below.error).powf(share))
    }

    /// The difference in a score, and the ratio of any other error.
    fn comparison(&self, point: &Row, column: Column) -> Option<f64> {
        let ours = value_of(column, self.ours(point, column)?);
        let theirs = point.error(column)?;
        Some(if is_score(column) { ours - theirs } else { ours / theirs })
    }

    pub fn table(&self) -> Option<Table> {
        let row = |point: &&Row| {
            let mut cells = vec![Cell::text(&point.sequence), Cell::text(&point.job)];
            for &column in &self.columns {
                let value = self.comparison(point, column);
                let words = match value {
                    Some(value) if column.is_decibels() => format!("{} dB", signed(value)),
                    Some(value) if is_score(column) => signed(value),
                    Some(value) => format!("{} times", significant(value, 3)),
                    None => String::new(),
                };
                cells.push(Cell::Worded(value, words));
            }
            cells
        };
        let mut header = vec![
            "sequence".into(),
            format!("{} at the same rate", self.curves.title(self.measured)),
        ];
        header.extend(self.columns.iter().map(|column| column.title().to_owned()));
        let name = format!("equal-rate-against-{}", self.published);
        let table = Table::new(&name, &header, self.points.iter().map(row).collect());
        (!self.columns.is_empty()).then_some(table)
    }

    /// A sentence on every metric and sequence in which the measured curve is the worse one at some rate.
    pub fn shortfalls(&self) -> String {
        let mut clauses = Vec::new();
        for &column in &self.columns {
            for sequence in distinct(self.points.iter().map(|point| point.sequence.as_str())) {
                let points = self.points.iter().filter(|point| point.sequence == sequence);
                let is_behind =
                    |point: &&Row| Some(self.ours(point, column)? > point.distortion(column)?);
                let outcomes: Vec<bool> = points.filter_map(is_behind).collect();
                let behind = outcomes.iter().filter(|&&is_behind| is_behind).count();
                if behind > 0 {
                    let (metric, all) = (column.title(), outcomes.len());
                    clauses.push(format!("in {metric} on {sequence}, at {behind} of {all} rates"));
                }
            }
        }
        let [measured, published] =
            [self.measured, self.published].map(|name| self.curves.title(name));
        if clauses.is_empty() {
            format!("At equal rate, {measured} is nowhere behind {published}.")
        } else {
            format!("At equal rate, {measured} is behind {published} {}.", clauses.join("; "))
        }
    }
}
