//! Coding a few quantised residuals at a time, each under the magnitude that is expected of it.

use super::lanes::{Lanes, WIDTH, rough_exp2};
use super::scale_model::{FEATURES, ScaleModel};
use crate::harmonic::ablation::Without;
use crate::tools::entropy::{BitModel, CERTAIN, Channel, EXPECTED_ONE, MagnitudeModel};
use crate::tools::float::rough_log2;
use crate::tools::float::{EXPONENT_BIAS, MANTISSA_BITS};
use crate::tools::scale::BIT_PRICE;

/// Expected magnitudes below 2 are told apart in thirds of an octave, down to 2⁻¹³.
const CONTEXTS_AN_OCTAVE: i32 = 3;
const LOWEST_OCTAVE: i32 = -13;
const SMALL_CONTEXTS: usize = 42;
const UNARY: usize = 3;
const LONGEST_UNARY: i64 = 16;

/// With an expected magnitude m, each unary bit starts out as likely as (a + m)/(b + m), for these a and b.
const PRIORS: [[f32; 2]; UNARY] = [[0.0, 1.0], [0.05, 2.0], [0.4, 2.5]];

/// In rounding down, a bit is worth this share of its usual price.
const ROUNDING_PRICE: f32 = 0.85;

/// Keeps the sums of a damaged stream in range.
const MOST_EXPECTED: f32 = 1e12;

/// An encoder's exact residuals, and what a unit of squared error costs in each.
pub(crate) type Target = Option<[Lanes; 2]>;

#[derive(Clone)]
pub(crate) struct ResidualCoder {
    scale_model: ScaleModel,
    small: [[BitModel; UNARY]; SMALL_CONTEXTS],
    large: MagnitudeModel,
    /// How many lanes' worth of evidence the model's own estimate counts as.
    trust: f32,
    /// The squared error that an encoder accepts to save a bit.
    price: f32,
}

impl ResidualCoder {
    pub fn new(coefficients: [f32; FEATURES], trust: f32, without: Without) -> Self {
        let small = std::array::from_fn(|context| {
            let octave = (context as f32 + 0.5) / CONTEXTS_AN_OCTAVE as f32 + LOWEST_OCTAVE as f32;
            let expected = rough_exp2(octave);
            PRIORS.map(|[a, b]| BitModel::expecting((a + expected) / (b + expected)))
        });
        Self {
            scale_model: ScaleModel::new(coefficients),
            small,
            large: MagnitudeModel::default(),
            trust,
            price: if without == Without::Rounding {
                0.0
            } else {
                ROUNDING_PRICE * BIT_PRICE as f32
            },
        }
    }

    /// Codes the first `count` lanes, given positive features. Gives them and their expected magnitudes.
    #[inline(always)]
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        mut features: [Lanes; FEATURES],
        count: usize,
        target: Target,
    ) -> [Lanes; 2] {
        for feature in &mut features {
            *feature = feature.map(rough_log2);
        }
        let expected = self.scale_model.of(&features);
        let per_size = Lanes::splat(1.0) / (expected + 1.0);
        let mut residuals = Lanes::ZERO;
        let mut seen = self.trust;
        let mut foreseen = self.trust;
        for lane in 0..count.min(WIDTH) {
            // The lanes so far show how far off the model is here.
            let size = expected.0[lane] * (seen / foreseen);
            let context = context_of(size);
            let value = match &target {
                Some([exact, cost]) => self.choose(exact.0[lane], cost.0[lane], size, context),
                None => 0,
            };
            let residual = match self.small.get_mut(context) {
                Some(models) => code_small(channel, models, value),
                None => self.large.signed(
                    channel,
                    (size.min(MOST_EXPECTED) * EXPECTED_ONE as f32) as u64,
                    0,
                    value,
                ),
            };
            foreseen += expected.0[lane] * per_size.0[lane];
            if residual != 0 {
                residuals.0[lane] = residual as f32;
                seen += residual.abs() as f32 * per_size.0[lane];
            }
        }
        self.scale_model.learn(features, expected, residuals.map(f32::abs), Lanes::first(count));
        [residuals, expected]
    }

    /// Rounds down where the bits saved are worth the extra error.
    #[inline(always)]
    fn choose(&self, exact: f32, cost: f32, size: f32, context: usize) -> i64 {
        let (magnitude, lower) = (exact.abs(), exact.abs() as i64);
        if magnitude < 0.5 {
            return 0;
        }
        let odds = |model: &BitModel| {
            [CERTAIN - model.one(), model.one()].map(|count| count as f32 / CERTAIN as f32)
        };
        let extra_bits =
            match self.small.get(context).and_then(|models| models.get(lower as usize..)) {
                Some([this, next, ..]) => {
                    rough_log2(odds(this)[0] / (odds(this)[1] * odds(next)[0]))
                        + f32::from(lower == 0)
                }
                _ => rough_log2(1.0 + 1.0 / size.max(1.0)),
            };
        let is_up = cost * (2.0 * (magnitude - lower as f32) - 1.0) > self.price * extra_bits;
        (lower + i64::from(is_up)) * if exact < 0.0 { -1 } else { 1 }
    }
}

/// A float's top bits are its logarithm in fixed point.
#[inline(always)]
fn context_of(size: f32) -> usize {
    const FRACTION_BITS: u32 = 8;
    let logarithm = (size.to_bits() >> (MANTISSA_BITS - FRACTION_BITS)) as i32;
    let above_lowest = logarithm - ((EXPONENT_BIAS as i32 + LOWEST_OCTAVE) << FRACTION_BITS);
    ((above_lowest * CONTEXTS_AN_OCTAVE) >> FRACTION_BITS).max(0) as usize
}

/// Roughly what residuals cost, as if they followed the geometric distribution that was expected.
#[inline(always)]
pub(crate) fn rough_bits(magnitudes: Lanes, expected: Lanes) -> Lanes {
    (expected + 1.0).map(rough_log2) * (magnitudes + 1.0) - expected.map(rough_log2) * magnitudes
        + magnitudes.map(|size| size.min(1.0))
}

#[inline(always)]
fn code_small(channel: &mut impl Channel, models: &mut [BitModel; UNARY], value: i64) -> i64 {
    if !channel.bit(&mut models[0], value != 0) {
        return 0;
    }
    let mut magnitude = 1;
    while magnitude < LONGEST_UNARY
        && channel.bit(&mut models[(magnitude as usize).min(UNARY - 1)], value.abs() > magnitude)
    {
        magnitude += 1;
    }
    if magnitude == LONGEST_UNARY {
        magnitude += channel.gamma((value.abs() - LONGEST_UNARY).max(0) as u64) as i64;
    }
    if channel.flag(value < 0) { -magnitude } else { magnitude }
}
