//! One job: encode, decode from the bytes alone, and check and measure each frame as it comes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use meshbench_codecs::{
    Codec, CodecError, Correspondence, Encoded, Evidence, Input, Params, Part, Stream, encode,
};
use meshbench_mesh::{FrameError, FrameSink, FrameSource, Mesh};
use meshbench_metrics::{Measurement, Meter};
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use super::original::{Loaded, Original};
use super::plan::{Job, Portion};
use super::schedule::Turn;
use super::target::Coded;
use super::verify::Verifier;
use super::{Budget, target};
use crate::observer::{Observer, Task, Watched};
use crate::picture;
use crate::saved::{Details, Row, Status, View};
use crate::suite::Suite;
use crate::usage::{self, Usage};

/// The shortest prefix measured, as a share of the stream.
const SHORTEST_PREFIX: f64 = 0.1;

#[derive(Serialize, Deserialize)]
pub(super) struct JobResult {
    /// Its curve is still to be filled in.
    pub row: Row,
    pub details: Details,
}

impl JobResult {
    /// Of a job that gave no measurement.
    pub fn blank(job: &Job, original: &Original, status: Status, note: String) -> Self {
        let row = Row { status, note, ..job.blank_row(&original.record) };
        Self { row, details: Details::default() }
    }
}

/// Threads with stacks deep enough for every codec and metric.
pub(crate) fn thread_pool(threads: usize) -> anyhow::Result<ThreadPool> {
    Ok(ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build()?)
}

/// One worker's threads. The codec has a single one that no other job can borrow.
pub(super) struct Workbench<'a> {
    suite: &'a Suite,
    observer: &'a dyn Observer,
    codec_pool: ThreadPool,
    /// Without it, the metrics run on the codec's thread.
    metric_pool: Option<ThreadPool>,
}

struct Decoded {
    /// The bytes of the stream that were used.
    bytes: usize,
    usage: Usage,
    measured: Measurement,
    views: Vec<View>,
}

impl<'a> Workbench<'a> {
    pub fn new(
        suite: &'a Suite,
        metric_threads: usize,
        observer: &'a dyn Observer,
    ) -> anyhow::Result<Self> {
        let metric_pool = (metric_threads > 1).then(|| thread_pool(metric_threads)).transpose()?;
        Ok(Self { suite, observer, codec_pool: thread_pool(1)?, metric_pool })
    }

    /// Whatever goes wrong ends up in the row.
    pub fn run(&self, job: &Job, original: &Original, loaded: &Loaded, turn: &Turn) -> JobResult {
        let attempt = || self.codec_pool.install(|| self.attempt(job, original, loaded, turn));
        let (status, note) = match catch_unwind(AssertUnwindSafe(attempt)) {
            Ok(Ok(result)) => return result,
            _ if turn.has_overflowed() => {
                let (codec, need) = (&job.codec_name, Budget::leaving(turn.granted()));
                (
                    Status::Skipped,
                    format!(
                        "{codec} needs over {need} of memory; use fewer --frames or a larger --memory"
                    ),
                )
            }
            Ok(Err(CodecError::Unsupported(reason))) => (Status::Skipped, reason),
            Ok(Err(error)) => (Status::Failed, error.to_string()),
            Err(panic) => {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                (Status::Failed, format!("panicked: {}", message.unwrap_or("without a message")))
            }
        };
        JobResult::blank(job, original, status, note)
    }

    fn attempt(
        &self,
        job: &Job,
        original: &Original,
        loaded: &Loaded,
        turn: &Turn,
    ) -> Result<JobResult, CodecError> {
        let mut row = job.blank_row(&original.record);
        let coded = self.encode(job, original, loaded, turn)?;
        let decoded = self.decode(job, original, &*loaded.frames, &coded.encoded)?;
        row.params = coded.params.to_string();
        row.improvements = job.codec.improvements(&coded.params).unwrap_or_default().into();
        row.bytes = Some(decoded.bytes as u64);
        row.bpvf = Some(original.survey.bpvf(decoded.bytes));
        row.encode_s = Some(coded.usage.seconds);
        row.decode_s = Some(decoded.usage.seconds);
        let decoder_memory = if decoded.usage.is_external { decoded.usage.memory } else { 0 };
        row.peak_memory = Some(coded.usage.memory.max(decoder_memory)).filter(|&bytes| bytes > 0);
        row.note = decoded.measured.notes().join("; ");
        row.mpeg_peak = decoded.measured.peak;

        let mut details = Details { views: decoded.views, ..Details::default() };
        for (column, reading) in decoded.measured.columns {
            if let Ok(reading) = reading {
                row.errors.insert(column.name().into(), reading.value);
                details.by_frame.insert(column.name().into(), reading.by_frame);
            }
        }
        if job.portion.is_none() {
            details.bits = Some(
                [Part::Connectivity, Part::Side, Part::Geometry]
                    .map(|part| coded.encoded.bits(part)),
            );
        }
        for evidence in &coded.encoded.evidence {
            match evidence {
                Evidence::Clusters(labels) => details.views.extend(picture::cluster_view(
                    &original.survey.first,
                    labels,
                    original.playback.up,
                )),
                Evidence::Trace(name, points) => {
                    details.traces.insert(name.clone(), points.clone());
                }
                _ => {}
            }
        }
        Ok(JobResult { row, details })
    }

    /// The jobs that decode portions of one stream share it.
    fn encode(
        &self,
        job: &Job,
        original: &Original,
        loaded: &Loaded,
        turn: &Turn,
    ) -> Result<Arc<Coded>, CodecError> {
        let label = format!("{} {}: encoding", original.record.name, job.curves[0]);
        let source = Watched::new(&*loaded.frames, label, self.observer);
        let feed = Feed { source, turn, nanoseconds: AtomicU64::new(0) };
        let input = Input::surveyed(&feed, original.survey.clone()).sharing(&loaded.work);
        let keep_order = self.suite.keep_order;
        let encode = |params: Params| {
            input.take_seconds_saved();
            feed.take_seconds();
            let (encoded, mut usage) =
                usage::of(|| encode(&*job.codec, &params, &input, keep_order));
            if !usage.is_external {
                usage.seconds += input.take_seconds_saved() - feed.take_seconds();
            }
            Ok(Coded { encoded: encoded?, params, usage })
        };
        let aim = job.target.map(|target| (target, job.hint));
        let code = || target::code(&*job.codec, &job.params, &input, aim, &encode).map(Arc::new);
        if job.portion.is_none() {
            return code();
        }
        // An error cannot be shared, so each job meets it again for itself.
        let key = format!("{} {} {:?}", job.codec_name, job.params, job.target);
        input.shared(key, || code().ok()).map_or_else(code, Ok)
    }

    fn decode(
        &self,
        job: &Job,
        original: &Original,
        frames: &dyn FrameSource,
        encoded: &Encoded,
    ) -> Result<Decoded, CodecError> {
        let mut settings = self.suite.metric_settings_on(job.sequence);
        if let Correspondence::Lost(reason) = &encoded.correspondence {
            settings.no_correspondence = Some(reason.clone());
        }
        let count = frames.frame_count();
        let middle = [count / 2];
        let pictured = if self.suite.picture_frames.is_empty() {
            &middle[..]
        } else {
            &self.suite.picture_frames
        };
        let label = format!("{} {}: decoding and measuring", original.record.name, job.curves[0]);
        let task = Task::start(self.observer, label, count);
        let mut verifier = Verifier::new(&*job.codec, &encoded.correspondence);
        let mut meter = Meter::new(&original.survey, &settings);
        let (mut views, mut index, mut seconds_outside) = (Vec::new(), 0, 0.0);
        let mut sink = |decoded: Mesh| {
            let start = Instant::now();
            self.observer.check_going()?;
            // The stream counts a decoder's frames, and reports any that are too many.
            if index < count {
                let frame = frames.frame(index)?;
                let decoded = verifier.restore(index, &frame, decoded)?;
                if pictured.contains(&index) {
                    views.extend(picture::error_view(
                        &frame,
                        &decoded,
                        index,
                        original.record.diagonal,
                        original.playback.up,
                    ));
                }
                self.with_metric_threads(|| meter.push(frame, decoded));
                task.advance();
            }
            index += 1;
            seconds_outside += start.elapsed().as_secs_f64();
            Ok(())
        };
        let (bytes, mut usage) =
            usage::of(|| decode_portion(&*job.codec, encoded, job.portion, &mut sink));
        let bytes = bytes?;
        if !usage.is_external {
            usage.seconds -= seconds_outside;
        }
        self.repeat_frames(job, frames, encoded, &mut meter)?;
        let measured = self
            .with_metric_threads(|| meter.finish())
            .map_err(|error| CodecError::Failed(error.to_string()))?;
        Ok(Decoded { bytes, usage, measured, views })
    }

    /// Decodes once more if a few frames hold most of the error, as those then need more samples.
    fn repeat_frames(
        &self,
        job: &Job,
        frames: &dyn FrameSource,
        encoded: &Encoded,
        meter: &mut Meter,
    ) -> Result<(), CodecError> {
        let repeated = self.with_metric_threads(|| meter.frames_to_repeat());
        if repeated.is_empty() {
            return Ok(());
        }
        let mut verifier = Verifier::new(&*job.codec, &encoded.correspondence);
        let mut index = 0;
        let mut sink = |decoded: Mesh| {
            self.observer.check_going()?;
            if repeated.binary_search(&index).is_ok() {
                let frame = frames.frame(index)?;
                let decoded = verifier.restore(index, &frame, decoded)?;
                self.with_metric_threads(|| meter.repeat(index, frame, decoded));
            }
            index += 1;
            Ok(())
        };
        usage::of(|| decode_portion(&*job.codec, encoded, job.portion, &mut sink)).0.map(drop)
    }

    fn with_metric_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.metric_pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// An encoder's frames. Reading them is kept out of its time, and is the moment to look at its memory.
struct Feed<'a> {
    source: Watched<'a>,
    turn: &'a Turn<'a>,
    nanoseconds: AtomicU64,
}

impl Feed<'_> {
    fn take_seconds(&self) -> f64 {
        self.nanoseconds.swap(0, Ordering::Relaxed) as f64 / 1e9
    }
}

impl FrameSource for Feed<'_> {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if !self.turn.grow_to(usage::heap_in_use()) {
            return Err(FrameError::new("the memory budget is used up"));
        }
        let start = Instant::now();
        let frame = self.source.frame(index);
        self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        frame
    }
}

/// Gives the bytes that were used.
pub(super) fn decode_portion(
    codec: &dyn Codec,
    encoded: &Encoded,
    portion: Option<Portion>,
    sink: &mut dyn FrameSink,
) -> Result<usize, CodecError> {
    let whole = &encoded.bytes[..];
    match portion {
        None => Stream::open(whole)?.decode(codec, sink).map(|()| whole.len()),
        Some(Portion::Layers(layers)) => {
            Ok(Stream::open(whole)?.decode_partial(codec, Some(layers), sink)?.bytes)
        }
        Some(Portion::Prefix { rank, count }) => {
            // Prefixes grow by a constant factor from just past the connectivity, without which there is no mesh.
            let start = encoded.bits(Part::Connectivity) as usize / 8;
            let share = SHORTEST_PREFIX.powf((count - rank) as f64 / (count - 1).max(1) as f64);
            let length = start + ((whole.len() - start) as f64 * share).round() as usize;
            let stream = Stream::open_prefix(&whole[..length]);
            match stream.and_then(|stream| stream.decode_partial(codec, None, sink)) {
                Err(CodecError::BadStream(reason)) if length < whole.len() => {
                    Err(CodecError::Unsupported(format!("{length} bytes are too few: {reason}")))
                }
                result => result.map(|_| length),
            }
        }
    }
}
