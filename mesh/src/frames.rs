//! Where frames come from and go to, so that nothing has to hold a whole sequence.

use std::ops::Range;

use crate::{FrameError, Mesh};

/// Frames that can be read in any order, from any thread, any number of times.
pub trait FrameSource: Send + Sync {
    /// How many frames there are.
    fn frame_count(&self) -> usize;

    /// The frame with this zero-based index.
    fn frame(&self, index: usize) -> Result<Mesh, FrameError>;
}

/// Takes frames one after another.
pub trait FrameSink {
    /// Takes the next frame.
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError>;
}

impl<F: FnMut(Mesh) -> Result<(), FrameError>> FrameSink for F {
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError> {
        self(frame)
    }
}

/// Frames held in memory. Consecutive frames with equal triangles share one copy of them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sequence {
    frames: Vec<Mesh>,
}

impl Sequence {
    /// Reads all of a source.
    pub fn load(source: &dyn FrameSource) -> Result<Self, FrameError> {
        (0..source.frame_count()).map(|index| source.frame(index)).collect()
    }

    /// All frames, in order.
    pub fn frames(&self) -> &[Mesh] {
        &self.frames
    }

    fn append(&mut self, mut frame: Mesh) {
        if let Some(last) = self.frames.last() {
            frame.share_with(last);
        }
        self.frames.push(frame);
    }
}

impl FromIterator<Mesh> for Sequence {
    fn from_iter<I: IntoIterator<Item = Mesh>>(frames: I) -> Self {
        let mut sequence = Self::default();
        frames.into_iter().for_each(|frame| sequence.append(frame));
        sequence
    }
}

impl FrameSource for Sequence {
    fn frame_count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let frame = self.frames.get(index).cloned();
        frame.ok_or_else(|| FrameError::no_such_frame(index, self.frames.len()))
    }
}

impl FrameSink for Sequence {
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError> {
        self.append(frame);
        Ok(())
    }
}

/// A run of consecutive frames of another source.
pub struct FrameRange {
    source: Box<dyn FrameSource>,
    range: Range<usize>,
}

impl FrameRange {
    /// Fails unless the range is non-empty and inside the source.
    pub fn new(source: Box<dyn FrameSource>, range: Range<usize>) -> Result<Self, FrameError> {
        let count = source.frame_count();
        if range.is_empty() || range.end > count {
            return Err(FrameError::new(format!(
                "frames {range:?} were asked for, but the sequence has frames 0..{count}"
            )));
        }
        Ok(Self { source, range })
    }
}

impl FrameSource for FrameRange {
    fn frame_count(&self) -> usize {
        self.range.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.range.len() {
            return Err(FrameError::no_such_frame(index, self.range.len()));
        }
        self.source.frame(self.range.start + index)
    }
}
