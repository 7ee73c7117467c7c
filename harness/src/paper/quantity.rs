//! The numbers of a row that a claim or a table can be about.

use serde::Deserialize;

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Quantity {
    #[default]
    Error,
    Bpvf,
    SideBpvf,
    Frames,
    Vertices,
    Triangles,
    Megabytes,
    FramesASecond,
    EncodedFramesASecond,
    DecodedFramesASecond,
    SecondsAFrame,
    /// The mean of a trace that the encoder gave. Its name may hold a choice.
    Trace(String),
}

impl Quantity {
    pub fn trace(&self) -> Option<&str> {
        match self {
            Self::Trace(name) => Some(name),
            _ => None,
        }
    }

    pub fn title(&self) -> &str {
        match self {
            Self::Error => "error in %",
            Self::Bpvf => "bpvf",
            Self::SideBpvf => "side information in bpvf",
            Self::Frames => "frames",
            Self::Vertices => "vertices",
            Self::Triangles => "triangles",
            Self::Megabytes => "the encoder's peak MB",
            Self::FramesASecond => "frames a second",
            Self::EncodedFramesASecond => "frames encoded a second",
            Self::DecodedFramesASecond => "frames decoded a second",
            Self::SecondsAFrame => "seconds a frame",
            Self::Trace(name) => name,
        }
    }
}
