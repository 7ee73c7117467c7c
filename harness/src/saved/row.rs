//! One job's result.

use std::collections::{BTreeMap, HashSet};

use meshbench_metrics::Column;
use serde::{Deserialize, Serialize};

use super::SequenceRecord;
use crate::identity::JobKey;

/// A PSNR gains so many decibels when the distance falls to a tenth.
pub(crate) const DECIBELS_A_DECADE: f64 = 20.0;

/// How a job ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// It has a rate and errors.
    #[default]
    Ok,
    /// It was not done, for the reason in its note.
    Skipped,
    /// The codec broke down.
    Failed,
}

impl Status {
    pub(crate) const ALL: [Self; 3] = [Self::Ok, Self::Skipped, Self::Failed];

    pub(crate) fn name(self) -> &'static str {
        ["ok", "skipped", "failed"][self as usize]
    }
}

/// Why a codec does not apply to a sequence. Such a job is skipped, and nothing is amiss.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Misfit {
    NeedsOneConnectivity,
    OnlyForChanging,
}

impl Misfit {
    /// The words by which a saved row's note is known.
    pub fn words(self) -> &'static str {
        match self {
            Self::NeedsOneConnectivity => "the codec needs one connectivity for all frames",
            Self::OnlyForChanging => "on one connectivity it runs only when it is named",
        }
    }
}

/// One line of `results.csv`, whose columns `docs/formats.md` describes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is the column of its name")]
pub struct Row {
    pub sequence: String,
    pub codec: String,
    pub params: String,
    pub job: String,
    pub curve: String,
    pub improvements: String,
    pub status: Status,
    pub note: String,
    pub frames: u64,
    pub vertices: f64,
    pub diagonal: f64,
    pub bytes: Option<u64>,
    pub bpvf: Option<f64>,
    /// By column name, such as `kg`.
    pub errors: BTreeMap<String, f64>,
    pub mpeg_peak: Option<f64>,
    pub encode_s: Option<f64>,
    pub decode_s: Option<f64>,
    pub encode_cpu_s: Option<f64>,
    pub decode_cpu_s: Option<f64>,
    pub peak_memory: Option<u64>,
    #[serde(default)]
    pub recorded: String,
    pub texture_share: Option<f64>,
    pub coordinates_share: Option<f64>,
    #[serde(default)]
    pub texture_coder: String,
    pub texture_qp: Option<f64>,
}

/// The first row of each job. A job has one for each curve that it lies on.
pub(crate) fn once_each<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<&'a Row> {
    let mut seen = HashSet::new();
    rows.into_iter().filter(|row| seen.insert(row.key())).collect()
}

impl Row {
    pub(crate) fn blank(sequence: &SequenceRecord, codec: &str, params: &str, job: &str) -> Self {
        Self {
            sequence: sequence.name.clone(),
            codec: codec.into(),
            params: params.into(),
            job: job.into(),
            frames: sequence.frames,
            vertices: sequence.vertices,
            diagonal: sequence.diagonal,
            ..Self::default()
        }
    }

    /// What identifies the job in every run.
    pub(crate) fn key(&self) -> JobKey<&str> {
        JobKey { sequence: &self.sequence, codec: &self.codec, job: &self.job }
    }

    pub(crate) fn owned_key(&self) -> JobKey {
        self.key().owned()
    }

    pub(crate) fn title(&self) -> String {
        format!("{} {}:{}", self.sequence, self.codec, self.job)
    }

    /// What `view --job` takes.
    pub(crate) fn job_name(&self) -> String {
        if self.job.is_empty() {
            self.codec.clone()
        } else {
            format!("{}:{}", self.codec, self.job)
        }
    }

    /// Whether it was taken from an earlier run, and not measured in this one.
    pub(crate) fn is_recorded(&self) -> bool {
        !self.recorded.is_empty()
    }

    /// The value of one setting of its job, or of a parameter that a search ended on.
    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        let mut settings = self.job.split(',').chain(self.params.split(','));
        settings.find_map(|setting| setting.strip_prefix(name)?.strip_prefix('='))
    }

    pub(crate) fn misfit(&self) -> Option<Misfit> {
        let kinds = [Misfit::NeedsOneConnectivity, Misfit::OnlyForChanging];
        kinds
            .into_iter()
            .find(|kind| self.status == Status::Skipped && self.note.contains(kind.words()))
    }

    /// Of encoding and of decoding.
    pub(crate) fn cpu_seconds(&self) -> Option<[f64; 2]> {
        Some([self.encode_cpu_s?, self.decode_cpu_s?])
    }

    pub(crate) fn error(&self, column: Column) -> Option<f64> {
        self.errors.get(column.name()).copied()
    }

    pub(crate) fn distortion(&self, column: Column) -> Option<f64> {
        self.error(column).map(|value| distortion_of(column, value))
    }
}

/// A column's value as one where lower is better and 0 is lossless, also for a PSNR or an F-score.
pub(crate) fn distortion_of(column: Column, value: f64) -> f64 {
    match column {
        Column::Fscore => 1.0 - value,
        _ if column.is_decibels() => 10f64.powf(-value / DECIBELS_A_DECADE),
        _ => value,
    }
}

/// The inverse of [`distortion_of`].
pub(crate) fn value_of(column: Column, distortion: f64) -> f64 {
    match column {
        Column::Fscore => 1.0 - distortion,
        _ if column.is_decibels() => -DECIBELS_A_DECADE * distortion.log10(),
        _ => distortion,
    }
}

/// Whether higher is better. Such a column is drawn on a linear axis.
pub(crate) fn is_score(column: Column) -> bool {
    column.is_decibels() || column == Column::Fscore
}
