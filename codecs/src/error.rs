//! The crate's errors.

use meshbench_mesh::{FrameError, MeshError};

/// Why a codec could not be set up, encode or decode.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CodecError {
    /// An unknown codec or parameter, or a value out of range.
    #[error("{0}")]
    Usage(String),
    /// The codec is not made for this sequence.
    #[error("{0}")]
    Unsupported(String),
    /// The stream is not one that this program can decode.
    #[error("{0}")]
    BadStream(String),
    /// The codec broke down on input that it should take.
    #[error("{0}")]
    Failed(String),
    /// The source or the sink failed.
    #[error(transparent)]
    Frame(#[from] FrameError),
}

impl CodecError {
    pub(crate) fn corrupt(what: impl std::fmt::Display) -> Self {
        Self::BadStream(format!("the stream is corrupt: {what}"))
    }
}

impl From<MeshError> for CodecError {
    fn from(error: MeshError) -> Self {
        Self::corrupt(error)
    }
}

pub(crate) type Result<T, E = CodecError> = std::result::Result<T, E>;

/// Fails with "the stream is corrupt" unless a decoded value makes sense.
pub(crate) fn ensure(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(CodecError::corrupt(otherwise)) }
}

pub(crate) fn truncated() -> CodecError {
    CodecError::BadStream("the stream is truncated: it ends inside its data".into())
}
