//! F-score (Knapitsch et al. 2017) and the 95th percentile, which both ask how much of the area lies
//! within a distance. A small part counts for no more than its area, so samples by area are enough.

use crate::Settings;
use crate::surface::uniform;
use crate::tools::pair::Pair;
use crate::tools::tally::SAMPLES_PER_TRIANGLE;

/// In one frame and direction. All are held, at four bytes each.
pub(crate) const MOST_SAMPLES: u64 = 1 << 22;

/// The percentile of this many is off by under 1 % as a rule.
const FEWEST_SAMPLES: u64 = 1 << 14;

const PERCENTILE: f64 = 0.95;

/// Of one frame in one direction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Distribution {
    /// The share of the area that lies within the threshold.
    pub within: f64,
    pub percentile: f64,
}

impl Default for Distribution {
    fn default() -> Self {
        Self { within: 1.0, percentile: 0.0 }
    }
}

pub(crate) fn measure(
    pair: &Pair,
    settings: &Settings,
    [frame, frames]: [usize; 2],
    threshold: f64,
) -> [Distribution; 2] {
    pair.both_ways(|_, from, to| {
        let count = match settings.samples {
            Some(count) => count,
            // The percentile of n normal errors has a relative standard error of about 1/√n.
            None if settings.precision > 0.0 => {
                ((settings.precision.powi(-2) / frames as f64) as u64).max(FEWEST_SAMPLES)
            }
            None => SAMPLES_PER_TRIANGLE * from.mesh.triangles().len() as u64,
        };
        let phase = uniform::first_sample(frame as u64);
        let mut distances = uniform::distances(from, to, count.clamp(1, MOST_SAMPLES), phase);
        let count = distances.len() as f64;
        let near = distances.iter().filter(|&&distance| f64::from(distance) <= threshold).count();
        let rank = ((PERCENTILE * count).ceil() as usize).max(1) - 1;
        let percentile = *distances.select_nth_unstable_by(rank, f32::total_cmp).1;
        Distribution { within: near as f64 / count, percentile: percentile.into() }
    })
}

/// The harmonic mean of recall, from the original, and precision, from the other.
pub(crate) fn f_score([recall, precision]: [f64; 2]) -> f64 {
    if recall + precision > 0.0 { 2.0 * recall * precision / (recall + precision) } else { 0.0 }
}
