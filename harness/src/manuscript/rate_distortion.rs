//! Rate-distortion curves, with a panel for each sequence and metric.

use anyhow::{Result, ensure};

use super::layout::{axis, error_axis, lay_out};
use super::selection::{Place, Selected, Selection};
use crate::observer::Observer;
use crate::report::chart::{LineChart, Panels, Series, Style};
use crate::report::plots::curve_series;
use crate::saved::SavedRun;
use crate::standings::curves::Curves;
use crate::standings::published::Published;
use crate::suite::figure::{FigureEntry, Scale};

pub(super) fn panels(
    run: &SavedRun,
    entry: &FigureEntry,
    adds_published: bool,
    observer: &dyn Observer,
) -> Result<Panels> {
    let published = Published::of(run)?;
    let curves = Curves::of(&run.rows).with_published(&published);
    let selected = Selection::of_figure(entry).among(&curves, adds_published, observer)?;
    let places = selected.places()?;
    let legend = selected.shown(&places)?;
    let chart = |place: &Place| chart(run, entry, &selected, place, &legend);
    let charts = places.iter().map(chart).collect::<Result<_>>()?;
    let panels = lay_out(entry, charts, legend.len(), selected.own_texts(&places));
    Ok(Panels { notes: published.notes_on(&legend), ..panels })
}

fn chart(
    run: &SavedRun,
    entry: &FigureEntry,
    selected: &Selected,
    place: &Place,
    legend: &[&str],
) -> Result<LineChart> {
    let sequence = place.sequence;
    let unit = selected.unit(place);
    let pace = selected.pace(run, sequence);
    let series = |(index, &curve): (usize, &&str)| {
        let rate = |bpvf| entry.rate.of_bpvf(bpvf, pace);
        let series = curve_series(selected.curves, [sequence, curve], unit, rate);
        Series { name: selected.label(curve), style: Style::nth(index), ..series }
    };
    let x_title = entry.x_label.clone().unwrap_or_else(|| entry.rate.title(pace));
    let mut chart = LineChart {
        title: place.title().into(),
        x: axis(x_title, entry.x_scale.unwrap_or(Scale::Log), entry.x_range)?,
        y: error_axis(entry, unit)?,
        series: legend.iter().enumerate().map(series).collect(),
    };
    let observer = selected.observer;
    let dropped = chart.prune();
    if dropped > 0 {
        observer.warn(format_args!(
            "{sequence}: {dropped} of the points are not above zero, and have no place on a log axis"
        ));
    }
    let inside = |series: &Series| series.marks.iter().filter(|mark| chart.admits(mark.at)).count();
    ensure!(
        chart.series.iter().any(|series| inside(series) > 0),
        "{sequence}: no point lies within the axes"
    );
    for series in chart.series.iter().filter(|series| inside(series) == 0) {
        observer
            .warn(format_args!("{sequence}: no point of `{}` lies within the axes", series.name));
    }
    let outside: usize =
        chart.series.iter().map(|series| series.marks.len() - inside(series)).sum();
    if outside > 0 {
        observer.inform(format_args!("{sequence}: the axes leave out {outside} of the points"));
    }
    Ok(chart)
}
