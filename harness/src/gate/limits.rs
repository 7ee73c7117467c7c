//! The tolerances with their defaults, and the codecs that they are held to.

use meshbench_metrics::Column;

use crate::saved::DECIBELS_A_DECADE;
use crate::suite::{Judge, Tolerances};

/// As a time reference, this asks for plain seconds.
const NO_REFERENCE: &str = "none";

/// The default tolerances in percent: of a rate, a BD-rate or an error, and of a curve's range.
const USUAL_TOLERANCE: f64 = 1.0;
const USUAL_RANGE_TOLERANCE: f64 = 20.0;

/// In percent.
#[derive(Clone)]
pub(crate) struct Limits {
    pub judge: Judge,
    pub rate: f64,
    pub bd: f64,
    pub range: f64,
    pub time: Option<f64>,
    pub memory: Option<f64>,
    /// The curve that times are divided by.
    pub time_reference: Option<String>,
    /// Empty means all.
    pub codecs: Vec<String>,
    given: Tolerances,
}

impl Limits {
    pub fn new(given: Tolerances, usual_judge: Judge, codecs: &[String]) -> Self {
        let reference = given.time_reference.as_deref().unwrap_or("draco");
        Self {
            judge: given.judge.unwrap_or(usual_judge),
            rate: given.rate.unwrap_or(USUAL_TOLERANCE),
            bd: given.bd.unwrap_or(USUAL_TOLERANCE),
            range: given.range.unwrap_or(USUAL_RANGE_TOLERANCE),
            time: given.time,
            memory: given.memory,
            time_reference: (reference != NO_REFERENCE).then(|| reference.into()),
            codecs: codecs.into(),
            given,
        }
    }

    pub fn covers(&self, codec: &str) -> bool {
        self.codecs.is_empty() || self.codecs.iter().any(|known| known == codec)
    }

    /// The reference, if times are judged against one.
    pub fn needed_reference(&self) -> Option<&str> {
        self.time_reference.as_deref().filter(|_| self.time.is_some())
    }

    /// How far a column may move: in decibels for a PSNR, and otherwise in percent.
    pub(super) fn error(&self, column: Column) -> f64 {
        let percent = self.given.error.unwrap_or(USUAL_TOLERANCE);
        let general = if column.is_decibels() {
            DECIBELS_A_DECADE * (1.0 + percent / 100.0).log10()
        } else {
            percent
        };
        self.given.named_for(column).unwrap_or(general)
    }

    /// The factor by which a tolerance of the column's own lets its distortion grow.
    pub(super) fn allowance(&self, column: Column) -> f64 {
        match self.given.named_for(column) {
            Some(decibels) if column.is_decibels() => 10f64.powf(decibels / DECIBELS_A_DECADE),
            percent => 1.0 + percent.unwrap_or(0.0) / 100.0,
        }
    }
}
