//! A table's BD-rates, with a mean for each metric.

use anyhow::{Result, bail, ensure};
use meshbench_metrics::{Curve, bd_rate};

use super::forms::{Grid, GridColumn, Value};
use crate::lists::distinct;
use crate::manuscript::picks::pick;
use crate::manuscript::selection::{Place, Selected};
use crate::saved::{SavedRun, is_score};
use crate::standings::curves::is_sliver;
use crate::suite::table::{ErrorRange, TableEntry};

const USUAL_DECIMALS: usize = 1;

pub(super) fn grid<'a>(
    run: &'a SavedRun,
    entry: &'a TableEntry,
    selected: &Selected<'a>,
    places: &[Place],
    mut names: Vec<&'a str>,
) -> Result<Grid<'a>> {
    let curves = selected.curves;
    let (anchor, anchor_label) = match &entry.anchor {
        Some(text) => {
            let found = pick(text, &curves.all_names().collect::<Vec<_>>(), "finished curve")?;
            (found.name, found.label)
        }
        None => (curves.anchor(run.manifest.suite.presenting.anchor.as_deref()), None),
    };
    let anchor_label = anchor_label.map_or_else(|| selected.label(anchor), String::from);
    // The anchor has a row of zeros only if it is asked for.
    names.retain(|&name| name != anchor || selected.named.iter().any(|pick| pick.name == anchor));
    let mut grid = Grid::new(selected, names.clone());
    grid.cited.push(anchor);

    let decimals = entry.digits.map_or(USUAL_DECIMALS, usize::from);
    let table = BdTable { entry, selected, anchor, names, decimals };
    let mut ranges = Vec::new();
    let mut metrics: Vec<_> = places.iter().map(|place| place.column).collect();
    metrics.sort_by_key(|&column| places.iter().position(|place| place.column == column));
    metrics.dedup();
    for &column in &metrics {
        let group = (metrics.len() > 1).then(|| column.title().to_owned());
        let first = grid.columns.len();
        for place in places.iter().filter(|place| place.column == column) {
            let range = table.range(place)?;
            if let (Some(range), Some(ErrorRange::Common)) = (range, entry.error_range) {
                let unit = selected.unit(place);
                ranges.push(format!("{} {} on {}", unit.title(), unit.range(range), place.title()));
            }
            let values = table.values(place, range);
            grid.columns.push(GridColumn {
                group: group.clone(),
                title: place.title().into(),
                values,
            });
        }
        if grid.columns.len() > first + 1 {
            let values = table.means(&grid.columns[first..]);
            grid.columns.push(GridColumn { group, title: "mean".into(), values });
        }
    }

    let cover = match entry.error_range {
        None => "Each value covers the errors that its curve shares with that one".into(),
        Some(ErrorRange::Common) => format!("All values cover {}", ranges.join("; ")),
        Some(ErrorRange::Between(limits)) => {
            format!("Each value keeps to errors of {}", String::from(limits))
        }
    };
    let metrics = distinct(metrics.iter().map(|column| column.title())).join(" and ");
    grid.notes.push(format!(
        "BD-rate in percent by {metrics}, against {anchor_label}; negative is better. {cover}. The best value of a column is bold."
    ));
    if grid.columns.iter().flat_map(|column| &column.values).any(|value| value.is_starred) {
        grid.notes.push("A starred value rests on too short a range of errors to rank by.".into());
    }
    Ok(grid)
}

struct BdTable<'a> {
    entry: &'a TableEntry,
    selected: &'a Selected<'a>,
    anchor: &'a str,
    names: Vec<&'a str>,
    decimals: usize,
}

impl BdTable<'_> {
    fn curve(&self, place: &Place, name: &str) -> Option<Curve> {
        self.selected.curves.curve(place.sequence, name, place.column).ok()
    }

    /// The distortions that a column keeps to.
    fn range(&self, place: &Place) -> Result<Option<[f64; 2]>> {
        let Some(anchor) = self.curve(place, self.anchor) else {
            bail!(
                "the anchor `{}` has no curve in {} on {}; name another with --anchor",
                self.anchor,
                place.column.name(),
                place.sequence
            );
        };
        match self.entry.error_range {
            None => Ok(None),
            Some(ErrorRange::Between(limits)) => {
                let unit = self.selected.unit(place);
                let mut ends =
                    limits.0.map(|end| end.map(|shown| unit.distortion_of(shown).max(0.0)));
                if is_score(place.column) {
                    ends.reverse();
                }
                Ok(Some([ends[0].unwrap_or(0.0), ends[1].unwrap_or(f64::MAX)]))
            }
            Some(ErrorRange::Common) => {
                let [mut low, mut high] = anchor.error_range();
                for curve in self.names.iter().filter_map(|name| self.curve(place, name)) {
                    low = low.max(curve.error_range()[0]);
                    high = high.min(curve.error_range()[1]);
                }
                ensure!(
                    low < high,
                    "{}: the curves share no range of errors; choose fewer",
                    place.sequence
                );
                Ok(Some([low, high]))
            }
        }
    }

    fn shown(&self, percent: Option<f64>) -> Value {
        Value::of(percent, |percent| {
            let text = format!("{percent:.*}", self.decimals);
            // A value that rounds to zero has no sign.
            if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
        })
    }

    fn values(&self, place: &Place, range: Option<[f64; 2]>) -> Vec<Value> {
        let curves = self.selected.curves;
        let observer = self.selected.observer;
        let mut values = Vec::new();
        for &name in &self.names {
            let result =
                curves.curve(place.sequence, self.anchor, place.column).and_then(|anchor| {
                    let pair = [anchor, curves.curve(place.sequence, name, place.column)?];
                    let result = bd_rate(&pair[0], &pair[1], range)?;
                    Ok((result.percent, is_sliver(&pair, result)))
                });
            values.push(match result {
                Ok((percent, is_starred)) => Value { is_starred, ..self.shown(Some(percent)) },
                Err(reason) => {
                    if curves.has(place.sequence, name, place.column) {
                        let sequence = place.sequence;
                        observer
                            .warn(format_args!("{sequence}: `{name}` has no BD-rate, as {reason}"));
                    }
                    self.shown(None)
                }
            });
        }
        self.warn_if_misleading(place, &values, range);
        values
    }

    /// The best value may belong to a curve that another one beats wherever they meet.
    fn warn_if_misleading(&self, place: &Place, values: &[Value], range: Option<[f64; 2]>) {
        let ranked = self
            .names
            .iter()
            .zip(values)
            .filter_map(|(name, value)| Some((*name, value.ranked()?)));
        let Some((best, _)) = ranked.clone().min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        let beats_it = |&(other, _): &(&str, f64)| {
            let pair = self.curve(place, best).zip(self.curve(place, other));
            pair.is_some_and(|(a, b)| {
                bd_rate(&a, &b, range).is_ok_and(|result| result.percent < 0.0)
            })
        };
        if let Some((other, _)) = ranked.filter(|(other, _)| *other != best).find(beats_it) {
            self.selected.observer.warn(format_args!(
                "{}: `{best}` has the best value, but `{other}` needs less rate where the two meet; \
                 --error-range common compares all curves over one range",
                place.sequence
            ));
        }
    }

    /// A mean over fewer sequences would not compare with the other curves' means.
    fn means(&self, columns: &[GridColumn]) -> Vec<Value> {
        let mean = |row: usize| {
            let sum: Option<f64> = columns.iter().map(|column| column.values[row].ranked()).sum();
            self.shown(sum.map(|sum| sum / columns.len() as f64))
        };
        (0..self.names.len()).map(mean).collect()
    }
}
