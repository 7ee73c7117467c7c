//! Figures of what an encoder traced, and of the error frame by frame.

use serde::Deserialize;

use crate::paper::choices::Reading;
use crate::paper::evidence::Evidence;
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::plots;
use crate::table::significant;

/// A longer line gets no marks.
const MOST_MARKS: usize = 50;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Traces {
    sequence: String,
    /// The axes' titles.
    x: String,
    y: String,
    #[serde(default)]
    logarithmic: bool,
    pub lines: Vec<Line>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Line {
    label: String,
    pub curve: String,
    /// A setting that picks one of the curve's rows, such as `nodes=150`. By default it is the first row.
    with: Option<String>,
    trace: String,
    #[serde(default)]
    marks_only: bool,
}

impl Traces {
    pub fn chart(&self, evidence: &Evidence) -> LineChart {
        let series = |(index, line): (usize, &Line)| {
            let row = evidence.row_with(&self.sequence, &line.curve, line.with.as_deref())?;
            let points = evidence.curves.details(row)?.traces.get(&line.trace)?;
            let hinted = |&at: &[f64; 2]| {
                (at, format!("{} at {}: {}", line.label, at[0], significant(at[1], 3)))
            };
            let marks = points.iter().filter(|_| points.len() <= MOST_MARKS).map(hinted).collect();
            let path = if line.marks_only { Vec::new() } else { points.clone() };
            Some(Series::new(&line.label, Style::nth(index), path, marks))
        };
        LineChart {
            title: evidence.sequence_title(&self.sequence),
            x: Axis::counted(&self.x),
            y: if self.logarithmic { Axis::log(&self.y) } else { Axis::linear(&self.y) },
            series: self.lines.iter().enumerate().filter_map(series).collect(),
        }
    }
}

/// A line for each row of a curve.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ByFrame {
    sequence: String,
    pub curve: String,
    /// What tells the rows apart.
    setting: String,
    /// The paper's number for the first frame.
    first_frame: f64,
}

impl ByFrame {
    pub fn chart(&self, evidence: &Evidence) -> LineChart {
        let mut chart = LineChart {
            title: evidence.sequence_title(&self.sequence),
            x: Axis::counted("frame"),
            y: Axis::linear("RMSE (% of diagonal)"),
            series: Vec::new(),
        };
        for row in evidence.rows(&self.sequence, &self.curve, &Reading::Strongest) {
            let alone =
                plots::error_by_frame(evidence.curves, &[row], evidence.unit(&self.sequence));
            for mut series in alone.series {
                let value = row.setting(&self.setting).unwrap_or_default();
                series.name = format!("{value} {}", self.setting);
                series.style = Style::nth(chart.series.len());
                series.line.iter_mut().for_each(|at| at[0] += self.first_frame);
                series.marks.iter_mut().for_each(|mark| mark.at[0] += self.first_frame);
                chart.series.push(series);
            }
        }
        chart
    }
}
