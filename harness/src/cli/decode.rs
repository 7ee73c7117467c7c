//! `meshbench decode`.

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use meshbench_codecs::{Registry, Stream};
use meshbench_datasets::SequenceWriter;
use meshbench_mesh::{FrameSink, Mesh};

use super::args::ThreadArgs;
use super::console::{self, Console};
use crate::observer::Task;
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
    /// A folder of OBJ frames, unless it ends in .abc, .usd[acz], .glb, .pc2, .ply or .obj; may hold a %04d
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
        let may_be_cut = self.partial || self.bytes.is_some();
        let stream = if may_be_cut {
            // The checksum of a whole file still vouches for its start.
            Stream::open_prefix(&file)?;
            Stream::open_prefix(&file[..file.len().min(self.bytes.unwrap_or(usize::MAX))])?
        } else {
            Stream::open(&file)?
        };
        let codec = registry.get(stream.codec())?;
        let wanted = match self.frames {
            Some(span) => span.within(stream.frames())?,
            None => 0..stream.frames(),
        };
        let count = wanted.len();
        let playback = stream.playback().skipping(wanted.start);
        let mut writer = SequenceWriter::with_playback(&self.out, count, playback)?;
        let task = Task::start(&Console, "decoding", count);
        let mut sink = |frame: Mesh| {
            task.advance();
            writer.push(frame)
        };
        if may_be_cut || self.layers.is_some() {
            let used =
                stream.decode_partial(&*codec, self.layers.map(NonZeroUsize::get), &mut sink)?;
            if used.frames < stream.frames() {
                console::warn(format_args!(
                    "only the first {} frames have arrived; the rest repeat the last of them",
                    used.frames
                ));
            }
        } else if self.frames.is_some() {
            stream.decode_frames(&*codec, wanted, &mut sink)?;
        } else {
            stream.decode(&*codec, &mut sink)?;
        }
        writer.finish()?;
        drop(task);
        console::print(format_args!("{count} frames written to {}", self.out.display()))
    }
}
