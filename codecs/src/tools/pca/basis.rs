//! Quantising and coding the temporal basis vectors of a PCA.
//!
//! A vector arrives as long as its singular value and is rounded to whole steps. Each thus gets the
//! precision that its importance earns, as in Váša and Skala's COBRA (2009), and the decoder
//! recovers the direction by normalising.

use crate::tools::entropy::{Channel, EXPECTED_ONE, MagnitudeModel};
use crate::tools::scale::{ROUNDING_VARIANCE_DIVISOR, nearest, towards_zero};

/// How far the rounding thresholds move outward, in steps, since a smaller residual is cheaper.
const DEAD_ZONE: f64 = 0.05;

/// A coefficient of the predictor is sent in so many bits, after this is added to it.
const COEFFICIENT_BITS: u32 = 7;
const COEFFICIENT_OFFSET: i64 = 63;

/// The ranges of the two coefficients. They fit those bits, and cover the stable predictors.
const FIRST_RANGE: [f64; 2] = [-1.9, 2.0];
const SECOND_RANGE: [f64; 2] = [-1.0, 0.9];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BasisCoding {
    /// Each entry as it is.
    Plain,
    /// Second-order linear prediction over time, with coefficients fitted to each vector.
    Predicted,
    /// Each entry in this many bits, whatever the vector's importance.
    FixedLength(u32),
}

/// Prediction coefficients are multiples of this.
const COEFFICIENT_STEP: f64 = 1.0 / 32.0;

/// A vector in whole numbers: one run of values for each axis.
#[derive(Clone, Default)]
pub(crate) struct Quantised {
    values: Vec<i64>,
    coefficients: [i64; 2],
}

#[derive(Clone)]
pub(crate) struct BasisCoder {
    coding: BasisCoding,
    frames: usize,

    model: MagnitudeModel,
    /// A fading mean of the earlier vectors' magnitudes, entry by entry.
    history: Vec<u64>,
}

impl BasisCoder {
    /// For vectors that hold `axes` runs of `frames` entries.
    pub fn new(coding: BasisCoding, axes: usize, frames: usize) -> Self {
        Self { coding, frames, model: MagnitudeModel::default(), history: vec![0; axes * frames] }
    }

    /// Quantises vectors until one vanishes. Gives them and their directions as decoded.
    pub fn quantise_all(&self, vectors: &[Vec<f64>]) -> (Vec<Quantised>, Vec<Vec<f32>>) {
        let quantise = |vector: &Vec<f64>| {
            let quantised = self.quantise(vector);
            self.direction(&quantised).map(|direction| (quantised, direction))
        };
        vectors.iter().map_while(quantise).unzip()
    }

    fn quantise(&self, vector: &[f64]) -> Quantised {
        if let BasisCoding::FixedLength(bits) = self.coding {
            let largest = vector.iter().fold(f64::MIN_POSITIVE, |all, value| all.max(value.abs()));
            let top = ((1u64 << (bits - 1)) - 1) as f64;
            let values = vector.iter().map(|value| nearest(value / largest * top)).collect();
            return Quantised { values, coefficients: [0; 2] };
        }
        let coefficients =
            if self.coding == BasisCoding::Predicted { self.fit_predictor(vector) } else { [0; 2] };
        let mut values = Vec::new();
        self.unroll(coefficients, |at, predicted| {
            values.push(towards_zero(vector[at] - predicted, DEAD_ZONE));
            values[at]
        });
        Quantised { values, coefficients }
    }

    /// `None` for a vector of zeros.
    pub fn direction(&self, Quantised { values, coefficients }: &Quantised) -> Option<Vec<f32>> {
        let vector = self.unroll(*coefficients, |at, _| values[at]);
        let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
        length.is_normal().then(|| vector.iter().map(|value| (value / length) as f32).collect())
    }

    /// Runs the predictor in closed loop, adding the residual that `residual` gives for each entry.
    fn unroll(
        &self,
        coefficients: [i64; 2],
        mut residual: impl FnMut(usize, f64) -> i64,
    ) -> Vec<f64> {
        let [first, second] = coefficients.map(|value| value as f64 * COEFFICIENT_STEP);
        let mut vector: Vec<f64> = Vec::with_capacity(self.history.len());
        for at in 0..self.history.len() {
            let before = |back: usize| {
                if at % self.frames == 0 { 0.0 } else { vector[at - back.min(at % self.frames)] }
            };
            let predicted = first * before(1) + second * before(2);
            vector.push(predicted + residual(at, predicted) as f64);
        }
        vector
    }

    /// Least squares, allowing for the quantisation noise in the values that it predicts from.
    fn fit_predictor(&self, vector: &[f64]) -> [i64; 2] {
        let triples = || vector.chunks(self.frames).flat_map(|run| run.windows(3));
        let product = |i: usize, j: usize| {
            triples()
                .map(|three| {
                    three[i] * three[j] + if i == j { 1.0 / ROUNDING_VARIANCE_DIVISOR } else { 0.0 }
                })
                .sum::<f64>()
        };
        let determinant = product(1, 1) * product(0, 0) - product(0, 1).powi(2);
        let second = (product(1, 1) * product(0, 2) - product(0, 1) * product(1, 2)) / determinant;
        let second = if second.is_finite() {
            nearest(second.clamp(SECOND_RANGE[0], SECOND_RANGE[1]) / COEFFICIENT_STEP)
        } else {
            0
        };
        let first =
            (product(1, 2) - second as f64 * COEFFICIENT_STEP * product(0, 1)) / product(1, 1);
        // Without a fit, each value is predicted to repeat the last.
        let first =
            if first.is_finite() { first.clamp(FIRST_RANGE[0], FIRST_RANGE[1]) } else { 1.0 };
        [nearest(first / COEFFICIENT_STEP), second]
    }

    /// Each value is conditioned on those before it in time, on the other axes and in earlier vectors.
    pub fn code(&mut self, channel: &mut impl Channel, quantised: &Quantised) -> Quantised {
        let Quantised { mut values, mut coefficients } = quantised.clone();
        values.resize(self.history.len(), 0);
        if let BasisCoding::FixedLength(bits) = self.coding {
            let middle = 1 << (bits - 1);
            for value in &mut values {
                *value = channel.bits(bits, (*value + middle) as u64) as i64 - middle;
            }
            return Quantised { values, coefficients };
        }
        if self.coding == BasisCoding::Predicted {
            coefficients = coefficients.map(|value| {
                channel.bits(COEFFICIENT_BITS, (value + COEFFICIENT_OFFSET) as u64) as i64
                    - COEFFICIENT_OFFSET
            });
        }
        let mut expected_by_axis = vec![0; values.len() / self.frames];
        for time in 0..self.frames {
            for axis in 0..expected_by_axis.len() {
                let at = axis * self.frames + time;
                let all_axes = expected_by_axis.iter().sum::<u64>() / expected_by_axis.len() as u64;
                let earlier = (self.history[at] + self.history[(at + 1).min(values.len() - 1)]) / 2;
                let expected = if time == 0 {
                    earlier.max(all_axes)
                } else {
                    (4 * expected_by_axis[axis] + 2 * all_axes + 2 * earlier.min(4 * all_axes + 8))
                        / 8
                };
                values[at] = self.model.signed(
                    channel,
                    expected,
                    if time >= 2 { values[at - 2] } else { 0 },
                    values[at],
                );
                let magnitude = EXPECTED_ONE * values[at].unsigned_abs();
                expected_by_axis[axis] = if time < 2 {
                    magnitude / 2
                } else {
                    (3 * expected_by_axis[axis] + magnitude) / 4
                };
                self.history[at] = (self.history[at] + magnitude) / 2;
            }
        }
        Quantised { values, coefficients }
    }
}
