//! Putting curves in order, the best first, also where some share no errors.

use std::cmp::Reverse;

use meshbench_metrics::{Column, RdPoint};

use super::curves::Curves;

/// A sequence's curves, measured and published, that have this column.
pub(crate) fn on<'a>(curves: &Curves<'a>, sequence: &str, column: Column) -> Vec<&'a str> {
    let names: Vec<&str> =
        curves.all_names().filter(|name| curves.has(sequence, name, column)).collect();
    let beats: Vec<Vec<bool>> = names
        .iter()
        .map(|&one| {
            let beats =
                |&other: &&str| one != other && is_better(curves, sequence, [one, other], column);
            names.iter().map(beats).collect()
        })
        .collect();
    let wins = |curve: usize| beats[curve].iter().filter(|&&wins| wins).count();
    let mut left: Vec<usize> = (0..names.len()).collect();
    let mut order = Vec::new();
    // The next is one that none of those left beats. Of several, a short curve that meets few rivals waits.
    while let Some(&next) = left.iter().min_by_key(|&&curve| {
        let losses = left.iter().filter(|&&other| beats[other][curve]).count();
        (wins(curve) == 0, losses, Reverse(wins(curve)))
    }) {
        left.retain(|&curve| curve != next);
        order.push(names[next]);
    }
    order
}

/// Every curve, by its mean place on the sequences that have it.
pub(crate) fn overall<'a>(curves: &Curves<'a>) -> Vec<&'a str> {
    let orders: Vec<Vec<&str>> = (curves.sequences.iter())
        .filter_map(|sequence| Some(on(curves, sequence, curves.main_column(sequence)?)))
        .collect();
    let mean_place = |name: &str| {
        let places: Vec<f64> = orders
            .iter()
            .filter_map(|order| {
                Some(order.iter().position(|&other| other == name)? as f64 / order.len() as f64)
            })
            .collect();
        if places.is_empty() { 1.0 } else { places.iter().sum::<f64>() / places.len() as f64 }
    };
    let mut names: Vec<&str> = curves.all_names().collect();
    names.sort_by(|a, b| mean_place(a).total_cmp(&mean_place(b)));
    names
}

/// By BD-rate, or without one by a point that has less rate and less error than one of the other's.
fn is_better(curves: &Curves, sequence: &str, [one, other]: [&str; 2], column: Column) -> bool {
    if let Ok(result) = curves.bd_rate(sequence, other, one, column) {
        return result.percent < 0.0;
    }
    let [ours, theirs] = [one, other].map(|curve| curves.points(sequence, curve, column));
    let outdoes = |these: &[RdPoint], those: &[RdPoint]| {
        these
            .iter()
            .any(|this| those.iter().any(|that| this.rate < that.rate && this.error < that.error))
    };
    outdoes(&ours, &theirs) && !outdoes(&theirs, &ours)
}
