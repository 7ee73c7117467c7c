//! The second half of a job: decoding from the bytes alone, and checking and measuring each frame as it comes.

use meshbench_codecs::{Codec, CodecError, Correspondence, Encoded, Part, Stream};
use meshbench_mesh::{FrameError, FrameSink, FrameSource, Mesh};
use meshbench_metrics::{Measurement, Meter};
use rayon::ThreadPool;

use crate::identity::Portion;
use crate::observer::{Observer, Task};
use crate::picture;
use crate::runner::assignment::Assignment;
use crate::runner::verify::{Verified, Verifier};
use crate::saved::View;
use crate::usage::{self, Usage};

/// The shortest prefix measured, as a share of the stream.
const SHORTEST_PREFIX: f64 = 0.1;

pub(crate) struct Decoder<'a> {
    pub work: &'a Assignment<'a>,
    pub originals: &'a dyn FrameSource,
    pub encoded: &'a Encoded,
    /// Without it, the metrics run on the codec's thread.
    pub metric_pool: Option<&'a ThreadPool>,
    pub observer: &'a dyn Observer,
}

pub(crate) struct Decoded {
    /// The bytes of the stream that were used.
    pub bytes: usize,
    pub usage: Usage,
    pub measured: Measurement,
    pub views: Vec<View>,
}

impl Decoder<'_> {
    pub fn measure(&self) -> Result<Decoded, CodecError> {
        let Assignment { job, original, .. } = self.work;
        let mut settings = job.measuring.asked.settings();
        if let Correspondence::Lost(reason) = &self.encoded.correspondence {
            settings.no_correspondence = Some(reason.clone());
        }
        let count = self.originals.frame_count();
        let pictured = match &job.measuring.asked.picture_frames[..] {
            [] => &[count / 2],
            frames => frames,
        };
        let task = Task::start(self.observer, self.work.label("decoding and measuring"), count);
        let mut meter = Meter::new(&original.survey, &settings);
        let mut views = Vec::new();
        // The stream counts a decoder's frames, and reports any that are too many.
        let (bytes, usage) = self.visit(&|index| index < count, &mut |frame| {
            if pictured.contains(&frame.index) {
                views.extend(self.picture(&frame));
            }
            self.with_metric_threads(|| meter.push(frame.original, frame.decoded));
            task.advance();
        })?;

        // Where a few frames hold most of the error, those need more samples.
        let repeated = self.with_metric_threads(|| meter.frames_to_repeat());
        if !repeated.is_empty() {
            let is_repeated = |index| repeated.binary_search(&index).is_ok();
            self.visit(&is_repeated, &mut |frame| {
                self.with_metric_threads(|| {
                    meter.repeat(frame.index, frame.original, frame.decoded)
                });
            })?;
        }
        let measured = self.with_metric_threads(|| meter.finish());
        let measured = measured.map_err(|error| CodecError::Failed(error.to_string()))?;
        Ok(Decoded { bytes, usage, measured, views })
    }

    fn picture(&self, frame: &Verified) -> Vec<View> {
        let diagonal = self.work.original.record.diagonal;
        let up = self.work.original.playback.up;
        let Verified { index, original, decoded } = frame;
        let error = picture::error_view(original, decoded, *index, diagonal, up);
        let textured = picture::textured_views(original, decoded, *index, up);
        error.into_iter().chain(textured.into_iter().flatten()).collect()
    }

    /// Decodes once, and hands over each selected frame. Gives the bytes that were used, and what the decoder alone took.
    fn visit(
        &self,
        is_selected: &dyn Fn(usize) -> bool,
        visitor: &mut dyn FnMut(Verified),
    ) -> Result<(usize, Usage), CodecError> {
        let job = self.work.job;
        let mut verifier = Verifier::new(&*job.codec, &self.encoded.correspondence, self.originals);
        let mut take = |decoded: Mesh| -> Result<(), FrameError> {
            self.observer.check_going()?;
            if let Some(frame) = verifier.take_if(decoded, is_selected)? {
                visitor(frame);
            }
            Ok(())
        };
        let mut sink = |decoded: Mesh| usage::aside(|| take(decoded));
        let (bytes, usage) = usage::of(|| {
            decode_portion(&*job.codec, self.encoded, job.measuring.portion, &mut sink)
        });
        Ok((bytes?, usage))
    }

    fn with_metric_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.metric_pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// Gives the bytes that were used.
pub(crate) fn decode_portion(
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
            // The appearance lies before that.
            let parts = [Part::Coordinates, Part::Texture, Part::Connectivity];
            let start = parts.map(|part| encoded.bits(part) as usize / 8).iter().sum::<usize>();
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
