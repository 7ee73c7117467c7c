//! One table of BD-rates, or of the rates that given errors take, with a row for each curve.

mod bd_rates;
mod forms;

use std::path::Path;

use anyhow::{Result, ensure};

use super::Drawn;
use super::picks::pick;
use super::selection::{Place, Selected, Selection};
use crate::lists::distinct;
use crate::observer::Observer;
use crate::saved::SavedRun;
use crate::standings::Contents;
use crate::standings::curves::Curves;
use crate::standings::published::Published;
use crate::suite::RateUnit;
use crate::suite::table::{TableEntry, TableFormat};
use crate::table::significant;
use forms::{Grid, GridColumn, Value};

const USUAL_DIGITS: usize = 3;
const MOST_DIGITS: usize = 15;

pub(super) fn check(entry: &TableEntry, contents: &Contents) -> Result<()> {
    if let Some(anchor) = &entry.anchor {
        pick(anchor, &contents.curves.iter().map(String::as_str).collect::<Vec<_>>(), "curve")?;
    }
    let is_of_bd_rates = entry.at.is_empty();
    ensure!(
        is_of_bd_rates || entry.anchor.is_none() && entry.error_range.is_none(),
        "a table of rates at given errors has no anchor and no range of errors"
    );
    ensure!(
        !is_of_bd_rates || entry.rate == RateUnit::Bpvf,
        "a BD-rate is the same in every unit of rate; --at gives a table of rates"
    );
    let digits = entry.digits.map_or(USUAL_DIGITS, usize::from);
    ensure!(digits <= MOST_DIGITS, "a table takes at most {MOST_DIGITS} digits");
    Ok(())
}

pub(super) fn draw(
    run: &SavedRun,
    entry: &TableEntry,
    paths: &[&Path],
    adds_published: bool,
    observer: &dyn Observer,
) -> Result<Drawn> {
    let published = Published::of(run)?;
    let curves = Curves::of(&run.rows).with_published(&published);
    let selected = Selection::of_table(entry).among(&curves, adds_published, observer)?;
    let places = selected.places()?;
    let names = selected.shown(&places)?;
    let mut grid = if entry.at.is_empty() {
        bd_rates::grid(run, entry, &selected, &places, names)?
    } else {
        rates(run, entry, &selected, &places, names)
    };
    let mut values = grid.columns.iter().flat_map(|column| &column.values);
    ensure!(
        values.any(|value| value.number.is_some()),
        "the table would be empty: no chosen curve has a value there"
    );
    grid.notes.extend(published.notes_on(&grid.cited));
    if entry.latex_labels {
        grid.latex_texts = selected.own_texts(&places);
    }
    let formats: Vec<TableFormat> =
        paths.iter().map(|path| TableFormat::of(path)).collect::<Result<_>>()?;
    if formats.contains(&TableFormat::Latex) {
        for warning in grid.latex_warnings() {
            observer.warn(warning);
        }
    }
    let files = formats.into_iter().map(|format| grid.export(format)).collect::<Result<_>>()?;
    Ok(Drawn { files, notes: grid.notes })
}

fn rates<'a>(
    run: &SavedRun,
    entry: &TableEntry,
    selected: &Selected<'a>,
    places: &[Place],
    names: Vec<&'a str>,
) -> Grid<'a> {
    let digits = entry.digits.map_or(USUAL_DIGITS, usize::from);
    let metrics: Vec<String> = places.iter().map(|place| selected.unit(place).title()).collect();
    let distinct_metrics = distinct(metrics.iter().map(String::as_str));
    let mut grid = Grid::new(selected, names.clone());
    grid.is_more_better = entry.rate == RateUnit::Ratio;
    for (place, metric) in places.iter().zip(&metrics) {
        let unit = selected.unit(place);
        let pace = selected.pace(run, place.sequence);
        for error in &entry.at {
            let value = |name: &&str| {
                let curve = selected.curves.curve(place.sequence, name, place.column).ok();
                let bpvf = curve.and_then(|curve| curve.rate_at(unit.distortion_of(error.0)));
                if bpvf.is_none() && selected.curves.has(place.sequence, name, place.column) {
                    selected.observer.warn(format_args!(
                        "{}: `{name}` does not reach {metric} {}, so its cell is empty",
                        place.sequence, error.0
                    ));
                }
                let number = bpvf.map(|bpvf| entry.rate.of_bpvf(bpvf, pace));
                Value::of(number, |number| significant(number, digits))
            };
            let metric =
                if distinct_metrics.len() > 1 { format!("{metric} ") } else { String::new() };
            let (group, title) = match (entry.at.len(), metric.is_empty()) {
                (1, true) => (None, place.title().to_owned()),
                _ => (Some(place.title().to_owned()), format!("{metric}{}", error.0)),
            };
            grid.columns.push(GridColumn {
                group,
                title,
                values: names.iter().map(value).collect(),
            });
        }
    }
    let rate_titles: Vec<String> =
        places.iter().map(|place| entry.rate.title(selected.pace(run, place.sequence))).collect();
    let errors: Vec<String> = entry.at.iter().map(|error| error.0.to_string()).collect();
    grid.notes.push(format!(
        "{} at {} {}, interpolated along each curve. The best value of a column is bold.",
        distinct(rate_titles.iter().map(String::as_str)).join(" or "),
        distinct_metrics.join(" or "),
        errors.join(", ")
    ));
    grid
}
