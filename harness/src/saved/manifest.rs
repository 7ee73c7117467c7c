//! `run.json`: enough to repeat a run.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::{Inspection, read_text};
use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::MANIFEST;
use super::staging::current_file;
use crate::identity::Digest;
use crate::suite::{Sampling, Shard, Share, Suite};

const FORMAT_VERSION: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format_version: u64,
    pub program_version: String,
    pub jobs: usize,
    pub machine: Machine,
    pub shard: Option<Shard>,
    /// Names the Slurm submission that a shard belongs to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub submission: Option<String>,
    #[serde(default)]
    pub missing_shards: Vec<Shard>,
    /// The encoders that were past their first revision.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub revisions: BTreeMap<String, u32>,
    /// Raised when the search for a target starts to settle on other settings.
    #[serde(default)]
    pub search_revision: u32,
    pub sequences: Vec<SequenceRecord>,
    pub suite: Suite,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub cpu: String,
    pub os: String,
    pub architecture: String,
    pub threads: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SequenceRecord {
    pub name: String,
    pub digest: Digest,
    pub frames: u64,
    /// The mean over frames.
    pub vertices: f64,
    pub diagonal: f64,
    /// Of the first frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub triangles: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frame_rate: Option<f64>,
}

impl SequenceRecord {
    pub fn of(name: String, inspection: &Inspection, frame_rate: Option<f64>) -> Self {
        let survey = &inspection.survey;
        let vertices = survey.total_vertices as f64 / survey.frames as f64;
        Self {
            name,
            digest: Digest::of_data(inspection),
            frames: survey.frames as u64,
            vertices,
            diagonal: survey.first.bounds().diagonal(),
            triangles: Some(survey.first.triangles().len() as u64),
            frame_rate,
        }
    }
}

impl Manifest {
    pub fn new(
        suite: Suite,
        sequences: Vec<SequenceRecord>,
        shard: Option<Shard>,
        threads: usize,
    ) -> Self {
        let os = std::env::consts::OS.into();
        let architecture = std::env::consts::ARCH.into();
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            jobs: 0,
            machine: Machine { cpu: cpu_name(), os, architecture, threads },
            shard,
            submission: None,
            missing_shards: Vec::new(),
            revisions: BTreeMap::new(),
            search_revision: 1,
            sequences,
            suite,
        }
    }

    pub fn revision_of(&self, codec: &str) -> u32 {
        self.revisions.get(codec).copied().unwrap_or(1)
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::read_at(path, path.parent().unwrap_or(Path::new("")))
    }

    pub(super) fn read_in(folder: &Path) -> Result<Self> {
        Self::read_at(&current_file(folder, MANIFEST), folder)
    }

    /// Its paths start at the folder.
    fn read_at(path: &Path, folder: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?, folder).with_context(|| path.display().to_string())
    }

    pub(super) fn parse(text: &str, folder: &Path) -> Result<Self> {
        let version = serde_json::from_str::<serde_json::Value>(text)?["format_version"].as_u64();
        let version =
            version.context("it has no `format_version`, so it is not a meshbench run")?;
        ensure!(
            version == FORMAT_VERSION,
            "it has format version {version}, and this program reads version {FORMAT_VERSION}"
        );
        let mut manifest: Self = serde_json::from_str(text)?;
        for part in &mut manifest.suite.parts {
            // A run that names no precision took ten samples a triangle.
            part.measuring.method.precision.get_or_insert(Share(0.0));
            part.measuring.method.sampling.get_or_insert(Sampling(1));
        }
        Ok(Self { suite: manifest.suite.read_from(folder)?, ..manifest })
    }
}

fn cpu_name() -> String {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand = system.cpus().first().map(|cpu| cpu.brand().trim());
    brand.filter(|brand| !brand.is_empty()).unwrap_or("unknown").into()
}
