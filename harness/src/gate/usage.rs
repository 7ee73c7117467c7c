//! A curve's time and memory against its old self's.

use super::finding::{Case, Finding, Kind, growth};
use super::limits::Limits;
use super::pairing::Pairing;
use crate::saved::{Manifest, Row};
use crate::standings::curves::Curves;
use crate::table::significant;
use crate::usage::MEGABYTE;

/// In seconds. Starting a process and the clock's own tick move a shorter time by tens of percent.
const SHORTEST: f64 = 0.05;

/// In bytes. A process's resident size moves by some pages from run to run.
const LEAST_GROWTH: u64 = 1 << 20;

/// The old and the new total of encoding and of decoding, in CPU time if every row has that.
fn totals(jobs: &[[&Row; 2]]) -> [[f64; 2]; 2] {
    let has_cpu_time = jobs.iter().flatten().all(|row| row.cpu_seconds().is_some());
    let seconds = |row: &Row| match row.cpu_seconds() {
        Some(seconds) if has_cpu_time => seconds,
        _ => [row.encode_s, row.decode_s].map(Option::unwrap_or_default),
    };
    [0, 1].map(|phase| [0, 1].map(|side| jobs.iter().map(|job| seconds(job[side])[phase]).sum()))
}

pub(super) struct Clock<'a> {
    limits: &'a Limits,
    processors: [&'a str; 2],
    /// How many times longer the reference takes now on the present sequence, if that can be told.
    slowdown: Option<f64>,
    too_short: Vec<String>,
    has_short_reference: bool,
}

impl<'a> Clock<'a> {
    pub fn new(manifests: [&'a Manifest; 2], limits: &'a Limits) -> Self {
        let processors = manifests.map(|manifest| manifest.machine.cpu.as_str());
        Self {
            limits,
            processors,
            slowdown: None,
            too_short: Vec::new(),
            has_short_reference: false,
        }
    }

    fn is_same_processor(&self) -> bool {
        self.processors[0] == self.processors[1]
    }

    pub fn set_reference<'r>(&mut self, old: &Curves<'r>, sequence: &str, pairing: &Pairing<'r>) {
        self.slowdown = self.limits.time_reference.as_ref().and_then(|reference| {
            let [encoding, decoding] = totals(&pairing.finished(&old.rows(sequence, reference)));
            let [before, after] = [0, 1].map(|side| encoding[side] + decoding[side]);
            (before.min(after) >= SHORTEST).then_some(after / before)
        });
        self.has_short_reference |= self.slowdown.is_none();
    }

    /// The growth of encoding and of decoding time, and what is found in it.
    pub fn judge(&mut self, title: &str, jobs: &[[&Row; 2]]) -> ([Option<f64>; 2], Vec<Finding>) {
        let mut changes = [None; 2];
        let mut findings = Vec::new();
        let slowdown = self.slowdown.or(self.is_same_processor().then_some(1.0));
        let Some(slowdown) = slowdown.filter(|_| !jobs.is_empty()) else {
            return (changes, findings);
        };
        for (phase, (name, [before, after])) in
            ["encoding", "decoding"].into_iter().zip(totals(jobs)).enumerate()
        {
            let expected = before * slowdown;
            if expected.max(after) < SHORTEST {
                self.too_short.push(format!("{name} with {title} ({} s)", significant(after, 2)));
                continue;
            }
            let percent = growth(expected, after);
            changes[phase] = Some(percent).filter(|percent| percent.is_finite());
            let reference = self.slowdown.and(self.limits.time_reference.as_ref());
            let what = || {
                let over = reference.map(|name| format!(" over {name}'s")).unwrap_or_default();
                let [before, after] = [before, after].map(|seconds| significant(seconds, 3));
                format!("{name} time{over} {percent:+.2} %, from {before} to {after} s")
            };
            // A time that is too short to judge may have been any short time.
            let certain = growth(expected.max(SHORTEST), after.max(SHORTEST));
            findings.extend(self.limits.time.and_then(|most| Finding::beyond(certain, most, what)));
        }
        (changes, findings)
    }

    pub fn refusal(&self) -> Option<Case> {
        let is_plain = self.limits.time.is_some() && self.limits.time_reference.is_none();
        (is_plain && !self.is_same_processor()).then(|| {
            let [old, new] = self.processors;
            let what = format!("it was {old} and is {new}, so times need a --time-reference");
            Case::of_sequence("", "the processor", Finding::new(Kind::Incomparable, what))
        })
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(name) = self.limits.needed_reference().filter(|_| self.has_short_reference) {
            let outcome = match self.is_same_processor() {
                true => "plain seconds are compared",
                false => "no time is judged, since the processors differ",
            };
            notes.push(format!(
                "Where the reference {name} takes under {SHORTEST} s, it is too short to judge by, and {outcome}."
            ));
        }
        if self.limits.time.is_some() && !self.too_short.is_empty() {
            let more = match self.too_short.len() {
                ..=4 => String::new(),
                count => format!(", and {} more", count - 4),
            };
            let listed = self.too_short[..self.too_short.len().min(4)].join(", ");
            notes.push(format!("Times under {SHORTEST} s are too short to judge: {listed}{more}."));
        }
        notes
    }
}

/// The growth of the job that has grown most, or else of the one that has shrunk most, and what is found in it.
pub(super) fn judge_memory(jobs: &[[&Row; 2]], limits: &Limits) -> (Option<f64>, Option<Finding>) {
    let change = |&[old, new]: &[&Row; 2]| {
        let (before, after) = old.peak_memory.zip(new.peak_memory)?;
        let is_moved = before.abs_diff(after) >= LEAST_GROWTH;
        let percent = if is_moved { growth(before.max(1) as f64, after as f64) } else { 0.0 };
        Some((percent, [before, after], new.job_name()))
    };
    let mut changes: Vec<_> = jobs.iter().filter_map(change).collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let worst = changes.last().filter(|(percent, ..)| *percent > limits.memory.unwrap_or(0.0));
    let best = changes.first().filter(|(percent, ..)| *percent < 0.0);
    let Some((percent, bytes, job)) = worst.or(best).or(changes.last()) else {
        return (None, None);
    };
    let what = || {
        let [before, after] = bytes.map(|bytes| significant(bytes as f64 / MEGABYTE, 3));
        format!("memory of {job} {before} to {after} MB, {percent:+.2} %")
    };
    (Some(*percent), limits.memory.and_then(|most| Finding::beyond(*percent, most, what)))
}
