//! Flags that take the place of a suite's keys. A saved run keeps them, so that a check can give them again.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use meshbench_metrics::Metric;
use serde::{Deserialize, Serialize};

use super::values::{Distance, FrameSpan, Positive, Share, Up, is_default};
use super::{CodecEntry, Measuring, Part, PointsEntry, SequenceEntry, Suite};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Overrides {
    /// The saved suite then has the sequences, with paths that hold in any checkout.
    #[serde(skip_serializing_if = "is_default")]
    pub has_own_sequences: bool,
    /// The saved suite then has the report's keys.
    #[serde(skip_serializing_if = "is_default")]
    pub has_own_report: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub codecs: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub target_kg: Vec<Positive>,
    #[serde(skip_serializing_if = "is_default")]
    pub target_bpvf: Vec<Positive>,
    #[serde(skip_serializing_if = "is_default")]
    pub keep_order: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub prefixes: Option<NonZeroUsize>,
    #[serde(skip_serializing_if = "is_default")]
    pub picture_frames: Vec<usize>,
    #[serde(skip_serializing_if = "is_default")]
    pub reading: ReadingOverrides,
    #[serde(skip_serializing_if = "is_default")]
    pub measuring: MeasuringOverrides,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ReadingOverrides {
    pub frames: Option<FrameSpan>,
    pub weld: bool,
    pub clip: Option<String>,
    pub fps: Option<Positive>,
    pub objects: Vec<String>,
    pub up: Option<Up>,
    #[serde(skip_serializing_if = "is_default")]
    pub textures: bool,
    /// An absolute path.
    #[serde(skip_serializing_if = "is_default")]
    pub images: Option<PathBuf>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct MeasuringOverrides {
    pub metrics: Vec<Metric>,
    pub samples: Option<NonZeroU64>,
    pub precision: Option<Share>,
    pub hausdorff_tolerance: Option<Positive>,
    pub peak: Option<Positive>,
    pub fscore_distance: Option<Distance>,
}

impl Suite {
    /// Puts these sequences in the place of its own.
    pub fn replace_sequences(&mut self, sequences: &[SequenceEntry]) -> anyhow::Result<()> {
        for Part { coding, .. } in &mut self.parts {
            coding.sequences = sequences.into();
            coding.codecs.iter_mut().for_each(|codec| codec.sequences.clear());
        }
        self.presenting.figure.iter_mut().for_each(|figure| figure.sequences.clear());
        self.presenting.table.iter_mut().for_each(|table| table.sequences.clear());
        self.presenting.paper = None;
        // The suite's points are for its own sequences, so it is no fault if none is for these.
        self.presenting.points.iter_mut().try_for_each(PointsEntry::take_in_file)
    }

    /// Applies flags, and notes them with the suite's origin.
    pub fn apply(&mut self, overrides: &Overrides) {
        if !overrides.codecs.is_empty() {
            self.presenting.forget_curves();
        }
        self.parts.iter_mut().for_each(|part| overrides.apply(part));
        if let Some(origin) = &mut self.tracking.origin
            && !is_default(overrides)
            && origin.overrides.last() != Some(overrides)
        {
            origin.overrides.push(overrides.clone());
        }
    }
}

impl Overrides {
    fn apply(&self, Part { coding, measuring }: &mut Part) {
        if !self.codecs.is_empty() {
            coding.codecs = self.codecs.iter().map(|spec| CodecEntry::of(spec)).collect();
        }
        if !self.target_kg.is_empty() || !self.target_bpvf.is_empty() {
            coding.target_kg.clone_from(&self.target_kg);
            coding.target_bpvf.clone_from(&self.target_bpvf);
        }
        coding.keep_order |= self.keep_order;
        coding.prefixes = self.prefixes.or(coding.prefixes);
        coding.sequences.iter_mut().for_each(|entry| self.reading.apply(entry));
        if !self.picture_frames.is_empty() {
            measuring.picture_frames.clone_from(&self.picture_frames);
        }
        self.measuring.apply(measuring);
    }
}

impl ReadingOverrides {
    pub fn apply(&self, entry: &mut SequenceEntry) {
        entry.frames = self.frames.or(entry.frames);
        entry.weld |= self.weld;
        entry.clip = self.clip.clone().or(entry.clip.take());
        entry.fps = self.fps.or(entry.fps);
        entry.up = self.up.or(entry.up);
        entry.textures |= self.textures;
        entry.images = self.images.clone().or(entry.images.take());
        if !self.objects.is_empty() {
            entry.objects.clone_from(&self.objects);
        }
    }
}

impl MeasuringOverrides {
    pub fn apply(&self, Measuring { metrics, method, .. }: &mut Measuring) {
        if !self.metrics.is_empty() {
            metrics.clone_from(&self.metrics);
        }
        method.samples = self.samples.or(method.samples.filter(|_| self.precision.is_none()));
        method.precision = self.precision.or(method.precision);
        // A precision that is asked for anew is reached by the newest sampling.
        method.sampling = method.sampling.filter(|_| self.precision.is_none());
        method.hausdorff_tolerance = self.hausdorff_tolerance.or(method.hausdorff_tolerance);
        method.fscore_distance = self.fscore_distance.or(method.fscore_distance);
        method.peak = self.peak.or(method.peak);
    }
}
