//! A curve against its old self.

use std::collections::HashSet;

use meshbench_metrics::{Column, Curve, RdPoint, bd_rate, pareto_front};

use super::finding::{Finding, Kind, growth};
use super::limits::Limits;
use super::rows::{compare_rates, distortion};
use crate::identity::JobKey;
use crate::saved::{Row, value_of};
use crate::suite::Judge;
use crate::table::significant;

/// A curve may lose this factor of its range of errors whatever the tolerance, and more in a rough column.
const LEAST_LOSS: f64 = 1.1;
const LEAST_ROUGH_LOSS: f64 = 1.5;

/// A rough column's tolerance of BD-rate is so many times the usual one.
const ROUGH_SLACK: f64 = 10.0;

pub(super) struct CurvePair<'a> {
    pub old: Vec<&'a Row>,
    new: Vec<&'a Row>,
    /// Those that the old curve has, the one to judge by first.
    columns: Vec<InColumn>,
}

/// The old curve and the new one in one column.
struct InColumn {
    column: Column,
    points: [Vec<RdPoint>; 2],
    fitted: [Option<Curve>; 2],
}

fn point(row: &Row, column: Column) -> Option<RdPoint> {
    Some(RdPoint { rate: row.bpvf?, error: distortion(row, column)? })
}

/// A largest distance or a share of samples jumps between neighbouring settings, where a mean does not.
fn is_rough(column: Column) -> bool {
    matches!(column, Column::Hausdorff | Column::HausdorffUpper | Column::MetroMax | Column::Fscore)
}

impl<'a> CurvePair<'a> {
    pub fn of(old: &[&'a Row], new: Vec<&'a Row>, columns: &[Column]) -> Self {
        let in_column = |&column: &Column| {
            let points: [Vec<RdPoint>; 2] =
                [old, &new].map(|rows| rows.iter().filter_map(|row| point(row, column)).collect());
            let fitted = points.each_ref().map(|points| Curve::through(points).ok());
            (!points[0].is_empty()).then_some(InColumn { column, points, fitted })
        };
        let columns = columns.iter().filter_map(in_column).collect();
        Self { old: old.into(), new, columns }
    }

    pub fn bd_rates(&self) -> Vec<(Column, Option<f64>)> {
        self.columns.iter().map(|both| (both.column, both.bd_rate())).collect()
    }

    pub fn has_bd_rate(&self) -> bool {
        self.columns.iter().any(|both| both.bd_rate().is_some())
    }

    /// Whether it was a curve and not a lone point, and still has results.
    pub fn has_both_sides(&self) -> bool {
        !self.new.is_empty() && self.columns.iter().any(|both| both.fitted[0].is_some())
    }

    pub fn change_of_single_point(&self) -> Option<f64> {
        let ([old], [new]) = (&self.old[..], &self.new[..]) else { return None };
        Some(growth(old.bpvf?, new.bpvf?))
    }

    pub fn has_lost_column(&self) -> bool {
        self.columns.first().is_some_and(|both| both.points[1].is_empty())
    }

    pub fn has_lost_range(&self, limits: &Limits) -> bool {
        self.columns.first().is_some_and(|both| both.judge_range(limits).is_some())
    }

    /// The jobs of the old and of the new curve that no other beats in the first column.
    pub fn fronts(&self) -> [HashSet<JobKey<&'a str>>; 2] {
        [&self.old, &self.new].map(|rows| {
            let column = self.columns[0].column;
            let (rows, points): (Vec<&Row>, Vec<RdPoint>) =
                rows.iter().filter_map(|&row| Some((row, point(row, column)?))).unzip();
            pareto_front(&points).into_iter().map(|index| rows[index].key()).collect()
        })
    }

    pub fn judge(&self, limits: &Limits) -> Vec<Finding> {
        if limits.judge == Judge::Rows {
            let first = self.columns.iter().find(|both| both.bd_rate().is_some());
            return first
                .and_then(|both| both.judge_bd_rate(limits.bd, limits))
                .into_iter()
                .collect();
        }
        if !self.has_both_sides() {
            return Vec::new();
        }
        let mut findings = Vec::new();
        for both in &self.columns {
            let slack = if is_rough(both.column) { ROUGH_SLACK } else { 1.0 };
            findings.extend(both.judge_bd_rate(slack * limits.bd, limits));
            findings.extend(both.judge_range(limits).or_else(|| both.judge_leap(limits)));
        }
        findings.extend(self.judge_lossless_point(limits));
        findings
    }

    /// A BD-rate leaves out the points that have no error.
    fn judge_lossless_point(&self, limits: &Limits) -> Option<Finding> {
        let column = self.columns.first()?.column;
        let [old, new] = [&self.old, &self.new].map(|rows| {
            let lossless = rows.iter().filter(|row| distortion(row, column) == Some(0.0));
            lossless.min_by_key(|row| row.bytes)
        });
        match (old?, new) {
            (old, Some(new)) => compare_rates(old, new, limits),
            (_, None) => Some(Finding::new(Kind::Regression, "it has lost its lossless point")),
        }
    }
}

impl InColumn {
    fn bd_rate(&self) -> Option<f64> {
        self.bd_rate_of(self.fitted[1].as_ref()?)
    }

    fn bd_rate_of(&self, new: &Curve) -> Option<f64> {
        Some(bd_rate(self.fitted[0].as_ref()?, new, None).ok()?.percent)
    }

    fn judge_bd_rate(&self, tolerance: f64, limits: &Limits) -> Option<Finding> {
        let percent = self.bd_rate()?;
        let allowance = limits.allowance(self.column);
        if percent > tolerance && allowance > 1.0 {
            // What the column's own tolerance allows must not come back as a BD-rate.
            let forgiven = |point: &RdPoint| RdPoint { error: point.error / allowance, ..*point };
            let forgiven: Vec<RdPoint> = self.points[1].iter().map(forgiven).collect();
            self.bd_rate_of(&Curve::through(&forgiven).ok()?).filter(|&rest| rest > tolerance)?;
        }
        let name = self.column.name();
        Finding::beyond(percent, tolerance, || format!("BD-rate in {name} {percent:+.2} %"))
    }

    /// Whether a new point is as good as this old one, in both rate and error.
    fn is_matched(&self, old: RdPoint, limits: &Limits) -> bool {
        let most_rate = old.rate * (1.0 + limits.rate / 100.0);
        let most_error = old.error * limits.allowance(self.column);
        self.points[1].iter().any(|new| new.rate <= most_rate && new.error <= most_error)
    }

    /// A curve that is better than its old self all along shares no errors with it, and so has no BD-rate.
    fn judge_leap(&self, limits: &Limits) -> Option<Finding> {
        let [old, new] = [self.fitted[0].as_ref()?, self.fitted[1].as_ref()?];
        let is_beyond = new.error_range()[1] * limits.allowance(self.column) < old.error_range()[0];
        let is_as_cheap = self.points[0].iter().all(|&point| self.is_matched(point, limits));
        let words =
            || format!("all of it is now better in {} than any of it was", self.column.name());
        (is_beyond && is_as_cheap).then(|| Finding::new(Kind::Improvement, words()))
    }

    fn judge_range(&self, limits: &Limits) -> Option<Finding> {
        let name = self.column.name();
        let [low, high] = self.fitted[0].as_ref()?.error_range();
        if self.points[1].is_empty() {
            return Some(Finding::new(Kind::Regression, format!("it has no {name} any more")));
        }
        // An F-score ends at 1, so the width of its range on a log axis says nothing.
        if self.column == Column::Fscore {
            return None;
        }
        let [old, new] = self.points.each_ref().map(|points| {
            pareto_front(points).into_iter().map(|index| points[index]).collect::<Vec<_>>()
        });
        let [coarsest, finest] = [new[0].error, new[new.len() - 1].error];
        // The errors above its coarsest point are no loss where it costs no more than they did.
        let top = if self.is_matched(old[0], limits) { high } else { coarsest.min(high) };
        let bottom = (finest / limits.allowance(self.column)).max(low);
        let whole = (high / low).ln();
        let lost = whole - (top / bottom).ln().max(0.0);
        let least = if is_rough(self.column) { LEAST_ROUGH_LOSS } else { LEAST_LOSS }.ln();
        let is_lost = lost > (whole * limits.range / 100.0).max(least);
        // Without a BD-rate, nothing else would speak of a curve that has moved off a short range.
        let is_astray = self.bd_rate().is_none()
            && !is_rough(self.column)
            && !old.iter().all(|&point| self.is_matched(point, limits));
        let shown = |error: f64| significant(value_of(self.column, error), 3);
        (is_lost || is_astray).then(|| {
            let [old, new] =
                [[low, high], [finest, coarsest]].map(|ends| ends.map(shown).join(" to "));
            Finding::new(
                Kind::Regression,
                format!("it covered {name} from {old}, and now from {new}"),
            )
        })
    }
}
