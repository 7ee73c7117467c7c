//! What an encode would cost alone, although it shares work with others.
//!
//! The encode is noted as a list of steps, in which a shared result stands for the steps that made it. Playing
//! the list back gives the same cost whichever encode did the work.

use std::collections::HashSet;
use std::sync::Arc;

/// Of a stretch of work on one thread.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Cost {
    /// By the clock on the wall.
    pub seconds: f64,
    /// On the processor.
    pub cpu_seconds: f64,
    /// The most bytes held beyond those at its start.
    pub peak: i64,
    /// The bytes held at its end, less those at its start.
    pub kept: i64,
}

impl Cost {
    fn add(&mut self, next: Self) {
        self.seconds += next.seconds;
        self.cpu_seconds += next.cpu_seconds;
        self.peak = self.peak.max(self.kept + next.peak);
        self.kept += next.kept;
    }
}

pub(crate) enum Step {
    Own(Cost),
    Shared(Steps),
}

pub(crate) type Steps = Arc<Vec<Step>>;

pub(crate) struct Ledger {
    /// Gives the cost since it was last called.
    lap: fn() -> Cost,
    /// The encode's steps so far, and then those of each shared result that is being made.
    open: Vec<Vec<Step>>,
}

impl Ledger {
    pub fn new(lap: fn() -> Cost) -> Self {
        Self { lap, open: vec![Vec::new()] }
    }

    /// Ends a stretch of own work. What follows is bookkeeping or waiting, and is not counted.
    pub fn pause(&mut self) {
        let cost = (self.lap)();
        self.note(Step::Own(cost));
    }

    /// Goes on after a shared result has been made or found.
    pub fn resume(&mut self, shared: &Steps) {
        self.note(Step::Shared(Arc::clone(shared)));
        (self.lap)();
    }

    pub fn begin_shared(&mut self) {
        self.open.push(Vec::new());
        (self.lap)();
    }

    pub fn end_shared(&mut self) -> Steps {
        self.pause();
        Arc::new(self.open.pop().unwrap_or_default())
    }

    /// Of all steps since the last call.
    pub fn take_cost(&mut self) -> Cost {
        self.pause();
        let mut total = Cost::default();
        for steps in std::mem::replace(&mut self.open, vec![Vec::new()]) {
            play(&steps, &mut total, &mut HashSet::new());
        }
        total
    }

    fn note(&mut self, step: Step) {
        if let Some(steps) = self.open.last_mut() {
            steps.push(step);
        }
    }
}

fn play(steps: &[Step], total: &mut Cost, made: &mut HashSet<*const Vec<Step>>) {
    for step in steps {
        match step {
            Step::Own(cost) => total.add(*cost),
            Step::Shared(steps) if made.insert(Arc::as_ptr(steps)) => play(steps, total, made),
            // An encode on its own also makes each result once.
            Step::Shared(_) => {}
        }
    }
}
