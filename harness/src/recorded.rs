//! Rows that an earlier run measured, which a run takes in place of coding its rivals again.

use std::collections::HashSet;

use anyhow::{Context, Result};
use meshbench_metrics::Column;

use crate::identity::{JobKey, differences_on};
use crate::lists::distinct;
use crate::observer::Observer;
use crate::saved::{Details, DetailsByJob, Row, SavedRun, SequenceRecord, Status, note_unrecorded};
use crate::suite::{Rivals, Suite};

/// `run.json`, `results.csv` and `bits.csv` of the published leaderboard.
const LEADERBOARD: [&str; 3] = [
    include_str!("../recorded/run.json"),
    include_str!("../recorded/results.csv"),
    include_str!("../recorded/bits.csv"),
];

/// The runs that a suite's `with` names, each under the name that its rows are marked with.
#[derive(Default)]
pub(crate) struct Recordings(Vec<(String, SavedRun)>);

/// The rows that a run takes, ready to follow its own.
#[derive(Default)]
pub(crate) struct Taken {
    pub rows: Vec<Row>,
    pub details: DetailsByJob,
}

/// The jobs and curves of a run, which no recorded row may join or replace.
#[derive(Clone, Default)]
pub(crate) struct Occupied {
    jobs: HashSet<JobKey>,
    /// By sequence and name.
    curves: HashSet<(String, String)>,
}

impl Occupied {
    pub fn add(&mut self, job: JobKey, curve: &str) {
        self.curves.insert((job.sequence.clone(), curve.into()));
        self.jobs.insert(job);
    }

    fn clashes_with(&self, row: &Row) -> bool {
        self.jobs.contains(&row.owned_key())
            || self.curves.contains(&(row.sequence.clone(), row.curve.clone()))
    }
}

impl Recordings {
    pub fn read(suite: &Suite, observer: &dyn Observer) -> Result<Self> {
        let mut all = Vec::new();
        for rivals in &suite.presenting.with {
            let run = match rivals {
                Rivals::Leaderboard => SavedRun::from_texts(LEADERBOARD)?,
                Rivals::Folder(folder) => SavedRun::read(folder, observer)
                    .context("`with` takes `leaderboard` or the folder of a saved run")?,
            };
            all.push((rivals.name(), run));
        }
        Ok(Self(all))
    }

    /// Those that they have on any sequence.
    pub fn curves(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|(_, run)| &run.rows).map(|row| row.curve.as_str())
    }

    /// The rows that were measured on the same data in the same way. It says why any others are left out.
    pub fn take(
        &self,
        suite: &Suite,
        sequences: &[SequenceRecord],
        mut occupied: Occupied,
        observer: &dyn Observer,
    ) -> Taken {
        let mut taken = Taken::default();
        for (name, run) in &self.0 {
            let source = Source { name, run, suite, observer };
            let mut clashing = Vec::new();
            for sequence in sequences {
                let mut rows = source.rows_for(sequence);
                let clashes = rows.iter().filter(|(row, _)| occupied.clashes_with(row));
                let curves: Vec<String> = clashes.map(|(row, _)| row.curve.clone()).collect();
                // Half of a curve from each of two runs might be two versions of a codec.
                rows.retain(|(row, _)| !curves.contains(&row.curve));
                clashing.extend(curves);
                for (row, details) in rows {
                    occupied.add(row.owned_key(), &row.curve);
                    taken.details.insert(row.owned_key(), details);
                    taken.rows.push(row);
                }
            }
            if !clashing.is_empty() {
                let curves = distinct(clashing.iter().map(String::as_str)).join("; ");
                observer.inform(format_args!(
                    "{name}: the run has its own rows of these curves, so their recorded ones are left out: {curves}"
                ));
            }
        }
        taken
    }
}

/// One recording, and the suite that wants its rows.
struct Source<'a> {
    name: &'a str,
    run: &'a SavedRun,
    suite: &'a Suite,
    observer: &'a dyn Observer,
}

impl Source<'_> {
    fn rows_for(&self, sequence: &SequenceRecord) -> Vec<(Row, Details)> {
        self.usable_rows(sequence).unwrap_or_else(|reason| {
            let (source, name) = (self.name, &sequence.name);
            self.observer
                .warn(format_args!("{source}: no recorded row is used on {name}, as {reason}"));
            Vec::new()
        })
    }

    /// Fails with the words that say what differs.
    fn usable_rows(&self, sequence: &SequenceRecord) -> Result<Vec<(Row, Details)>, String> {
        let theirs = self.same_data(sequence)?;
        let differences = differences_on([
            (self.suite, &sequence.name),
            (&self.run.manifest.suite, &theirs.name),
        ]);
        if !differences.is_empty() {
            return Err(differences.join(", and "));
        }
        let rows = self.run.rows.iter().filter(|row| row.sequence == theirs.name);
        // A failure was that run's own, and would fail this one.
        let rows: Vec<&Row> = rows.filter(|row| row.status != Status::Failed).collect();

        let asked = self.suite.metrics_on(&sequence.name);
        let mut lacking = asked.clone();
        lacking.retain(|metric| !self.run.manifest.suite.metrics_on(&theirs.name).contains(metric));
        let names =
            lacking.iter().map(|&metric| String::from(metric)).collect::<Vec<_>>().join(", ");
        if lacking == asked {
            return Err(format!("it has none of the run's metrics, which are {names}"));
        }
        if !lacking.is_empty() {
            let (source, name) = (self.name, &sequence.name);
            self.observer.warn(format_args!("{source}: its rows on {name} have no {names}"));
        }
        let columns: Vec<Column> =
            asked.iter().flat_map(|metric| metric.columns()).copied().collect();
        Ok(rows.into_iter().map(|row| self.adopted(row, sequence, &columns)).collect())
    }

    /// The recording's sequence with the same digest, whatever it is called there.
    fn same_data(&self, sequence: &SequenceRecord) -> Result<&SequenceRecord, String> {
        let all = &self.run.manifest.sequences;
        let same = all.iter().filter(|theirs| theirs.digest == sequence.digest);
        if let Some(found) = same.max_by_key(|theirs| theirs.name == sequence.name) {
            return Ok(found);
        }
        Err(match self.run.record_of(&sequence.name) {
            Some(theirs) if theirs.frames != sequence.frames => {
                format!(
                    "it was recorded on {} frames and the run has {}",
                    theirs.frames, sequence.frames
                )
            }
            Some(_) => "it was recorded on other data of that name: the digests differ".into(),
            None => {
                let names: Vec<&str> = all.iter().map(|theirs| theirs.name.as_str()).collect();
                format!("it was recorded only on {}", names.join(", "))
            }
        })
    }

    /// With the run's name for the sequence and the run's columns, and without another machine's times.
    fn adopted(&self, old: &Row, sequence: &SequenceRecord, columns: &[Column]) -> (Row, Details) {
        let mut row = Row {
            sequence: sequence.name.clone(),
            recorded: self.name.into(),
            encode_s: None,
            decode_s: None,
            encode_cpu_s: None,
            decode_cpu_s: None,
            peak_memory: None,
            ..old.clone()
        };
        let is_asked = |name: &str| columns.iter().any(|column| column.name() == name);
        row.errors.retain(|name, _| is_asked(name));
        row.mpeg_peak = row
            .mpeg_peak
            .filter(|_| columns.contains(&Column::D1Db) || columns.contains(&Column::YDb));
        note_unrecorded(&mut row, columns);

        let mut details = self.run.details.get(&old.owned_key()).cloned().unwrap_or_default();
        details.by_frame.retain(|name, _| is_asked(name));
        // Its pictures may be of other frames, or have another axis up.
        details.views.clear();
        details.log.clear();
        (row, details)
    }
}
