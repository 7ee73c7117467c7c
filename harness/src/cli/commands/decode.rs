//! `meshbench decode`.

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use meshbench_codecs::Registry;
use meshbench_datasets::SequenceWriter;

use crate::cli::args::{ThreadArgs, warn_if_dropped};
use crate::cli::console::{self, Console};
use crate::operations::decode::{Decoding, Extent};
use crate::suite::FrameSpan;

/// Turn a stream back into frames.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench decode walk.mbs frames/
  meshbench decode walk.mbs walk.abc
  meshbench decode walk.mbs 'preview/%04d.ply' --bytes 20000
  meshbench decode walk.mbs shot/ --frames 1000..1100")]
pub(crate) struct Args {
    /// The stream
    file: PathBuf,
    /// A folder of OBJ frames, unless it ends in .abc, .usd[acz], .glb, .npz, .npy, .pc2, .ply or .obj; may hold %04d or ####
    out: PathBuf,
    /// Only frames A up to but not including B, counted from 0; either may be left out
    #[arg(long, value_name = "A..B", conflicts_with_all = ["bytes", "layers", "partial"])]
    frames: Option<FrameSpan>,
    /// Progressive codecs: use only the first N bytes
    #[arg(long, value_name = "N")]
    bytes: Option<usize>,
    /// Progressive codecs: use only the first N layers
    #[arg(long, value_name = "N")]
    layers: Option<NonZeroUsize>,
    /// Progressive codecs: accept a file that is cut short
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    threads: ThreadArgs,
}

impl Args {
    pub fn run(self, registry: &Registry) -> Result<()> {
        self.threads
            .pool()?
            .install(|| self.decode(registry))
            .with_context(|| self.file.display().to_string())
    }

    fn decode(&self, registry: &Registry) -> Result<()> {
        let file = fs::read(&self.file)?;
        let Self { frames, bytes, layers, partial, .. } = *self;
        let decoding = Decoding::of(&file, &Extent { frames, bytes, layers, partial }, registry)?;
        let count = decoding.frame_count();
        let mut writer = SequenceWriter::with_playback(&self.out, count, decoding.playback())?;
        if decoding.has_appearance() {
            warn_if_dropped(&writer, &self.out);
        }
        decoding.run(&mut writer, &Console)?;
        writer.finish()?;
        console::print(format_args!("{count} frames written to {}", self.out.display()))
    }
}
