//! One curve's BD-rate, time and memory by run.

use std::collections::BTreeMap;

use anyhow::Result;

use super::track::{Point, Track};
use super::{Step, Trend, Verdict};
use crate::lists::distinct;
use crate::report::chart::{Axis, Drawing, Flag, LineChart, Series, Style, Timeline, Tone};
use crate::table::{signed, significant};

/// In a longer series, markers would hide the line, so only steps and lone points have one.
const MOST_MARKED: usize = 60;

/// What a plot shows, with its title and its unit.
type Quantity = (&'static str, &'static str, fn(&Point) -> Option<f64>);

const QUANTITIES: [Quantity; 4] = [
    ("BD-rate", "%", |point| point.bd_rate),
    ("encoding", "s a job", |point| point.seconds[0]),
    ("decoding", "s a job", |point| point.seconds[1]),
    ("memory", "MB", |point| Some(point.memory? as f64 / 1e6)),
];

impl Trend {
    /// `unit` is what the series counts, such as `commit`.
    pub(super) fn chart(&self, curve: &str, unit: &str) -> Result<Drawing> {
        let sequences = distinct(self.tracks().iter().map(|track| &*track.sequence));
        let style_of = |track: &Track| {
            Style::nth(sequences.iter().take_while(|&&known| known != track.sequence).count())
        };
        let tracks: Vec<&Track> =
            self.tracks().iter().filter(|track| track.curve == curve).collect();
        let mut steps: BTreeMap<usize, Vec<&Step>> = BTreeMap::new();
        for step in self.steps.iter().filter(|step| step.curve.is_empty() || step.curve == curve) {
            steps.entry(step.moment).or_default().push(step);
        }

        let ends = [0.5, self.moments.len() as f64 + 0.5].map(Some);
        let mut plots = Vec::new();
        for (index, quantity) in QUANTITIES.into_iter().enumerate() {
            let series = |&track: &&Track| self.stretches(track, style_of(track), quantity, &steps);
            let series: Vec<Series> = tracks.iter().flat_map(series).collect();
            let title = format!("{} ({})", quantity.0, quantity.1);
            // Rounding in the last digits must not be blown up into a step.
            let is_flat = series.iter().flat_map(|series| &series.line).all(|at| at[1].abs() < 1.0);
            let y = match index {
                0 => Axis::linear(title).within([-1.0, 1.0].map(|end| is_flat.then_some(end))),
                _ => Axis::linear(title).within([Some(0.0), None]),
            };
            if index == 0 || !series.is_empty() {
                let x = Axis::counted("").within(ends);
                plots.push(LineChart { title: String::new(), x, y, series });
            }
        }
        if let Some(last) = plots.last_mut() {
            last.x.title = unit.into();
        }

        let key = |&track: &&Track| {
            let place = [0.0; 2];
            Series::new(&track.sequence, style_of(track), vec![place], vec![(place, String::new())])
        };
        let hint = |(index, moment): (usize, &super::Moment)| {
            let details = steps.get(&index).into_iter().flatten().take(3).map(|step| {
                format!(". {} {}: {}", step.sequence, step.verdict.name(), step.details)
            });
            format!("{}{}", moment.title(), details.collect::<String>())
        };
        let hints = self.moments.iter().enumerate().map(hint).collect();
        let keys = tracks.iter().map(key).collect();
        let flags = self.flags(&steps);
        Timeline { plots, keys, flags, hints }.draw(&format!("trend-{curve}"))
    }

    /// A track's line, broken wherever a run has no value.
    fn stretches(
        &self,
        track: &Track,
        style: Style,
        (name, unit, value): Quantity,
        steps: &BTreeMap<usize, Vec<&Step>>,
    ) -> Vec<Series> {
        let values = track.points.iter().filter_map(|(&run, point)| Some((run, value(point)?)));
        let values: Vec<(usize, f64)> = values.collect();
        let place = |&(run, value): &(usize, f64)| [run as f64 + 1.0, value];
        let stretch = |points: &[(usize, f64)]| {
            let is_marked = |(run, _): &&(usize, f64)| {
                self.moments.len() <= MOST_MARKED || points.len() == 1 || steps.contains_key(run)
            };
            let mark = |point: &(usize, f64)| {
                let shown = if unit == "%" { signed(point.1) } else { significant(point.1, 3) };
                let title = self.moments[point.0].title();
                (place(point), format!("{title}. {}: {name} {shown} {unit}", track.sequence))
            };
            let marks = points.iter().filter(is_marked).map(mark).collect();
            Series::new(&track.sequence, style, points.iter().map(place).collect(), marks)
        };
        values.chunk_by(|a, b| a.0 + 1 == b.0).map(stretch).collect()
    }

    fn flags(&self, steps: &BTreeMap<usize, Vec<&Step>>) -> Vec<Flag> {
        let gravest = |run: usize| steps.get(&run)?.iter().map(|step| step.verdict).min();
        let flag = |&run: &usize| {
            let verdict = gravest(run)?;
            let tone = match verdict {
                Verdict::Failed => Tone::Failed,
                Verdict::Worse => Tone::Worse,
                Verdict::Better => Tone::Better,
                Verdict::NewData | Verdict::NewTerms => Tone::Neutral,
            };
            // Of several failures in a row, the first is the one to look at.
            let goes_on =
                tone == Tone::Failed && run.checked_sub(1).and_then(gravest) == Some(verdict);
            let label = format!("{}: {}", verdict.name(), self.moments[run].title());
            Some(Flag { run: run + 1, tone, label: if goes_on { String::new() } else { label } })
        };
        steps.keys().filter_map(flag).collect()
    }
}
