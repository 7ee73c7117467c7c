//! Running a plan's jobs, each on one thread so that their times compare.

mod assignment;
mod crew;
mod job;
mod kept;
mod memory;
mod original;
mod planning;
mod replay;
mod store;
pub(crate) mod target;
mod verify;

pub(crate) use job::{STACK, thread_pool};
pub(crate) use memory::budget::{Budget, parse_size};
pub(crate) use memory::need::Needs;
pub(crate) use memory::spool::Spool;
pub(crate) use planning::data::Data;
pub(crate) use planning::plan::Plan;
pub(crate) use replay::{Replay, Replayed, Replayer};

use std::collections::HashMap;

use anyhow::Result;
use meshbench_datasets::temporary;

use crate::identity::Digest;
use crate::observer::{Observer, Task};
use crate::saved::{Manifest, OutputFolder, Row, SavedRun, SequenceRecord, Status};
use crate::{allocator, program};
use assignment::Assignment;
use crew::Crew;
use job::JobResult;
use kept::KeptStreams;
use memory::schedule::{Schedule, Ticket};
use original::Original;
use planning::plan::Job;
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
        let mut originals = Vec::new();
        for entry in &self.sequences {
            let held = originals.iter().map(Original::resident_bytes).sum();
            originals.push(Original::inspect(&self.data, entry, held, observer)?);
        }
        Ok(originals)
    }

    pub fn fetch(&self, observer: &dyn Observer) -> Result<()> {
        self.sequences.iter().try_for_each(|entry| self.data.provide(entry, observer))
    }

    /// Does all that comes before the jobs.
    pub fn inspect(&self, observer: &dyn Observer) -> Result<Vec<SequenceRecord>> {
        Ok(self.originals(observer)?.into_iter().map(|original| original.record).collect())
    }

    /// Runs the jobs. With a folder, each is saved there when done and not done again.
    pub fn execute(&self, folder: Option<&OutputFolder>, resources: Resources) -> Result<SavedRun> {
        let Resources { threads, budget, observer } = resources;
        allocator::keep_freed_buffers(budget.bytes);
        if self.jobs.iter().any(|job| job.external.is_some() || job.uses_stages) {
            temporary::sweep(&std::env::temp_dir());
        }
        let originals = self.originals(observer)?;
        let records: Vec<SequenceRecord> =
            originals.iter().map(|original| original.record.clone()).collect();
        let taken = self.recordings.take(&self.suite, &records, self.occupied.clone(), observer);
        // Without a folder, no result outlives this program.
        let program = match folder {
            Some(_) => Digest::of_program(&program::file()?)?,
            None => Digest::of_bytes(&[]),
        };
        let assignments: Vec<Assignment> = self
            .jobs
            .iter()
            .map(|job| Assignment::new(&program, job, &originals[job.sequence]))
            .collect();
        let store = folder.map(Store::new).transpose()?;
        let kept = folder.map(|folder| KeptStreams::in_run(folder.path(), self.keeps_streams));
        let mut results = settled(&assignments, store.as_ref().zip(kept.as_ref()), observer);

        let workers = threads.min(self.jobs.len() - results.len()).max(1);
        let (metric_threads, needs) = self.needs(&originals, budget, threads / workers);
        let mut tickets = Vec::new();
        for (index, (work, need)) in assignments.iter().zip(needs).enumerate() {
            match need {
                _ if results.contains_key(&index) => {}
                Ok(need) => {
                    let codec = work.job.coding.codec.clone();
                    tickets.push(Ticket { job: index, sequence: work.job.sequence, codec, need });
                }
                Err(note) => {
                    results.insert(index, JobResult::blank(work, Status::Skipped, note));
                }
            }
        }
        let sizes: Vec<u64> = originals.iter().map(Original::bytes).collect();
        let crew = Crew {
            assignments: &assignments,
            originals: &originals,
            store: store.as_ref(),
            kept: kept.as_ref(),
            scratch: folder.map_or_else(|| Ok(std::env::temp_dir()), OutputFolder::private)?,
            task: Task::start(observer, "jobs", tickets.len()),
            schedule: Schedule::new(tickets, &sizes, budget.for_work()),
            observer,
            metric_threads,
        };
        results.extend(crew.work_with(workers)?);
        if let Some(kept) = kept {
            kept.write_index(&assignments)?;
        }
        let manifest = Manifest::new(self.suite.clone(), records, self.shard, threads);
        let mut run = self.assemble(manifest, results);
        run.rows.extend(taken.rows);
        run.details.extend(taken.details);
        Ok(run)
    }

    /// Threads that would have no job of their own help with the metrics, if no job then ceases to fit.
    /// Gives the threads that measure for each job, and each job's bytes or the reason why it cannot run.
    fn needs(
        &self,
        originals: &[Original],
        budget: Budget,
        most_threads: usize,
    ) -> (usize, Vec<Result<u64, String>>) {
        let resident: u64 = originals.iter().map(Original::resident_bytes).sum();
        let needs_with = |threads: usize| -> Vec<Result<u64, String>> {
            let need = |job: &Job| {
                let workload = originals[job.sequence].workload();
                let settings = job.measuring.asked.settings();
                let measuring = Some((&settings, threads));
                let beside = resident - originals[job.sequence].resident_bytes();
                Needs { codec: &*job.codec, workload, measuring, beside }
                    .within(budget, &job.coding.params)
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
                run.rows.push(Row { curve: curve.0.clone(), ..row.clone() });
            }
        }
        run
    }
}

/// The results that take no work, by job: those that cannot run on their sequence, and those done before.
fn settled(
    assignments: &[Assignment],
    saved: Option<(&Store, &KeptStreams)>,
    observer: &dyn Observer,
) -> HashMap<usize, JobResult> {
    let mut results = HashMap::new();
    let mut done = 0;
    for (index, work) in assignments.iter().enumerate() {
        if let Err(note) = work.job.admit(&work.original.survey) {
            results.insert(index, JobResult::blank(work, Status::Skipped, note));
        } else if let Some((store, kept)) = saved
            && let Some(result) = store.get(work)
            && (!kept.is_keeping || kept.has(work, result.details.stream.as_ref()))
        {
            results.insert(index, result);
            done += 1;
        }
    }
    if done > 0 {
        observer.inform(format_args!("{done} of {} jobs are already done", assignments.len()));
    }
    results
}
