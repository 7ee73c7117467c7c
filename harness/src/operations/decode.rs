//! One stream back into frames, whole or in part.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use meshbench_codecs::{Codec, Registry, Stream};
use meshbench_mesh::{FrameSink, Mesh, Playback};
use serde::Deserialize;

use crate::observer::{Observer, Task};
use crate::suite::FrameSpan;

/// How much of a stream to decode. By default it is all.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Extent {
    pub frames: Option<FrameSpan>,
    pub bytes: Option<usize>,
    pub layers: Option<NonZeroUsize>,
    /// Whether the stream may be cut short.
    pub partial: bool,
}

/// A stream that has been checked, with what is requested of it.
pub(crate) struct Decoding<'a> {
    stream: Stream<'a>,
    codec: Arc<dyn Codec>,
    requested: Range<usize>,
    layers: Option<usize>,
    is_progressive: bool,
}

impl<'a> Decoding<'a> {
    pub fn of(file: &'a [u8], extent: &Extent, registry: &Registry) -> Result<Self> {
        let may_be_cut = extent.partial || extent.bytes.is_some();
        let is_progressive = may_be_cut || extent.layers.is_some();
        ensure!(
            extent.frames.is_none() || !is_progressive,
            "`frames` goes with a whole stream only"
        );
        let stream = if may_be_cut {
            // The checksum of a whole file still vouches for its start.
            Stream::open_prefix(file)?;
            Stream::open_prefix(&file[..file.len().min(extent.bytes.unwrap_or(usize::MAX))])?
        } else {
            Stream::open(file)?
        };
        let codec = registry.get(stream.codec())?;
        let requested = match extent.frames {
            Some(span) => span.within(stream.frames())?,
            None => 0..stream.frames(),
        };
        Ok(Self {
            stream,
            codec,
            requested,
            layers: extent.layers.map(NonZeroUsize::get),
            is_progressive,
        })
    }

    pub fn frame_count(&self) -> usize {
        self.requested.len()
    }

    pub fn has_appearance(&self) -> bool {
        self.stream.has_appearance()
    }

    pub fn playback(&self) -> Playback {
        self.stream.playback().skipping(self.requested.start)
    }

    pub fn run(&self, sink: &mut dyn FrameSink, observer: &dyn Observer) -> Result<()> {
        let (stream, codec) = (&self.stream, &*self.codec);
        let task = Task::start(observer, "decoding", self.frame_count());
        let mut sink = |frame: Mesh| {
            observer.check_going()?;
            task.advance();
            sink.push(frame)
        };
        if self.is_progressive {
            let used = stream.decode_partial(codec, self.layers, &mut sink)?;
            if used.frames < stream.frames() {
                observer.warn(format_args!(
                    "only the first {} frames have arrived; the rest repeat the last of them",
                    used.frames
                ));
            }
        } else if self.frame_count() < stream.frames() {
            stream.decode_frames(codec, self.requested.clone(), &mut sink)?;
        } else {
            stream.decode(codec, &mut sink)?;
        }
        Ok(())
    }
}
