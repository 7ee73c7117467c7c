//! All that one job's stream and row depend on. The code that does a job is given nothing else.

use std::fmt;

use meshbench_codecs::{Parameter, Params};
use meshbench_mesh::UpAxis;

use super::names::Digest;
use crate::suite::{Measuring, Positive};

/// Raised when a user's codec starts to be given other frames or settings for the same job.
const EXCHANGE_REVISION: u32 = 1;

#[derive(Debug, Clone)]
pub(crate) struct JobCoding {
    pub codec: String,
    pub fingerprint: Fingerprint,
    pub params: Params,
    pub search: Option<Search>,
    pub keep_order: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct JobMeasuring {
    /// With the sequence's own metrics among them.
    pub asked: Measuring,
    pub portion: Option<Portion>,
}

/// What tells one state of a codec from another.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Fingerprint {
    /// It is part of this program.
    BuiltIn,
    /// Of an external codec's commands and files, or of what a Python object says of itself.
    Known(Digest),
    /// Anything in a Python object may have changed, so its results are never reused.
    Unknown,
}

#[derive(Debug, Clone)]
pub(crate) struct Search {
    pub target: Target,
    /// Its range and its grid steer the search.
    pub knob: Option<Parameter>,
    /// A setting of the knob that has met the target before.
    pub hint: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Target {
    Kg(Positive),
    Bpvf(Positive),
}

/// The part of a progressive stream that a job decodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Portion {
    /// One of `count` growing prefixes, ranked from 1.
    Prefix {
        rank: usize,
        count: usize,
    },
    Layers(usize),
}

pub(crate) struct Identity {
    pub stream: Digest,
    pub row: Digest,
}

impl Identity {
    /// `stages` is set if the shared stages code its textures, and says which ffmpeg they use.
    pub fn of(
        program: &Digest,
        (data, coding, stages): (&Digest, &JobCoding, Option<&str>),
        (up, measuring): (Option<UpAxis>, &JobMeasuring),
    ) -> Self {
        // A slow rival is not encoded again only because meshbench has been rebuilt.
        let encoder = (coding.fingerprint == Fingerprint::BuiltIn).then_some(program);
        let mut stream = Digest::of_value(&(EXCHANGE_REVISION, encoder, data, coding));
        if let Some(ffmpeg) = stages {
            stream = Digest::of_value(&(stream, program, ffmpeg));
        }
        let row = Digest::of_value(&(&stream, program, up, measuring));
        Self { stream, row }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Kg(kg) => write!(formatter, "target_kg={}", kg.0),
            Self::Bpvf(bpvf) => write!(formatter, "target_bpvf={}", bpvf.0),
        }
    }
}

impl fmt::Display for Portion {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Prefix { rank, count } => write!(formatter, "prefix={rank}/{count}"),
            Self::Layers(layers) => write!(formatter, "layers={layers}"),
        }
    }
}
