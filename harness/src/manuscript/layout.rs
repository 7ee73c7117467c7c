//! The axes and the page that figures of every kind share.

use anyhow::{Result, ensure};

use crate::report::chart::{Axis, LineChart, Panels, Style};
use crate::saved::is_score;
use crate::standings::curves::Unit;
use crate::suite::figure::{FigureEntry, Limits, Scale, Size};

/// In points.
const USUAL_FONT_SIZE: f64 = 8.0;

/// The width in millimetres that a panel needs to be read well.
const PANEL_WIDTH: f64 = 52.0;

pub(super) fn font_size(entry: &FigureEntry) -> f64 {
    entry.font_size.map_or(USUAL_FONT_SIZE, |size| size.0)
}

/// The charts' series have the first `curves` of the styles. `own_texts` are those that the user wrote.
pub(super) fn lay_out(
    entry: &FigureEntry,
    charts: Vec<LineChart>,
    curves: usize,
    mut own_texts: Vec<String>,
) -> Panels {
    let key = |index: usize| {
        let mut all = charts.iter().flat_map(|chart| &chart.series);
        all.find(|series| series.style == Style::nth(index)).cloned()
    };
    let size = entry.size.unwrap_or(if charts.len() == 1 { Size::COLUMN } else { Size::PAGE });
    let most_across = ((size.width / PANEL_WIDTH) as usize).max(1);
    let evenly = charts.len().div_ceil(charts.len().div_ceil(most_across));
    own_texts.extend(entry.x_label.iter().chain(&entry.y_label).cloned());
    Panels {
        keys: (0..curves).filter_map(key).collect(),
        across: entry.across.map_or(evenly, usize::from),
        charts,
        size,
        font_size: font_size(entry),
        notes: Vec::new(),
        latex_texts: if entry.latex_labels { own_texts } else { Vec::new() },
    }
}

pub(super) fn error_axis(entry: &FigureEntry, unit: Unit) -> Result<Axis> {
    let title = entry.y_label.clone().unwrap_or_else(|| unit.title());
    let usual_scale = if is_score(unit.column) { Scale::Linear } else { Scale::Log };
    axis(title, entry.y_scale.unwrap_or(usual_scale), entry.y_range)
}

pub(super) fn axis(title: String, scale: Scale, range: Option<Limits>) -> Result<Axis> {
    let limits = range.map_or([None; 2], |range| range.0);
    if scale == Scale::Linear {
        return Ok(Axis::linear(title).within(limits));
    }
    ensure!(
        limits.iter().flatten().all(|&limit| limit > 0.0),
        "the axis `{title}` is logarithmic, so its range must lie above zero; or make its scale linear"
    );
    Ok(Axis::log(title).within(limits))
}
