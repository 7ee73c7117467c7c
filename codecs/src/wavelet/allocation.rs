//! Model-based bit allocation (Payan and Antonini; Eq. 7 to 9 of the displacement paper).
//!
//! A generalised Gaussian is fitted to each subband. For a given Lagrange multiplier, each subband
//! then takes the step that minimises its weighted distortion plus the multiplier times its rate.

use std::sync::LazyLock;

use crate::tools::scale::ROUNDING_VARIANCE_DIVISOR;

/// Shapes from 0.2 to 2, where 1 is Laplacian and 2 Gaussian.
const SHAPES: usize = 19;

/// The tables hold steps from 2⁻²⁴ to 2⁸ standard deviations, four to an octave.
const STEPS: usize = 129;
const STEPS_AN_OCTAVE: f64 = 4.0;
const LOWEST_OCTAVE: f64 = -24.0;

/// Beyond this many bins, the density is taken to be flat within each.
const EXACT_BINS: usize = 24;

/// The density is integrated over so many octaves of magnitude.
const OCTAVES: f64 = 56.0;

/// Taken from the table's length, so that a place always has a next cell to interpolate with.
const END_MARGIN: f64 = 1.001;

/// Beyond so many bins, the error within a bin is taken to be uniform.
const UNEVEN_BINS: usize = 4;

/// These keep an empty bin out of a logarithm, and a subband of zeros out of a division.
const LEAST_MASS: f64 = 1e-300;
const LEAST_DEVIATION: f64 = 1e-9;

/// A unit-variance generalised Gaussian under a uniform quantiser.
struct Shape {
    /// The mean magnitude, by which a shape is recognised.
    mean: f64,
    /// The entropy in bits and the squared error at each tabulated step.
    costs: Vec<[f64; 2]>,
}

static TABLES: LazyLock<Vec<Shape>> =
    LazyLock::new(|| (0..SHAPES).map(|index| Shape::new(0.2 + 0.1 * index as f64)).collect());

impl Shape {
    fn new(exponent: f64) -> Self {
        const FINENESS: f64 = 32.0;
        const FIRST_OCTAVE: f64 = -40.0;
        let gamma = |numerator: f64| libm::tgamma(numerator / exponent);
        let scale = (gamma(3.0) / gamma(1.0)).sqrt();
        let log_peak = libm::log(scale * exponent / (2.0 * gamma(1.0)));
        // Running integrals over both tails of the density times 1, x, x² and −log₂ of itself.
        let mut integrals = vec![[0.0; 4]];
        for cell in 0..(OCTAVES * FINENESS) as usize {
            let x = libm::exp2(FIRST_OCTAVE + (cell as f64 + 0.5) / FINENESS);
            let log_density = log_peak - libm::pow(scale * x, exponent);
            let mass = 2.0 * libm::exp(log_density) * x * std::f64::consts::LN_2 / FINENESS;
            let terms = [1.0, x, x * x, -log_density * std::f64::consts::LOG2_E];
            let so_far = integrals[cell];
            integrals.push(std::array::from_fn(|term| so_far[term] + mass * terms[term]));
        }
        let between = |from: f64, to: f64| -> [f64; 4] {
            let up_to = |x: f64, term: usize| {
                let place = ((libm::log2(x) - FIRST_OCTAVE) * FINENESS)
                    .clamp(0.0, integrals.len() as f64 - END_MARGIN);
                let (cell, share) = (place as usize, place.fract());
                integrals[cell][term] * (1.0 - share) + integrals[cell + 1][term] * share
            };
            std::array::from_fn(|term| up_to(to, term) - up_to(from, term))
        };
        let cost = |index: usize| {
            let step = libm::exp2(LOWEST_OCTAVE + index as f64 / STEPS_AN_OCTAVE);
            let [tail, .., tail_entropy] = between((EXACT_BINS as f64 - 0.5) * step, f64::MAX);
            let mut bits = tail_entropy - tail * libm::log2(step);
            let mut error = tail * step * step / ROUNDING_VARIANCE_DIVISOR;
            for bin in 0..EXACT_BINS {
                let centre = bin as f64 * step;
                let [mass, first, second, _] =
                    between((centre - step / 2.0).max(0.0), centre + step / 2.0);
                bits -= mass * libm::log2(mass.max(LEAST_MASS) / if bin == 0 { 1.0 } else { 2.0 });
                error += if bin < UNEVEN_BINS {
                    second - 2.0 * centre * first + centre * centre * mass
                } else {
                    mass * step * step / ROUNDING_VARIANCE_DIVISOR
                };
            }
            [bits, error]
        };
        Self {
            mean: gamma(2.0) / (gamma(1.0) * gamma(3.0)).sqrt(),
            costs: (0..STEPS).map(cost).collect(),
        }
    }
}

/// One coordinate of one subband of one group.
#[derive(Debug, Clone, Copy)]
pub(super) struct Model {
    count: f64,
    deviation: f64,
    shape: usize,
    gain: f64,
}

impl Model {
    /// Matches the first two moments of the magnitudes.
    pub fn fit(values: impl Iterator<Item = f64>, gain: f64) -> Self {
        let [count, sum, squares] = values.fold([0.0; 3], |[count, sum, squares], value| {
            [count + 1.0, sum + value.abs(), squares + value * value]
        });
        let deviation = (squares / count.max(1.0)).sqrt().max(LEAST_DEVIATION);
        let miss = |shape: &usize| (TABLES[*shape].mean - sum / count.max(1.0) / deviation).abs();
        Self {
            count,
            deviation,
            shape: (0..SHAPES).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0),
            gain,
        }
    }

    /// The base-2 logarithm of the best step for this multiplier, and the bits expected at it.
    pub fn allocate(&self, multiplier: f64) -> (f64, f64) {
        let costs = &TABLES[self.shape].costs;
        let total = |index: usize| {
            self.gain * self.deviation.powi(2) * costs[index][1] + multiplier * costs[index][0]
        };
        let best = (1..STEPS - 1).min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(1);
        // The vertex of a parabola through the three nearest entries.
        let bend = total(best - 1) - 2.0 * total(best) + total(best + 1);
        let offset = if bend > 0.0 {
            ((total(best - 1) - total(best + 1)) / (2.0 * bend)).clamp(-1.0, 1.0)
        } else {
            0.0
        };
        let bits = costs[best][0] + offset * (costs[best + 1][0] - costs[best - 1][0]) / 2.0;
        (
            libm::log2(self.deviation) + LOWEST_OCTAVE + (best as f64 + offset) / STEPS_AN_OCTAVE,
            self.count * bits.max(0.0),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_match_the_closed_forms_for_laplace_and_gauss() {
        let step_one = (-LOWEST_OCTAVE * STEPS_AN_OCTAVE) as usize;
        let beyond = |bin: i32| (-(2f64.sqrt()) * (f64::from(bin) - 0.5)).exp();
        let plogp = |p: f64| -p * p.log2();
        let laplace = plogp(1.0 - beyond(1))
            + (1..40).map(|bin| 2.0 * plogp((beyond(bin) - beyond(bin + 1)) / 2.0)).sum::<f64>();
        assert!((TABLES[8].costs[step_one][0] - laplace).abs() < 1e-3);
        let [bits, error] = TABLES[18].costs[step_one - 24];
        assert!(
            (bits - (0.5 * (std::f64::consts::TAU * std::f64::consts::E).log2() + 6.0)).abs()
                < 1e-2
        );
        assert!((error * 12.0 * 64.0 * 64.0 - 1.0).abs() < 1e-2);
    }

    #[test]
    fn at_high_rate_a_step_goes_with_the_inverse_root_of_its_gain() {
        let mut rng = fastrand::Rng::with_seed(1);
        let laplacian: Vec<f64> = (0..50_000).map(|_| 1000.0 * (1.0 - rng.f64()).ln()).collect();
        let [light, heavy] = [1.0, 16.0].map(|gain| Model::fit(laplacian.iter().copied(), gain));
        assert_eq!(light.shape, 8);
        let multiplier = std::f64::consts::LN_2 / 6.0;
        assert!(
            light.allocate(multiplier).0.abs() < 0.05
                && (heavy.allocate(multiplier).0 + 2.0).abs() < 0.05
        );
    }
}
