//! Each curve of a run over its old self, with a panel for each sequence.

use super::chart::{LineChart, Panels, Series, Style};
use super::plots::{curve_series, rate_distortion};
use crate::lists::distinct;
use crate::saved::Row;
use crate::standings::curves::Curves;
use crate::suite::figure::Size;

/// In millimetres: the figure's width for each panel across, and beside them all.
const PANEL_WIDTH: f64 = 70.0;
const SPARE_WIDTH: f64 = 60.0;

/// `None` if none of the selected curves has a point to draw.
pub(crate) fn panels(
    [old, new]: [&[Row]; 2],
    is_selected: impl Fn(&str) -> bool,
) -> Option<Panels> {
    let [old, new] =
        [old, new].map(|rows| Curves::of(rows.iter().filter(|row| is_selected(&row.curve))));
    let names = distinct(old.names.iter().chain(&new.names).copied());
    let mut charts = Vec::new();
    for &sequence in &old.sequences {
        let Some(column) = old.main_column(sequence) else { continue };
        let unit = old.unit(sequence, column);
        let pair = |(index, &curve): (usize, &&str)| {
            let [before, after] = [&old, &new]
                .map(|curves| curve_series(curves, [sequence, curve], unit, |bpvf| bpvf));
            let name = format!("{}, baseline", before.name);
            let style = Style::nth(index);
            [
                Series { style, ..after },
                Series { name, style: style.faded(), is_published: true, ..before },
            ]
        };
        let series = names.iter().enumerate().flat_map(pair).collect();
        let mut chart = LineChart { series, ..rate_distortion(&old, sequence, column) };
        chart.prune();
        charts.extend(Some(chart).filter(|chart| !chart.series.is_empty()));
    }
    let mut keys: Vec<Series> = Vec::new();
    for series in charts.iter().flat_map(|chart| &chart.series) {
        if keys.iter().all(|key| key.name != series.name) {
            keys.push(series.clone());
        }
    }
    let across = charts.len().min(3);
    let size = Size { width: SPARE_WIDTH + PANEL_WIDTH * across as f64, height: None };
    (across > 0).then(|| Panels {
        charts,
        keys,
        across,
        size,
        font_size: 9.0,
        notes: Vec::new(),
        latex_texts: Vec::new(),
    })
}
