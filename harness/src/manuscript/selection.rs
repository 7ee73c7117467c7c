//! The sequences, metrics and curves that a figure or a table shows.

use anyhow::{Context, Result, bail, ensure};
use meshbench_mesh::Playback;
use meshbench_metrics::Column;

use super::picks::{Pick, picks};
use crate::lists::distinct;
use crate::observer::Observer;
use crate::saved::SavedRun;
use crate::standings::curves::{Curves, Unit};
use crate::standings::{Contents, ranking};
use crate::suite::figure::FigureEntry;
use crate::suite::table::TableEntry;
use crate::suite::{Pace, Positive};

/// As the user gave them.
#[derive(Clone, Copy)]
pub(super) struct Selection<'a> {
    sequences: &'a [String],
    curves: &'a [String],
    metrics: &'a [String],
    fps: Option<Positive>,
    model_units: bool,
}

impl<'a> Selection<'a> {
    pub fn of_figure(entry: &'a FigureEntry) -> Self {
        let FigureEntry { sequences, curves, metrics, fps, model_units, .. } = entry;
        Self { sequences, curves, metrics, fps: *fps, model_units: *model_units }
    }

    pub fn of_table(entry: &'a TableEntry) -> Self {
        let TableEntry { sequences, curves, metrics, fps, model_units, .. } = entry;
        Self { sequences, curves, metrics, fps: *fps, model_units: *model_units }
    }

    pub fn columns(self) -> Result<Vec<Column>> {
        let column = |name: &String| {
            Column::all().find(|column| column.name() == name).with_context(|| {
                let names: Vec<&str> = Column::all().map(Column::name).collect();
                format!("unknown metric `{name}`; the metrics to draw are {}", names.join(", "))
            })
        };
        self.metrics.iter().map(column).collect()
    }

    pub fn check(self, contents: &Contents) -> Result<()> {
        for (texts, known, kind) in [
            (self.sequences, &contents.sequences, "sequence"),
            (self.curves, &contents.curves, "curve"),
        ] {
            picks(texts, &known.iter().map(String::as_str).collect::<Vec<_>>(), kind)?;
        }
        for column in self.columns()? {
            ensure!(contents.columns.contains(&column), contents.lack_of(column));
        }
        Ok(())
    }

    /// With `adds_published`, a list of curves that names no published one gets them all.
    pub fn among(
        self,
        curves: &'a Curves<'a>,
        adds_published: bool,
        observer: &'a dyn Observer,
    ) -> Result<Selected<'a>> {
        let all_names: Vec<&str> = curves.all_names().collect();
        let named = picks(self.curves, &all_names, "finished curve")?;
        let mut chosen: Vec<&str> = named.iter().map(|pick| pick.name).collect();
        if named.is_empty() {
            chosen = all_names;
        } else if adds_published && !chosen.iter().any(|curve| curves.is_published(curve)) {
            chosen.extend(&curves.published);
        }
        Ok(Selected { selection: self, curves, named, chosen, observer })
    }
}

pub(super) struct Selected<'a> {
    selection: Selection<'a>,
    pub curves: &'a Curves<'a>,
    pub named: Vec<Pick<'a>>,
    /// The curves to show wherever they have points.
    chosen: Vec<&'a str>,
    pub observer: &'a dyn Observer,
}

/// One sequence in one metric: a panel of a figure, or a column of a table.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub sequence: &'a str,
    pub label: Option<&'a str>,
    pub column: Column,
}

impl<'a> Place<'a> {
    pub fn title(&self) -> &'a str {
        self.label.unwrap_or(self.sequence)
    }
}

impl<'a> Selected<'a> {
    pub fn places(&self) -> Result<Vec<Place<'a>>> {
        let mut sequences =
            picks(self.selection.sequences, &self.curves.sequences, "finished sequence")?;
        let are_named = !sequences.is_empty();
        if !are_named {
            sequences =
                self.curves.sequences.iter().map(|&name| Pick { name, label: None }).collect();
        }
        let mut columns: Vec<Option<Column>> =
            self.selection.columns()?.into_iter().map(Some).collect();
        if columns.is_empty() {
            columns.push(None);
        }
        let mut places = Vec::new();
        let mut lacks = Vec::new();
        for asked in columns {
            for &Pick { name: sequence, label } in &sequences {
                let column = asked.or_else(|| self.usual_column(sequence));
                match column.filter(|&column| !self.having(sequence, column).is_empty()) {
                    Some(column) => places.push(Place { sequence, label, column }),
                    None => {
                        let what = asked.map_or("a point", Column::name);
                        lacks.push(format!("no chosen curve has {what} on {sequence}"));
                    }
                }
            }
        }
        if let Some(lack) = lacks.first().filter(|_| are_named) {
            bail!("{lack}");
        }
        ensure!(
            !places.is_empty(),
            "there is nothing to draw: no chosen curve has a point in that metric"
        );
        for lack in lacks {
            self.observer.warn(format_args!("{lack}, so that sequence is left out"));
        }
        Ok(places)
    }

    fn having(&self, sequence: &str, column: Column) -> Vec<&'a str> {
        let chosen = self.chosen.iter().copied();
        chosen.filter(|curve| self.curves.has(sequence, curve, column)).collect()
    }

    /// The one that the sequence is judged by, unless another shows more of the published or the named curves.
    fn usual_column(&self, sequence: &str) -> Option<Column> {
        let matters = |curve: &&&str| !self.named.is_empty() || self.curves.is_published(curve);
        let shown = |&column: &Column| self.having(sequence, column).iter().filter(matters).count();
        self.curves.columns(sequence).into_iter().rev().max_by_key(shown)
    }

    /// The curves that show, as they were named or else as they rank. It warns of what is left out.
    pub fn shown(&self, places: &[Place]) -> Result<Vec<&'a str>> {
        let ranked =
            places.iter().flat_map(|place| ranking::on(self.curves, place.sequence, place.column));
        let ranked = distinct(ranked);
        for Pick { name, .. } in &self.named {
            let words = |place: &Place| format!("{} on {}", place.column.name(), place.sequence);
            let places: Vec<String> = places.iter().map(words).collect();
            ensure!(ranked.contains(name), "the curve `{name}` has no {}", places.join(" or "));
        }
        self.warn_of_hidden_improvements();
        for place in places {
            self.warn_of_lacking_values(place);
        }
        let named = self.named.iter().map(|pick| pick.name);
        Ok(distinct(named.chain(ranked.into_iter().filter(|curve| self.chosen.contains(curve)))))
    }

    pub fn warn_of_hidden_improvements(&self) {
        for Pick { name, label } in &self.named {
            if label.is_some_and(|label| !label.contains("improved"))
                && self.curves.improved.contains(name)
            {
                self.observer.warn(format_args!(
                    "`{name}` has improvements of meshbench's, so it is not its authors' result; say so in the caption"
                ));
            }
        }
    }

    fn warn_of_lacking_values(&self, &Place { sequence, column, .. }: &Place) {
        for &curve in &self.chosen {
            let rows = self.curves.rows(sequence, curve);
            let lacking = rows.iter().filter(|row| row.error(column).is_none()).count();
            let (all, metric) = (rows.len(), column.name());
            let is_named = self.named.iter().any(|pick| pick.name == curve);
            if lacking == all && (all > 0 || is_named) {
                self.observer.warn(format_args!(
                    "{sequence}: the curve `{curve}` has no {metric} there, and is left out"
                ));
            } else if lacking > 0 {
                self.observer.warn(format_args!(
                    "{sequence}: `{curve}` has no {metric} at {lacking} of its {all} points, which are left out"
                ));
            }
        }
    }

    /// A curve from elsewhere stays marked under any name.
    pub fn label(&self, curve: &str) -> String {
        let mark = self.curves.mark(curve);
        let word = mark.trim_matches([' ', '(', ')']);
        match self.own_label(curve) {
            Some(label) if self.curves.is_published(curve) && !label.contains(word) => {
                format!("{label}{mark}")
            }
            Some(label) => label.into(),
            None => self.curves.title(curve),
        }
    }

    pub fn own_label(&self, curve: &str) -> Option<&'a str> {
        self.named.iter().find(|pick| pick.name == curve)?.label
    }

    /// The texts that the user wrote, as they will be shown.
    pub fn own_texts(&self, places: &[Place]) -> Vec<String> {
        let labelled = self.named.iter().filter(|pick| pick.label.is_some());
        let titles = places.iter().filter_map(|place| place.label).map(String::from);
        labelled.map(|pick| self.label(pick.name)).chain(titles).collect()
    }

    pub fn unit(&self, place: &Place) -> Unit {
        let unit = self.curves.unit(place.sequence, place.column);
        if self.selection.model_units { unit.in_model_units() } else { unit }
    }

    pub fn pace(&self, run: &SavedRun, sequence: &str) -> Pace {
        let own = run.record_of(sequence).and_then(|record| record.frame_rate);
        let row = run.rows.iter().find(|row| row.sequence == sequence);
        Pace {
            vertices: row.map_or(1.0, |row| row.vertices),
            frame_rate: self
                .selection
                .fps
                .map(|fps| fps.0)
                .or(own)
                .unwrap_or(Playback::USUAL_FRAME_RATE),
        }
    }
}
