//! Submitting a run's shards as a Slurm job array, with a job that merges them.
//!
//! Names and parameters travel in a suite file. Only quoted paths appear in the scripts.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, absolute};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::write_atomically;

use crate::cmd::args::DataArgs;
use crate::console;
use crate::runner::{Plan, Shard};
use crate::saved::OutputFolder;

#[derive(clap::Args)]
#[group(id = "cluster")]
#[command(next_help_heading = "Slurm")]
pub(crate) struct Args {
    /// Submit the run as a job array, with a job that merges the shards
    #[arg(long)]
    pub slurm: bool,
    /// The number of array tasks
    #[arg(long, value_name = "N", default_value = "8", requires = "slurm")]
    shards: NonZeroUsize,
    /// An option to pass to sbatch, such as --sbatch=--time=2:00:00; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<OsString>,
}

impl Args {
    pub fn submit(
        &self,
        plan: &Plan,
        data: &DataArgs,
        folder: &OutputFolder,
        threads: Option<NonZeroUsize>,
    ) -> Result<()> {
        // Compute nodes are often offline, and bad input is better found before queueing.
        plan.prepare(data)?;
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

        let (program, shards) = (quote(&std::env::current_exe()?)?, quote(&out.join("shards"))?);
        let mut options = format!("--offline --data-dir {}", quote(&plan.library.folder)?);
        for file in &data.catalogue {
            options += &format!(" --catalogue {}", quote(file)?);
        }
        options += &threads.map(|threads| format!(" --jobs {threads}")).unwrap_or_default();
        let task = "\"$SLURM_ARRAY_TASK_ID\"";
        let run = format!(
            "{program} run {} --shard {task}/{count} --out {shards}/shard-{task}-of-{count} {options}",
            quote(&suite)?
        );
        let folders: Vec<String> = (1..=count)
            .map(|number| format!("{shards}/{}", Shard { number, count }.folder_name()))
            .collect();
        let merge = format!("{program} report {} --out {}", folders.join(" "), quote(&out)?);

        let array = self.sbatch(
            &work,
            "shard",
            &run,
            &[format!("--array=1-{count}"), "--output=shard-%a.log".into()],
        )?;
        let merger = self.sbatch(
            &work,
            "merge",
            &merge,
            &[format!("--dependency=afterany:{array}"), "--output=merge.log".into()],
        )?;
        console::inform(format_args!(
            "logs: {}\nreport, when done: {}",
            work.display(),
            out.join("index.html").display()
        ));
        console::print(format_args!("array job {array} with {count} shards\nmerge job {merger}"))
    }

    /// Gives the job's id.
    fn sbatch(&self, work: &Path, name: &str, command: &str, options: &[String]) -> Result<String> {
        let script = work.join(format!("{name}.sh"));
        write_atomically(&script, format!("#!/bin/sh\nexec {command}\n").as_bytes())?;
        let mut sbatch = Command::new("sbatch");
        sbatch
            .arg(format!("--job-name=meshbench-{name}"))
            .args(&self.sbatch)
            .args(options)
            .arg("--parsable")
            .arg(&script);
        let output = sbatch
            .current_dir(work)
            .output()
            .context("could not run sbatch; is Slurm installed here?")?;
        ensure!(
            output.status.success(),
            "sbatch refused: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(String::from_utf8_lossy(&output.stdout)
            .trim()
            .split(';')
            .next()
            .unwrap_or_default()
            .into())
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
