//! The keys that decide what is measured on a stream.

use std::num::NonZeroU64;

use meshbench_metrics::{Metric, Settings};
use serde::Serialize;

use super::values::{Distance, Positive, Sampling, Share};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Measuring {
    /// Empty means the usual ones.
    pub metrics: Vec<Metric>,
    pub method: Method,
    /// Empty means the middle one.
    pub picture_frames: Vec<usize>,
}

/// How the metrics are taken. `None` is the default.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct Method {
    pub samples: Option<NonZeroU64>,
    pub precision: Option<Share>,
    pub sampling: Option<Sampling>,
    pub fscore_distance: Option<Distance>,
    pub hausdorff_tolerance: Option<Positive>,
    pub peak: Option<Positive>,
}

impl Measuring {
    pub fn settings(&self) -> Settings {
        let Method { samples, precision, sampling, fscore_distance, hausdorff_tolerance, peak } =
            self.method;
        let mut settings =
            if self.metrics.is_empty() { Settings::default() } else { Settings::of(&self.metrics) };
        settings.metrics.sort();
        settings.metrics.dedup();
        settings.samples = samples.map(NonZeroU64::get);
        settings.precision = precision.map_or(settings.precision, |share| share.0);
        settings.sampling = sampling.map_or(settings.sampling, |revision| revision.0);
        settings.fscore_distance =
            fscore_distance.map_or(settings.fscore_distance, Distance::length);
        settings.hausdorff_tolerance =
            hausdorff_tolerance.map_or(settings.hausdorff_tolerance, |share| share.0);
        settings.peak = peak.map(|peak| peak.0);
        settings
    }

    pub fn with_metrics(&self, more: &[Metric]) -> Self {
        let mut metrics = self.settings().metrics;
        metrics.extend(more);
        metrics.sort();
        metrics.dedup();
        Self { metrics, ..self.clone() }
    }

    /// Measures what both ask for. Where both use a setting, the later one has its way.
    pub fn joined(&self, later: &Self) -> Self {
        let old = self.method.as_used_by(&self.settings().metrics);
        let new = later.method.as_used_by(&later.settings().metrics);
        let method = Method {
            samples: new.samples.or(old.samples),
            precision: new.precision.or(old.precision),
            sampling: new.sampling.or(old.sampling),
            fscore_distance: new.fscore_distance.or(old.fscore_distance),
            hausdorff_tolerance: new.hausdorff_tolerance.or(old.hausdorff_tolerance),
            peak: new.peak.or(old.peak),
        };
        Self { method, ..later.with_metrics(&self.settings().metrics) }
    }
}

impl Method {
    /// With the defaults spelled out, and without the settings that these metrics ignore.
    pub fn as_used_by(self, metrics: &[Metric]) -> Self {
        use Metric::{Chamfer, Colour, Fscore, HausdorffBound, Metro, Mpeg, P95, Surface};
        let usual = Settings::default();
        let has = |metric| metrics.contains(&metric);
        let samples_by_area = [Surface, Chamfer, Fscore, P95].into_iter().any(has);
        let precision = (samples_by_area && self.samples.is_none())
            .then(|| self.precision.unwrap_or(Share(usual.precision)));
        let has_precision = precision.is_some_and(|share| share.0 > 0.0);
        Self {
            samples: self.samples.filter(|_| samples_by_area || has(Metro)),
            precision,
            sampling: has_precision.then(|| self.sampling.unwrap_or(Sampling(usual.sampling))),
            fscore_distance: has(Fscore).then(|| self.fscore_distance.unwrap_or(Distance::USUAL)),
            hausdorff_tolerance: has(HausdorffBound)
                .then(|| self.hausdorff_tolerance.unwrap_or(Positive(usual.hausdorff_tolerance))),
            peak: self.peak.filter(|_| has(Mpeg) || has(Colour)),
        }
    }
}
