//! The workers of a run, which take jobs from its schedule until none is left.

use std::path::PathBuf;

use anyhow::{Result, anyhow};

use super::assignment::Assignment;
use super::job::{JobResult, Workbench};
use super::kept::KeptStreams;
use super::memory::schedule::{Schedule, Turn};
use super::original::Original;
use super::store::Store;
use crate::allocator;
use crate::observer::{Observer, Task};
use crate::saved::Status;

pub(super) struct Crew<'a> {
    pub assignments: &'a [Assignment<'a>],
    pub originals: &'a [Original],
    pub store: Option<&'a Store>,
    pub kept: Option<&'a KeptStreams>,
    /// Where a sequence that does not fit in memory is cached.
    pub scratch: PathBuf,
    pub schedule: Schedule,
    pub task: Task<'a>,
    pub observer: &'a dyn Observer,
    pub metric_threads: usize,
}

impl Crew<'_> {
    /// Gives each result with its job's index.
    pub fn work_with(self, workers: usize) -> Result<Vec<(usize, JobResult)>> {
        let work = || self.work().inspect_err(|_| self.schedule.stop());
        std::thread::scope(|scope| {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            let shares: Vec<_> = handles.into_iter().map(|handle| handle.join()).collect();
            let mut results = Vec::new();
            for share in shares {
                results.extend(share.map_err(|_| anyhow!("a worker panicked"))??);
            }
            Ok(results)
        })
    }

    fn work(&self) -> Result<Vec<(usize, JobResult)>> {
        let workbench = Workbench::new(self.metric_threads, self.kept, self.observer)?;
        let mut results = Vec::new();
        while let Some(turn) = self.schedule.next(|sequence| self.originals[sequence].unload()) {
            let work = &self.assignments[turn.job];
            let loaded = work.original.load(turn.holds_original, &self.scratch, self.observer)?;
            let result = workbench.run(work, &loaded, &turn)?;
            self.observer.check_going()?;
            loaded.check_unchanged()?;
            self.save(work, &turn, &result)?;
            results.push((turn.job, result));
            self.task.advance();
            allocator::return_free_memory();
        }
        Ok(results)
    }

    fn save(&self, work: &Assignment, turn: &Turn, result: &JobResult) -> Result<()> {
        let (Some(store), Some(kept)) = (self.store, self.kept) else { return Ok(()) };
        // A failure may pass, as a full disk does, and so may a lack of memory.
        if result.row.status == Status::Failed {
            kept.distrust(work);
        } else if work.job.has_changed_files() {
            self.observer.warn(format_args!(
                "a file of `{}` changed during the run, so the next run does {} again; if a command writes to \
                 a file that its arguments name, name that file inside a script or after `>`",
                result.row.codec,
                result.row.title()
            ));
        } else if !turn.has_overflowed() {
            store.put(work, result)?;
        }
        Ok(())
    }
}
