//! Running a plan's jobs, each on one thread so that their times compare.

mod budget;
mod data;
mod job;
mod knob;
mod names;
mod need;
mod original;
mod plan;
mod replay;
mod schedule;
mod spool;
mod store;
pub(crate) mod target;
mod verify;

pub(crate) use budget::{Budget, parse_size};
pub(crate) use data::{Data, open_named};
pub(crate) use job::thread_pool;
pub(crate) use need::Needs;
pub(crate) use plan::Plan;
pub(crate) use replay::Replay;
pub(crate) use spool::Spool;

use std::collections::HashMap;

use anyhow::{Result, anyhow};

use crate::observer::{Observer, Task};
use crate::saved::{Manifest, OutputFolder, Row, SavedRun, SequenceRecord, Status};
use crate::usage;
use job::{JobResult, Workbench};
use original::Original;
use plan::Job;
use schedule::{Schedule, Ticket};
use store::Store;

/// What a run may use, and whom it tells.
#[derive(Clone, Copy)]
pub(crate) struct Resources<'a> {
    pub threads: usize,
    pub budget: Budget,
    pub observer: &'a dyn Observer,
}

impl Plan {
    /// Fetches what is lacking and checks every frame, so that bad input stops a run before any job.
    fn originals(&self, observer: &dyn Observer) -> Result<Vec<Original>> {
        self.fetch(observer)?;
        let open = |entry| Original::inspect(&self.data.library, entry, observer);
        self.suite.sequences.iter().map(open).collect()
    }

    pub fn fetch(&self, observer: &dyn Observer) -> Result<()> {
        self.suite.sequences.iter().try_for_each(|entry| self.data.provide(entry, observer))
    }

    /// Does all that comes before the jobs.
    pub fn inspect(&self, observer: &dyn Observer) -> Result<Vec<SequenceRecord>> {
        Ok(self.originals(observer)?.into_iter().map(|original| original.record).collect())
    }

    /// Runs the jobs. With a folder, each is saved there when done and not done again.
    pub fn execute(&self, folder: Option<&OutputFolder>, resources: Resources) -> Result<SavedRun> {
        let Resources { threads, budget, observer } = resources;
        usage::keep_freed_buffers(budget.bytes);
        let originals = self.originals(observer)?;
        let store = folder.map(|folder| Store::new(folder, &self.suite)).transpose()?;
        let mut results = self.done_before(store.as_ref(), &originals, observer);
        let workers = threads.min(self.jobs.len() - results.len()).max(1);
        let (metric_threads, needs) = self.needs(&originals, budget, threads / workers);
        let mut tickets = Vec::new();
        for ((index, job), need) in self.jobs.iter().enumerate().zip(needs) {
            if results.contains_key(&index) {
                continue;
            }
            let (sequence, original) = (job.sequence, &originals[job.sequence]);
            match job.admit(&original.survey).and(need) {
                Ok(need) => {
                    tickets.push(Ticket {
                        job: index,
                        sequence,
                        codec: job.codec_name.clone(),
                        need,
                    });
                }
                Err(note) => {
                    results.insert(index, JobResult::blank(job, original, Status::Skipped, note));
                }
            }
        }

        let sizes: Vec<u64> = originals.iter().map(Original::bytes).collect();
        let crew = Crew {
            plan: self,
            originals: &originals,
            store,
            scratch: folder.map_or_else(|| Ok(std::env::temp_dir()), OutputFolder::private)?,
            task: Task::start(observer, "jobs", tickets.len()),
            schedule: Schedule::new(tickets, &sizes, budget.for_work()),
            observer,
            metric_threads,
        };
        results.extend(crew.work_with(workers)?);
        drop(crew);
        let records = originals.into_iter().map(|original| original.record).collect();
        Ok(self.assemble(Manifest::new(self.suite.clone(), records, self.shard, threads), results))
    }

    /// What an interrupted run left in the folder, by job.
    fn done_before(
        &self,
        store: Option<&Store>,
        originals: &[Original],
        observer: &dyn Observer,
    ) -> HashMap<usize, JobResult> {
        let mut results = HashMap::new();
        for (index, job) in self.jobs.iter().enumerate() {
            let record = &originals[job.sequence].record;
            if let Some(result) = store.and_then(|store| store.get(job, record)) {
                results.insert(index, result);
            }
        }
        if !results.is_empty() {
            let (done, all) = (results.len(), self.jobs.len());
            observer.inform(format_args!("{done} of {all} jobs are already done"));
        }
        results
    }

    /// Threads that would have no job of their own help with the metrics, if no job then ceases to fit.
    /// Gives the threads that measure for each job, and each job's bytes or the reason why it cannot run.
    fn needs(
        &self,
        originals: &[Original],
        budget: Budget,
        most_threads: usize,
    ) -> (usize, Vec<Result<u64, String>>) {
        let needs_with = |threads: usize| -> Vec<Result<u64, String>> {
            let need = |job: &Job| {
                let workload = originals[job.sequence].workload();
                let settings = self.suite.metric_settings_on(job.sequence);
                let measuring = Some((&settings, threads));
                Needs { codec: &*job.codec, workload, measuring }.within(budget, &job.params)
            };
            self.jobs.iter().map(need).collect()
        };
        let alone = needs_with(1);
        for threads in (2..=most_threads).rev() {
            let needs = needs_with(threads);
            if needs.iter().zip(&alone).all(|(need, alone)| need.is_ok() || alone.is_err()) {
                return (threads, needs);
            }
        }
        (1, alone)
    }

    /// Each job's row goes on every curve that has the job.
    fn assemble(&self, mut manifest: Manifest, mut results: HashMap<usize, JobResult>) -> SavedRun {
        manifest.revisions = self.revisions();
        let mut run = SavedRun { manifest, rows: Vec::new(), details: HashMap::new() };
        for (index, job) in self.jobs.iter().enumerate() {
            let Some(JobResult { row, details }) = results.remove(&index) else { continue };
            run.details.insert(row.owned_key(), details);
            for curve in &job.curves {
                run.rows.push(Row { curve: curve.clone(), ..row.clone() });
            }
        }
        run
    }
}

/// What the workers share.
struct Crew<'a> {
    plan: &'a Plan,
    originals: &'a [Original],
    store: Option<Store>,
    /// Where a sequence that does not fit in memory is cached.
    scratch: std::path::PathBuf,
    schedule: Schedule,
    task: Task<'a>,
    observer: &'a dyn Observer,
    metric_threads: usize,
}

impl Crew<'_> {
    fn work_with(&self, workers: usize) -> Result<Vec<(usize, JobResult)>> {
        let work = || self.work().inspect_err(|_| self.schedule.stop());
        let shares: Vec<Result<Vec<_>>> = std::thread::scope(|scope| {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            let ended = handles.into_iter().map(|handle| handle.join());
            ended
                .map(|result| result.unwrap_or_else(|_| Err(anyhow!("a worker panicked"))))
                .collect()
        });
        Ok(shares.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn work(&self) -> Result<Vec<(usize, JobResult)>> {
        let workbench = Workbench::new(&self.plan.suite, self.metric_threads, self.observer)?;
        let mut results = Vec::new();
        while let Some(turn) = self.schedule.next(|sequence| self.originals[sequence].unload()) {
            let job = &self.plan.jobs[turn.job];
            let original = &self.originals[job.sequence];
            let loaded = original.load(turn.holds_original, &self.scratch, self.observer)?;
            let result = workbench.run(job, original, &loaded, &turn);
            self.observer.check_going()?;
            loaded.check_unchanged()?;
            // A failure may pass, as a full disk does, and so may a lack of memory.
            let is_final = result.row.status != Status::Failed && !turn.has_overflowed();
            if let Some(store) = self.store.as_ref().filter(|_| is_final) {
                store.put(job, &original.record, &result)?;
            }
            results.push((turn.job, result));
            self.task.advance();
            budget::return_free_memory();
        }
        Ok(results)
    }
}
