//! The times of a scene's frames.

use super::moment::Moment;
use crate::MAX_FRAMES;
use crate::error::{Fault, refuse};

/// A frame within this share of a step from a sample is at that sample.
const NEARLY: f64 = 1e-4;

/// The last time counts as a frame's if it falls short of one by less than this share of a step.
const SHORTFALL: f64 = 1e-3;

pub(crate) enum Times {
    Even { first: f64, step: f64, count: usize },
    Listed(Vec<f64>),
}

impl Times {
    pub fn spanning([first, last]: [f64; 2], step: f64) -> Result<Self, Fault> {
        let count = ((last - first) / step + SHORTFALL).floor() + 1.0;
        if !(1.0..=MAX_FRAMES as f64).contains(&count) {
            refuse!(
                "its times from {first} to {last}, in steps of {step}, do not make 1 to {MAX_FRAMES} frames"
            );
        }
        Ok(Self::Even { first, step, count: count as usize })
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Even { count, .. } => *count,
            Self::Listed(times) => times.len(),
        }
    }

    pub fn at(&self, index: usize) -> f64 {
        match self {
            Self::Even { first, step, .. } => first + step * index as f64,
            Self::Listed(times) => times[index],
        }
    }

    /// Whole times are exact. Others may have been rounded off the samples that they are meant to hit.
    pub fn moment(&self, index: usize) -> Moment {
        match self {
            Self::Even { first, step, .. } if first.fract() != 0.0 || step.fract() != 0.0 => {
                Moment::near(self.at(index), NEARLY * step)
            }
            _ => Moment::at(self.at(index)),
        }
    }
}

/// The last of some samples that is not after a time, or else the first; and how far the time lies
/// towards the next. A sample within `slack` is taken to be at the time.
pub(crate) fn bracket(
    count: usize,
    time_of: impl Fn(usize) -> f64,
    time: f64,
    slack: f64,
) -> (usize, f64) {
    let mut low = 0;
    let mut high = count;
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if time_of(middle) <= time { low = middle } else { high = middle }
    }
    if high >= count {
        return (low, 0.0);
    }
    let (since, until) = (time - time_of(low), time_of(high) - time);
    if since.min(until) > slack {
        (low, since / (since + until))
    } else {
        (if since <= until { low } else { high }, 0.0)
    }
}
