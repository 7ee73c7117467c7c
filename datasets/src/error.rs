//! The crate's errors.

use std::io;
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, MeshError};

/// Why a sequence could not be found, read, written or fetched.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DataError {
    /// The operating system refused.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// A file or folder does not hold what it should.
    #[error("{}: {cause}", path.display())]
    Invalid {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong, with the line or offset.
        cause: String,
    },
    /// A name or an option makes no sense.
    #[error("{0}")]
    Request(String),
    /// A file has no mesh at or under a path that was picked.
    #[error("{}: no mesh lies at or under {object}; `data info` lists those of an Alembic or USD file, and in a NumPy file it must name an array", path.display())]
    NoSuchObject {
        /// The file or folder.
        path: PathBuf,
        /// The path that was picked.
        object: String,
    },
    /// A download failed for good.
    #[error("{url}: {cause}")]
    Download {
        /// The address.
        url: String,
        /// The last failure.
        cause: String,
    },
    /// A frame could not be read.
    #[error(transparent)]
    Frame(#[from] FrameError),
}

impl DataError {
    pub(crate) fn invalid(path: &Path, cause: impl Into<String>) -> Self {
        Self::Invalid { path: path.to_owned(), cause: cause.into() }
    }
}

impl From<DataError> for FrameError {
    fn from(error: DataError) -> Self {
        Self::new(error)
    }
}

/// What a parser found wrong. It does not know the file's name.
#[derive(Debug, Clone)]
pub(crate) struct Fault(pub String);

impl Fault {
    /// The same fault, after the place where it was found, such as a frame or an object.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl From<MeshError> for Fault {
    fn from(error: MeshError) -> Self {
        Self(error.to_string())
    }
}

impl From<FrameError> for Fault {
    fn from(error: FrameError) -> Self {
        Self(error.to_string())
    }
}

impl From<zip::result::ZipError> for Fault {
    fn from(error: zip::result::ZipError) -> Self {
        Self(error.to_string())
    }
}

/// Returns a [`Fault`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Fault(format!($($message)*))) };
}

pub(crate) use refuse;

/// Adds the file's name to an error.
pub(crate) trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T, DataError>;
}

impl<T> InFile<T> for io::Result<T> {
    fn in_file(self, path: &Path) -> Result<T, DataError> {
        self.map_err(|cause| DataError::Io { path: path.to_owned(), cause })
    }
}

impl<T> InFile<T> for Result<T, Fault> {
    fn in_file(self, path: &Path) -> Result<T, DataError> {
        self.map_err(|fault| DataError::invalid(path, fault.0))
    }
}
