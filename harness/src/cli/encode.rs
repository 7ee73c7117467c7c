//! `meshbench encode`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use meshbench_codecs::{CodecError, Correspondence, Input, Params, Registry, Workload, encode};
use meshbench_datasets::write_atomically;
use meshbench_mesh::Survey;
use meshbench_metrics::{Metric, Settings};

use super::args::{DataArgs, ReadArgs, ResourceArgs, warn_of_unread};
use super::console::{self, Console};
use crate::observer::Watched;
use crate::runner::target::{self, Coded, Target};
use crate::runner::{Needs, thread_pool};
use crate::suite::Positive;
use crate::table::significant;
use crate::usage;

/// Compress a sequence into one file.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench encode frames/ walk.mbs --codec predictive:step=0.0005
  meshbench encode cow cow.mbs --codec predictive --target-kg 0.1")]
pub(crate) struct Args {
    /// A catalogue name, synth:KIND or a path
    #[arg(value_name = "SEQ")]
    sequence: String,
    /// The stream to write
    file: PathBuf,
    /// NAME or NAME:key=value,key=value
    #[arg(long, value_name = "SPEC")]
    codec: String,
    /// Search the codec's knob for this KG error, in percent
    #[arg(long, value_name = "X", conflicts_with = "target_bpvf")]
    target_kg: Option<Positive>,
    /// Search the codec's knob for this rate
    #[arg(long, value_name = "X")]
    target_bpvf: Option<Positive>,
    /// Store the original vertex order, which is the default
    #[arg(long)]
    keep_order: bool,
    /// Let the codec renumber the vertices, which saves some bytes
    #[arg(long, conflicts_with = "keep_order")]
    any_order: bool,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<()> {
        let options = self.resources.options(data);
        let budget = options.budget();
        let (codec, grid) = registry.parse_spec(&self.codec)?;
        let (declaration, params) = (codec.declaration(), grid.single()?);
        if self.file.canonicalize().is_ok_and(|file| {
            std::fs::canonicalize(&self.sequence).is_ok_and(|input| input == file)
        }) {
            bail!("{}: the stream would replace its own input", self.file.display());
        }
        let opened = data.open(&self.sequence, &self.read)?;
        warn_of_unread(&opened);
        let settings = Settings::of(&[Metric::Kg]);
        let check_memory = |workload| {
            let measuring = self.target_kg.map(|_| (&settings, 1));
            Needs { codec: &*codec, workload, measuring }
                .within(budget, &params)
                .map_err(anyhow::Error::msg)
        };
        // The first frame is enough to refuse most, before a long sequence is read through.
        let source = &*opened.source;
        check_memory(Workload::like(&source.frame(0)?, source.frame_count()))?;
        let survey = Survey::of(&Watched::new(source, "reading", &Console))?;
        let need = check_memory(Workload::of(&survey))?;
        let watched = Watched::new(source, "encoding", &Console);
        let input = Input::surveyed(&watched, survey).played(opened.playback);
        input.survey.stray_warning.iter().for_each(console::warn);
        meshbench_datasets::precision_warning(&input.survey.first).iter().for_each(console::warn);
        declaration.check_accepts(&input.survey)?;
        let encode = |params: Params| {
            let (encoded, usage) = usage::of(|| encode(&*codec, &params, &input, !self.any_order));
            Ok(Coded { encoded: encoded?, params, usage })
        };
        let target = self.target_kg.map(Target::Kg).or(self.target_bpvf.map(Target::Bpvf));
        if target.is_some() {
            target::check_knob_is_free(&declaration, &grid)?;
        }
        let aim = target.map(|target| (target, None));
        let code = || match target::code(&*codec, &params, &input, aim, &encode) {
            Err(CodecError::Unsupported(reason)) if aim.is_some() => {
                Err(CodecError::Failed(reason))
            }
            result => result,
        };
        // Each thread may hold a frame or a block of its own.
        let threads = options.threads().min((budget.for_work() / need) as usize).max(1);
        let Coded { params, encoded, .. } = thread_pool(threads)?.install(code)?;
        if let (Correspondence::Lost(reason), false) = (&encoded.correspondence, self.any_order) {
            console::warn(format_args!("the vertex order is not kept: {reason}"));
        }
        write_atomically(&self.file, &encoded.bytes)?;
        let bytes = encoded.bytes.len();
        let bpvf = input.survey.bpvf(bytes);
        drop(input);
        drop(watched);
        console::print(format_args!(
            "{}:{params}  {bytes} bytes  {} bpvf",
            declaration.name,
            significant(bpvf, 4)
        ))
    }
}
