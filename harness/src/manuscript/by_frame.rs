//! The error frame by frame, with a line for each chosen stream.

use anyhow::{Context, Result, ensure};
use meshbench_metrics::{Column, Metric, measure};

use super::layout::{error_axis, lay_out};
use super::selection::Selection;
use super::subjects::{Subject, Subjects};
use crate::observer::Observer;
use crate::report::chart::{Axis, LineChart, Panels, Series, Style};
use crate::runner::Replayer;
use crate::saved::SavedRun;
use crate::standings::curves::{Curves, Unit};
use crate::suite::figure::FigureEntry;

/// About so many frames of a line get a marker.
const MARKS_A_LINE: usize = 8;

/// One stream's errors, by column and then by frame.
struct Measured {
    bpvf: f64,
    errors: Vec<Vec<Option<f64>>>,
}

pub(super) fn panels(run: &SavedRun, entry: &FigureEntry, replayer: &Replayer) -> Result<Panels> {
    let curves = Curves::of(&run.rows).with_details(&run.details);
    let subjects = Subjects::of(run, &curves, entry, replayer)?;
    let sequence = subjects.sequence;
    let mut columns = Selection::of_figure(entry).columns()?;
    if columns.is_empty() {
        let is_shared =
            |&column: &Column| subjects.all.iter().all(|one| one.row.error(column).is_some());
        let shared = curves.columns(sequence.name).into_iter().find(is_shared);
        columns.push(shared.context("the chosen jobs share no metric")?);
    }
    let mut lines = Vec::new();
    let mut own_texts = Vec::from_iter(sequence.label.map(String::from));
    for subject in &subjects.all {
        let measured = match saved_errors(&curves, subject, &columns) {
            Some(saved) => saved,
            None => measure_again(run, &subjects, subject, &columns)?,
        };
        let name = format!("{}, {}", subject.label, subjects.rate_in_words(measured.bpvf));
        own_texts.extend(subject.has_own_label.then(|| name.clone()));
        lines.push((name, measured.errors));
    }

    let mut charts = Vec::new();
    for (place, &column) in columns.iter().enumerate() {
        let errors = lines.iter().map(|(name, errors)| (name.as_str(), &errors[place][..]));
        charts.push(chart(
            entry,
            &subjects,
            curves.unit(sequence.name, column),
            errors,
            replayer.observer,
        )?);
    }
    Ok(lay_out(entry, charts, lines.len(), own_texts))
}

/// One metric's panel, from each stream's name and its error in each frame.
fn chart<'a>(
    entry: &FigureEntry,
    subjects: &Subjects,
    unit: Unit,
    lines: impl Iterator<Item = (&'a str, &'a [Option<f64>])>,
    observer: &dyn Observer,
) -> Result<LineChart> {
    let sequence = subjects.sequence;
    let column = unit.column;

    let unit = if entry.model_units { unit.in_model_units() } else { unit };
    let x_title = entry.x_label.clone().unwrap_or("Frame".into());
    let mut chart = LineChart {
        title: sequence.label.unwrap_or(sequence.name).into(),
        x: Axis::counted(x_title).within(entry.x_range.map_or([None; 2], |range| range.0)),
        y: error_axis(entry, unit)?,
        series: Vec::new(),
    };
    for (index, (name, errors)) in lines.enumerate() {
        let at = |(frame, error): (u32, &Option<f64>)| Some([frame.into(), unit.shown((*error)?)]);
        let mut line: Vec<[f64; 2]> = (0..).zip(errors).filter_map(at).collect();
        line.retain(|&at| chart.can_show(at));
        let frames = subjects.all[index].row.frames as usize;
        if line.len() < frames {
            observer.warn(format_args!(
                "`{name}` has no {} to draw in {} of its {frames} frames",
                column.name(),
                frames - line.len()
            ));
        }
        chart.series.push(series(name, index, line));
    }
    chart.prune();
    let is_shown = chart.series.iter().flat_map(Series::places).any(|at| chart.admits(at));
    ensure!(is_shown, "no frame has a {} within the axes", column.name());
    Ok(chart)
}

/// Each line's markers start a little later, so that those of lines that coincide still show.
fn series(name: &str, index: usize, line: Vec<[f64; 2]>) -> Series {
    let stride = line.len().div_ceil(MARKS_A_LINE).max(1);
    let marked = line.iter().skip(index * stride / 4 % stride).step_by(stride);
    let marks = marked.map(|&at| (at, String::new())).collect();
    Series::new(name, Style::nth(index), line, marks)
}

/// `None` if the run has not kept them, as for a recorded row.
fn saved_errors(curves: &Curves, subject: &Subject, columns: &[Column]) -> Option<Measured> {
    let row = subject.row;
    let by_frame = &curves.details(row).filter(|_| subject.target_bpvf.is_none())?.by_frame;
    let of = |column: &Column| match row.error(*column) {
        Some(_) => by_frame.get(column.name()).cloned(),
        None => Some(Vec::new()),
    };
    Some(Measured { bpvf: row.bpvf?, errors: columns.iter().map(of).collect::<Option<_>>()? })
}

fn measure_again(
    run: &SavedRun,
    subjects: &Subjects,
    subject: &Subject,
    columns: &[Column],
) -> Result<Measured> {
    let decoded = subjects.decoded(subject)?;
    let mut settings = run.manifest.suite.measuring_on(subjects.sequence.name).settings();
    let is_needed =
        |metric: &Metric| metric.columns().iter().any(|column| columns.contains(column));
    settings.metrics.retain(is_needed);
    settings.no_correspondence = decoded.no_correspondence;
    let mut measured = measure(&*subjects.replay()?.frames, &decoded.frames, &settings)?;
    let of = |column: &Column| match measured.columns.remove(column) {
        Some(Ok(reading)) => reading.by_frame,
        _ => Vec::new(),
    };
    Ok(Measured { bpvf: decoded.bpvf, errors: columns.iter().map(of).collect() })
}
