//! Suites: what to run, as data. `docs/suites.md` describes each key.

pub(crate) mod external;
pub(crate) mod figure;
mod paths;
mod points;
mod rate;
mod shard;
mod values;

pub(crate) use paths::with_slashes;
pub(crate) use points::PointsEntry;
pub(crate) use rate::{Pace, RateUnit};
pub(crate) use shard::Shard;
pub(crate) use values::{Distance, FrameSpan, Positive, Sampling, Share, Up, Values};

use std::collections::BTreeMap;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::{OpenOptions, read_text};
use meshbench_metrics::{Metric, Settings};
use serde::{Deserialize, Serialize};

use external::{ExternalEntry, PythonEntry};
use figure::FigureEntry;
use values::{Shorthand, one_or_several, strings_or_tables};

const FORMAT_VERSION: u32 = 1;

const BUILT_IN: [(&str, &str); 2] = [
    ("quick", include_str!("../../suites/quick.toml")),
    ("leaderboard", include_str!("../../suites/leaderboard.toml")),
];

/// Keeps keys that were never set out of saved suites.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Suite {
    pub version: Option<u32>,
    pub name: Option<String>,
    #[serde(deserialize_with = "strings_or_tables")]
    pub sequences: Vec<SequenceEntry>,
    /// Empty means every codec.
    #[serde(deserialize_with = "strings_or_tables")]
    pub codecs: Vec<CodecEntry>,
    pub external: Vec<ExternalEntry>,
    #[serde(skip_serializing_if = "is_default")]
    pub python: Vec<PythonEntry>,
    pub metrics: Vec<Metric>,
    pub samples: Option<NonZeroU64>,
    pub precision: Option<Share>,
    pub sampling: Option<Sampling>,
    #[serde(skip_serializing_if = "is_default")]
    pub fscore_distance: Option<Distance>,
    pub hausdorff_tolerance: Option<Positive>,
    pub peak: Option<Positive>,
    pub frames: Option<FrameSpan>,
    pub keep_order: bool,
    pub target_kg: Vec<Positive>,
    pub target_bpvf: Vec<Positive>,
    pub prefixes: Option<NonZeroUsize>,
    pub anchor: Option<String>,
    pub picture_frames: Vec<usize>,
    pub picture_bpvf: Vec<Positive>,
    #[serde(deserialize_with = "strings_or_tables", skip_serializing_if = "is_default")]
    pub points: Vec<PointsEntry>,
    #[serde(skip_serializing_if = "is_default")]
    pub figure: Vec<FigureEntry>,
    /// The paper whose claims the report judges.
    pub paper: Option<String>,
    /// For each of a paper's sequences that was lacking, the one that ran in its place.
    pub stand_ins: BTreeMap<String, String>,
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

    pub fn options(&self) -> OpenOptions {
        let mut options = OpenOptions::default();
        options.frames = self.frames.map(FrameSpan::range);
        options.weld = self.weld;
        options.clip.clone_from(&self.clip);
        options.fps = self.fps.map(|fps| fps.0);
        options.objects.clone_from(&self.objects);
        options.up = self.up.map(Up::axis);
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

impl Suite {
    /// Reads a built-in suite or a TOML file.
    pub fn load(name: &str) -> Result<Self> {
        let path = Path::new(name);
        if let Some((_, text)) =
            BUILT_IN.iter().find(|(built_in, _)| *built_in == name && !path.is_file())
        {
            return Self::parse(text);
        }
        if !path.exists() {
            bail!(
                "there is no suite file `{name}`; the built-in suites are {}",
                BUILT_IN.map(|(name, _)| name).join(", ")
            );
        }
        let mut suite = Self::parse(&read_text(path)?).with_context(|| name.to_owned())?;
        suite
            .name
            .get_or_insert_with(|| path.file_stem().unwrap_or_default().to_string_lossy().into());
        suite.read_from(path.parent().unwrap_or(Path::new("")))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let version = text.parse::<toml::Table>()?.get("version").and_then(toml::Value::as_integer);
        if let Some(version) = version.filter(|&version| version != i64::from(FORMAT_VERSION)) {
            bail!(
                "the suite has version {version}, and this program reads version {FORMAT_VERSION}"
            );
        }
        toml::from_str::<Self>(text)?.checked()
    }

    /// What its keys cannot check one by one.
    pub fn checked(self) -> Result<Self> {
        ensure!(
            self.target_kg.is_empty() || self.target_bpvf.is_empty(),
            "a suite takes `target_kg` or `target_bpvf`, not both"
        );
        Ok(Self { version: Some(FORMAT_VERSION), ..self })
    }

    pub fn metric_settings(&self) -> Settings {
        let mut settings =
            if self.metrics.is_empty() { Settings::default() } else { Settings::of(&self.metrics) };
        settings.metrics.sort();
        settings.metrics.dedup();
        settings.samples = self.samples.map(NonZeroU64::get);
        settings.precision = self.precision.map_or(settings.precision, |share| share.0);
        settings.sampling = self.sampling.map_or(settings.sampling, |revision| revision.0);
        settings.fscore_distance =
            self.fscore_distance.map_or(settings.fscore_distance, Distance::length);
        settings.hausdorff_tolerance =
            self.hausdorff_tolerance.map_or(settings.hausdorff_tolerance, |share| share.0);
        settings.peak = self.peak.map(|peak| peak.0);
        settings
    }

    /// For the sequence at this place in the list.
    pub fn metric_settings_on(&self, sequence: usize) -> Settings {
        let mut settings = self.metric_settings();
        settings.metrics.extend(&self.sequences[sequence].more_metrics);
        settings.metrics.sort();
        settings.metrics.dedup();
        settings
    }

    /// What is measured on any sequence.
    pub fn all_metrics(&self) -> Vec<Metric> {
        let usual = self.metric_settings().metrics;
        let is_added =
            |metric| self.sequences.iter().any(|entry| entry.more_metrics.contains(&metric));
        Metric::all().filter(|&metric| usual.contains(&metric) || is_added(metric)).collect()
    }
}

#[cfg(test)]
mod tests {
    use meshbench_codecs::Registry;

    #[test]
    fn the_leaderboard_lists_every_codec() {
        let text = include_str!("../../suites/leaderboard.toml");
        for codec in Registry::default().all() {
            let name = codec.declaration().name;
            assert!(text.contains(&format!("\"{name}\"")), "{name}");
        }
    }
}
