//! Comparing a run with its baseline. `docs/regressions.md` gives the rules.

mod completeness;
mod curves;
mod finding;
mod freed;
mod limits;
mod output;
mod pairing;
mod rows;
mod terms;
mod usage;

pub(crate) use completeness::{check_baseline, check_complete, check_usage};
pub(crate) use finding::{Case, Kind};
pub(crate) use limits::Limits;
pub(crate) use output::{junit_of_error, markdown_of_error};

use std::collections::HashSet;

use meshbench_metrics::Column;

use crate::saved::{Row, SavedRun, Status, once_each};
use crate::standings::curves::Curves;
use crate::suite::Judge;
use curves::CurvePair;
use finding::Finding;
use pairing::Pairing;
use terms::Terms;
use usage::Clock;

/// How one curve has moved on one sequence. Changes are in percent, and more is worse.
#[derive(Clone)]
pub(crate) struct Movement {
    pub sequence: String,
    pub curve: String,
    pub codec: String,
    /// In each column that the old curve has, the one to judge by first.
    pub bd_rates: Vec<(Column, Option<f64>)>,
    /// Whether it has lost that first column, or some of its range there.
    pub has_lost_column: bool,
    pub has_lost_range: bool,
    /// The change in rate, where it is a single point.
    pub rate: Option<f64>,
    /// In encoding and in decoding, where they are long enough to judge.
    pub times: [Option<f64>; 2],
    pub is_slower: bool,
    /// Of the job whose memory has moved most.
    pub memory: Option<f64>,
}

pub(crate) struct Comparison {
    pub cases: Vec<Case>,
    pub movements: Vec<Movement>,
    /// What was not judged, and why.
    notes: Vec<String>,
    /// The jobs that have a result on both sides.
    compared: usize,
}

impl Comparison {
    pub fn of(baseline: &SavedRun, current: &SavedRun, limits: &Limits) -> Self {
        let terms = Terms::of(baseline, current);
        let [before, after] = [baseline, current].map(|run| {
            run.own_rows().filter(|row| terms.has_same_data(&row.sequence)).collect::<Vec<_>>()
        });
        let pairing = Pairing::of(&before, &after);
        let new_curves = Curves::of(after.iter().copied().filter(|row| pairing.keeps_curve(row)));
        let both = [Curves::of(before.iter().copied()), new_curves];
        let mut clock = Clock::new([&baseline.manifest, &current.manifest], limits);
        let mut cases = terms.cases();
        let mut curve_cases = Vec::new();
        let mut movements = Vec::new();
        let mut freed = freed::Freed::default();

        for &sequence in &both[0].sequences {
            let mut columns = both[0].columns(sequence);
            columns.retain(|&column| terms.compares(sequence, column));
            clock.set_reference(&both[0], sequence, &pairing);
            for (curve, old) in both[0].on(sequence) {
                if !limits.covers(&old[0].codec) {
                    continue;
                }
                let pair = CurvePair::of(&old, both[1].rows(sequence, curve), &columns);
                let revision = old.iter().find_map(|row| terms.revision(row, pairing.new_of(row)));
                let revision =
                    revision.filter(|_| limits.judge == Judge::Rows && pair.has_bd_rate());
                let mut findings = pair.judge(limits);
                if pair.has_both_sides() && (limits.judge == Judge::Curves || revision.is_some()) {
                    freed.add(&pair, &pairing, limits.judge, |old| {
                        revision.is_none() || terms.revision(old, pairing.new_of(old)).is_some()
                    });
                }
                findings.extend(revision.map(|what| Finding::new(Kind::Revised, what)));
                let jobs = pairing.finished(&old);
                let (times, slower) = clock.judge(&format!("{curve} on {sequence}"), &jobs);
                let (memory, heavier) = usage::judge_memory(&jobs, limits);
                movements.push(Movement {
                    sequence: sequence.into(),
                    curve: curve.into(),
                    codec: old[0].codec.clone(),
                    bd_rates: pair.bd_rates(),
                    has_lost_column: pair.has_lost_column(),
                    has_lost_range: pair.has_lost_range(limits),
                    rate: pair.change_of_single_point(),
                    times,
                    is_slower: slower.iter().any(|finding| finding.kind.is_worse()),
                    memory,
                });
                findings.extend(slower.into_iter().chain(heavier));
                curve_cases.push(Case::of_curve(sequence, curve, findings));
            }
        }

        let is_covered = |row: &&Row| limits.covers(&row.codec);
        let mut compared = 0;
        for old in once_each(before.iter().copied().filter(is_covered)) {
            let new = pairing.new_of(old);
            let is_finished = |row: &Row| row.status == Status::Ok;
            compared += usize::from(is_finished(old) && new.is_some_and(is_finished));
            let findings = rows::compare(old, new, freed.freedom_of(old), &terms, limits);
            cases.push(Case::of_job(old, new, pairing.curves_of(old), findings));
        }
        for new in once_each(after.iter().copied().filter(is_covered)) {
            if pairing.is_new(new) {
                cases.push(Case::of_job(new, Some(new), pairing.curves_of(new), rows::added(new)));
            }
        }
        // A retuned grid may share no job with the old one.
        compared += freed.curves;
        cases.extend(curve_cases);
        cases.extend(clock.refusal());
        let notes = terms.notes().into_iter().chain(clock.notes()).collect();
        Self { cases, movements, notes, compared }
    }

    pub fn movement(&self, sequence: &str, curve: &str) -> Option<&Movement> {
        self.movements.iter().find(|moved| moved.sequence == sequence && moved.curve == curve)
    }

    /// The curves with a finding, or with a BD-rate that shows.
    pub fn moved_curves(&self) -> HashSet<&str> {
        let found =
            self.cases.iter().filter(|case| case.kind().is_some()).flat_map(|case| &case.curves);
        let visible = self.movements.iter().filter(|moved| moved.is_visible());
        found.chain(visible.map(|moved| &moved.curve)).map(String::as_str).collect()
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cases.iter().filter(|case| case.kind() == Some(kind)).count()
    }

    pub fn has_regression(&self) -> bool {
        self.cases.iter().any(|case| case.kind().is_some_and(Kind::is_worse))
    }

    /// Whether it has seen too little to vouch for the run.
    pub fn is_incomplete(&self) -> bool {
        self.compared == 0 || self.count(Kind::DataChanged) + self.count(Kind::Incomparable) > 0
    }
}
