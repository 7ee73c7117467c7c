//! What an encoder is given.

use std::any::Any;
use std::cell::Cell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use meshbench_mesh::{AppearanceSurvey, FrameError, FrameSource, Mesh, Playback, Survey};

use crate::CodecError;
use crate::ledger::{Cost, Ledger, Steps};

/// The side of a matrix that is large enough for faer to take its buffer.
const WARM_UP_SIDE: usize = 64;

type Slot = Arc<OnceLock<SharedResult>>;

struct SharedResult {
    value: Box<dyn Any + Send + Sync>,
    seconds: f64,
    steps: Steps,
}

/// Results that several encodes of one sequence can share. Clones share them too.
#[derive(Clone, Default)]
pub struct SharedWork(Arc<Mutex<HashMap<String, Slot>>>);

/// A sequence to encode.
pub struct Input<'a> {
    /// The frames, to be read as they are needed.
    pub frames: &'a dyn FrameSource,
    /// Its counts and sizes.
    pub survey: Survey,
    pub(crate) playback: Playback,
    /// Whether a codec that renumbers each frame is to say how, so that the frames' appearance can follow.
    pub(crate) wants_frame_orders: bool,
    work: SharedWork,
    seconds_saved: Arc<Mutex<f64>>,
    ledger: Option<Arc<Mutex<Ledger>>>,
}

struct Bare<'a>(&'a dyn FrameSource);

impl FrameSource for Bare<'_> {
    fn frame_count(&self) -> usize {
        self.0.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        Ok(self.0.frame(index)?.bare())
    }
}

impl<'a> Input<'a> {
    /// Surveys the frames.
    pub fn new(frames: &'a dyn FrameSource) -> Result<Self, CodecError> {
        Ok(Self::surveyed(frames, Survey::of(frames)?))
    }

    /// For frames that have been surveyed already.
    pub fn surveyed(frames: &'a dyn FrameSource, survey: Survey) -> Self {
        Self {
            frames,
            survey,
            playback: Playback::default(),
            work: SharedWork::default(),
            wants_frame_orders: false,
            seconds_saved: Arc::default(),
            ledger: None,
        }
    }

    /// Shows `work` the same input without its appearance.
    pub(crate) fn with_bare_frames<T>(&self, work: impl FnOnce(&Input) -> T) -> T {
        if self.survey.appearance.is_empty() {
            return work(self);
        }
        let mut survey = self.survey.clone();
        survey.first = survey.first.bare();
        survey.appearance = AppearanceSurvey::default();
        work(&Input {
            frames: &Bare(self.frames),
            survey,
            playback: self.playback,
            wants_frame_orders: true,
            work: self.work.clone(),
            seconds_saved: Arc::clone(&self.seconds_saved),
            ledger: self.ledger.clone(),
        })
    }

    /// Puts a frame rate, axes and units in the container of each stream.
    pub fn played(self, playback: Playback) -> Self {
        Self { playback, ..self }
    }

    /// Shares work with other inputs over the very same frames.
    pub fn sharing(self, work: &SharedWork) -> Self {
        Self { work: work.clone(), ..self }
    }

    /// For encodes on one thread. `lap` gives that thread's cost since it was last called.
    #[doc(hidden)]
    pub fn metered(self, lap: fn() -> Cost) -> Self {
        // A thread's first large product takes a buffer the size of the CPU's cache, which is no codec's doing.
        let square = faer::Mat::<f64>::zeros(WARM_UP_SIDE, WARM_UP_SIDE);
        std::hint::black_box(square.transpose() * &square);
        Self { ledger: Some(Arc::new(Mutex::new(Ledger::new(lap)))), ..self }
    }

    /// What the work since the last call would have cost with nothing shared.
    #[doc(hidden)]
    pub fn take_cost(&self) -> Cost {
        self.in_ledger(Ledger::take_cost).unwrap_or_default()
    }

    fn in_ledger<T>(&self, entry: impl FnOnce(&mut Ledger) -> T) -> Option<T> {
        Some(entry(&mut self.ledger.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// Computes a value once for all encodes of this sequence. The key must name the codec and
    /// everything that the value depends on.
    pub fn shared<T: Clone + Send + Sync + 'static>(
        &self,
        key: String,
        compute: impl FnOnce() -> T,
    ) -> T {
        self.in_ledger(Ledger::pause);
        let asked = Instant::now();
        let key = format!("{key} {}", std::any::type_name::<T>());
        let slot = Arc::clone(
            self.work.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default(),
        );
        let saved = || self.seconds_saved.lock().unwrap_or_else(PoisonError::into_inner);
        let saved_before = *saved();
        let result = slot.get_or_init(|| {
            self.in_ledger(Ledger::begin_shared);
            let value = Box::new(compute());
            let steps = self.in_ledger(Ledger::end_shared).unwrap_or_default();
            let seconds = asked.elapsed().as_secs_f64() + *saved() - saved_before;
            SharedResult { value, seconds, steps }
        });
        *saved() = saved_before + result.seconds - asked.elapsed().as_secs_f64();
        self.in_ledger(|ledger| ledger.resume(&result.steps));
        result.value.downcast_ref().cloned().expect("the key ends in the value's type")
    }

    /// Like [`Self::shared`], but a failure is not kept: it may be one encode's own, as a lack of memory is.
    pub(crate) fn try_shared<T: Clone + Send + Sync + 'static>(
        &self,
        key: String,
        compute: impl Fn() -> Result<T, CodecError>,
    ) -> Result<T, CodecError> {
        let mut attempt = 0;
        loop {
            let own_error = Cell::new(None);
            let try_here = || compute().map_err(|error| own_error.set(Some(error))).ok();
            if let Some(value) = self.shared(format!("{key} {attempt}"), try_here) {
                return Ok(value);
            }
            if let Some(error) = own_error.take() {
                return Err(error);
            }
            attempt += 1;
        }
    }

    /// The time that sharing has saved since the last call. Adding it to an encode's time gives
    /// what that encode would take alone.
    pub fn take_seconds_saved(&self) -> f64 {
        std::mem::take(&mut self.seconds_saved.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cfg(test)]
mod tests {
    use meshbench_mesh::Sequence;

    use super::*;

    #[test]
    fn one_encodes_failure_is_not_handed_to_the_next() {
        let corners = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let frames = Sequence::from_iter([Mesh::new(corners, vec![[0, 1, 2]]).unwrap()]);
        let input = Input::new(&frames).unwrap();
        let ask = |answer: Option<u32>| {
            input.try_shared("key".into(), || answer.ok_or(CodecError::Failed("full".into())))
        };
        assert_eq!(ask(None).unwrap_err().to_string(), "full");
        assert_eq!(ask(Some(1)).unwrap(), 1);
        assert_eq!(ask(Some(2)).unwrap(), 1);
    }
}
