//! Names and digests, each with a type of its own so that one cannot stand in for another.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::Inspection;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

/// A piece of the program that has a checksum of its own.
const PIECE_BYTES: usize = 1 << 17;

/// SHA-256, in hexadecimal.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Digest(pub String);

/// Tells a job from its codec's other jobs on a sequence, in every run. It is the column `job`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct JobId(pub String);

/// The column `curve`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct CurveName(pub String);

/// Tells a job from all others in a run. The tables of a saved run join on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct JobKey<Text = String> {
    pub sequence: Text,
    pub codec: Text,
    pub job: Text,
}

impl Digest {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self(format!("{:x}", Sha256::digest(bytes)))
    }

    /// A derived `Debug` shows every field. Its text may change with the compiler, which only means that work
    /// is done again.
    pub fn of_value(value: &impl fmt::Debug) -> Self {
        Self::of_bytes(format!("{value:?}").as_bytes())
    }

    /// Of a sequence's geometry, together with its textures and colours if it was read with them.
    pub fn of_data(inspection: &Inspection) -> Self {
        match &inspection.appearance_digest {
            Some(appearance) => {
                Self::of_bytes([&*inspection.digest, appearance].concat().as_bytes())
            }
            None => Self(inspection.digest.clone()),
        }
    }

    /// Tells builds of this program apart. Every run reads the whole file for it, and CRC-32 is the quickest to.
    pub fn of_program(path: &Path) -> Result<Self> {
        let read = || -> io::Result<Self> {
            let mut file = File::open(path)?;
            let mut piece = Vec::with_capacity(PIECE_BYTES);
            let mut checksums = Vec::new();
            while (&mut file).take(PIECE_BYTES as u64).read_to_end(&mut piece)? > 0 {
                checksums.push((piece.len(), crc32fast::hash(&piece)));
                piece.clear();
            }
            Ok(Self::of_value(&checksums))
        };
        read().with_context(|| path.display().to_string())
    }

    /// Enough of it to tell files in one folder apart.
    pub fn short(&self) -> &str {
        &self.0[..16]
    }

    pub fn of_file(path: &Path) -> Result<Self> {
        let read = || {
            // Opening a named pipe would wait for a writer.
            ensure!(path.metadata()?.is_file(), "it is not a plain file");
            let mut hash = Sha256::new();
            io::copy(&mut File::open(path)?, &mut hash)?;
            Ok(Self(format!("{:x}", hash.finalize())))
        };
        read().with_context(|| path.display().to_string())
    }
}

impl JobKey<&str> {
    pub fn owned(self) -> JobKey {
        JobKey { sequence: self.sequence.into(), codec: self.codec.into(), job: self.job.into() }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Display for CurveName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
