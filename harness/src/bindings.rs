//! The harness as the Python package calls it. Choices and results cross as JSON, with the names that suites and
//! `--json` have, so that they are checked by the same code.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use meshbench_codecs::{Declaration, Registry};
use meshbench_datasets::{DataError, Inspection, LateWarnings, Location, SequenceWriter};
use meshbench_mesh::{FrameError, FrameSink, FrameSource, Mesh, Playback, Sequence, UpAxis};
use meshbench_metrics::{Column, Curve, RdPoint};
use rayon::prelude::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::api::{self, Options, Results};
use crate::external::{declaration, supervise_helpers};
use crate::identity::{Digest, Target};
use crate::manuscript::Exhibit;
use crate::observer::{Observer, Watched};
use crate::operations::decode::{Decoding, Extent};
use crate::operations::encode::Request;
use crate::operations::measure::{Measured, by_vertex};
use crate::operations::view::{self, Loaded, PageRequest};
use crate::runner::{Replayer, parse_size, thread_pool};
use crate::saved::{distortion_of, results_table};
use crate::standings::curves::is_sliver;
use crate::suite::{Coding, FrameSpan, Positive, SequenceEntry, Suite, Up};
use crate::usage::{self, TRIPLE_BYTES, Usage};
use crate::{publish, report};

/// An error with its message, by the kind of exception that it should become.
#[derive(Debug)]
pub enum Failure {
    /// What was asked for is wrong.
    BadInput(String),
    /// The system refused.
    System(io::Error),
    /// A codec or a download broke down.
    Broken(String),
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let error = api::Error::of(error);
        match error.0.downcast_ref() {
            Some(DataError::Io { cause, .. }) => {
                Self::System(io::Error::new(cause.kind(), error.to_string()))
            }
            _ if error.is_bad_input() => Self::BadInput(error.to_string()),
            _ => Self::Broken(error.to_string()),
        }
    }
}

/// Names the key of a wrong value, since a caller has never seen the JSON.
fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    let keys: serde_json::Map<String, serde_json::Value> = serde_json::from_str(text)?;
    serde_json::from_value(keys.clone().into()).map_err(|error| {
        let gives_it_alone = |(key, value): &(&String, &serde_json::Value)| {
            serde_json::from_value::<T>(json!({ *key: value }))
                .is_err_and(|own| own.to_string() == error.to_string())
        };
        match keys.iter().find(gives_it_alone) {
            Some((key, _)) => anyhow!("`{key}`: {error}"),
            None => error.into(),
        }
    })
}

/// A sequence, in memory or read on demand.
#[derive(Clone)]
pub struct Frames {
    source: Arc<dyn FrameSource>,
    playback: Playback,
    late_warnings: LateWarnings,
}

impl Frames {
    /// Holds these frames.
    pub fn of(frames: Sequence) -> Self {
        Self {
            source: Arc::new(frames),
            playback: Playback::default(),
            late_warnings: LateWarnings::default(),
        }
    }

    /// With the `fps` and `up` of a suite's entry.
    pub fn played(mut self, entry: &str) -> Result<Self> {
        let options = parse::<SequenceEntry>(entry)?.options();
        self.playback.frame_rate = options.fps.or(self.playback.frame_rate);
        self.playback.up = options.up.or(self.playback.up);
        Ok(self)
    }

    /// Its frame rate and the name of its up axis, where they are known.
    pub fn playback(&self) -> (Option<f64>, Option<&'static str>) {
        (
            self.playback.frame_rate,
            self.playback.up.map(|up| if up == UpAxis::Z { "z" } else { "y" }),
        )
    }

    /// Whether its first frame that is not empty has textures or colours.
    pub fn has_appearance(&self) -> Result<bool> {
        for index in 0..self.frame_count() {
            let frame = self.frame(index)?;
            if !frame.is_empty() {
                return Ok(frame.has_appearance());
            }
        }
        Ok(false)
    }

    /// Those that reading has brought up since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        self.late_warnings.take()
    }
}

impl FrameSource for Frames {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        self.source.frame(index)
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct OptionKeys {
    out: Option<PathBuf>,
    data_dir: Option<PathBuf>,
    catalogues: Vec<PathBuf>,
    mirror: Option<String>,
    offline: bool,
    jobs: Option<NonZeroUsize>,
    memory: Option<String>,
    keep_streams: bool,
    fingerprints: BTreeMap<String, String>,
}

/// The keys of a suite's `[[figure]]` or `[[table]]`, in JSON.
pub enum Entry<'a> {
    /// For `plot`.
    Figure(&'a str),
    /// For `table`.
    Table(&'a str),
}

/// A run's results, with the folder that may hold its streams.
pub struct SavedResults<'a> {
    /// Its rows.
    pub results: &'a Results,
    /// Where it is saved, if anywhere.
    pub folder: Option<PathBuf>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct PageKeys {
    path: PathBuf,
    max_size: String,
    frames: Option<FrameSpan>,
    fps: Option<Positive>,
    up: Option<Up>,
}

impl PageKeys {
    fn request(&self) -> Result<PageRequest<'_>> {
        let mut playback = Playback::default();
        playback.frame_rate = self.fps.map(|fps| fps.0);
        playback.up = self.up.map(Up::axis);
        let most_bytes = parse_size(&self.max_size).map_err(anyhow::Error::msg)?;
        let request = PageRequest { path: &self.path, most_bytes, playback, frames: self.frames };
        request.check()?;
        Ok(request)
    }
}

/// One call's options, codecs and observer.
pub struct Session<'a> {
    options: Options,
    registry: &'a Registry,
    observer: &'a dyn Observer,
}

impl<'a> Session<'a> {
    /// Does the work on threads of its own, which a forked interpreter can start anew.
    pub fn with<T: Send>(
        options: &str,
        registry: &'a Registry,
        observer: &'a dyn Observer,
        work: impl FnOnce(&Self) -> Result<T> + Send,
    ) -> Result<T> {
        let OptionKeys {
            out,
            data_dir,
            catalogues,
            mirror,
            offline,
            jobs,
            memory,
            keep_streams,
            fingerprints,
        } = parse(options)?;
        let memory = memory.as_deref().map(parse_size).transpose().map_err(anyhow::Error::msg)?;
        let options = Options {
            out,
            data_dir,
            catalogues,
            mirror,
            offline,
            jobs,
            memory,
            keep_streams,
            fingerprints,
            ..Options::default()
        };
        supervise_helpers();
        let session = Self { options, registry, observer };
        thread_pool(session.options.threads())?.install(|| work(&session))
    }

    /// Opens a suite's entry, and fetches it if need be. Also gives a source that means it from any folder.
    pub fn open(&self, entry: &str) -> Result<(Frames, PathBuf)> {
        let entry = parse::<SequenceEntry>(entry)?;
        let data = self.options.data()?;
        data.provide(&entry, self.observer)?;
        let source = match data.library.locate(&entry.source, &entry.base)? {
            Location::Path(path) => std::path::absolute(path)?,
            _ => entry.source.clone().into(),
        };
        let opened = data.open(&entry, 0, self.observer)?;
        let frames = Frames {
            source: opened.source.into(),
            playback: opened.playback,
            late_warnings: opened.late_warnings,
        };
        Ok((frames, source))
    }

    /// Writes a sequence in the format that the path names.
    pub fn save(&self, frames: &Frames, path: &Path) -> Result<()> {
        let writer = SequenceWriter::with_playback(path, frames.frame_count(), frames.playback)?;
        Ok(writer.copy(&Watched::new(frames, "writing", self.observer))?)
    }

    /// Its digest, whether it has one connectivity, and whether any frame has textures or colours.
    pub fn inspect(&self, frames: &Frames) -> Result<(String, bool, bool)> {
        let inspection = Inspection::of(&Watched::new(frames, "checking", self.observer))?;
        let is_fixed = inspection.survey.fixed_connectivity;
        Ok((Digest::of_data(&inspection).0, is_fixed, inspection.appearance_digest.is_some()))
    }

    /// What `measure --json` prints, and `by_frame`. The choices are a suite's keys.
    pub fn measure(&self, a: &Frames, b: &Frames, choices: &str) -> Result<String> {
        let measured = Measured::of(
            a,
            b,
            &parse::<Suite>(choices)?.parts[0].measuring.settings(),
            self.observer,
        )?;
        let mut values = measured.to_json();
        values["by_frame"] = measured.by_column(|reading| json!(reading.by_frame)).into();
        Ok(values.to_string())
    }

    /// For each frame of the second, its vertices' distances to the first. They are NaN where that has no surface.
    pub fn vertex_distances(&self, a: &Frames, b: &Frames) -> Result<Vec<Vec<f64>>> {
        let b = Watched::new(b, "measuring vertices", self.observer);
        let of_frame = |frame: usize| match a.frame(frame)?.triangles() {
            [] => Ok(vec![f64::NAN; b.frame(frame)?.positions().len()]),
            _ => Ok(by_vertex(a, &b, frame)?.1),
        };
        (0..b.frame_count()).into_par_iter().map(of_frame).collect()
    }

    /// The choices are a suite's `keep_order`, and at most one of its targets.
    pub fn encode(&self, frames: &Frames, spec: &str, choices: &str) -> Result<Vec<u8>> {
        let Coding { target_kg, target_bpvf, keep_order, .. } =
            parse::<Suite>(choices)?.parts.remove(0).coding;
        let mut targets =
            target_kg.into_iter().map(Target::Kg).chain(target_bpvf.into_iter().map(Target::Bpvf));
        let registry =
            if frames.has_appearance()? { &self.registry.with_textures() } else { self.registry };
        let (codec, grid) = registry.parse_spec(spec)?;
        let request = Request { codec: &*codec, grid: &grid, target: targets.next(), keep_order };
        ensure!(targets.next().is_none(), "give `target_kg` or `target_bpvf`, not both");
        Ok(request.encode(frames, frames.playback, self.options.resources(self.observer))?.bytes)
    }

    /// Into memory, as far as the budget goes: a short stream may hold a great many frames.
    pub fn decode(&self, stream: &[u8], extent: &str) -> Result<Frames> {
        let decoding = Decoding::of(stream, &parse::<Extent>(extent)?, self.registry)?;
        let budget = self.options.resources(self.observer).budget;
        let mut frames = Sequence::default();
        let mut held = 0;
        let mut sink = |frame: Mesh| {
            let is_alike =
                frames.frames().last().is_some_and(|last| last.has_connectivity_of(&frame));
            held += TRIPLE_BYTES
                * (frame.positions().len() + if is_alike { 0 } else { frame.triangles().len() })
                    as u64;
            held += frame.appearance_bytes(frames.frames().last());
            if held > budget.for_work() {
                return Err(FrameError::new(format!(
                    "its frames take over {budget} of memory; decode fewer `frames`"
                )));
            }
            frames.push(frame)
        };
        decoding.run(&mut sink, self.observer)?;
        Ok(Frames { playback: decoding.playback(), ..Frames::of(frames) })
    }

    /// Runs a suite whose paths start at the current folder.
    pub fn run(&self, suite: &str) -> Result<Results> {
        let suite = parse::<Suite>(suite)?.checked()?.read_from(Path::new(""))?;
        Ok(api::run(&api::Suite(suite), self.registry, &self.options, self.observer)?)
    }

    /// Runs a run's suite again, as `check` does.
    pub fn repeat(&self, Results(run): &Results) -> Result<Results> {
        let options = Options {
            shard: run.manifest.shard,
            earlier: run.rows.clone(),
            ..self.options.clone()
        };
        Ok(api::run(
            &api::Suite(run.manifest.suite.clone()),
            self.registry,
            &options,
            self.observer,
        )?)
    }

    /// Reads a saved run.
    pub fn read(&self, folder: &Path) -> Result<Results> {
        Ok(Results::read(folder, self.observer)?)
    }

    /// Writes a suite's figure or table into a file, and gives what its caption should say.
    pub fn exhibit(
        &self,
        run: &SavedResults,
        entry: Entry,
        points: &[PathBuf],
        path: PathBuf,
    ) -> Result<Vec<String>> {
        let replayer = self.replayer_of(run)?;
        let save =
            |exhibit: Exhibit| exhibit.save(run.results.0.clone(), points, &[path], &replayer);
        match entry {
            Entry::Figure(keys) => save(Exhibit::Figure(&parse(keys)?)),
            Entry::Table(keys) => save(Exhibit::Table(&parse(keys)?)),
        }
    }

    fn replayer_of(&self, run: &SavedResults) -> Result<Replayer<'_>> {
        self.options.replayer(self.registry, Vec::from_iter(run.folder.clone()), self.observer)
    }

    /// Writes the page that plays some of a run's jobs.
    pub fn view_jobs(
        &self,
        run: &SavedResults,
        sequence: Option<&str>,
        jobs: &[String],
        page: &str,
    ) -> Result<()> {
        let page: PageKeys = parse(page)?;
        let request = page.request()?;
        let replayer = self.replayer_of(run)?;
        let all = view::replayed(&run.results.0, sequence, jobs, &replayer)?;
        let cut: Vec<Loaded> =
            all.into_iter().map(|one| one.cut_to(page.frames)).collect::<Result<_>>()?;
        request.write(&cut, self.observer).map(drop)
    }

    /// Writes the page that plays these sequences, of which the first is the original.
    pub fn view(&self, named: Vec<(String, Frames)>, page: &str) -> Result<()> {
        let page: PageKeys = parse(page)?;
        let request = page.request()?;
        let mut all = Vec::new();
        for (name, frames) in named {
            all.push(
                Loaded { name, frames: frames.source, playback: frames.playback }
                    .cut_to(page.frames)?,
            );
        }
        ensure!(!all.is_empty(), "there is no sequence to play");
        request.write(&all, self.observer).map(drop)
    }

    /// A run's `columns`, as in `results.csv`; its `summary` for a terminal; and its `overview` in HTML.
    pub fn describe(&self, Results(run): &Results) -> Result<String> {
        let columns = results_table(&run.rows).to_json();
        Ok(json!({ "columns": columns, "summary": publish::summary(run)?, "overview": report::overview(run)? }).to_string())
    }
}

/// For a codec that runs over a grid, which is a JSON object of lists.
pub fn declare(name: &str, grid: &str, knob: Option<&str>) -> Result<Declaration> {
    declaration::over_grid(name, "a Python object", &parse(grid)?, knob)
        .with_context(|| format!("the codec `{name}`"))
}

/// Gives the job on this thread the time that its codec took elsewhere, in place of the thread's own.
pub fn count_seconds(seconds: f64) {
    usage::add_command(Usage { seconds, ..Usage::default() });
}

/// In percent, and whether a report would star it. Each curve is pairs of a rate and an error.
pub fn bd_rate(anchor: &[[f64; 2]], test: &[[f64; 2]], is_psnr: bool) -> Result<(f64, bool)> {
    let column = if is_psnr { Column::D1Db } else { Column::Kg };
    let curve = |pairs: &[[f64; 2]]| {
        let point =
            |&[rate, error]: &[f64; 2]| RdPoint { rate, error: distortion_of(column, error) };
        Curve::through(&pairs.iter().map(point).collect::<Vec<_>>())
    };
    let curves = [curve(anchor)?, curve(test)?];
    let result = meshbench_metrics::bd_rate(&curves[0], &curves[1], None)?;
    Ok((result.percent, is_sliver(&curves, result)))
}
