//! `meshbench view`.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use meshbench_codecs::{Registry, Stream};
use meshbench_datasets::write_atomically;
use meshbench_mesh::{FrameError, FrameRange, FrameSource, Mesh, Playback};

use super::args::{DataArgs, ReadArgs, ThreadArgs};
use super::console::{self, Console};
use crate::observer::Watched;
use crate::operations::decode::{Decoding, Extent};
use crate::player::{Show, Track};
use crate::runner::{Replay, Spool, parse_size};
use crate::saved::{Row, SavedRun, Status};
use crate::standings::curves::distinct;
use crate::suite::FrameSpan;
use crate::table::significant;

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
    /// With a saved run: a job to code again, as the codec and the job of results.csv; may be repeated
    #[arg(long, value_name = "CODEC:JOB", conflicts_with_all = ["weld", "clip", "objects"])]
    job: Vec<String>,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// A sequence whose frames are quick to read in any order.
#[derive(Clone)]
struct Loaded {
    name: String,
    frames: Arc<dyn FrameSource>,
    playback: Playback,
}

impl FrameSource for Loaded {
    fn frame_count(&self) -> usize {
        self.frames.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        self.frames.frame(index)
    }
}

impl Loaded {
    fn cut_to(self, span: Option<FrameSpan>) -> Result<Self> {
        let Some(span) = span else { return Ok(self) };
        let range = span.within(self.frame_count()).with_context(|| self.name.clone())?;
        Ok(Self { frames: Arc::new(FrameRange::new(Box::new(self.clone()), range)?), ..self })
    }

    fn track(&self) -> Track<'_> {
        Track { name: self.name.clone(), frames: self }
    }
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<()> {
        let is_page = |ending: &std::ffi::OsStr| {
            ["html", "htm"].iter().any(|known| ending.eq_ignore_ascii_case(known))
        };
        ensure!(
            self.out.extension().is_some_and(is_page),
            "{}: a page's name ends in .html",
            self.out.display()
        );
        self.threads.pool()?.install(|| self.write(data, registry))
    }

    fn write(&self, data: &DataArgs, registry: &Registry) -> Result<()> {
        let mut all = match saved_run_at(Path::new(&self.a)) {
            Some(folder) => self.replay(folder, data, registry)?,
            None if self.job.is_empty() => vec![self.load(&self.a, None, data, registry)?],
            None => bail!("--job needs a saved run, and `{}` is none", self.a),
        };
        for name in &self.b {
            all.push(self.load(name, Some(all[0].frame_count()), data, registry)?);
        }
        let mut playback = Playback::default();
        playback.up =
            self.read.up.map(|up| up.axis()).or(all.iter().find_map(|one| one.playback.up));
        playback.frame_rate =
            self.read.fps.map(|fps| fps.0).or(all.iter().find_map(|one| one.playback.frame_rate));
        let show = Show {
            original: all[0].track(),
            copies: all[1..].iter().map(Loaded::track).collect(),
            playback,
            first_number: self.read.frames.map_or(0, |span| span.range().start),
        };
        let page = show.page(self.max_size, &Console)?;
        write_atomically(&self.out, page.html.as_bytes())?;
        page.shortfall.iter().for_each(console::warn);
        let megabytes = significant(page.html.len() as f64 / 1e6, 3);
        console::print(format_args!("{}  {megabytes} MB", self.out.display()))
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
        let mut read = self.read.clone();
        if picked.is_some() && read.frames.is_some() {
            let whole =
                data.open_copy(name, &ReadArgs { frames: None, weld: false, ..read.clone() })?;
            read.frames = span_for(whole.source.frame_count());
        }
        let opened =
            if picked.is_some() { data.open_copy(name, &read)? } else { data.open(name, &read)? };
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
        let run = SavedRun::read_rows(folder, &Console)?;
        let finished = || run.rows.iter().filter(|row| row.status == Status::Ok);
        let sequences = distinct(finished().map(|row| row.sequence.as_str()));
        let sequence = match (&self.sequence, &sequences[..]) {
            (None, &[only]) => only,
            (Some(name), _) if sequences.contains(&name.as_str()) => name,
            _ => {
                bail!("--seq takes one of the run's sequences, which are {}", sequences.join("; "))
            }
        };
        let own: Vec<&Row> = finished().filter(|row| row.sequence == sequence).collect();
        ensure!(
            !self.job.is_empty(),
            "name a point of the run with --job, such as {}",
            own[0].job_name()
        );
        let rows: Vec<Row> =
            self.job.iter().map(|name| find_job(&own, name)).collect::<Result<_>>()?;
        let Replay { original, playback, decoded } =
            Replay::of(&run, sequence, &rows, (&data.options().data()?, registry), &Console)?;
        let mut all = vec![Loaded { name: sequence.into(), frames: original, playback }];
        for (row, frames) in rows.iter().zip(decoded) {
            let mark = if row.improvements.is_empty() { "" } else { " (ours)" };
            let name = format!(
                "{}{mark}, {} bpvf",
                row.job_name(),
                significant(row.bpvf.unwrap_or(0.0), 3)
            );
            all.push(Loaded { name, frames: Arc::new(frames), playback });
        }
        all.into_iter().map(|one| one.cut_to(self.read.frames)).collect()
    }
}

/// The folder, if the path is that of a saved run or of its `run.json`.
fn saved_run_at(path: &Path) -> Option<&Path> {
    let folder = if path.ends_with("run.json") { path.parent()? } else { path };
    SavedRun::is_in(folder).then_some(folder)
}

fn find_job(rows: &[&Row], name: &str) -> Result<Row> {
    if let Some(&row) = rows.iter().find(|row| row.job_name() == name) {
        return Ok(row.clone());
    }
    let codec = name.split(':').next().unwrap_or_default();
    let alike: Vec<String> =
        rows.iter().filter(|row| row.codec == codec).map(|row| row.job_name()).collect();
    if alike.is_empty() {
        let codecs = distinct(rows.iter().map(|row| row.codec.as_str()));
        bail!(
            "`{codec}` has no result on {}; the codecs that do are {}",
            rows[0].sequence,
            codecs.join(", ")
        );
    }
    bail!("`{name}` is not among its finished jobs, which are {}", alike.join("; "))
}

/// `encode` writes a stream under any name.
fn is_stream(path: &Path) -> bool {
    let mut magic = [0; 4];
    let is_marked = File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && magic == *b"MBSQ";
    is_marked || path.extension().is_some_and(|ending| ending == "mbs")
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
    let kilobits = significant(bytes.len() as f64 / 125.0 / stream.frames() as f64, 3);
    let name = format!("{name}: {}, {kilobits} kbit a frame", stream.codec());
    Ok(Loaded { name, frames: Arc::new(spool), playback: stream.playback() })
}
