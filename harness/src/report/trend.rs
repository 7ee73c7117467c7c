//! How each codec's rate has moved over a series of saved runs.

use anyhow::{Result, ensure};

use super::chart::{Axis, LineChart, Series, Style};
use super::document::{Block, Document};
use crate::saved::SavedRun;
use crate::standings::curves::{Curves, distinct};
use crate::table::{Cell, Table};

/// The report, and the table in it. Runs are named, oldest first.
pub(crate) fn of(runs: &[(String, SavedRun)]) -> Result<(Document, Table)> {
    let all: Vec<Curves> = runs.iter().map(|(_, run)| Curves::of(&run.rows)).collect();
    let sequences = distinct(all.iter().flat_map(|curves| curves.sequences.iter().copied()));
    let (mut charts, mut rows) = (Vec::new(), Vec::new());
    for curve in distinct(all.iter().flat_map(|curves| curves.names.iter().copied())) {
        let mut series = Vec::new();
        for (index, &sequence) in sequences.iter().enumerate() {
            let Some(first) =
                all.iter().position(|curves| !curves.rows(sequence, curve).is_empty())
            else {
                continue;
            };
            let is_same_data =
                |run: usize| runs[run].1.digest_of(sequence) == runs[first].1.digest_of(sequence);
            let changes: Vec<Option<f64>> = (0..runs.len())
                .map(|run| {
                    change(&all[first], &all[run], sequence, curve).filter(|_| is_same_data(run))
                })
                .collect();
            let point = |(run, change): (usize, &Option<f64>)| {
                change.map(|percent| {
                    ([run as f64 + 1.0, percent], format!("{}: {percent:+.2} %", runs[run].0))
                })
            };
            let points: Vec<_> = changes.iter().enumerate().filter_map(point).collect();
            series.push(Series::new(
                sequence,
                Style::nth(index),
                points.iter().map(|(at, _)| *at).collect(),
                points,
            ));
            rows.push(
                [all[first].cell(curve), Cell::text(sequence)]
                    .into_iter()
                    .chain(changes.into_iter().map(Cell::exact))
                    .collect(),
            );
        }
        let chart = LineChart {
            title: all.iter().map(|curves| curves.title(curve)).max().unwrap_or_default(),
            x: Axis::linear("run"),
            y: Axis::linear("rate against the first run (%)"),
            series,
        };
        charts.extend(
            chart
                .draw(&format!("trend-{curve}"))?
                .map(|drawing| Block::Charts(vec![(curve.into(), drawing)])),
        );
    }
    ensure!(!rows.is_empty(), "these runs have no finished job");
    let header: Vec<&str> = ["curve", "sequence"]
        .into_iter()
        .chain(runs.iter().map(|(name, _)| name.as_str()))
        .collect();
    let table = Table::new("trend", &header, rows);
    let explanation = "Each value is the BD-rate in percent against the first run that has the curve; for a single point, the change in its \
                       rate. Negative is better. A cell is empty where the curve is missing or the sequence's data changed.";
    let blocks = [Block::Text(explanation.into()), Block::Table(table.clone())]
        .into_iter()
        .chain(charts)
        .collect();
    Ok((Document { title: "meshbench: trend".into(), blocks }, table))
}

fn change(first: &Curves, later: &Curves, sequence: &str, curve: &str) -> Option<f64> {
    if let ([before], [after]) =
        (&first.rows(sequence, curve)[..], &later.rows(sequence, curve)[..])
    {
        return Some(100.0 * (after.bpvf? / before.bpvf? - 1.0));
    }
    first.bd_rate_of_later(later, sequence, curve).map(|(_, result)| result.percent)
}
