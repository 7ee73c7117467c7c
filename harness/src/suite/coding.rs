//! The keys that decide which streams a run makes.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use meshbench_datasets::OpenOptions;
use meshbench_metrics::Metric;
use serde::{Deserialize, Serialize};

use super::external::{ExternalEntry, PythonEntry};
use super::values::{FrameSpan, Positive, Shorthand, Up, Values, is_default, one_or_several};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Coding {
    pub sequences: Vec<SequenceEntry>,
    /// Empty means every codec.
    pub codecs: Vec<CodecEntry>,
    pub external: Vec<ExternalEntry>,
    pub python: Vec<PythonEntry>,
    pub frames: Option<FrameSpan>,
    pub textures: bool,
    pub keep_order: bool,
    pub target_kg: Vec<Positive>,
    pub target_bpvf: Vec<Positive>,
    pub prefixes: Option<NonZeroUsize>,
}

impl Coding {
    pub fn sequence(&self, name: &str) -> Option<&SequenceEntry> {
        self.sequences.iter().find(|entry| entry.name() == name)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SequenceEntry {
    pub source: String,
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub frames: Option<FrameSpan>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub weld: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub clip: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub fps: Option<Positive>,
    #[serde(
        default,
        alias = "object",
        deserialize_with = "one_or_several",
        skip_serializing_if = "is_default"
    )]
    pub objects: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub up: Option<Up>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub textures: bool,
    /// Where its images are, if not where the frames say.
    #[serde(default, skip_serializing_if = "is_default")]
    pub images: Option<PathBuf>,
    /// Measured on this sequence beside the suite's own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub more_metrics: Vec<Metric>,
    /// The folder that a relative source starts from.
    #[serde(skip)]
    pub base: PathBuf,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CodecEntry {
    /// A SPEC.
    pub name: String,
    #[serde(default)]
    pub params: BTreeMap<String, Values>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub label: Option<String>,
    /// Empty means every sequence.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sequences: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub prefixes: Option<NonZeroUsize>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub layers: Vec<NonZeroUsize>,
    /// Skips the sequences that have one connectivity.
    #[serde(default, skip_serializing_if = "is_default")]
    pub only_changing: bool,
}

impl SequenceEntry {
    pub fn of(source: &str) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    /// Planning gives every entry a name.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    /// Whether its textures or colours are read and coded.
    pub fn has_textures(&self) -> bool {
        self.textures || self.images.is_some()
    }

    /// The same entry, with its frames from where the other has them.
    pub fn read_as(&self, other: &Self) -> Self {
        Self { up: self.up, more_metrics: self.more_metrics.clone(), ..other.clone() }
    }

    pub fn options(&self) -> OpenOptions {
        let mut options = OpenOptions::default();
        options.frames = self.frames.map(FrameSpan::range);
        options.weld = self.weld;
        options.clip.clone_from(&self.clip);
        options.fps = self.fps.map(|fps| fps.0);
        options.objects.clone_from(&self.objects);
        options.up = self.up.map(Up::axis);
        options.textures = self.textures;
        options.images = self.images.as_ref().map(|images| self.base.join(images));
        options
    }
}

impl CodecEntry {
    pub fn of(spec: &str) -> Self {
        Self { name: spec.into(), ..Self::default() }
    }
}

impl Shorthand for SequenceEntry {
    fn from_shorthand(text: &str) -> Self {
        Self::of(text)
    }
}

impl Shorthand for CodecEntry {
    fn from_shorthand(text: &str) -> Self {
        Self::of(text)
    }
}
