//! Submitting a run's shards as a Slurm job array, with a job that merges them.
//!
//! Names and parameters travel in a suite file. Only quoted paths appear in the scripts.

mod sbatch;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, absolute};

use anyhow::{Context, Result};
use meshbench_datasets::write_atomically;

use crate::observer::Observer;
use crate::program;
use crate::runner::Plan;
use crate::saved::{Manifest, OutputFolder, SavedRun};
use crate::suite::Shard;

pub(crate) struct Request {
    pub shards: NonZeroUsize,
    pub max_running: Option<NonZeroUsize>,
    /// The user's own options.
    pub sbatch: Vec<OsString>,
    /// For each task.
    pub threads: Option<NonZeroUsize>,
    pub memory: Option<u64>,
}

pub(crate) struct Submitted {
    pub shards: usize,
    pub array: u64,
    pub merge: u64,
}

impl Request {
    pub fn submit(
        &self,
        plan: &Plan,
        folder: &OutputFolder,
        observer: &dyn Observer,
    ) -> Result<Submitted> {
        // Compute nodes are often offline, and bad input is better found before queueing.
        let sequences = plan.inspect(observer)?;
        let count = self.shards.get().min(plan.jobs.len());
        let out = absolute(folder.path())?;
        // A folder of its own keeps a second submission from changing the suite under queued tasks.
        let work = tempfile::Builder::new()
            .prefix("slurm-")
            .tempdir_in(absolute(folder.private()?)?)?
            .keep();
        let suite = work.join("suite.toml");
        write_atomically(
            &suite,
            toml::to_string(&plan.suite.clone().for_saving_in(&work)?)?.as_bytes(),
        )?;

        // The shards' folders outlive a submission, so that the next one resumes. Each shard is
        // therefore marked, and this run without rows calls for all of them even if none arrives.
        let submission = work.file_name().unwrap_or_default().to_string_lossy();
        let all_shards = (1..=count).map(|number| Shard { number, count });
        let mut manifest = Manifest::new(plan.suite.clone(), sequences, None, 1);
        manifest.submission = Some(submission.to_string());
        manifest.missing_shards = all_shards.clone().collect();
        let planned = work.join("planned");
        SavedRun { manifest, rows: Vec::new(), details: Default::default() }.write(&planned)?;

        let program: Vec<String> =
            program::command()?.iter().map(|word| quote(word)).collect::<Result<_>>()?;
        let program = program.join(" ");
        let shards = quote(&out.join("shards"))?;
        let options = self.shard_options(plan, &submission)?;
        let task = "\"$SLURM_ARRAY_TASK_ID\"";
        let run = format!(
            "{program} run {} --shard {task}/{count} --out {shards}/shard-{task}-of-{count} {options}",
            quote(&suite)?
        );
        let mut folders: Vec<String> =
            all_shards.map(|shard| format!("{shards}/{}", shard.folder_name())).collect();
        folders.push(quote(&planned)?);
        let merge = format!(
            "{program} report {} --submission {submission} --out {}",
            folders.join(" "),
            quote(&out)?
        );

        let submitted = self.queue(&work, count, &run, &merge)?;
        observer.inform(format_args!(
            "logs: {}\nreport, when done: {}",
            work.display(),
            out.join("index.html").display()
        ));
        Ok(submitted)
    }

    /// The flags of every shard's `run`, quoted for the shell.
    fn shard_options(&self, plan: &Plan, submission: &str) -> Result<String> {
        let mut options = format!(
            "--submission {submission} --offline --data-dir {}",
            quote(&plan.data.library.folder)?
        );
        for file in &plan.data.catalogues {
            options += &format!(" --catalogue {}", quote(file)?);
        }
        options += &self.threads.map(|threads| format!(" --jobs {threads}")).unwrap_or_default();
        options +=
            &self.memory.map(|bytes| format!(" --memory {}k", bytes / 1000)).unwrap_or_default();
        if plan.keeps_streams {
            options += " --keep-streams";
        }
        Ok(options)
    }

    /// Queues an array of `count` tasks that each do the command `run`, and `merge` for when they have ended.
    fn queue(&self, work: &Path, count: usize, run: &str, merge: &str) -> Result<Submitted> {
        let (own, own_limit) = sbatch::without_array(&self.sbatch);
        let limit = self.max_running.or(own_limit).map(|most| format!("%{most}"));
        // The user's options come after the CPU count, so that they can override it.
        let mut for_array =
            Vec::from_iter(self.threads.map(|cpus| format!("--cpus-per-task={cpus}").into()));
        for_array.extend(own.clone());
        for_array.push(format!("--array=1-{count}{}", limit.unwrap_or_default()).into());
        for_array.push("--output=shard-%a.log".into());
        let array = sbatch::submit(work, "shard", run, &for_array)?;

        let mut for_merge = own;
        for_merge.extend(array.cluster.map(|cluster| format!("--clusters={cluster}").into()));
        for_merge.push(format!("--dependency=afterany:{}", array.id).into());
        for_merge.push("--output=merge.log".into());
        let by_hand = quote(&work.join("merge.sh"))?;
        let merger = sbatch::submit(work, "merge", merge, &for_merge).with_context(|| {
            format!(
                "array job {0} is queued, but not its merge; run `sh {by_hand}` once it has ended, \
                 or stop it with `scancel {0}`",
                array.id
            )
        })?;
        Ok(Submitted { shards: count, array: array.id, merge: merger.id })
    }
}

fn quote(path: &Path) -> Result<String> {
    let path = absolute(path)?;
    Ok(format!(
        "'{}'",
        path.to_str()
            .with_context(|| format!("{} is not UTF-8", path.display()))?
            .replace('\'', r"'\''")
    ))
}
