//! The error of reading or writing a frame.

use std::error::Error;

/// Whatever kept a source from giving a frame, or a sink from taking one.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct FrameError(Box<dyn Error + Send + Sync>);

impl FrameError {
    /// Wraps an error or a message.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }

    /// The error for an index past the end of a source.
    pub fn no_such_frame(index: usize, frame_count: usize) -> Self {
        Self::new(format!("there is no frame {index} among {frame_count} frames"))
    }
}
