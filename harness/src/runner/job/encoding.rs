//! The first half of a job: getting its stream.

use std::sync::Arc;

use anyhow::Result;
use meshbench_codecs::{CodecError, Input, Params, encode};
use meshbench_mesh::{FrameError, FrameSource, Mesh};

use crate::external::log;
use crate::observer::{Observer, Watched};
use crate::runner::assignment::Assignment;
use crate::runner::kept::{Encoding, KeptStreams};
use crate::runner::memory::schedule::Turn;
use crate::runner::original::Loaded;
use crate::runner::target::{self, Coded};
use crate::usage;

pub(super) struct Encoder<'a> {
    pub work: &'a Assignment<'a>,
    pub loaded: &'a Loaded,
    pub turn: &'a Turn<'a>,
    pub kept: Option<&'a KeptStreams>,
    pub observer: &'a dyn Observer,
}

impl Encoder<'_> {
    /// A [`CodecError`] is the job's own, and any other error is the run's.
    pub fn stream(&self) -> Result<Arc<Encoding>> {
        if self.work.job.measuring.portion.is_none() {
            return self.kept_or_new();
        }
        // The jobs that decode portions of one stream share it.
        let mut own_error = None;
        let key = format!("stream {}", self.work.identity.stream);
        let shared = self
            .input(&*self.loaded.frames)
            .shared(key, || self.kept_or_new().map_err(|error| own_error = Some(error)).ok());
        match (shared, own_error) {
            (Some(encoding), _) => Ok(encoding),
            (None, Some(error)) => Err(error),
            // Another job's error cannot be shared, and may have been its own.
            (None, None) => self.kept_or_new(),
        }
    }

    fn input<'f>(&self, frames: &'f dyn FrameSource) -> Input<'f> {
        Input::surveyed(frames, self.work.original.survey.clone()).sharing(&self.loaded.work)
    }

    fn kept_or_new(&self) -> Result<Arc<Encoding>> {
        if let Some(encoding) = self.kept.and_then(|kept| kept.get(self.work)) {
            return Ok(Arc::new(encoding));
        }
        let coded = match self.encode() {
            Ok(coded) => Ok(coded),
            Err(CodecError::Unsupported(reason)) if !self.turn.has_overflowed() => Err(reason),
            Err(error) => return Err(error.into()),
        };
        let encoding = Encoding { coded, log: log::take() };
        if let Some(kept) = self.kept.filter(|kept| kept.is_keeping) {
            self.loaded.check_unchanged()?;
            if !self.work.job.has_changed_files() {
                kept.put(self.work, &encoding)?;
            }
        }
        Ok(Arc::new(encoding))
    }

    fn encode(&self) -> Result<Coded, CodecError> {
        let (codec, coding) = (&*self.work.job.codec, &self.work.job.coding);
        let source = Watched::new(&*self.loaded.frames, self.work.label("encoding"), self.observer);
        let feed = Feed { source, turn: self.turn };
        let input = self.input(&feed).metered(usage::lap);
        let encode_with = |params: Params| {
            let (encoded, usage) =
                usage::of_encoding(&input, || encode(codec, &params, &input, coding.keep_order));
            Ok(Coded { encoded: encoded?, params, usage })
        };
        target::code(codec, &coding.params, &input, coding.search.as_ref(), &encode_with)
    }
}

/// An encoder's frames. Reading them is kept out of its time, and is the moment to look at its memory.
struct Feed<'a> {
    source: Watched<'a>,
    turn: &'a Turn<'a>,
}

impl FrameSource for Feed<'_> {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if !self.turn.grow_to(usage::heap_in_use()) {
            return Err(FrameError::new("the memory budget is used up"));
        }
        usage::aside(|| self.source.frame(index))
    }
}
