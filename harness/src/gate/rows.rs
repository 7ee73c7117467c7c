//! A job against its old self.

use meshbench_metrics::Column;

use super::finding::{Finding, Kind, growth};
use super::limits::Limits;
use super::terms::Terms;
use crate::saved::{Row, Status};
use crate::suite::Judge;
use crate::table::significant;

/// What a job may do because its curve is judged.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Freedom {
    None,
    Move,
    MoveOrGo,
}

pub(super) fn added(new: &Row) -> Vec<Finding> {
    vec![match new.status {
        Status::Failed => {
            Finding::new(Kind::Failure, format!("not in the baseline; failed: {}", new.note))
        }
        status => Finding::new(Kind::New, format!("not in the baseline; {}", status.name())),
    }]
}

pub(super) fn compare(
    old: &Row,
    new: Option<&Row>,
    freedom: Freedom,
    terms: &Terms,
    limits: &Limits,
) -> Vec<Finding> {
    let only = |kind, what: String| vec![Finding::new(kind, what)];
    let Some(new) = new else {
        return match (freedom, old.status, limits.judge) {
            (Freedom::MoveOrGo, ..) | (_, Status::Failed | Status::Skipped, Judge::Curves) => {
                only(Kind::Revised, "it has left the grid".into())
            }
            _ => only(Kind::Regression, "the row is missing".into()),
        };
    };
    let now = format!("now {}", new.status.name());
    match (old.status, new.status) {
        (Status::Ok, Status::Ok) => {}
        (Status::Skipped, Status::Skipped) => return Vec::new(),
        (Status::Failed, Status::Failed) => return only(Kind::StillFailing, new.note.clone()),
        (_, Status::Failed) => return only(Kind::Failure, format!("{now}: {}", new.note)),
        (Status::Ok, _) => return only(Kind::Regression, format!("{now}: {}", new.note)),
        _ => return only(Kind::Improvement, now),
    }
    let is_held = freedom == Freedom::None;
    let error = |column: Column| match (distortion(old, column)?, distortion(new, column)) {
        (_, None) => {
            Some(Finding::new(Kind::Regression, format!("{} is now empty", column.name())))
        }
        _ if !is_held || !terms.compares(&old.sequence, column) => None,
        (before, Some(after)) => compare_errors([old, new], [before, after], column, limits),
    };
    let rate = compare_rates(old, new, limits).filter(|_| is_held);
    rate.into_iter().chain(Column::all().filter_map(error)).collect()
}

/// Lower is better. It is 0 for a lossless row, which has no PSNR, and for what rounding alone leaves.
pub(super) fn distortion(row: &Row, column: Column) -> Option<f64> {
    const ROUNDING: f64 = 1e-9;
    let least = match column {
        Column::Kg => 100.0 * ROUNDING,
        Column::ChamferSquared => (ROUNDING * row.diagonal).powi(2),
        _ if column.is_distance() => ROUNDING * row.diagonal,
        _ => ROUNDING,
    };
    let has_infinite_psnr = |clause: &str| {
        clause.starts_with("no ")
            && clause.contains(column.name())
            && clause.ends_with("is infinite")
    };
    match row.distortion(column) {
        Some(value) => Some(if value < least { 0.0 } else { value }),
        None => {
            (column.is_decibels() && row.note.split("; ").any(has_infinite_psnr)).then_some(0.0)
        }
    }
}

fn moved(name: &str, before: f64, after: f64) -> String {
    format!("{name} {} to {}", significant(before, 4), significant(after, 4))
}

pub(super) fn compare_rates(old: &Row, new: &Row, limits: &Limits) -> Option<Finding> {
    let bytes = old.bytes.zip(new.bytes).map(|(old, new)| (old as f64, new as f64));
    [("bpvf", old.bpvf.zip(new.bpvf)), ("bytes", bytes)].into_iter().find_map(|(name, both)| {
        let (before, after) = both?;
        let percent = growth(before, after);
        Finding::beyond(percent, limits.rate, || {
            format!("{}, {percent:+.2} %", moved(name, before, after))
        })
    })
}

fn compare_errors(
    rows: [&Row; 2],
    [before, after]: [f64; 2],
    column: Column,
    limits: &Limits,
) -> Option<Finding> {
    let (name, tolerance) = (column.name(), limits.error(column));
    let [old, new] = rows.map(|row| row.error(column).unwrap_or(f64::INFINITY));
    if before == 0.0 || after == 0.0 {
        let change = if before == after { 0.0 } else { f64::INFINITY.copysign(after - before) };
        return Finding::beyond(change, tolerance, || match before {
            0.0 => format!("{name} had no error and is {}", significant(new, 4)),
            _ => format!("{name} was {} and has no error", significant(old, 4)),
        });
    }
    if column.is_decibels() {
        let what = || format!("{}, {:+.2} dB", moved(name, old, new), new - old);
        return Finding::beyond(old - new, tolerance, what);
    }
    let percent = growth(before, after);
    Finding::beyond(percent, tolerance, || format!("{}, {percent:+.2} %", moved(name, old, new)))
}
