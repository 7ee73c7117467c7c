//! Refusing a saved run that lacks what the gate would compare, since that would pass as unchanged.

use anyhow::{Result, bail, ensure};
use meshbench_metrics::Column;

use super::Limits;
use crate::saved::{Row, SavedRun, Status, columns_asked_of};
use crate::standings::curves::Curves;

pub(crate) fn check_baseline(baseline: &SavedRun, limits: &Limits) -> Result<()> {
    ensure!(!baseline.rows.is_empty(), "the baseline has no rows, so there is nothing to check");
    let names = Curves::of(baseline.own_rows()).names;
    if let Some(reference) = limits.needed_reference() {
        ensure!(
            names.contains(&reference),
            "the time reference `{reference}` is not among the baseline's curves, which are {}; \
             name one of them, or `none` for plain seconds",
            names.join("; ")
        );
    }
    Ok(())
}

pub(crate) fn check_complete(run: &SavedRun, limits: &Limits) -> Result<()> {
    let (saved, found) = (run.manifest.jobs, run.rows.len());
    ensure!(found >= saved, "results.csv has {found} of the {saved} rows that run.json counts");
    let curves = Curves::of(run.own_rows());
    let all: Vec<Vec<&Row>> = (curves.sequences.iter())
        .flat_map(|sequence| curves.on(sequence))
        .map(|(_, rows)| rows)
        .collect();
    let has_lost = |row: &Row, column| {
        is_unexplained(row, column) && columns_asked_of(row, &run.manifest.suite).contains(&column)
    };
    for metric in run.manifest.suite.all_metrics() {
        for &column in metric.columns() {
            let name = column.name();
            if !all.iter().flatten().any(|row| row.error(column).is_some()) {
                ensure!(
                    !all.iter().flatten().any(|row| has_lost(row, column)),
                    "results.csv has no `{name}` column, or an empty one, although run.json lists the metric `{metric}`"
                );
            }
            // Early merged runs list all their metrics for every curve, also for one that never had them.
            let measured =
                all.iter().filter(|rows| rows.iter().any(|row| row.error(column).is_some()));
            if let Some(row) = measured.flatten().find(|row| has_lost(row, column)) {
                bail!("{} has no `{name}`, and its note does not say why", row.title());
            }
        }
    }
    check_usage(run, limits)
}

/// An error that does not exist is named in the row's note.
fn is_unexplained(row: &Row, column: Column) -> bool {
    let mut words = row.note.split([' ', ',', ':', ';']);
    row.error(column).is_none() && !words.any(|word| word == column.name())
}

/// All that a new run needs checked, since a row or an error that it lacks is a regression.
pub(crate) fn check_usage(run: &SavedRun, limits: &Limits) -> Result<()> {
    let curves = Curves::of(run.own_rows());
    if let Some(reference) = limits.needed_reference() {
        let is_lacking = |sequence: &&&str| curves.rows(sequence, reference).is_empty();
        if let Some(sequence) = curves.sequences.iter().find(is_lacking) {
            bail!(
                "the time reference `{reference}` has no result on {sequence}, so times there cannot be compared"
            );
        }
    }
    for row in run.own_rows().filter(|row| row.status == Status::Ok && limits.covers(&row.codec)) {
        for (name, seconds) in [("encode_s", row.encode_s), ("decode_s", row.decode_s)] {
            ensure!(
                limits.time.is_none() || seconds.is_some_and(|seconds| seconds > 0.0),
                "{} has no `{name}`, which --time-tolerance needs",
                row.title()
            );
        }
        ensure!(
            limits.memory.is_none() || row.peak_memory.is_some(),
            "{} has no `peak_memory`, which --memory-tolerance needs",
            row.title()
        );
    }
    Ok(())
}
