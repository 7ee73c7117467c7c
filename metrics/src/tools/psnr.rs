//! Peak signal-to-noise ratios, from each frame's mean squared errors in both directions.

use crate::column::Outcome;
use crate::{Reading, Undefined};

/// What an error is measured against.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub squared: f64,
    /// A mean squared error below this is only rounding.
    pub rounding: f64,
}

impl Peak {
    /// For a channel of 8 bits. One level's error at one of a billion samples is still far above its rounding.
    pub const OF_COLOUR: Self = Self { squared: 255.0 * 255.0, rounding: 1e-20 };

    /// Whether a frame's PSNR is infinite.
    pub fn is_exact(self, [forward, backward]: [f64; 2]) -> bool {
        forward.max(backward) < self.rounding
    }

    /// Each frame's PSNR in its worse direction, averaged over the frames that are not exact.
    pub fn psnr(self, frames: &[[f64; 2]]) -> Outcome<Reading> {
        let decibels = |error: f64| 10.0 * (self.squared / error).log10();
        let inexact: Vec<[f64; 2]> =
            frames.iter().copied().filter(|&both| !self.is_exact(both)).collect();
        let mean_of = |error: fn(&[f64; 2]) -> f64| {
            let sum: f64 = inexact.iter().map(|frame| decibels(error(frame))).sum();
            Some(sum / inexact.len() as f64).filter(|mean| mean.is_finite())
        };
        let of_frame = |&[a, b]: &[f64; 2]| (!self.is_exact([a, b])).then(|| decibels(a.max(b)));
        let value = mean_of(|[a, b]| a.max(*b));
        Ok(Reading {
            value: value
                .ok_or(Undefined::because("no frame has any error, so PSNR is infinite"))?,
            directions: mean_of(|both| both[0]).zip(mean_of(|both| both[1])).map(Into::into),
            by_frame: frames.iter().map(of_frame).collect(),
            standard_error: None,
        })
    }
}
