//! The charts of one sequence.

use anyhow::Result;
use meshbench_metrics::{Column, pareto_front};

use super::chart::{Axis, Drawing, LineChart, Mark, Series, dot_plot, stacked_bars};
use super::looks;
use crate::saved::{Row, is_score};
use crate::standings::curves::{Curves, Unit, rd_point};
use crate::standings::ranking;
use crate::table::{escape, significant};

const RATE: &str = "rate (bits per vertex per frame)";

/// About so many frames of a line get a marker.
const MARKS_A_LINE: usize = 12;

pub(super) fn error_axis(unit: Unit) -> Axis {
    if is_score(unit.column) { Axis::linear(unit.title()) } else { Axis::log(unit.title()) }
}

fn hint(row: &Row, quantity: &str, value: f64) -> String {
    let source = if row.codec.is_empty() {
        format!("{}, published as {}", row.curve, row.job)
    } else if row.job.starts_with(&row.params) {
        format!("{}:{}", row.codec, row.job)
    } else {
        format!("{}:{} ({})", row.codec, row.params, row.job)
    };
    format!(
        "{source}: {} bpvf, {quantity} {}",
        significant(row.bpvf.unwrap_or(0.0), 4),
        significant(value, 4)
    )
}

/// It works from the run's folder.
fn view_command(row: &Row) -> String {
    let [sequence, job] = [&row.sequence, &row.job_name()].map(|name| escape::shell(name));
    format!("meshbench view run.json --seq={sequence} --job={job} --out view.html")
}

/// A row's point, with its rate in bpvf.
pub(crate) fn mark(row: &Row, unit: Unit) -> Option<Mark> {
    let point = rd_point(row, unit.column)?;
    let at = [point.rate, unit.shown_distortion(point.error)];
    let is_measured_here = !row.codec.is_empty();
    let command = is_measured_here.then(|| view_command(row));
    Some(Mark { at, hint: hint(row, unit.column.title(), at[1]), command })
}

/// Every point is marked, and the line runs through the Pareto front. `rate` converts from bpvf.
pub(crate) fn curve_series(
    curves: &Curves,
    [sequence, curve]: [&str; 2],
    unit: Unit,
    rate: impl Fn(f64) -> f64,
) -> Series {
    let points = curves.points(sequence, curve, unit.column);
    let is_published = curves.is_published(curve);
    let mut marks: Vec<Mark> =
        curves.rows(sequence, curve).into_iter().filter_map(|row| mark(row, unit)).collect();
    for mark in &mut marks {
        mark.at[0] = rate(mark.at[0]);
    }
    let line = pareto_front(&points).into_iter().map(|index| marks[index].at).collect();
    Series { name: curves.title(curve), style: looks::of(curves, curve), line, marks, is_published }
}

/// The best curve comes first.
pub(crate) fn rate_distortion(curves: &Curves, sequence: &str, column: Column) -> LineChart {
    let unit = curves.unit(sequence, column);
    let series = |curve: &str| curve_series(curves, [sequence, curve], unit, |bpvf| bpvf);
    LineChart {
        title: sequence.into(),
        x: Axis::log(RATE),
        y: error_axis(unit),
        series: ranking::on(curves, sequence, column).into_iter().map(series).collect(),
    }
}

/// One point a curve, the fastest first. Its single jobs would mostly show the noise of the clock.
pub(super) fn speed(
    curves: &Curves,
    sequence: &str,
    what: &str,
    seconds: fn(&Row) -> Option<f64>,
) -> Result<Option<Drawing>> {
    let series = |(name, rows): (&str, Vec<&Row>)| {
        let mut speeds: Vec<f64> =
            rows.iter().filter_map(|row| Some(row.frames as f64 / seconds(row)?)).collect();
        speeds.retain(|speed| speed.is_finite() && *speed > 0.0);
        speeds.sort_by(f64::total_cmp);
        let [slowest, fastest] =
            [speeds.first()?, speeds.last()?].map(|&speed| significant(speed, 3));
        let median = (speeds[(speeds.len() - 1) / 2] + speeds[speeds.len() / 2]) / 2.0;
        let hint = format!(
            "{name}: {} frames a second, from {slowest} to {fastest}",
            significant(median, 3)
        );
        Some(Series::new(
            &curves.title(name),
            looks::of(curves, name),
            Vec::new(),
            vec![([median, 0.0], hint)],
        ))
    };
    let mut rows: Vec<Series> = curves.on(sequence).into_iter().filter_map(series).collect();
    rows.sort_by(|a, b| b.marks[0].at[0].total_cmp(&a.marks[0].at[0]));
    let axis = Axis::log("frames a second on one core, the median of a curve's points");
    let draw = || {
        dot_plot(
            &format!("{sequence}-{what}-speed"),
            &format!("{sequence}: {what} speed"),
            axis,
            &rows,
        )
    };
    (!rows.is_empty()).then(draw).transpose()
}

pub(crate) fn error_by_frame(curves: &Curves, rows: &[&Row], unit: Unit) -> LineChart {
    let series = |row: &&Row| {
        let values = (0u32..).zip(curves.details(row)?.by_frame.get(unit.column.name())?);
        let line: Vec<[f64; 2]> = values
            .filter_map(|(frame, value)| Some([frame.into(), unit.shown((*value)?)]))
            .collect();
        let marked = line
            .iter()
            .step_by(line.len() / MARKS_A_LINE + 1)
            .map(|&at| (at, hint(row, &format!("frame {}", at[0]), at[1])))
            .collect();
        Some(Series::new(&curves.title(&row.curve), looks::of(curves, &row.curve), line, marked))
    };
    let title = format!("{}: error by frame", rows.first().map_or("", |row| &row.sequence));
    LineChart {
        title,
        x: Axis::linear("frame"),
        y: error_axis(unit),
        series: rows.iter().filter_map(series).collect(),
    }
}

pub(super) fn bits(curves: &Curves, sequence: &str, rows: &[&Row]) -> Result<Option<Drawing>> {
    let bar = |row: &&Row| {
        Some((
            format!("{}, {} bpvf", curves.title(&row.curve), significant(row.bpvf?, 3)),
            curves.details(row)?.bits?.map(|bits| bits as f64),
        ))
    };
    let bars: Vec<_> = rows.iter().filter_map(bar).collect();
    let has_textures = bars.iter().any(|(_, [.., texture])| *texture > 0.0);
    let parts: &[&str] = match has_textures {
        true => &["connectivity", "side", "geometry", "coordinates", "texture"],
        false => &["connectivity", "side information", "geometry"],
    };
    let title = format!("{sequence}: where the bits go");
    let draw = || stacked_bars(&format!("{sequence}-bits"), &title, parts, &bars);
    (!bars.is_empty()).then(draw).transpose()
}
