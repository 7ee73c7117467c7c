//! Results from elsewhere, as rows in the units of a run's own.

use anyhow::Result;

use super::reference;
use crate::lists::distinct;
use crate::saved::points::{self, Point};
use crate::saved::{Row, SavedRun};
use crate::suite::Pace;

/// Follows a published curve's name wherever people see it.
pub(crate) const MARK: &str = " (published)";

/// Takes its place for points that someone measured on the same data.
pub(crate) const MEASURED_MARK: &str = " (measured elsewhere)";

/// A published curve never joins a measured one of the same name.
pub(super) fn curve_name(name: &str, measured: &[impl AsRef<str>]) -> String {
    let is_taken = measured.iter().any(|curve| curve.as_ref() == name);
    if is_taken { format!("{name}{MARK}") } else { name.into() }
}

#[derive(Default)]
pub(crate) struct Published {
    /// Where two tables have a curve on one sequence, the later one counts.
    pub rows: Vec<Row>,
    /// Each curve's name, with something that its table says of it.
    noted: Vec<(String, String)>,
    /// The curves that were measured elsewhere, and not taken from a publication.
    pub measured: Vec<String>,
}

impl Published {
    pub fn of(run: &SavedRun) -> Result<Self> {
        let measured = distinct(run.rows.iter().map(|row| row.curve.as_str()));
        let mut published = Self::default();
        let mut tables = reference::tables_for(run)?;
        for entry in &run.manifest.suite.presenting.points {
            tables.push((entry.clone(), points::read(entry)?));
        }
        for (entry, points) in tables {
            let mut rows = Vec::new();
            for point in points {
                if let Some(own) = run.rows.iter().find(|row| row.sequence == point.sequence) {
                    rows.push(to_row(&point, curve_name(&point.curve, &measured), own));
                }
            }
            for row in &rows {
                published.measured.retain(|curve| *curve != row.curve);
                published.measured.extend(entry.measured.then(|| row.curve.clone()));
                let notes = entry.note.iter().chain([&row.note]).filter(|note| !note.is_empty());
                published
                    .noted
                    .extend(notes.map(|note| (row.curve.clone(), note.trim().to_owned())));
            }
            published.rows.retain(|old| {
                !rows.iter().any(|new| new.sequence == old.sequence && new.curve == old.curve)
            });
            published.rows.extend(rows);
        }
        Ok(published)
    }

    /// What the tables say of these curves, each note with the names of its curves.
    pub fn notes_on(&self, curves: &[&str]) -> Vec<String> {
        let noted = || self.noted.iter().filter(|(curve, _)| curves.contains(&curve.as_str()));
        let with_names = |note: &str| {
            let names = noted().filter(|(_, other)| other == note).map(|(curve, _)| curve.as_str());
            format!("{}: {note}", distinct(names).join(", "))
        };
        distinct(noted().map(|(_, note)| note.as_str())).into_iter().map(with_names).collect()
    }
}

/// `own` is a measured row of the same sequence, which knows its size.
fn to_row(point: &Point, curve: String, own: &Row) -> Row {
    let pace = Pace { vertices: own.vertices, frame_rate: point.frame_rate.unwrap_or(1.0) };
    let mut row = Row {
        sequence: own.sequence.clone(),
        job: format!("{} {}", point.rate, point.unit.name()),
        curve,
        note: point.note.clone(),
        frames: own.frames,
        vertices: own.vertices,
        diagonal: own.diagonal,
        bpvf: Some(point.unit.to_bpvf(point.rate, pace)),
        ..Row::default()
    };
    for &(measure, error) in &point.errors {
        let factor = if measure.is_percent { own.diagonal / 100.0 } else { 1.0 };
        row.errors.insert(measure.column.name().into(), error * factor);
    }
    row
}
