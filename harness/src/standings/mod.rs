//! The tables that answer "which codec, and by how much".

pub(crate) mod bd_rates;
mod contents;
pub(crate) mod curves;
pub(crate) mod equal_rate;
pub(crate) mod jobs;
pub(crate) mod one_range;
pub(crate) mod published;
pub(crate) mod ranking;
pub(crate) mod reference;

pub(crate) use contents::Contents;

use meshbench_metrics::{BdRate, Column, pareto_front};

use crate::table::{Cell, Table};
use curves::{Curves, Unit};

/// The curve that wins the most pairings by BD-rate, and the one that comes closest to it.
pub(crate) fn winners(curves: &Curves) -> Table {
    let row = |&sequence: &&str| {
        let column = curves.main_column(sequence)?;
        let against = |curve: &str| -> Vec<(&str, BdRate)> {
            let others = curves.names.iter().filter(|&&other| other != curve);
            others
                .filter_map(|&other| {
                    let result = curves.bd_rate(sequence, other, curve, column).ok()?;
                    (!curves.is_sliver(sequence, [other, curve], column, result))
                        .then_some((other, result))
                })
                .collect()
        };
        // A loss outweighs any number of wins, since a short curve meets few rivals.
        let record = |curve: &&&str| {
            let (wins, losses): (Vec<_>, Vec<_>) =
                against(curve).into_iter().partition(|(_, result)| result.percent < 0.0);
            (wins.is_empty(), losses.len(), std::cmp::Reverse(wins.len()))
        };
        let best = curves.names.iter().min_by_key(record)?;
        if is_outdone_without_overlap(curves, sequence, best, column) {
            return None;
        }
        let (rival, result) =
            against(best).into_iter().max_by(|a, b| a.1.percent.total_cmp(&b.1.percent))?;
        let unit = curves.unit(sequence, column);
        let over = format!("{} from {}", unit.title(), unit.range(result.overlap));
        Some(vec![
            Cell::text(sequence),
            curves.cell(best),
            Cell::number(-result.percent, 3),
            curves.cell(rival),
            Cell::text(over),
        ])
    };
    Table::new(
        "best",
        &["sequence", "best", "% less rate", "than", "over"],
        curves.sequences.iter().filter_map(row).collect(),
    )
}

/// Whether a curve that cannot be ranked against this one is better where they meet, or has a point
/// with less rate and less error.
fn is_outdone_without_overlap(
    curves: &Curves,
    sequence: &str,
    curve: &str,
    column: Column,
) -> bool {
    let own = curves.points(sequence, curve, column);
    let front = pareto_front(&own);
    curves.names.iter().any(|other| match curves.bd_rate(sequence, other, curve, column) {
        Ok(result) => {
            result.percent > 0.0 && curves.is_sliver(sequence, [other, curve], column, result)
        }
        Err(_) => curves.points(sequence, other, column).iter().any(|point| {
            front
                .iter()
                .any(|&index| point.rate < own[index].rate && point.error < own[index].error)
        }),
    })
}

/// The errors at which papers usually compare, in the unit that is shown.
fn customary_errors(column: Column) -> [f64; 4] {
    match column {
        Column::Kg => [1.0, 0.27, 0.1, 0.05],
        Column::Fscore => [0.5, 0.8, 0.9, 0.99],
        Column::ChamferSquared => [0.1, 0.01, 0.001, 0.0001],
        Column::Sted => [0.1, 0.03, 0.01, 0.003],
        Column::IbsmGeoDb => [44.0, 47.0, 50.0, 53.0],
        Column::IbsmUnmatchedPercent => [1.0, 0.5, 0.2, 0.1],
        column if column.is_colour() => [33.0, 36.0, 39.0, 42.0],
        column if column.is_decibels() => [60.0, 66.0, 72.0, 78.0],
        _ => [0.2, 0.07, 0.03, 0.01],
    }
}

pub(crate) fn rates_needed(curves: &Curves, sequence: &str, unit: Unit) -> Table {
    let errors = customary_errors(unit.column);
    let row = |curve: &str| {
        let fitted = curves.curve(sequence, curve, unit.column).ok()?;
        let rates = errors.map(|error| Cell::number(fitted.rate_at(unit.distortion_of(error)), 3));
        let [finest, coarsest] = curves.reach(sequence, curve, unit.column)?;
        let reach = [coarsest, finest].map(|end| Cell::number(unit.shown_distortion(end), 3));
        Some([curves.cell(curve)].into_iter().chain(rates).chain(reach).collect())
    };
    let header: Vec<String> = [format!("bpvf at {}", unit.title())]
        .into_iter()
        .chain(errors.map(|error| error.to_string()))
        .chain(["reaches from", "to"].map(String::from))
        .collect();
    Table::new(
        &format!("rate-needed-{sequence}"),
        &header,
        curves.all_names().filter_map(row).collect(),
    )
}

/// Each curve's narrowest and widest seam gap, if any seam opened.
pub(crate) fn seam_gaps(curves: &Curves, sequence: &str) -> Option<Table> {
    let mut rows = Vec::new();
    let mut is_open = false;
    for (curve, points) in curves.on(sequence) {
        let gaps = points.iter().filter_map(|row| row.error(Column::Seams));
        if let Some((least, most)) = gaps.clone().reduce(f64::min).zip(gaps.reduce(f64::max)) {
            rows.push(vec![curves.cell(curve), Cell::number(least, 3), Cell::number(most, 3)]);
            is_open |= most > 0.0;
        }
    }
    let header = ["widest seam gap, in model units", "at its best point", "at its worst"];
    is_open.then(|| Table::new(&format!("seams-{sequence}"), &header, rows))
}
