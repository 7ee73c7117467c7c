//! The charts under a claim that none of the paper's figures shows.

use anyhow::Result;

use super::choices::Reading;
use super::claims::{Claim, Test};
use super::evidence::{Evidence, numeric_setting};
use super::quantity::Quantity;
use super::row_tests::Along;
use crate::lists::distinct;
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::document::Block;
use crate::report::plots;
use crate::saved::Row;
use crate::table::significant;

/// One block for each chart that has something to show.
pub(super) fn of_claim(evidence: &Evidence, claim: &Claim, title: &str) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    for mut chart in charts(evidence, claim) {
        // A paper has more curves than there are distinct looks.
        for (index, series) in chart.series.iter_mut().enumerate() {
            series.style = Style::nth(index);
        }
        let name = format!("{title} {}", chart.title).to_lowercase();
        let drawing = chart.draw(&name)?;
        blocks.extend(drawing.map(|drawing| Block::Charts(vec![(title.into(), drawing)])));
    }
    Ok(blocks)
}

fn charts(evidence: &Evidence, claim: &Claim) -> Vec<LineChart> {
    let names = distinct(claim.curves().into_iter());
    let by_rate = |sequence: &String| rate_distortion(evidence, sequence, &names);
    match &claim.test[0] {
        Test::Beats(test) => test.sequences.iter().map(by_rate).collect(),
        Test::Trails(test) => vec![by_rate(&test.sequence)],
        Test::Overtakes(test) => vec![by_rate(&test.sequence)],
        Test::Spread(test) => vec![by_rate(&test.sequence)],
        Test::Mean(test) if test.quantity.trace().is_none() && test.rival.is_some() => {
            let sequences = &test.sequences[..1];
            vec![scatter(evidence, sequences, &names, [&Quantity::Bpvf, &test.quantity])]
        }
        Test::Exponent(test) => {
            vec![scatter(evidence, &test.sequences, &names, [&test.x, &test.y])]
        }
        Test::Falls(rows) | Test::Rises(rows) | Test::Dips(rows) => vec![along(evidence, rows)],
        // These come down to a few numbers, which the verdict states.
        _ => Vec::new(),
    }
}

fn rate_distortion(evidence: &Evidence, sequence: &str, names: &[&str]) -> LineChart {
    let mut chart =
        plots::rate_distortion(evidence.curves, evidence.sequence(sequence), evidence.column);
    let curves = names.iter().flat_map(|name| evidence.choices.curves(name, &Reading::Strongest));
    let titles: Vec<String> = curves.map(|curve| evidence.curves.title(&curve)).collect();
    chart.series.retain(|series| titles.contains(&series.name));
    chart.title = evidence.sequence_title(sequence);
    chart
}

/// One series for each curve among the rows. Marks that are joined come in the order of their rows.
fn series_by_curve(
    evidence: &Evidence,
    rows: &[&Row],
    place: impl Fn(&Row) -> Option<[f64; 2]>,
    is_joined: bool,
) -> Vec<Series> {
    let series = |curve: &str| {
        let mark = |row: &&Row| {
            let at = place(row)?;
            Some((at, format!("{}: {}", row.job, significant(at[1], 3))))
        };
        let marks: Vec<_> = rows.iter().filter(|row| row.curve == curve).filter_map(mark).collect();
        let line = marks.iter().map(|(at, _)| *at).filter(|_| is_joined).collect();
        Series::new(&evidence.curves.title(curve), Style::nth(0), line, marks)
    };
    distinct(rows.iter().map(|row| row.curve.as_str())).into_iter().map(series).collect()
}

fn scatter(
    evidence: &Evidence,
    sequences: &[String],
    names: &[&str],
    [x, y]: [&Quantity; 2],
) -> LineChart {
    let mut rows = Vec::new();
    for sequence in sequences {
        rows.extend(
            names.iter().flat_map(|name| evidence.rows(sequence, name, &Reading::Strongest)),
        );
    }
    let place = |row: &Row| Some([evidence.value(row, x)?, evidence.value(row, y)?]);
    LineChart {
        title: match sequences {
            [only] => evidence.sequence_title(only),
            _ => format!("{} sequences", sequences.len()),
        },
        x: Axis::log(x.title()),
        y: Axis::log(y.title()),
        series: series_by_curve(evidence, &rows, place, false),
    }
}

fn along(evidence: &Evidence, test: &Along) -> LineChart {
    let Along { sequence, curve, setting: name, quantity, .. } = test;
    let rows = evidence.rows_by_setting(sequence, curve, &Reading::Strongest, name);
    let place = |row: &Row| Some([numeric_setting(row, name)?, evidence.value(row, quantity)?]);
    let values = || rows.iter().filter_map(|row| place(row)).map(|at| at[0]);
    let is_wide = values().fold(0.0, f64::max) > 10.0 * values().fold(f64::MAX, f64::min);
    LineChart {
        title: evidence.sequence_title(sequence),
        x: if is_wide { Axis::log(name) } else { Axis::counted(name) },
        y: Axis::log(quantity.title()),
        series: series_by_curve(evidence, &rows, place, true),
    }
}
