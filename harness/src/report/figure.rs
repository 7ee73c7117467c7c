//! A figure for a paper, from a user's choices and a run's rows.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::write_atomically;
use meshbench_metrics::Column;

use super::chart::{Axis, LineChart, Panels, Series, Style};
use super::plots::curve_series;
use crate::observer::Observer;
use crate::saved::is_score;
use crate::saved::{Files, SavedRun};
use crate::standings::curves::{Curves, IMPROVED_MARK, distinct};
use crate::standings::published::{MARK, MEASURED_MARK, Published};
use crate::standings::{Contents, ranking};
use crate::suite::figure::{FigureEntry, Format, Limits, Scale, Size};
use crate::suite::{Pace, PointsEntry, RateUnit};

const USUAL_FRAME_RATE: f64 = 30.0;

/// In points.
const USUAL_FONT_SIZE: f64 = 8.0;

/// The width in millimetres that a panel needs to be read well.
const PANEL_WIDTH: f64 = 52.0;

/// What a report adds to a curve's name, and a user may therefore copy with it.
const MARKS: [&str; 3] = [MARK, MEASURED_MARK, IMPROVED_MARK];

/// A sequence or a curve to draw.
struct Pick<'a> {
    name: &'a str,
    label: Option<&'a str>,
}

/// Reads each `NAME` or `NAME=LABEL`. Names may hold `=` too, so the longest that fits is meant.
fn picks<'a>(texts: &'a [String], known: &[&'a str], kind: &str) -> Result<Vec<Pick<'a>>> {
    let mut picks: Vec<Pick> = Vec::new();
    for text in texts {
        let reading = |&name: &&'a str| {
            let rest = text.strip_prefix(name)?;
            let rest = MARKS.iter().find_map(|mark| rest.strip_prefix(mark)).unwrap_or(rest);
            let label = rest.strip_prefix('=');
            (rest.is_empty() || label.is_some()).then_some(Pick { name, label })
        };
        let Some(pick) = known.iter().filter_map(reading).max_by_key(|pick| pick.name.len()) else {
            bail!("`{text}` is not among the {kind}s, which are {}", known.join("; "));
        };
        ensure!(
            picks.iter().all(|other| other.name != pick.name),
            "the {kind} `{}` is named twice",
            pick.name
        );
        picks.push(pick);
    }
    Ok(picks)
}

/// Finds what is wrong with a figure's names, which takes no results.
fn check(entry: &FigureEntry, contents: &Contents) -> Result<()> {
    for (texts, known, kind) in [
        (&entry.sequences, &contents.sequences, "sequence"),
        (&entry.curves, &contents.curves, "curve"),
    ] {
        picks(texts, &known.iter().map(String::as_str).collect::<Vec<_>>(), kind)?;
    }
    for column in entry.columns()? {
        ensure!(contents.columns.contains(&column), contents.lack_of(column));
    }
    let is_legible = entry.font_size.is_none_or(|size| (4.0..=40.0).contains(&size.0));
    ensure!(is_legible, "the font size must be from 4 to 40 points");
    Ok(())
}

pub(crate) fn check_all(entries: &[FigureEntry], contents: &Contents) -> Result<()> {
    let mut taken = HashSet::new();
    for entry in entries {
        let first = entry.out.first().context("a figure needs `out`, the name of its file")?;
        for name in &entry.out {
            Format::of(Path::new(name))?;
            let is_plain = !name.contains(['/', '\\', ':']) && !name.contains(char::is_control);
            ensure!(
                is_plain,
                "figure `{name}`: it goes into the run's `figures` folder, so `out` takes a plain name"
            );
            ensure!(taken.insert(name.to_lowercase()), "two figures are called `{name}`");
        }
        check(entry, contents).with_context(|| format!("figure `{first}`"))?;
    }
    Ok(())
}

/// The figures of a run's suite. One that cannot be drawn must not cost the run its results.
pub(crate) fn files(run: &SavedRun, observer: &dyn Observer) -> Files {
    let mut files = Vec::new();
    for entry in
        run.manifest.suite.presenting.figure.iter().filter(|_| run.manifest.shard.is_none())
    {
        let mut export = || -> Result<()> {
            let mut contents = Contents::of(&run.rows);
            contents.admit_points(&mut run.manifest.suite.presenting.clone(), observer)?;
            check_all(std::slice::from_ref(entry), &contents)?;
            let panels = draw(run, entry, false, observer)?;
            for name in &entry.out {
                files.push((
                    format!("figures/{name}"),
                    panels.export(Format::of(Path::new(name))?)?,
                ));
            }
            Ok(())
        };
        if let Err(error) = export() {
            observer.warn(format_args!("{} is not drawn: {error:#}", entry.out.join(", ")));
        }
    }
    files
}

/// Writes one figure in each of these files, with these files' points. Gives what its caption should say.
pub(crate) fn save(
    mut run: SavedRun,
    entry: &FigureEntry,
    points: &[PathBuf],
    paths: &[PathBuf],
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let formats: Vec<Format> = paths.iter().map(|path| Format::of(path)).collect::<Result<_>>()?;
    for file in points {
        run.manifest.suite.presenting.add_points(PointsEntry::of(file));
    }
    let mut contents = Contents::of(&run.rows);
    contents.admit_points(&mut run.manifest.suite.presenting, observer)?;
    check(entry, &contents)?;
    let panels = draw(&run, entry, !points.is_empty(), observer)?;
    for (path, format) in paths.iter().zip(formats) {
        write_atomically(path, &panels.export(format)?)?;
    }
    Ok(panels.notes)
}

/// With `adds_published`, a list of curves that names no published one gets them all.
fn draw(
    run: &SavedRun,
    entry: &FigureEntry,
    adds_published: bool,
    observer: &dyn Observer,
) -> Result<Panels> {
    let published = Published::of(run)?;
    let curves = Curves::of(&run.rows).with_published(&published);
    let all_names: Vec<&str> = curves.all_names().collect();
    let named = picks(&entry.curves, &all_names, "finished curve")?;
    let mut wanted: Vec<&str> = named.iter().map(|pick| pick.name).collect();
    if named.is_empty() {
        wanted = all_names;
    } else if adds_published && !wanted.iter().any(|curve| curves.is_published(curve)) {
        wanted.extend(&curves.published);
    }
    let figure = Figure { run, entry, curves: &curves, named, wanted, observer };
    let panels = figure.panels()?;
    let legend = figure.legend(&panels)?;
    let charts: Vec<LineChart> =
        panels.iter().map(|panel| figure.chart(panel, &legend)).collect::<Result<_>>()?;
    let key = |style: Style| {
        charts.iter().flat_map(|chart| &chart.series).find(|series| series.style == style)
    };
    let keys: Vec<Series> =
        (0..legend.len()).filter_map(|index| key(Style::nth(index)).cloned()).collect();
    let size = entry.size.unwrap_or(if charts.len() == 1 { Size::COLUMN } else { Size::PAGE });
    let most_across = ((size.width / PANEL_WIDTH) as usize).max(1);
    let evenly = charts.len().div_ceil(charts.len().div_ceil(most_across));
    let has_published = legend.iter().any(|curve| curves.is_published(curve));
    let panels = Panels {
        across: entry.across.map_or(evenly, usize::from),
        charts,
        keys,
        size,
        font_size: entry.font_size.map_or(USUAL_FONT_SIZE, |size| size.0),
        notes: if has_published { published.notes.clone() } else { Vec::new() },
    };
    for warning in panels.warnings() {
        observer.warn(warning);
    }
    Ok(panels)
}

struct Figure<'a> {
    run: &'a SavedRun,
    entry: &'a FigureEntry,
    curves: &'a Curves<'a>,
    named: Vec<Pick<'a>>,
    /// The curves to draw wherever they have points.
    wanted: Vec<&'a str>,
    observer: &'a dyn Observer,
}

struct Panel<'a> {
    sequence: &'a str,
    title: &'a str,
    column: Column,
}

impl<'a> Figure<'a> {
    fn panels(&self) -> Result<Vec<Panel<'a>>> {
        let mut sequences =
            picks(&self.entry.sequences, &self.curves.sequences, "finished sequence")?;
        let are_named = !sequences.is_empty();
        if !are_named {
            sequences =
                self.curves.sequences.iter().map(|&name| Pick { name, label: None }).collect();
        }
        let mut columns: Vec<Option<Column>> =
            self.entry.columns()?.into_iter().map(Some).collect();
        if columns.is_empty() {
            columns.push(None);
        }
        let mut panels = Vec::new();
        for asked in columns {
            for &Pick { name: sequence, label } in &sequences {
                let column = asked.or_else(|| self.usual_column(sequence));
                match column.filter(|&column| !self.having(sequence, column).is_empty()) {
                    Some(column) => {
                        panels.push(Panel { sequence, title: label.unwrap_or(sequence), column })
                    }
                    None if are_named => {
                        bail!(
                            "no chosen curve has {} on {sequence}",
                            asked.map_or("a point", Column::name)
                        )
                    }
                    None => {}
                }
            }
        }
        ensure!(
            !panels.is_empty(),
            "there is nothing to draw: no chosen curve has a point in that metric"
        );
        Ok(panels)
    }

    fn having(&self, sequence: &str, column: Column) -> Vec<&'a str> {
        self.wanted
            .iter()
            .copied()
            .filter(|curve| self.curves.has(sequence, curve, column))
            .collect()
    }

    /// The one that the sequence is judged by, unless another shows more of the published or the named curves.
    fn usual_column(&self, sequence: &str) -> Option<Column> {
        let matters = |curve: &&&str| !self.named.is_empty() || self.curves.is_published(curve);
        let shown = |&column: &Column| self.having(sequence, column).iter().filter(matters).count();
        self.curves.columns(sequence).into_iter().rev().max_by_key(shown)
    }

    /// The curves that show, as they were named or else as they rank.
    fn legend(&self, panels: &[Panel]) -> Result<Vec<&'a str>> {
        let ranked =
            panels.iter().flat_map(|panel| ranking::on(self.curves, panel.sequence, panel.column));
        let ranked = distinct(ranked);
        for Pick { name, label } in &self.named {
            let places: Vec<String> = panels
                .iter()
                .map(|panel| format!("{} on {}", panel.column.name(), panel.sequence))
                .collect();
            ensure!(ranked.contains(name), "the curve `{name}` has no {}", places.join(" or "));
            if label.is_some() && self.curves.improved.contains(name) {
                self.observer.warn(format_args!(
                    "`{name}` has improvements of meshbench's, so it is not its authors' result; say so in the caption"
                ));
            }
        }
        let named = self.named.iter().map(|pick| pick.name);
        Ok(distinct(named.chain(ranked.into_iter().filter(|curve| self.wanted.contains(curve)))))
    }

    /// A published curve stays marked under any name.
    fn label(&self, curve: &str) -> String {
        let mark = self.curves.mark(curve);
        let word = mark.trim_matches([' ', '(', ')']);
        match self.named.iter().find(|pick| pick.name == curve).and_then(|pick| pick.label) {
            Some(label) if self.curves.is_published(curve) && !label.contains(word) => {
                format!("{label}{mark}")
            }
            Some(label) => label.into(),
            None => self.curves.title(curve),
        }
    }

    fn pace(&self, sequence: &str) -> Pace {
        let own = self.run.record_of(sequence).and_then(|record| record.frame_rate);
        let row = self.run.rows.iter().find(|row| row.sequence == sequence);
        Pace {
            vertices: row.map_or(1.0, |row| row.vertices),
            frame_rate: self.entry.fps.map(|fps| fps.0).or(own).unwrap_or(USUAL_FRAME_RATE),
        }
    }

    fn chart(
        &self,
        &Panel { sequence, title, column }: &Panel,
        legend: &[&str],
    ) -> Result<LineChart> {
        let (entry, pace) = (self.entry, self.pace(sequence));
        let unit = self.curves.unit(sequence, column);
        let unit = if entry.model_units { unit.in_model_units() } else { unit };
        let series = |(index, &curve): (usize, &&str)| {
            let series = curve_series(self.curves, [sequence, curve], unit, |bpvf| {
                entry.rate.of_bpvf(bpvf, pace)
            });
            Series { name: self.label(curve), style: Style::nth(index), ..series }
        };
        let x_title = entry.x_label.clone().unwrap_or_else(|| rate_title(entry.rate, pace));
        let y_title = entry.y_label.clone().unwrap_or_else(|| unit.title());
        let usual_y_scale = if is_score(column) { Scale::Linear } else { Scale::Log };
        let mut chart = LineChart {
            title: title.into(),
            x: axis(x_title, entry.x_scale.unwrap_or(Scale::Log), entry.x_range)?,
            y: axis(y_title, entry.y_scale.unwrap_or(usual_y_scale), entry.y_range)?,
            series: legend.iter().enumerate().map(series).collect(),
        };
        let dropped = chart.prune();
        if dropped > 0 {
            self.observer.warn(format_args!(
                "{sequence}: {dropped} of the points are not above zero, and have no place on a log axis"
            ));
        }
        let mut marks = chart.series.iter().flat_map(|series| &series.marks);
        ensure!(
            marks.any(|mark| chart.admits(mark.at)),
            "{sequence}: no point lies within the axes"
        );
        Ok(chart)
    }
}

fn rate_title(unit: RateUnit, pace: Pace) -> String {
    match unit {
        RateUnit::Bpvf => "Rate (bpvf)".into(),
        RateUnit::KbitPerFrame => "Rate (kbit/frame)".into(),
        RateUnit::MbitPerS => {
            format!("Rate (Mbit/s at {} frames/s)", (pace.frame_rate * 100.0).round() / 100.0)
        }
        RateUnit::Ratio => "Compression ratio".into(),
    }
}

fn axis(title: String, scale: Scale, range: Option<Limits>) -> Result<Axis> {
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
