//! The probability of a bit, by logistic regression that learns as it goes.

use crate::tools::entropy::{CERTAIN, Channel};

/// AdaGrad's rate, and the sum of squared slopes that it starts from.
const LEARNING_RATE: f32 = 0.2;
const FIRST_SLOPES: f32 = 4.0;

/// Keeps each probability within what the coder's 16 bits can hold.
const LARGEST_LOGIT: f32 = 9.0;

#[derive(Clone)]
pub(crate) struct LogisticModel<const N: usize> {
    weights: [f32; N],
    /// AdaGrad's sums of squared slopes (Duchi et al. 2011).
    slopes: [f32; N],
}

impl<const N: usize> LogisticModel<N> {
    pub fn new(weights: [f32; N]) -> Self {
        Self { weights, slopes: [FIRST_SLOPES; N] }
    }

    /// Of a one.
    #[inline]
    pub fn of(&self, features: &[f32; N]) -> f32 {
        let sum: f32 =
            self.weights.iter().zip(features).map(|(weight, feature)| weight * feature).sum();
        // A damaged stream can give NaN.
        let sum = if sum.is_nan() { 0.0 } else { sum.clamp(-LARGEST_LOGIT, LARGEST_LOGIT) };
        1.0 / (1.0 + libm::expf(-sum))
    }

    #[inline]
    pub fn code(&mut self, channel: &mut impl Channel, features: &[f32; N], bit: bool) -> bool {
        let one = self.of(features);
        let bit = channel.bit_with((one * CERTAIN as f32) as u32, bit);
        let miss = f32::from(bit) - one;
        for ((weight, slopes), feature) in
            self.weights.iter_mut().zip(&mut self.slopes).zip(features)
        {
            let slope = miss * feature;
            *slopes += slope * slope;
            *weight += LEARNING_RATE * slope / slopes.sqrt();
        }
        bit
    }
}
