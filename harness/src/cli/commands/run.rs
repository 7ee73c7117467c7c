//! `meshbench run`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::Result;
use meshbench_codecs::Registry;

use crate::api::{self, Options};
use crate::cli::args::{DataArgs, MetricArgs, ReadArgs, ResourceArgs};
use crate::cli::console::{self, Console};
use crate::cli::outcome::{Outcome, summarise};
use crate::cli::report_args::ReportArgs;
use crate::saved::OutputFolder;
use crate::slurm;
use crate::suite::{Overrides, Part, Positive, Rivals, SequenceEntry, Shard, Suite};
use crate::table::{Cell, Table, escape};

/// Run codecs over sequences, and write tables and charts.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench run
  meshbench run --seq cow --seq frames/ --codec draco --codec 'predictive:predictor=angle|averaging'
  meshbench run --seq samba --codec draco --with leaderboard
  meshbench run --seq dance --codec predictive --target-kg 1,0.1 --metrics kg,sted
  meshbench run suite.toml --slurm --shards 16 --sbatch=--time=2:00:00")]
pub(crate) struct Args {
    /// A TOML file, a saved run.json, or a built-in name [default: quick]
    suite: Option<String>,
    /// A catalogue name, synth:KIND or a path, in place of the suite's; may be repeated
    #[arg(long = "seq", value_name = "SEQ")]
    sequences: Vec<String>,
    /// NAME or NAME:key=value,key=a|b, in place of the suite's; may be repeated
    #[arg(long = "codec", value_name = "SPEC")]
    codecs: Vec<String>,
    /// Add the rows that `leaderboard` or a saved run recorded on the same data, without running them; may be repeated
    #[arg(long, value_name = "leaderboard|DIR")]
    with: Vec<Rivals>,
    /// Search each codec's knob for these KG errors, in percent
    #[arg(long, value_name = "LIST", value_delimiter = ',', conflicts_with = "target_bpvf")]
    target_kg: Vec<Positive>,
    /// Search each codec's knob for these rates
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    target_bpvf: Vec<Positive>,
    /// Put the original vertex order in each stream, and count it
    #[arg(long)]
    keep_order: bool,
    /// For progressive codecs: measure this many growing prefixes of one stream
    #[arg(long, value_name = "N")]
    prefixes: Option<NonZeroUsize>,
    /// The frames to picture, counted from 0 [default: the middle one]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    picture_frames: Vec<usize>,
    /// The output folder [default: reports/<suite>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Save each job's stream, so that a later run in this folder measures it without encoding
    #[arg(long)]
    keep_streams: bool,
    /// List the jobs and stop
    #[arg(long)]
    dry_run: bool,
    /// Run only the Ith of N equal shares of the jobs, counted from 1
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<Shard>,
    /// Marks a shard as part of one Slurm submission
    #[arg(long, hide = true)]
    submission: Option<String>,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    slurm: SlurmArgs,
    #[command(flatten)]
    metrics: MetricArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args)]
#[group(id = "cluster")]
#[command(next_help_heading = "Slurm")]
struct SlurmArgs {
    /// Submit the run as a job array, with a job that merges the shards
    #[arg(long)]
    slurm: bool,
    /// The number of array tasks
    #[arg(long, value_name = "N", default_value = "8", requires = "slurm")]
    shards: NonZeroUsize,
    /// The most tasks that run at once [default: no limit]
    #[arg(long, value_name = "N", requires = "slurm")]
    max_running: Option<NonZeroUsize>,
    /// An option to pass to sbatch, such as --sbatch=--time=2:00:00; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<OsString>,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let suite = api::Suite(self.resolve_suite()?);
        let mut default_out = Path::new("reports")
            .join(escape::slug(suite.0.presenting.name.as_deref().unwrap_or("custom")));
        default_out.extend(self.shard.map(Shard::folder_name));
        let out = self.out.unwrap_or(default_out);
        let options = Options {
            out: Some(out.clone()),
            keep_streams: self.keep_streams,
            shard: self.shard,
            submission: self.submission,
            ..self.resources.options(data)
        };
        if self.dry_run {
            let plan = options.plan(&suite, registry, &Console)?;
            let rows = plan.jobs.iter().map(|job| {
                [plan.sequence_name(job), &job.coding.codec, &job.id.0].map(Cell::text).into()
            });
            console::print(
                Table::new("jobs", &["sequence", "codec", "job"], rows.collect()).to_text(),
            )?;
            return Ok(Outcome::Success);
        }
        if let SlurmArgs { slurm: true, shards, max_running, sbatch } = self.slurm {
            let request = slurm::Request {
                shards,
                max_running,
                sbatch,
                threads: options.jobs,
                memory: options.memory,
            };
            let plan = options.plan(&suite, registry, &Console)?;
            let slurm::Submitted { shards, array, merge } =
                request.submit(&plan, &OutputFolder::check(out, &Console)?, &Console)?;
            console::print(format_args!(
                "array job {array} with {shards} shards\nmerge job {merge}"
            ))?;
            return Ok(Outcome::Success);
        }
        summarise(&api::run(&suite, registry, &options, &Console)?.0, &out)
    }

    fn resolve_suite(&self) -> Result<Suite> {
        let mut suite = match &self.suite {
            Some(name) => api::Suite::load(name)?.0,
            None if self.sequences.is_empty() => Suite::load("quick")?,
            None => Suite::of(Part::default()),
        };
        if !self.sequences.is_empty() {
            let entries = self.sequences.iter().map(|source| SequenceEntry::of(source));
            suite.replace_sequences(&entries.collect::<Vec<_>>())?;
        }
        suite.apply(&Overrides {
            has_own_sequences: !self.sequences.is_empty(),
            has_own_report: !self.with.is_empty(),
            codecs: self.codecs.clone(),
            target_kg: self.target_kg.clone(),
            target_bpvf: self.target_bpvf.clone(),
            keep_order: self.keep_order,
            prefixes: self.prefixes,
            picture_frames: self.picture_frames.clone(),
            reading: self.read.overrides(),
            measuring: self.metrics.overrides(),
        });
        if !self.with.is_empty() {
            suite.presenting.with.clone_from(&self.with);
        }
        self.report.apply(&mut suite);
        Ok(suite)
    }
}
