//! The chart that goes beside a claim's evidence.

use super::choices::Reading;
use super::claims::{Claim, Test};
use super::evidence::{Evidence, Quantity, setting};
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::plots;
use crate::saved::Row;
use crate::standings::curves::distinct;
use crate::table::significant;

pub(super) fn of_claim(evidence: &Evidence, claim: &Claim) -> Vec<LineChart> {
    let names = claim.curves();
    let curves: Vec<String> =
        names.iter().flat_map(|name| evidence.choices.curves(name, &Reading::Strongest)).collect();
    let curves = distinct(curves.iter().map(String::as_str));
    let rd = |sequence: &String| rate_distortion(evidence, sequence, &curves);
    let on = |sequence: &str| -> Vec<&Row> {
        curves
            .iter()
            .flat_map(|curve| evidence.rows(sequence, curve, &Reading::Strongest))
            .collect()
    };
    // A claim's tests are all of one kind, on the same sequences.
    let mut charts = match &claim.test[0] {
        Test::Beats(test) => test.sequences.iter().map(rd).collect(),
        Test::Overtakes(test) => vec![rd(&test.sequence)],
        Test::Falls(rows) => vec![rd(&rows.sequence)],
        Test::Reaches { .. } => {
            let own = evidence
                .published
                .iter()
                .filter(|set| !evidence.stand_ins.contains_key(&set.sequence));
            own.map(|set| with_published(evidence, rd(&set.sequence))).collect()
        }
        Test::Mean(test) => {
            vec![scatter(
                evidence,
                &test.sequence,
                &on(&test.sequence),
                Quantity::Bpvf,
                test.quantity,
            )]
        }
        Test::Exponent(test) => {
            let rows: Vec<&Row> = test.sequences.iter().flat_map(|name| on(name)).collect();
            vec![scatter(evidence, &test.sequences.join(", "), &rows, test.x, test.y)]
        }
        Test::Accumulates(rows) => vec![by_frame(evidence, &rows.sequence, &on(&rows.sequence))],
        Test::Converges(test) => {
            vec![convergence(evidence, &test.sequences[0], &on(&test.sequences[0]))]
        }
        Test::NotRun { .. } => Vec::new(),
    };
    // A paper has more curves than there are distinct looks.
    for chart in &mut charts {
        for (index, series) in chart.series.iter_mut().enumerate() {
            series.style = Style::nth(index);
        }
    }
    charts
}

pub(super) fn rate_distortion(evidence: &Evidence, sequence: &str, curves: &[&str]) -> LineChart {
    let mut chart =
        plots::rate_distortion(evidence.curves, evidence.sequence(sequence), evidence.column);
    let titles: Vec<String> = curves.iter().map(|curve| evidence.curves.title(curve)).collect();
    chart.series.retain(|series| titles.contains(&series.name));
    chart.title = evidence.sequence_title(sequence);
    chart
}

fn with_published(evidence: &Evidence, mut chart: LineChart) -> LineChart {
    for published in evidence.published.iter().filter(|published| published.sequence == chart.title)
    {
        let hinted = |&at: &[f64; 2]| {
            (at, format!("{}: {} bpvf, KG error {}", published.label, at[0], at[1]))
        };
        let points = published.points.iter().map(hinted).collect();
        let series = Series::new(&published.label, Style::nth(3), Vec::new(), points);
        chart.series.push(Series { is_published: true, ..series });
    }
    chart
}

fn scatter(
    evidence: &Evidence,
    sequence: &str,
    rows: &[&Row],
    x: Quantity,
    y: Quantity,
) -> LineChart {
    let series = |curve: &str| {
        let point = |row: &&Row| {
            let at = [evidence.value(row, x)?, evidence.value(row, y)?];
            Some((at, format!("{}: {} {}", row.job, significant(at[1], 3), y.title())))
        };
        let points = rows.iter().filter(|row| row.curve == curve).filter_map(point).collect();
        Series::new(&evidence.curves.title(curve), Style::nth(0), Vec::new(), points)
    };
    LineChart {
        title: evidence.sequence_title(sequence),
        x: Axis::log(x.title()),
        y: Axis::log(y.title()),
        series: distinct(rows.iter().map(|row| row.curve.as_str()))
            .into_iter()
            .map(series)
            .collect(),
    }
}

fn with_nodes(row: &Row) -> String {
    format!("{}, nodes={}", row.curve, setting(row, "nodes").unwrap_or_default())
}

fn by_frame(evidence: &Evidence, sequence: &str, rows: &[&Row]) -> LineChart {
    let mut chart = plots::error_by_frame(evidence.curves, rows, evidence.unit(sequence));
    for (series, row) in chart.series.iter_mut().zip(rows) {
        series.name = with_nodes(row);
    }
    chart
}

fn convergence(evidence: &Evidence, sequence: &str, rows: &[&Row]) -> LineChart {
    let series = |row: &&Row| {
        let trace = evidence.curves.details(row)?.traces.get("solver")?;
        Some(Series::new(&with_nodes(row), Style::nth(0), trace.clone(), hinted("error", trace)))
    };
    LineChart {
        title: sequence.into(),
        x: Axis::linear("Gauss-Newton steps"),
        y: Axis::log("RMS distance (% of diagonal)"),
        series: rows.iter().filter_map(series).collect(),
    }
}

pub(super) fn hinted(name: &str, points: &[[f64; 2]]) -> Vec<([f64; 2], String)> {
    points
        .iter()
        .map(|&at| (at, format!("{name} at {}: {}", at[0], significant(at[1], 3))))
        .collect()
}
