//! `meshbench view`.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use meshbench_codecs::{Registry, Stream};
use meshbench_mesh::{FrameSource, Playback};

use crate::cli::args::{DataArgs, ReadArgs, ThreadArgs};
use crate::cli::console::{self, Console};
use crate::observer::Watched;
use crate::operations::decode::{Decoding, Extent};
use crate::operations::view::{self, Loaded, PageRequest};
use crate::runner::{Spool, parse_size};
use crate::saved::SavedRun;
use crate::suite::FrameSpan;
use crate::table::significant;
use crate::usage::MEGABYTE;

const BYTES_A_KILOBIT: f64 = 125.0;

/// Write one page that plays a sequence beside decoded copies, coloured by their errors.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench view walk.abc walk.mbs decoded/ --out walk.html
  meshbench view results --seq cow --job draco:bits=8 --job draco:bits=10 --out cow.html")]
pub(crate) struct Args {
    /// The original; or a saved run, for --job
    a: String,
    /// Decoded sequences or streams, with the original's frames
    b: Vec<String>,
    /// The page to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The largest page; of a longer sequence it takes the frames around the worst one
    #[arg(long, value_name = "SIZE", default_value = "100M", value_parser = parse_size)]
    max_size: u64,
    /// With a saved run: the sequence [default: its only one]
    #[arg(long = "seq", value_name = "NAME", requires = "job")]
    sequence: Option<String>,
    /// With a saved run: a SPEC that names one of its jobs, and a caption; may be repeated
    #[arg(long, value_name = "SPEC[=LABEL]", conflicts_with_all = ["weld", "clip", "objects", "images"])]
    job: Vec<String>,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(mut self, data: &DataArgs, registry: &Registry) -> Result<()> {
        self.read.textures |= self.b.iter().any(|name| is_textured_stream(Path::new(name)));
        let mut playback = Playback::default();
        playback.up = self.read.up.map(|up| up.axis());
        playback.frame_rate = self.read.fps.map(|fps| fps.0);
        let request = PageRequest {
            path: &self.out,
            most_bytes: self.max_size,
            playback,
            frames: self.read.frames,
        };
        request.check()?;
        let write = || request.write(&self.sequences(data, registry)?, &Console);
        let megabytes = significant(self.threads.pool()?.install(write)? as f64 / MEGABYTE, 3);
        console::print(format_args!("{}  {megabytes} MB", self.out.display()))
    }

    /// The original comes first.
    fn sequences(&self, data: &DataArgs, registry: &Registry) -> Result<Vec<Loaded>> {
        let mut all = match saved_run_at(Path::new(&self.a)) {
            Some(folder) => self.replay(folder, data, registry)?,
            None if self.job.is_empty() => vec![self.load(&self.a, None, data, registry)?],
            None => bail!("--job needs a saved run, and `{}` is none", self.a),
        };
        for name in &self.b {
            all.push(self.load(name, Some(all[0].frame_count()), data, registry)?);
        }
        Ok(all)
    }

    /// A copy that has as many frames as were picked from the original is taken to be of those.
    fn load(
        &self,
        name: &str,
        picked: Option<usize>,
        data: &DataArgs,
        registry: &Registry,
    ) -> Result<Loaded> {
        let span_for = |frames: usize| self.read.frames.filter(|_| picked != Some(frames));
        if is_stream(Path::new(name)) {
            return decode(name, span_for, registry).with_context(|| name.to_owned());
        }
        let opened = match picked {
            Some(picked) => data.open_copy(name, &self.read, picked)?,
            None => data.open(name, &self.read)?,
        };
        let frames: Arc<dyn FrameSource> = if opened.is_quick {
            opened.source.into()
        } else {
            let watched = Watched::new(&*opened.source, format!("reading {name}"), &Console);
            Arc::new(Spool::of(&watched, &std::env::temp_dir())?)
        };
        Ok(Loaded { name: name.into(), frames, playback: opened.playback })
    }

    /// The original, and then each job's result.
    fn replay(&self, folder: &Path, data: &DataArgs, registry: &Registry) -> Result<Vec<Loaded>> {
        let run = SavedRun::read(folder, &Console)?;
        let replayer = data.options().replayer(registry, vec![folder.into()], &Console)?;
        let all = view::replayed(&run, self.sequence.as_deref(), &self.job, &replayer)?;
        all.into_iter().map(|one| one.cut_to(self.read.frames)).collect()
    }
}

/// The folder, if the path is that of a saved run or of its `run.json`.
fn saved_run_at(path: &Path) -> Option<&Path> {
    let folder = if path.ends_with("run.json") { path.parent()? } else { path };
    SavedRun::is_in(folder).then_some(folder)
}

/// `encode` writes a stream under any name.
fn is_stream(path: &Path) -> bool {
    let mut magic = [0; 4];
    let is_marked = File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && magic == *b"MBSQ";
    is_marked || path.extension().is_some_and(|ending| ending == "mbs")
}

/// A damaged stream gets its error when it is decoded.
fn is_textured_stream(path: &Path) -> bool {
    let bytes = is_stream(path).then(|| fs::read(path).ok()).flatten();
    bytes.is_some_and(|bytes| Stream::open(&bytes).is_ok_and(|stream| stream.has_appearance()))
}

fn decode(
    name: &str,
    span_for: impl Fn(usize) -> Option<FrameSpan>,
    registry: &Registry,
) -> Result<Loaded> {
    let bytes = fs::read(name)?;
    let stream = Stream::open(&bytes)?;
    let extent = Extent { frames: span_for(stream.frames()), ..Extent::default() };
    let mut spool = Spool::new(&std::env::temp_dir())?;
    Decoding::of(&bytes, &extent, registry)?.run(&mut spool, &Console)?;
    let kilobits = significant(bytes.len() as f64 / BYTES_A_KILOBIT / stream.frames() as f64, 3);
    let name = format!("{name}: {}, {kilobits} kbit a frame", stream.codec());
    Ok(Loaded { name, frames: Arc::new(spool), playback: stream.playback() })
}
