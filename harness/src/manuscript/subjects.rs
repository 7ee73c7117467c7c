//! The single streams that a figure compares on one sequence: jobs by name, or curves at one rate.

use std::cell::OnceCell;

use anyhow::{Result, bail, ensure};

use super::picks::{Pick, picks};
use super::selection::Selection;
use crate::lists::distinct;
use crate::runner::{Replay, Replayed, Replayer};
use crate::saved::{Row, SavedRun};
use crate::standings::curves::Curves;
use crate::standings::jobs::Jobs;
use crate::suite::figure::FigureEntry;
use crate::suite::{Pace, RateUnit};
use crate::table::significant;

/// Rates within this share of each other are equal, as a search for a target promises.
const EQUAL: f64 = 0.02;

pub(super) struct Subject<'a> {
    pub label: String,
    /// Whether the user wrote the label.
    pub has_own_label: bool,
    /// Its own row, or the nearest one to the requested rate.
    pub row: &'a Row,
    /// Set where the row lacks the requested rate.
    pub target_bpvf: Option<f64>,
}

pub(super) struct Subjects<'a> {
    pub sequence: Pick<'a>,
    pub all: Vec<Subject<'a>>,
    run: &'a SavedRun,
    rate: (RateUnit, Pace),
    replayer: &'a Replayer<'a>,
    /// Opened only if a stream has to be decoded.
    replay: OnceCell<Replay<'a>>,
}

impl<'a> Subjects<'a> {
    pub fn of(
        run: &'a SavedRun,
        curves: &'a Curves<'a>,
        entry: &'a FigureEntry,
        replayer: &'a Replayer<'a>,
    ) -> Result<Self> {
        let named = picks(&entry.sequences, &curves.sequences, "finished sequence")?;
        let jobs = Jobs::on(run, named.first().map(|pick| pick.name))?;
        let sequence = named.first().copied().unwrap_or(Pick { name: jobs.sequence, label: None });
        let selected = Selection::of_figure(entry).among(curves, false, replayer.observer)?;
        selected.warn_of_hidden_improvements();
        let pace = selected.pace(run, sequence.name);

        let mut all = Vec::new();
        for text in &entry.jobs {
            let (row, label) = jobs.labelled(text)?;
            let name = label.map_or_else(|| curves.title(&row.curve), String::from);
            all.push(Subject {
                label: name,
                has_own_label: label.is_some(),
                row,
                target_bpvf: None,
            });
        }
        let mut by_curve = Vec::new();
        for Pick { name, .. } in &selected.named {
            ensure!(
                !curves.is_published(name),
                "`{name}` was not measured here, so it has no frames"
            );
            let rows = curves.rows(sequence.name, name);
            ensure!(!rows.is_empty(), "the curve `{name}` has no result on {}", sequence.name);
            by_curve.push(rows);
        }
        let bpvf = match (entry.at_rate, all.first()) {
            (Some(rate), _) => entry.rate.to_bpvf(rate.0, pace),
            (None, Some(job)) => rate_of(job.row),
            (None, None) => shared_rate(&by_curve)?,
        };
        for (pick, rows) in selected.named.iter().zip(by_curve) {
            let miss = |row: &Row| (rate_of(row) / bpvf).ln().abs();
            let Some(row) = rows.into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))) else {
                continue;
            };
            all.push(Subject {
                label: selected.label(pick.name),
                has_own_label: pick.label.is_some(),
                row,
                target_bpvf: (miss(row) > EQUAL).then_some(bpvf),
            });
        }
        Ok(Self { sequence, all, run, rate: (entry.rate, pace), replayer, replay: OnceCell::new() })
    }

    pub fn replay(&self) -> Result<&Replay<'a>> {
        if let Some(replay) = self.replay.get() {
            return Ok(replay);
        }
        let opened = self.replayer.open(self.run, self.sequence.name)?;
        Ok(self.replay.get_or_init(|| opened))
    }

    /// At its requested rate if its knob can reach that, and otherwise as its row has it.
    pub fn decoded(&self, subject: &Subject) -> Result<Replayed> {
        let (replay, row) = (self.replay()?, subject.row);
        let Some(bpvf) = subject.target_bpvf else { return replay.decoded(row) };
        if self.runs_along_knob(row)?
            && let Some(found) = replay.decoded_at_rate(row, bpvf)?
        {
            return Ok(found);
        }
        self.replayer.observer.warn(format_args!(
            "`{}` has no setting for {}, so it is shown at {}",
            row.curve,
            self.rate_in_words(bpvf),
            self.rate_in_words(rate_of(row))
        ));
        replay.decoded(row)
    }

    /// Moving the knob of a curve that varies something else would leave that curve.
    fn runs_along_knob(&self, row: &Row) -> Result<bool> {
        let Some(knob) = self.replay()?.knob_of(row)? else { return Ok(false) };
        let rows = self.run.rows.iter();
        let rows: Vec<&Row> = rows
            .filter(|other| other.sequence == row.sequence && other.curve == row.curve)
            .collect();
        Ok(rows.len() == 1 || distinct(rows.iter().filter_map(|row| row.setting(&knob))).len() > 1)
    }

    pub fn rate_in_words(&self, bpvf: f64) -> String {
        let (unit, pace) = self.rate;
        format!("{}{}", significant(unit.of_bpvf(bpvf, pace), 3), unit.suffix())
    }
}

fn rate_of(row: &Row) -> f64 {
    row.bpvf.unwrap_or(0.0)
}

/// The middle of the rates that all the curves have.
fn shared_rate(by_curve: &[Vec<&Row>]) -> Result<f64> {
    let mut low = 0f64;
    let mut high = f64::MAX;
    for rows in by_curve {
        low = low.max(rows.iter().map(|row| rate_of(row)).fold(f64::MAX, f64::min));
        high = high.min(rows.iter().map(|row| rate_of(row)).fold(0.0, f64::max));
    }
    if low > high {
        bail!("the curves share no rate, so name one with --at-rate");
    }
    Ok((low * high).sqrt())
}
