//! Suites: what to run, as data. `docs/suites.md` describes each key.

mod coding;
pub(crate) mod external;
pub(crate) mod figure;
mod keys;
mod measuring;
mod overrides;
mod paths;
mod points;
mod presenting;
mod rate;
mod rivals;
mod shard;
pub(crate) mod table;
mod tracking;
mod values;

pub(crate) use coding::{CodecEntry, Coding, SequenceEntry};
pub(crate) use measuring::{Measuring, Method};
pub(crate) use overrides::{MeasuringOverrides, Overrides, ReadingOverrides};
pub(crate) use paths::{real, with_slashes};
pub(crate) use points::PointsEntry;
pub(crate) use presenting::Presenting;
pub(crate) use rate::{Pace, RateUnit};
pub(crate) use rivals::Rivals;
pub(crate) use shard::Shard;
pub(crate) use tracking::{Judge, Origin, Tolerances, Tracking};
pub(crate) use values::{Distance, FrameSpan, Positive, Sampling, Share, Up, Values};

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::read_text;
use meshbench_metrics::Metric;
use serde::{Deserialize, Serialize};

use external::PythonEntry;
use keys::Keys;

const FORMAT_VERSION: u32 = 1;

const BUILT_IN: [(&str, &str); 4] = [
    ("quick", include_str!("../../suites/quick.toml")),
    (
        "leaderboard",
        concat!(
            include_str!("../../suites/codecs.toml"),
            include_str!("../../suites/leaderboard.toml")
        ),
    ),
    ("leaderboard-textured", include_str!("../../suites/leaderboard-textured.toml")),
    (
        "held-out",
        concat!(
            include_str!("../../suites/codecs.toml"),
            include_str!("../../suites/held-out.toml")
        ),
    ),
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Keys", into = "Keys")]
pub(crate) struct Suite {
    /// One, except in a merged run, which keeps what each of its runs was asked.
    pub parts: Vec<Part>,
    pub presenting: Presenting,
    pub tracking: Tracking,
}

/// Some jobs, and what is measured on them.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Part {
    pub coding: Coding,
    pub measuring: Measuring,
}

impl Part {
    pub fn measuring_on(&self, sequence: &SequenceEntry) -> Measuring {
        self.measuring.with_metrics(&sequence.more_metrics)
    }

    /// What is measured on any sequence.
    pub fn all_metrics(&self) -> Vec<Metric> {
        let added = self.coding.sequences.iter().flat_map(|entry| &entry.more_metrics);
        self.measuring.with_metrics(&added.copied().collect::<Vec<_>>()).metrics
    }
}

impl Suite {
    pub fn of(part: Part) -> Self {
        Self { parts: vec![part], presenting: Presenting::default(), tracking: Tracking::default() }
    }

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
            .presenting
            .name
            .get_or_insert_with(|| path.file_stem().unwrap_or_default().to_string_lossy().into());
        let file = path.file_name().unwrap_or_default().into();
        suite.tracking.origin.get_or_insert(Origin { file, overrides: Vec::new() });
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
        for Part { coding, .. } in &self.parts {
            ensure!(
                coding.target_kg.is_empty() || coding.target_bpvf.is_empty(),
                "a suite takes `target_kg` or `target_bpvf`, not both"
            );
            ensure!(coding.keep_order == self.keeps_order(), "its parts differ in `keep_order`");
        }
        self.tracking.check()?;
        Ok(self)
    }

    pub fn keeps_order(&self) -> bool {
        self.parts[0].coding.keep_order
    }

    pub fn python_codecs(&self) -> impl Iterator<Item = &PythonEntry> {
        self.parts.iter().flat_map(|part| &part.coding.python)
    }

    /// What is measured on a sequence. Where parts differ in a setting, the later one has its way.
    pub fn measuring_on(&self, sequence: &str) -> Measuring {
        let on = |part: &Part| Some(part.measuring_on(part.coding.sequence(sequence)?));
        let joined = self.parts.iter().filter_map(on).reduce(|all, later| all.joined(&later));
        joined.unwrap_or_else(|| self.parts[0].measuring.with_metrics(&[]))
    }

    pub fn metrics_on(&self, sequence: &str) -> Vec<Metric> {
        self.measuring_on(sequence).metrics
    }

    /// What is measured on any job.
    pub fn all_metrics(&self) -> Vec<Metric> {
        let asked: Vec<Metric> = self.parts.iter().flat_map(Part::all_metrics).collect();
        Metric::all().filter(|metric| asked.contains(metric)).collect()
    }
}

#[cfg(test)]
mod tests {
    use meshbench_codecs::Registry;

    #[test]
    fn the_leaderboard_lists_every_codec() {
        let text = include_str!("../../suites/codecs.toml");
        for codec in Registry::default().all() {
            let name = codec.declaration().name;
            assert!(text.contains(&format!("\"{name}\"")), "{name}");
        }
    }
}
