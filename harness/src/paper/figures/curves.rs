//! A rate-distortion figure, with the paper's curves, axes and units.

use meshbench_metrics::Column;
use serde::Deserialize;

use crate::paper::choices::{Named, Reading};
use crate::paper::evidence::{Evidence, spread};
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::plots;
use crate::standings::curves::IMPROVED_MARK;
use crate::standings::published::MARK;

/// A mark this close to its line, as a share of its rate, lies on it.
const ON_THE_LINE: f64 = 1e-3;

/// Of the errors that [`spread`] gives, a line passes through every so many.
const LINE_STRIDE: usize = 3;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RateDistortion {
    sequence: String,
    /// Our curves, each under the paper's name for it.
    pub curves: Named,
    /// The ends of the axes.
    rates: [f64; 2],
    errors: [f64; 2],
    /// Whether the paper's printed points are drawn too.
    #[serde(default)]
    printed: bool,
    /// A factor on the printed errors.
    errors_times: Option<f64>,
    /// Lines join every row in the order of its rate, as the paper's do, and not only the Pareto front.
    #[serde(default)]
    every_row: bool,
}

impl RateDistortion {
    /// One for each reading that its curves leave open, with that reading's name.
    pub fn charts(&self, evidence: &Evidence) -> Vec<(String, LineChart)> {
        let names: Vec<&str> = self.curves.values().collect();
        let readings = evidence.choices.readings(&names);
        readings.iter().map(|reading| (reading.name(), self.chart(evidence, reading))).collect()
    }

    fn chart(&self, evidence: &Evidence, reading: &Reading) -> LineChart {
        let mut series = Vec::new();
        for (index, (label, curve)) in self.curves.0.iter().enumerate() {
            let mark = if evidence.is_improved(curve, reading) { IMPROVED_MARK } else { "" };
            let blank = Series::new(&format!("{label}{mark}"), Style::nth(index), vec![], vec![]);
            series.push(self.filled(blank, evidence, curve, reading));
        }
        series.extend(self.printed_series(evidence, Style::nth(series.len())));

        let mut title = evidence.sequence_title(&self.sequence);
        if !reading.name().is_empty() {
            title += &format!(", with {}", reading.name());
        }
        let error = match evidence.column {
            Column::Kg => "KG error (%)",
            _ => "RMSE (% of diagonal)",
        };
        let mut chart = LineChart {
            title,
            x: Axis::linear("bit rate (bits per vertex per frame)").within(self.rates.map(Some)),
            y: Axis::linear(error).within(self.errors.map(Some)),
            series,
        };
        let is_seen = |series: &Series| series.places().any(|at| chart.admits(at));
        let seen: Vec<bool> = chart.series.iter().map(is_seen).collect();
        for (series, _) in chart.series.iter_mut().zip(seen).filter(|(_, is_seen)| !is_seen) {
            series.name += ", beyond the axes";
        }
        chart
    }

    /// The line is the one that the verdicts rest on. Where the authors searched, it is the best at each error.
    fn filled(&self, blank: Series, evidence: &Evidence, curve: &str, reading: &Reading) -> Series {
        let unit = evidence.unit(&self.sequence);
        let rows = evidence.rows(&self.sequence, curve, reading);
        let mut marks: Vec<_> = rows.iter().filter_map(|row| plots::mark(row, unit)).collect();
        let fitted = evidence.curve(&self.sequence, curve, reading).filter(|_| !self.every_row);
        let Some(fitted) = fitted else {
            return Series { line: marks.iter().map(|mark| mark.at).collect(), marks, ..blank };
        };
        if evidence.choices.curves(curve, reading).len() > 1 {
            marks.retain(|mark| {
                let least = fitted.rate_at(unit.distortion_of(mark.at[1]));
                least.is_none_or(|least| mark.at[0] < least * (1.0 + ON_THE_LINE))
            });
        }
        let place = |error: f64| Some([fitted.rate_at(error)?, unit.shown_distortion(error)]);
        let line = spread(fitted.error_range()).step_by(LINE_STRIDE).filter_map(place).collect();
        Series { line, marks, ..blank }
    }

    fn printed_series(&self, evidence: &Evidence, style: Style) -> Option<Series> {
        let mut all = evidence.published.iter().filter(|_| self.printed);
        let published = all.find(|published| published.sequence == self.sequence)?;
        let line = published.scaled(self.errors_times);
        let hint =
            |at: [f64; 2]| format!("{}: {} bpvf, KG error {}", published.label, at[0], at[1]);
        let marks = line.iter().map(|&at| (at, hint(at))).collect();
        let mut name = published.label.clone();
        if evidence.stand_ins.contains_key(&self.sequence) {
            name += &format!(", on the paper's {}", self.sequence);
        }
        if let Some(factor) = self.errors_times {
            name += &format!(", errors × {factor}");
        }
        Some(Series { is_published: true, ..Series::new(&(name + MARK), style, line, marks) })
    }
}
