//! The names that a run has or will have, against which a user's choices are checked.

use anyhow::{Result, bail, ensure};
use meshbench_metrics::{Column, Metric};

use super::{published, reference};
use crate::lists::distinct;
use crate::observer::Observer;
use crate::saved::SavedRun;
use crate::saved::points::{self, Point};
use crate::suite::Presenting;

#[derive(Clone)]
pub(crate) struct Contents {
    pub sequences: Vec<String>,
    pub curves: Vec<String>,
    pub columns: Vec<Column>,
}

fn owned<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    distinct(names).into_iter().map(String::from).collect()
}

impl Contents {
    pub fn new<'a>(
        sequences: impl Iterator<Item = &'a str>,
        curves: impl Iterator<Item = &'a str>,
        columns: impl Iterator<Item = Column>,
    ) -> Self {
        let mut columns: Vec<Column> = columns.collect();
        columns.sort();
        columns.dedup();
        Self { sequences: owned(sequences), curves: owned(curves), columns }
    }

    /// With the curves that come with meshbench for its data.
    pub fn of(run: &SavedRun) -> Result<Self> {
        let rows = &run.rows;
        let tables = reference::tables_for(run)?;
        let built_in =
            tables.iter().flat_map(|(_, points)| points).map(|point| point.curve.as_str());
        Ok(Self::new(
            rows.iter().map(|row| row.sequence.as_str()),
            rows.iter().map(|row| row.curve.as_str()).chain(built_in),
            Column::all().filter(|&column| rows.iter().any(|row| row.error(column).is_some())),
        ))
    }

    pub fn check_anchor(&self, anchor: Option<&str>) -> Result<()> {
        match anchor.filter(|anchor| !self.curves.iter().any(|curve| curve == anchor)) {
            Some(anchor) => bail!(
                "the anchor `{anchor}` is not among the curves, which are {}",
                self.curves.join("; ")
            ),
            None => Ok(()),
        }
    }

    /// Reads the suite's points into it, checks that new files fit the run, and adds their curves to these.
    pub fn admit_points(
        &mut self,
        presenting: &mut Presenting,
        observer: &dyn Observer,
    ) -> Result<()> {
        let measured = self.curves.clone();
        for entry in &mut presenting.points {
            let is_new = entry.csv.is_none();
            entry.take_in_file()?;
            let points = points::read(entry)?;
            if is_new {
                let origin = entry.origin().display().to_string();
                self.check_sequences(&points, &origin, observer)?;
                self.check_columns(&points, &origin)?;
            }
            for point in points.iter().filter(|point| self.sequences.contains(&point.sequence)) {
                let name = published::curve_name(&point.curve, &measured);
                if !self.curves.contains(&name) {
                    self.curves.push(name);
                }
            }
        }
        Ok(())
    }

    /// For a report, which has no chart to show such a curve in.
    pub fn warn_of_unmeasured_points(
        &self,
        presenting: &Presenting,
        observer: &dyn Observer,
    ) -> Result<()> {
        for entry in presenting.points.iter().filter(|entry| entry.file.is_some()) {
            let mut points = points::read(entry)?;
            points.retain(|point| self.sequences.contains(&point.sequence));
            let is_shown = |point: &Point| {
                point.errors.iter().any(|(measure, _)| self.columns.contains(&measure.column))
            };
            let hidden = points.iter().filter(|point| !is_shown(point));
            for curve in distinct(hidden.clone().map(|point| point.curve.as_str())) {
                let count = hidden.clone().filter(|point| point.curve == curve).count();
                observer.warn(format_args!(
                    "{}: {count} of the points of `{curve}` have none of the run's metrics, and are left out",
                    entry.origin().display()
                ));
            }
        }
        Ok(())
    }

    /// A file may cover more sequences than a run has, but a misspelt name must not drop points.
    fn check_sequences(
        &self,
        points: &[Point],
        origin: &str,
        observer: &dyn Observer,
    ) -> Result<()> {
        let named = distinct(points.iter().map(|point| point.sequence.as_str()));
        let is_ours = |name: &str| self.sequences.iter().any(|known| known == name);
        let others: Vec<&str> = named.iter().copied().filter(|name| !is_ours(name)).collect();
        if others.is_empty() {
            return Ok(());
        }
        let complaint = format!(
            "{origin}: `{}` is not among the run's sequences, which are {}",
            others.join("`, `"),
            self.sequences.join("; ")
        );
        let is_slip = |name: &&str| self.sequences.iter().any(|known| is_slip_for(name, known));
        ensure!(others.len() < named.len() && !others.iter().any(is_slip), complaint);
        observer.warn(format_args!("{complaint}; those points are left out"));
        Ok(())
    }

    fn check_columns(&self, points: &[Point], origin: &str) -> Result<()> {
        let theirs: Vec<Column> = points
            .iter()
            .flat_map(|point| &point.errors)
            .map(|(measure, _)| measure.column)
            .collect();
        if theirs.iter().any(|column| self.columns.contains(column)) {
            return Ok(());
        }
        bail!("{origin}: {}", self.lack_of(theirs[0]))
    }

    /// A sentence on a column that was not measured.
    pub fn lack_of(&self, column: Column) -> String {
        let names: Vec<&str> = self.columns.iter().map(|column| column.name()).collect();
        let metrics = Metric::all().filter(|metric| metric.columns().contains(&column));
        format!(
            "the run has no `{}`, only {}; run it with `{}` among its metrics",
            column.name(),
            names.join(", "),
            metrics.map(String::from).next().unwrap_or_default()
        )
    }
}

/// Whether a name differs from another by case or by one slip. Takes of one subject differ in a number or
/// a last letter, and that is no slip.
fn is_slip_for(name: &str, known: &str) -> bool {
    let [name, known] = [name, known].map(str::to_lowercase);
    let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
    let stem = |text: &str| text.chars().rev().skip(1).collect::<String>();
    let is_other_take = digits(&name) != digits(&known) || stem(&name) == stem(&known);
    name == known
        || known.len() > 4 && !is_other_take && strsim::damerau_levenshtein(&name, &known) == 1
}

#[cfg(test)]
mod tests {
    use super::is_slip_for;

    #[test]
    fn a_slip_is_told_from_another_sequence() {
        for name in ["Basketball", "basketbal", "baskteball", "basket ball"] {
            assert!(is_slip_for(name, "basketball"), "{name}");
        }
        for (name, known) in
            [("take2", "take1"), ("walk-b", "walk-a"), ("crow", "cow"), ("mitch", "liam")]
        {
            assert!(!is_slip_for(name, known), "{name}");
        }
    }
}
