//! One job, from its stream to its row.

pub(crate) mod decoding;
mod encoding;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::Result;
use meshbench_codecs::{CodecError, Encoded, Evidence, Part, Stream};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use super::Budget;
use super::assignment::Assignment;
use super::kept::KeptStreams;
use super::memory::schedule::Turn;
use super::original::Loaded;
use super::target::Coded;
use crate::external::log;
use crate::identity::Digest;
use crate::observer::Observer;
use crate::picture;
use crate::saved::{Details, Row, Status};
use decoding::{Decoded, Decoder};
use encoding::Encoder;

/// Deep enough for every codec and metric.
pub(crate) const STACK: usize = 8 << 20;

#[derive(Serialize, Deserialize)]
pub(super) struct JobResult {
    /// Its curve is still to be filled in.
    pub row: Row,
    pub details: Details,
}

pub(crate) fn thread_pool(threads: usize) -> Result<ThreadPool> {
    Ok(ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build()?)
}

/// What one worker keeps from job to job.
pub(super) struct Workbench<'a> {
    observer: &'a dyn Observer,
    kept: Option<&'a KeptStreams>,
    metric_pool: Option<ThreadPool>,
}

impl<'a> Workbench<'a> {
    pub fn new(
        metric_threads: usize,
        kept: Option<&'a KeptStreams>,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let metric_pool = (metric_threads > 1).then(|| thread_pool(metric_threads)).transpose()?;
        Ok(Self { observer, kept, metric_pool })
    }

    /// The codec gets a new thread, which no other job can borrow and on which none has left anything behind.
    pub fn run(&self, work: &Assignment, loaded: &Loaded, turn: &Turn) -> Result<JobResult> {
        let builder = ThreadPoolBuilder::new().num_threads(1).stack_size(STACK);
        builder.build_scoped(ThreadBuilder::run, |pool| {
            pool.install(|| self.run_here(work, loaded, turn))
        })?
    }

    /// Whatever goes wrong with the codec ends up in the row.
    fn run_here(&self, work: &Assignment, loaded: &Loaded, turn: &Turn) -> Result<JobResult> {
        let mut encoder_log = String::new();
        let attempt =
            catch_unwind(AssertUnwindSafe(|| self.attempt(work, loaded, turn, &mut encoder_log)));
        let mut result = match attempt {
            Ok(Ok(result)) => result,
            _ if turn.has_overflowed() => {
                let codec = &work.job.coding.codec;
                let need = Budget::leaving(turn.granted());
                let note = format!(
                    "{codec} needs over {need} of memory; use fewer --frames or a larger --memory"
                );
                JobResult::blank(work, Status::Skipped, note)
            }
            Ok(Err(error)) => match error.downcast::<CodecError>()? {
                CodecError::Unsupported(reason) => JobResult::blank(work, Status::Skipped, reason),
                error => JobResult::blank(work, Status::Failed, error.to_string()),
            },
            Err(panic) => {
                JobResult::blank(work, Status::Failed, format!("panicked: {}", message_of(&*panic)))
            }
        };
        result.details.log = encoder_log + &log::take();
        Ok(result)
    }

    fn attempt(
        &self,
        work: &Assignment,
        loaded: &Loaded,
        turn: &Turn,
        encoder_log: &mut String,
    ) -> Result<JobResult> {
        let Self { observer, kept, .. } = *self;
        let encoding = Encoder { work, loaded, turn, kept, observer }.stream()?;
        encoder_log.clone_from(&encoding.log);
        let coded =
            encoding.coded.as_ref().map_err(|reason| CodecError::Unsupported(reason.clone()))?;
        let decoder = Decoder {
            work,
            originals: &*loaded.frames,
            encoded: &coded.encoded,
            metric_pool: self.metric_pool.as_ref(),
            observer,
        };
        Ok(JobResult::measured(work, coded, decoder.measure()?))
    }
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("without a message")
}

/// A codec that codes its own textures does not tell what they take.
fn describe_appearance(row: &mut Row, encoded: &Encoded, bytes: usize) {
    if encoded.bits(Part::Texture) == 0 {
        return;
    }
    let share = |part: Part| Some(encoded.bits(part) as f64 / (8 * bytes) as f64);
    row.texture_share = share(Part::Texture);
    row.coordinates_share = share(Part::Coordinates);
    if let Some((coder, qp)) = Stream::open(&encoded.bytes).ok().and_then(|it| it.image_coding()) {
        row.texture_coder = coder.into();
        row.texture_qp = qp;
    }
}

impl JobResult {
    /// Of a job that gave no measurement.
    pub fn blank(work: &Assignment, status: Status, note: String) -> Self {
        let row = Row { status, note, ..work.job.blank_row(&work.original.record) };
        Self { row, details: Details::default() }
    }

    fn measured(work: &Assignment, coded: &Coded, decoded: Decoded) -> Self {
        let Assignment { job, original, .. } = work;
        let mut row = job.blank_row(&original.record);
        row.params = coded.params.to_string();
        row.improvements = job.codec.improvements(&coded.params).unwrap_or_default().into();
        row.bytes = Some(decoded.bytes as u64);
        row.bpvf = Some(original.survey.bpvf(decoded.bytes));
        row.encode_s = Some(coded.usage.seconds);
        row.decode_s = Some(decoded.usage.seconds);
        row.encode_cpu_s = coded.usage.cpu_seconds;
        row.decode_cpu_s = decoded.usage.cpu_seconds;
        let decoder_memory = if decoded.usage.is_external { decoded.usage.memory } else { 0 };
        row.peak_memory = Some(coded.usage.memory.max(decoder_memory)).filter(|&bytes| bytes > 0);
        row.note = decoded.measured.notes().join("; ");
        row.mpeg_peak = decoded.measured.peak;
        describe_appearance(&mut row, &coded.encoded, decoded.bytes);

        let mut details = Details { views: decoded.views, ..Details::default() };
        for (column, reading) in decoded.measured.columns {
            if let Ok(reading) = reading {
                row.errors.insert(column.name().into(), reading.value);
                details.by_frame.insert(column.name().into(), reading.by_frame);
            }
        }
        details.stream = Some(Digest::of_bytes(&coded.encoded.bytes));
        details.bits = job.measuring.portion.is_none().then(|| coded.bits());
        for evidence in &coded.encoded.evidence {
            match evidence {
                Evidence::Clusters(labels) => {
                    let view =
                        picture::cluster_view(&original.survey.first, labels, original.playback.up);
                    details.views.extend(view);
                }
                Evidence::Compensation(frame, poses) => {
                    let (mesh, up) = (&original.survey.first, original.playback.up);
                    let views = picture::compensation_views(mesh, *frame, poses, up);
                    details.views.extend(views.into_iter().flatten());
                }
                Evidence::Trace(name, points) => {
                    details.traces.insert(name.clone(), points.clone());
                }
                _ => {}
            }
        }
        Self { row, details }
    }
}
