//! A field's values as whole-number residuals, and back.

use super::stencils::{Prediction, Stencils, WIDEST_FAN};
use crate::tools::float::{EXPONENT_BIAS, MANTISSA_UNITS};
use crate::tools::scale::{BIT_PRICE, nearest, rounded};
use crate::tools::simd::vectorised;

/// The weights of the parallelograms' mean and of the neighbours' mean. A parallelogram follows a
/// slope but triples the noise, so weak fields do better further down the list.
pub(super) const BLENDS: [[f64; 2]; 8] = [
    [1.0, 0.0],
    [0.85, 0.15],
    [0.7, 0.3],
    [0.5, 0.5],
    [0.3, 0.7],
    [0.1, 0.9],
    [0.0, 0.8],
    [0.0, 0.0],
];

/// How far the blended prediction moves its rounding thresholds outward.
const BIAS: f64 = 0.08;

/// One over each count of terms that a mean can have.
const SHARES: [f64; WIDEST_FAN + 1] = {
    let mut shares = [1.0; WIDEST_FAN + 1];
    let mut count = 1;
    while count <= WIDEST_FAN {
        shares[count] /= count as f64;
        count += 1;
    }
    shares
};

/// A residual r is taken to cost this many times log₂(2|r| + 1) bits.
const BITS_AN_OCTAVE: f64 = 1.5;

impl Prediction {
    /// The one blend of a prediction that has no choice.
    pub(super) fn fixed_blend(self) -> Option<usize> {
        match self {
            Self::Blended => None,
            Self::Parallelogram => Some(0),
            Self::None => Some(BLENDS.len() - 1),
        }
    }
}

/// A field in whole numbers, in the stencils' order.
#[derive(Clone, Default)]
pub(crate) struct Field {
    pub(super) blend: usize,
    pub(super) residuals: Vec<i64>,
}

impl Stencils {
    /// `[value; N]` for `N` blends at once, which share the walk through memory.
    #[inline(always)]
    fn walk<const N: usize>(
        &self,
        blends: [[f64; 2]; N],
        mut residual: impl FnMut(usize, &[f64; N]) -> [f64; N],
    ) -> Vec<[f64; N]> {
        let mut values: Vec<[f64; N]> = Vec::with_capacity(self.vertices.len());
        for place in 0..self.vertices.len() {
            let neighbours = self.earlier_neighbours.of(place);
            let corners = self.parallelograms.of(place).as_chunks::<3>().0;
            let mut around = [0.0; N];
            let mut across = [0.0; N];
            for &other in neighbours {
                let other = values[other as usize];
                for lane in 0..N {
                    around[lane] += other[lane];
                }
            }
            for &[left, right, behind] in corners {
                let left = values[left as usize];
                let right = values[right as usize];
                let behind = values[behind as usize];
                for lane in 0..N {
                    across[lane] += left[lane] + right[lane] - behind[lane];
                }
            }
            let per_corner = SHARES[corners.len()];
            let per_neighbour = SHARES[neighbours.len()];
            let (across, per_corner) =
                if corners.is_empty() { (around, per_neighbour) } else { (across, per_corner) };
            let mut predicted = [0.0; N];
            for lane in 0..N {
                predicted[lane] = blends[lane][0] * (across[lane] * per_corner)
                    + blends[lane][1] * (around[lane] * per_neighbour);
            }
            let residuals = residual(place, &predicted);
            for lane in 0..N {
                predicted[lane] += residuals[lane];
            }
            values.push(predicted);
        }
        values
    }

    /// The cheapest blend, with its residuals and their squared error.
    fn best_blend(&self, values: &[f64]) -> (Field, f64) {
        let mut costs = [0.0; BLENDS.len()];
        let mut all = Vec::with_capacity(values.len());
        let decoded = vectorised!({
            self.walk(
                BLENDS,
                #[inline(always)]
                |place, predicted| {
                    let mut residuals = [0.0; BLENDS.len()];
                    for lane in 0..BLENDS.len() {
                        let miss = values[place] - predicted[lane];
                        let residual = rounded(miss - BIAS.copysign(miss));
                        // A float's bits are a piecewise linear logarithm.
                        let pattern = ((2.0 * residual.abs() + 1.0) as f32).to_bits() as i32;
                        let bits = f64::from(pattern) / f64::from(MANTISSA_UNITS)
                            - f64::from(EXPONENT_BIAS);
                        costs[lane] += (miss - residual) * (miss - residual)
                            + BITS_AN_OCTAVE * BIT_PRICE * bits;
                        residuals[lane] = residual;
                    }
                    all.push(residuals);
                    residuals
                },
            )
        });
        let blend = (0..BLENDS.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
        let error = decoded
            .iter()
            .zip(values)
            .map(|(decoded, value)| (decoded[blend] - value).powi(2))
            .sum();
        (
            Field {
                blend,
                residuals: all.iter().map(|residuals| nearest(residuals[blend])).collect(),
            },
            error,
        )
    }

    /// Quantises values that are given in steps. Gives the squared error too.
    pub fn quantise(&self, values: &[f64]) -> (Field, f64) {
        let Some(blend) = self.prediction.fixed_blend() else { return self.best_blend(values) };
        let mut residuals = Vec::with_capacity(values.len());
        let decoded = self.walk([BLENDS[blend]], |place, [predicted]| {
            residuals.push(nearest(values[place] - predicted));
            [residuals[place] as f64]
        });
        (
            Field { blend, residuals },
            decoded.iter().zip(values).map(|([decoded], value)| (decoded - value).powi(2)).sum(),
        )
    }

    pub fn values(&self, field: &Field) -> Vec<f64> {
        self.walk([BLENDS[field.blend]], |place, _| [field.residuals[place] as f64])
            .into_flattened()
    }
}
