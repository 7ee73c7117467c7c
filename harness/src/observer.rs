//! How work tells its caller what is going on. Nothing below the command line prints.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};

use meshbench_mesh::{FrameError, FrameSource, Mesh};

/// Something that a caller may want to show.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something to know before trusting the results.
    Warning(&'a str),
    /// Something that was done or found.
    Notice(&'a str),
    /// A task has begun or moved on. Several may be under way at once.
    Progress {
        /// Tells it from all other tasks.
        task: u64,
        /// What it is doing.
        label: &'a str,
        /// The steps done, which start again with each pass over a sequence.
        done: u64,
        /// The steps in all.
        total: u64,
    },
    /// The task with this number has ended.
    Ended(u64),
}

/// Is told of events, from any thread. A closure will do.
pub trait Observer: Sync {
    /// Takes one event.
    fn notify(&self, event: Event);

    /// Once this is true, work ends with an error at its next frame.
    fn wants_to_stop(&self) -> bool {
        false
    }
}

impl<F: Fn(Event) + Sync> Observer for F {
    fn notify(&self, event: Event) {
        self(event);
    }
}

impl dyn Observer + '_ {
    pub(crate) fn check_going(&self) -> Result<(), FrameError> {
        if self.wants_to_stop() { Err(FrameError::new("the work was stopped")) } else { Ok(()) }
    }

    pub(crate) fn warn(&self, text: impl Display) {
        self.notify(Event::Warning(&text.to_string()));
    }

    pub(crate) fn inform(&self, text: impl Display) {
        self.notify(Event::Notice(&text.to_string()));
    }
}

/// Work in steps, which ends when it is dropped.
pub(crate) struct Task<'a> {
    observer: &'a dyn Observer,
    id: u64,
    label: String,
    done: AtomicU64,
    total: u64,
}

impl<'a> Task<'a> {
    pub fn start(observer: &'a dyn Observer, label: impl Display, total: usize) -> Self {
        static STARTED: AtomicU64 = AtomicU64::new(0);
        let id = STARTED.fetch_add(1, Ordering::Relaxed);
        let task = Self {
            observer,
            id,
            label: label.to_string(),
            done: AtomicU64::new(0),
            total: total as u64,
        };
        task.reach(0);
        task
    }

    pub fn reach(&self, done: u64) {
        self.done.store(done, Ordering::Relaxed);
        self.tell(&self.label, done);
    }

    pub fn advance(&self) {
        self.tell(&self.label, self.done.fetch_add(1, Ordering::Relaxed) + 1);
    }

    /// Shows more than the label, until the next step.
    pub fn remark(&self, remark: impl Display) {
        self.tell(&format!("{}, {remark}", self.label), self.done.load(Ordering::Relaxed));
    }

    fn tell(&self, label: &str, done: u64) {
        self.observer.notify(Event::Progress { task: self.id, label, done, total: self.total });
    }
}

impl Drop for Task<'_> {
    fn drop(&mut self) {
        self.observer.notify(Event::Ended(self.id));
    }
}

/// A frame source that shows how far its reader has come.
pub(crate) struct Watched<'a> {
    source: &'a dyn FrameSource,
    task: Task<'a>,
}

impl<'a> Watched<'a> {
    pub fn new(
        source: &'a dyn FrameSource,
        label: impl Display,
        observer: &'a dyn Observer,
    ) -> Self {
        Self { source, task: Task::start(observer, label, source.frame_count()) }
    }
}

impl FrameSource for Watched<'_> {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        self.task.observer.check_going()?;
        self.task.reach(index as u64);
        self.source.frame(index)
    }
}
