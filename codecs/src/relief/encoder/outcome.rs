//! What a way of coding a frame has cost, in bits and in error.

use crate::relief::stream::surface::FINENESSES_AN_OCTAVE;

/// From one `step` to the next, about so many units of the error are traded for a bit.
pub(super) const ERROR_A_BIT: f64 = 2.0;

/// Mends do not always reach their bound. A greatest distance is forgiven up to so many steps, and at twice that
/// a frame counts so many times its cost on top.
pub(super) const FORGIVEN: f64 = 4.8;
const MARKUP: f64 = 6.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    pub bits: f64,
    /// The integral of squared distance.
    pub error: f64,
    /// The greatest distance, divided by the leniency.
    pub farthest: f64,
    /// The distance to the component of the scan that is served worst.
    pub farthest_component: f64,
    /// The share of the scan that has a back in the stream and not in truth, or the other way round.
    pub wrong_sided: f64,
}

impl Outcome {
    /// In bits.
    pub fn cost(self) -> f64 {
        self.bits + self.error / ERROR_A_BIT
    }

    /// The cost, with a mark-up for a point that lies far off, which the integral hardly notices.
    pub fn charge(self) -> f64 {
        let excess = (self.farthest / FORGIVEN - 1.0).max(0.0);
        self.cost() * (1.0 + MARKUP * excess * excess)
    }
}

/// What a bit is worth in a frame whose steps are finer than usual.
pub(super) fn price_at(fineness: u32) -> f64 {
    libm::exp2(-2.0 * f64::from(fineness) / FINENESSES_AN_OCTAVE)
}
