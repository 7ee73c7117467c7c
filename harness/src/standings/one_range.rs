//! A ranking in which all curves of a sequence are compared over one range of errors.
//!
//! A BD-rate between two curves covers whatever errors they share. A curve that has only coarse points can
//! thus seem to beat one that is better wherever they meet, if the anchor is weakest at coarse errors.

use meshbench_metrics::{Column, Curve, bd_rate};

use super::curves::{Curves, is_sliver};
use super::ranking;
use crate::table::{Cell, Table};

/// A range is made to span this factor of error, even if that leaves some curves out of it.
const WIDE_ENOUGH: f64 = 1.5;

/// For the rounding of a curve's ends, which are stored as logarithms.
const SLACK: f64 = 1.0 + 1e-9;

/// Sequences that are judged by the same metric, each with its range.
pub(crate) struct Group<'a> {
    pub column: Column,
    ranges: Vec<(&'a str, [f64; 2])>,
}

pub(crate) struct OneRange<'a> {
    curves: &'a Curves<'a>,
    anchor: &'a str,
    pub groups: Vec<Group<'a>>,
}

fn covers(curve: &Curve, [low, high]: [f64; 2]) -> bool {
    let [finest, coarsest] = curve.error_range();
    finest <= low * SLACK && high <= coarsest * SLACK
}

/// Of the ranges that the anchor reaches, the one that the most measured curves reach too. It is first made
/// wide enough and made to hold the best curve, where that can be done.
fn common_range(curves: &Curves, sequence: &str, anchor: &str, column: Column) -> Option<[f64; 2]> {
    let base = curves.curve(sequence, anchor, column).ok()?;
    let mut names = ranking::on(curves, sequence, column);
    names.retain(|&name| name != anchor && !curves.is_published(name));
    let others: Vec<Curve> =
        names.iter().filter_map(|name| curves.curve(sequence, name, column).ok()).collect();
    let ends =
        |side: usize| others.iter().chain([&base]).map(move |curve| curve.error_range()[side]);

    let mut best = None;
    for range in ends(0).flat_map(|low| ends(1).map(move |high| [low, high])) {
        let width = range[1] / range[0];
        let is_ranked = |other: &&Curve| {
            let pair = [base.clone(), (*other).clone()];
            // Narrowing a range for a third curve's sake does not make a sliver of it.
            let within = (width < WIDE_ENOUGH).then_some(range);
            let result = bd_rate(&base, other, within);
            covers(other, range) && result.is_ok_and(|result| !is_sliver(&pair, result))
        };
        if width <= 1.0 || !covers(&base, range) {
            continue;
        }
        let count = others.iter().filter(is_ranked).count();
        let has_best = others.first().is_some_and(|first| covers(first, range));
        let merit = (width >= WIDE_ENOUGH, has_best, count, width);
        if count > 0 && best.is_none_or(|(most, _)| merit > most) {
            best = Some((merit, range));
        }
    }
    best.map(|(_, range)| range)
}

impl<'a> OneRange<'a> {
    pub fn against(curves: &'a Curves<'a>, anchor: &'a str) -> Self {
        let mut groups: Vec<Group> = Vec::new();
        for &sequence in &curves.sequences {
            let Some(&column) = curves.columns_against(sequence, anchor).first() else { continue };
            let Some(range) = common_range(curves, sequence, anchor, column) else { continue };
            match groups.iter_mut().find(|group| group.column == column) {
                Some(group) => group.ranges.push((sequence, range)),
                None => groups.push(Group { column, ranges: vec![(sequence, range)] }),
            }
        }
        groups.sort_by_key(|group| group.column);
        Self { curves, anchor, groups }
    }

    /// The BD-rate over the whole range, if the curve reaches across it.
    fn percent(
        &self,
        column: Column,
        (sequence, range): (&str, [f64; 2]),
        name: &str,
    ) -> Option<f64> {
        let base = self.curves.curve(sequence, self.anchor, column).ok()?;
        let curve = self.curves.curve(sequence, name, column).ok()?;
        let result = bd_rate(&base, &curve, Some(range)).ok()?;
        covers(&curve, range).then_some(result.percent)
    }

    /// A mean over fewer sequences would not compare with the other curves' means.
    pub fn mean(&self, group: &Group, curve: &str) -> Option<f64> {
        let percents = group.ranges.iter().map(|&range| self.percent(group.column, range, curve));
        Some(percents.sum::<Option<f64>>()? / group.ranges.len() as f64)
    }

    pub fn explanation(&self) -> String {
        format!(
            "Each value is a BD-rate: the extra rate in percent that a curve needs for the same error as {}, so \
             negative is better. All values on a sequence cover one range of errors, and so can be compared. A \
             curve that does not reach across that range shows its own reach in brackets, and has no mean and \
             no place.",
            self.curves.title(self.anchor)
        )
    }

    pub fn ranges_in_words(&self, group: &Group) -> String {
        let words = |&(sequence, range): &(&str, [f64; 2])| {
            format!("{} on {sequence}", self.curves.unit(sequence, group.column).range(range))
        };
        let ranges: Vec<String> = group.ranges.iter().map(words).collect();
        let metric = self.curves.unit(group.ranges[0].0, group.column).title();
        format!("By {metric}, over {}.", ranges.join("; "))
    }

    /// The best curve comes first, and those without a place come last.
    pub fn table(&self, group: &Group) -> Table {
        let (curves, column) = (self.curves, group.column);
        let mut names = ranking::overall(curves);
        names.retain(|name| {
            group.ranges.iter().any(|(sequence, _)| curves.has(sequence, name, column))
        });
        let mut means: Vec<(&str, Option<f64>)> =
            names.into_iter().map(|name| (name, self.mean(group, name))).collect();
        means.sort_by(|a, b| a.1.unwrap_or(f64::MAX).total_cmp(&b.1.unwrap_or(f64::MAX)));

        let mut rows = Vec::new();
        for (place, (name, mean)) in (1..).zip(means) {
            let mut cells = vec![Cell::count(mean.map(|_| place)), curves.cell(name)];
            for &(sequence, range) in &group.ranges {
                let percent = self.percent(column, (sequence, range), name);
                cells.push(match (percent, curves.reach(sequence, name, column)) {
                    (None, Some(reach)) => Cell::Worded(
                        None,
                        format!("({})", curves.unit(sequence, column).range(reach)),
                    ),
                    _ => Cell::number(percent, 3),
                });
            }
            cells.push(Cell::number(mean, 3));
            rows.push(cells);
        }
        let mut header = vec!["place", "curve"];
        header.extend(group.ranges.iter().map(|(sequence, _)| sequence));
        header.push("mean");
        Table::new(&format!("ranking-{}", column.name()), &header, rows)
    }
}
