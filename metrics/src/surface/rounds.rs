//! Sampling one direction of one frame, round by round, until its errors are within their limits.

use super::lattice::Round;
use super::precision::{Errors, Estimate, Figures, Goal, figures};
use crate::tools::tally::{Distances, Moments};

const FEWEST_SAMPLES: f64 = 128.0;

/// A round takes this many times the samples that seem to be needed, so that it is seldom followed by another.
const MARGIN: f64 = 1.1;

/// The share of its limit that the hidden error is planned to take. Its square is what the noise loses.
const PLANNED_HIDDEN: f64 = 0.4;

/// A direction whose distances are below this share of the other's cannot be the sequence's value,
/// and it gets this share of the budget.
const MINOR_DIRECTION: f64 = 1.0 / 16.0;

/// A round that is a smaller share of those before adds about as much variance as it takes away.
const SMALLEST_ROUND: f64 = 0.5;

/// The rest of a budget is not worth a round.
const NEARLY_ALL: f64 = 0.9;

const MOST_ROUNDS: u64 = 12;

/// A surface whose distances have a control variate, and bounds on how far they can lie from it.
pub(super) trait Integrand {
    /// Those of the control variate.
    fn moments(&self) -> Moments;

    /// A guess at the standard deviation of one sample of the distance, less the control variate.
    fn deviation(&self) -> f64;

    /// From about this many samples on, each is near enough to the next to tell less that is new.
    fn saturation(&self) -> f64;

    /// Takes at least `samples`, and up to `most` where that keeps the hidden error within `hidden`.
    /// Also gives the hidden error that remains. `None` if it takes too many to be worth trying.
    fn sample(&mut self, request: Request) -> Option<(Round, Moments)>;
}

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub samples: f64,
    pub most: f64,
    pub seed: u64,
    /// The hidden error to plan for, given the moments.
    pub hidden: &'a (dyn Fn(Moments) -> Moments + Sync),
}

/// Rounds so far. Each weighs as much as it has samples.
#[derive(Default)]
struct Pool {
    samples: f64,
    moments: Moments,
    variances: Moments,
    hidden: Moments,
    max: f64,
}

impl Pool {
    fn add(&mut self, control: Moments, round: &Round, hidden: Moments) {
        self.samples += round.samples as f64;
        let new = round.samples as f64 / self.samples;
        let old = 1.0 - new;
        for kind in 0..2 {
            self.moments[kind] =
                old * self.moments[kind] + new * (control[kind] + round.residuals[kind]);
            self.variances[kind] =
                old * old * self.variances[kind] + new * new * round.variances[kind];
            self.hidden[kind] = old * self.hidden[kind] + new * hidden[kind];
        }
        self.max = self.max.max(round.max);
    }

    fn moments(&self) -> Moments {
        self.moments.map(|moment| moment.max(0.0))
    }

    fn errors(&self) -> Errors {
        Errors::of(self.moments(), self.variances.map(f64::sqrt), self.hidden)
    }
}

/// `other` is roughly what the opposite direction comes to. `cost` is that of a sample, against an ordinary one.
pub(super) fn estimate(
    integrand: &mut impl Integrand,
    goal: &Goal,
    direction: usize,
    other: Figures,
    cost: f64,
) -> Option<Estimate> {
    let limits_at = |moments: Moments| goal.limits(direction, figures(moments), other);
    let own = figures(integrand.moments());
    let is_minor = (0..2).all(|kind| own[kind] < MINOR_DIRECTION * other[kind]);
    let budget = goal.most_samples / cost * if is_minor { MINOR_DIRECTION } else { 1.0 };
    let is_spent = |pool: &Pool| pool.samples >= NEARLY_ALL * budget;
    let independent = (integrand.deviation() / limits_at(integrand.moments()).noise[0]).powi(2);
    // This order of the two also turns the NaN of a frame without extent into the fewest.
    let mut samples = FEWEST_SAMPLES.max(samples_worth(independent, integrand.saturation()));
    let mut pool = Pool::default();
    for count in 0..MOST_ROUNDS {
        let known = (count > 0).then(|| pool.moments());
        let hidden = |control: Moments| {
            let moments = known.unwrap_or(control);
            let [mean, rms] = limits_at(moments).hidden.map(|limit| PLANNED_HIDDEN * limit);
            [mean, rms * (2.0 * moments[1].sqrt() + rms)]
        };
        let most = (budget - pool.samples).max(FEWEST_SAMPLES);
        let request =
            Request { samples: samples.min(most), most, seed: goal.seed + count, hidden: &hidden };
        let (round, hidden) = integrand.sample(request)?;
        pool.add(integrand.moments(), &round, hidden);

        let [noise, hidden] = pool.errors().shares_of(limits_at(pool.moments()));
        if noise + hidden <= 1.0 || is_spent(&pool) || !noise.is_finite() {
            break;
        }
        let excess = noise / (1.0 - hidden.min(PLANNED_HIDDEN.powi(2)));
        samples = next_round(pool.samples, excess.max(noise + hidden), integrand.saturation());
    }
    let distances = Distances { moments: pool.moments(), max: pool.max };
    let cap = is_spent(&pool).then_some(goal.most_samples);
    Some(Estimate { distances, errors: Some(pool.errors()), cap })
}

/// A lattice of n samples is taken to be worth n(1 + n/saturation) independent ones.
fn samples_worth(independent: f64, saturation: f64) -> f64 {
    2.0 * independent / (1.0 + (1.0 + 4.0 * independent / saturation).sqrt())
}

/// The further samples that divide the variance by `excess`.
fn next_round(taken: f64, excess: f64, saturation: f64) -> f64 {
    let total = samples_worth(MARGIN * excess * taken * (1.0 + taken / saturation), saturation);
    (total - taken).max(SMALLEST_ROUND * taken).max(FEWEST_SAMPLES)
}
