//! How each curve has moved over a series of runs, for `trend` and `history`.

mod charts;
mod page;
mod steps;
mod track;

pub(crate) use page::Page;

use std::collections::HashMap;

use crate::gate::{Comparison, Limits};
use crate::saved::SavedRun;
use steps::{LastGood, Step, Verdict};
use track::{Track, Tracks};

/// A run in a series, or the reason that there is none.
pub(crate) struct Moment {
    /// A folder, or a commit's whole hash.
    pub id: String,
    /// What people see of the id.
    pub name: String,
    pub subject: String,
    pub run: Result<SavedRun, String>,
}

impl Moment {
    pub fn title(&self) -> String {
        format!("{} {}", self.name, self.subject).trim_end().into()
    }
}

/// A series of runs, oldest first, and what has changed along it.
pub(crate) struct Trend {
    pub moments: Vec<Moment>,
    pub steps: Vec<Step>,
    pub last_good: LastGood,
    tracks: Tracks,
    limits: Limits,
}

/// One run against earlier ones. Most curves are held to the same few, so each comparison is made once.
struct Lookback<'a> {
    earlier: &'a [Moment],
    run: &'a SavedRun,
    limits: &'a Limits,
    made: HashMap<usize, Comparison>,
}

impl Lookback<'_> {
    fn against(&mut self, moment: usize) -> &Comparison {
        let old = self.earlier[moment].run.as_ref().unwrap_or(self.run);
        self.made.entry(moment).or_insert_with(|| Comparison::of(old, self.run, self.limits))
    }
}

impl Trend {
    pub fn new(limits: Limits) -> Self {
        let (last_good, tracks) = (LastGood::default(), Tracks::default());
        Self { moments: Vec::new(), steps: Vec::new(), last_good, tracks, limits }
    }

    /// Adds the next run, and gives the steps that it takes.
    pub fn push(&mut self, moment: Moment) -> &[Step] {
        let (index, known) = (self.moments.len(), self.steps.len());
        match &moment.run {
            Ok(run) => {
                let mut lookback = Lookback {
                    earlier: &self.moments,
                    run,
                    limits: &self.limits,
                    made: HashMap::new(),
                };
                self.steps.extend(self.last_good.advance(&mut lookback));
                self.tracks.advance(&mut lookback);
            }
            Err(cause) => self.steps.push(Step::of_failure(index, cause)),
        }
        self.moments.push(moment);
        &self.steps[known..]
    }

    pub fn has_results(&self) -> bool {
        !self.tracks().is_empty()
    }

    fn tracks(&self) -> &[Track] {
        &self.tracks.all
    }
}
