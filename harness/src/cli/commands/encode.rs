//! `meshbench encode`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use meshbench_codecs::Registry;
use meshbench_datasets::write_atomically;

use crate::cli::args::{self, DataArgs, ReadArgs, ResourceArgs, warn_of_unread};
use crate::cli::console::{self, Console};
use crate::identity::Target;
use crate::operations::encode::{Request, Written};
use crate::suite::Positive;
use crate::table::significant;

/// Compress a sequence into one file.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench encode frames/ walk.mbs --codec predictive:step=0.0005
  meshbench encode cow cow.mbs --codec predictive --target-kg 0.1
  meshbench encode capture/ capture.mbs --textures --codec draco:bits=10")]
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
        let registry = if self.read.has_textures() { &registry.with_textures() } else { registry };
        let (codec, grid) = registry.parse_spec(&self.codec)?;
        if self.file.canonicalize().is_ok_and(|file| {
            std::fs::canonicalize(&self.sequence).is_ok_and(|input| input == file)
        }) {
            bail!("{}: the stream would replace its own input", self.file.display());
        }
        let options = self.resources.options(data);
        let opened = args::open(&self.sequence, &self.read, &options)?;
        warn_of_unread(&opened, &self.read);
        let target = self.target_kg.map(Target::Kg).or(self.target_bpvf.map(Target::Bpvf));
        let request = Request { codec: &*codec, grid: &grid, target, keep_order: !self.any_order };
        let resources = options.resources(&Console);
        let Written { bytes, params, bpvf } =
            request.encode(&*opened.source, opened.playback, resources)?;
        write_atomically(&self.file, &bytes)?;
        console::print(format_args!(
            "{}:{params}  {} bytes  {} bpvf",
            codec.declaration().name,
            bytes.len(),
            significant(bpvf, 4)
        ))
    }
}
