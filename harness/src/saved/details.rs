//! What a job gives beside its row. Each part is saved in a file of its own.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::identity::{Digest, JobKey};

pub(crate) type DetailsByJob = HashMap<JobKey, Details>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    /// `bits.csv`: connectivity, side information, geometry, coordinates and texture.
    pub bits: Option<[u64; 5]>,
    /// `bits.csv`: tells a merge whether two runs measured the same stream.
    pub stream: Option<Digest>,
    /// `frames.csv`, by column name.
    pub by_frame: BTreeMap<String, Vec<Option<f64>>>,
    /// `traces.csv`.
    pub traces: BTreeMap<String, Vec<[f64; 2]>>,
    /// `views.csv`.
    pub views: Vec<View>,
    /// A file in `logs`: what an external codec's commands printed.
    pub log: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ViewKind {
    Error,
    Clusters,
    Uncompensated,
    Compensated,
    OriginalTexture,
    DecodedTexture,
    ColourError,
}

impl ViewKind {
    pub const ALL: [Self; 7] = [
        Self::Error,
        Self::Clusters,
        Self::Uncompensated,
        Self::Compensated,
        Self::OriginalTexture,
        Self::DecodedTexture,
        Self::ColourError,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Clusters => "clusters",
            Self::Uncompensated => "uncompensated",
            Self::Compensated => "compensated",
            Self::OriginalTexture => "original_texture",
            Self::DecodedTexture => "decoded_texture",
            Self::ColourError => "colour_error",
        }
    }
}

/// A rendering that a report can still colour on any scale.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct View {
    pub kind: ViewKind,
    pub frame: usize,
    /// A PNG in base64.
    pub image: String,
}
