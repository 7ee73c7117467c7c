//! The search for the Lagrange multiplier that gives some coefficients a target length.

use crate::tools::scale::BIT_PRICE;
use crate::wavelet::allocation::Model;

/// The search runs over the base-2 logarithm of the step that the multiplier gives a subband of unit
/// gain at high rate. Its ends are single precision's limit and a sixteenth of the size.
pub(super) const LOG_STEPS: [f64; 2] = [-8.0, 10.0];

pub(super) const RATE_TOLERANCE: f64 = 0.01;
const MOST_PASSES: usize = 18;

/// The search ends once its bracket is this narrow, in the step's logarithm.
const NARROWEST_BRACKET: f64 = 1e-3;

/// The halvings that find the step at which the models give a rate.
const HALVINGS: usize = 14;

pub(super) fn multiplier(log_step: f64) -> f64 {
    BIT_PRICE * libm::exp2(2.0 * log_step)
}

pub(super) fn modelled_bits(models: &[Model], log_step: f64) -> f64 {
    models.iter().map(|model| model.allocate(multiplier(log_step)).1).sum()
}

/// The finest step in a bracket that is not too long, after so many halvings.
pub(super) fn bisect(
    mut bracket: [f64; 2],
    halvings: usize,
    is_too_long: impl Fn(f64) -> bool,
) -> f64 {
    for _ in 0..halvings {
        let middle = (bracket[0] + bracket[1]) / 2.0;
        bracket[usize::from(!is_too_long(middle))] = middle;
    }
    bracket[0]
}

/// The models know nothing of contexts or side information. So their answer is corrected by the
/// real length of each pass, until that meets the target.
pub(super) struct Search {
    pub log_step: f64,
    target_bytes: f64,
    /// The bytes of every pass that no step changes.
    fixed_bytes: f64,
    trusts_models: bool,
    bracket: [f64; 2],
    passes: usize,
}

impl Search {
    pub fn new(log_step: f64, target_bytes: f64, fixed_bytes: f64, trusts_models: bool) -> Self {
        Self { log_step, target_bytes, fixed_bytes, trusts_models, bracket: LOG_STEPS, passes: 0 }
    }

    /// Takes the length of a pass. Unless that pass will do, it moves on to the next step to try.
    pub fn accepts(&mut self, bytes: f64, models: &[Model]) -> bool {
        self.passes += 1;
        self.bracket[usize::from(bytes <= self.target_bytes)] = self.log_step;
        let [finest, coarsest] = self.bracket;
        let is_close = (bytes / self.target_bytes - 1.0).abs() < RATE_TOLERANCE;
        if is_close || self.passes == MOST_PASSES || coarsest - finest < NARROWEST_BRACKET {
            return true;
        }
        // Where the models mislead, as they do on a few vertices, halving takes over.
        self.log_step = if self.passes < 4 && self.trusts_models {
            let target_bits = modelled_bits(models, self.log_step)
                * (self.target_bytes - self.fixed_bytes)
                / (bytes - self.fixed_bytes);
            bisect(self.bracket, HALVINGS, |log_step| modelled_bits(models, log_step) > target_bits)
        } else {
            (finest + coarsest) / 2.0
        };
        false
    }
}
