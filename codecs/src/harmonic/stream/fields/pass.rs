//! Coding up to sixteen components together, vertex by vertex from coarse to fine, in closed loop.

use super::hierarchy::Hierarchy;
use super::kriging::Kriging;
use crate::harmonic::ablation::Without;
use crate::harmonic::tools::lanes::Lanes;
use crate::harmonic::tools::residuals::{ResidualCoder, rough_bits};
use crate::harmonic::tools::scale_model::{FEATURES, INTERCEPT};
use crate::tools::entropy::{Channel, RunModel};
use crate::tools::simd::vectorised;

/// The weights of the stencil's nearest vertices in a context.
const NEARNESS: [f32; 8] = [0.22, 0.2, 0.17, 0.13, 0.1, 0.08, 0.06, 0.04];

/// The scale model's first coefficients, in the order of [`Contexts::features`], and its trust in them.
const FIRST_COEFFICIENTS: [f32; FEATURES] = [0.0, 0.2, 0.2, 0.3, -0.1, 0.2, -0.2, 0.5, -0.1, 0.0];
const TRUST: f32 = 2.0;

/// A level's step is 2^(−fineness/4), with a fineness in this range.
const FINENESSES_AN_OCTAVE: f64 = 4.0;
const FINENESS_RANGE: [i64; 2] = [-16, 64];

/// On a level with fewer vertices, a change of fineness by one is not worth its bits.
const FEW_VERTICES: usize = 40;

/// The weights of a vertex's history and of the latest pass in its new history.
const HISTORY_WEIGHTS: [f32; 2] = [0.4, 0.6];

/// The recent sizes start here. Their window starts at two vertices, and grows by one for each so many, up to a limit.
const FIRST_SIZE: f32 = 4.0;
const RANKS_A_WINDOW_STEP: f32 = 4.0;
const MOST_WINDOW_GROWTH: f32 = 62.0;

/// The weight of the recent sizes among the neighbours on a vertex's own level, and the least weight of coarser ones.
const RECENT_WEIGHT: f32 = 0.06;
const LEAST_WEIGHT: f32 = 1e-4;

/// Added to each kind of feature, in steps, so that a zero has a logarithm.
const SIZE_FLOOR: f32 = 0.02;
const HISTORY_FLOOR: f32 = 0.01;
const SPREAD_FLOOR: f32 = 0.04;
const RECENT_FLOOR: f32 = 0.002;

/// Keeps a long run of zeros from fading into slow subnormal numbers.
const LEAST_RECENT: f32 = 1e-12;

/// What passes learn, and hand on from one region to the next.
#[derive(Clone)]
pub(crate) struct PassModel {
    residuals: ResidualCoder,
    finenesses: RunModel,
}

impl PassModel {
    pub fn new(without: Without) -> Self {
        Self {
            residuals: ResidualCoder::new(FIRST_COEFFICIENTS, TRUST, without),
            finenesses: RunModel::default(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct PassCoder<'a> {
    hierarchy: &'a Hierarchy,
    finenesses: Vec<i64>,
    /// For each vertex, from earlier passes: the mean residual, and the mean spread of its stencil.
    history: Vec<[f32; 2]>,
}

/// What an encoder aims for, by rank.
pub(crate) struct Targets {
    pub values: Vec<Lanes>,
    /// How many vertices' worth of error a miss costs.
    pub weights: Vec<Lanes>,
    /// For each level, the quantiser's fineness in quarters of an octave.
    pub finenesses: Vec<i64>,
}

/// What a pass decodes to, and each lane's approximate bits.
pub(crate) struct Coded {
    pub values: Vec<Lanes>,
    pub bits: Lanes,
}

impl<'a> PassCoder<'a> {
    pub fn new(hierarchy: &'a Hierarchy) -> Self {
        Self {
            hierarchy,
            finenesses: vec![0; hierarchy.levels.len()],
            history: vec![[0.0; 2]; hierarchy.vertices.len()],
        }
    }

    /// Only an encoder has targets.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        model: &mut PassModel,
        kriging: &Kriging,
        count: usize,
        targets: Option<&Targets>,
    ) -> Coded {
        let steps = self.code_steps(channel, &mut model.finenesses, targets);
        let hierarchy = self.hierarchy;
        let mut coded =
            Coded { values: vec![Lanes::ZERO; hierarchy.vertices.len()], bits: Lanes::ZERO };
        let mut contexts = Contexts {
            sizes: coded.values.clone(),
            history: self.history.clone(),
            recent: Lanes::splat(FIRST_SIZE),
            recent_history: 0.0,
        };
        vectorised!({
            for (level, &step) in hierarchy.levels.iter().zip(&steps) {
                for rank in level.clone() {
                    let predicted = kriging.predict(rank, &coded.values);
                    let stencil = &hierarchy.stencils[rank];
                    let mut spread = Lanes::ZERO;
                    for (&other, nearness) in stencil.iter().zip(NEARNESS) {
                        spread +=
                            (coded.values[other as usize] - predicted).map(f32::abs) * nearness;
                    }
                    let features = contexts.features(rank, stencil, level.start, spread, step);
                    let target = targets.map(|targets| {
                        [
                            (targets.values[rank] - predicted) / step,
                            targets.weights[rank] * (step * step),
                        ]
                    });
                    let [residuals, expected] =
                        model.residuals.code(channel, features, count, target);
                    if targets.is_some() {
                        coded.bits += rough_bits(residuals.map(f32::abs), expected);
                    }
                    coded.values[rank] = predicted + residuals * step;
                    contexts.record(rank, residuals.map(f32::abs) * step);
                    for (history, now) in
                        self.history[rank].iter_mut().zip([contexts.sizes[rank], spread])
                    {
                        *history = HISTORY_WEIGHTS[0] * *history
                            + HISTORY_WEIGHTS[1] * now.sum() / count as f32;
                    }
                }
            }
        });
        coded
    }

    /// Each level's step, coded against the level before and the last pass.
    fn code_steps(
        &mut self,
        channel: &mut impl Channel,
        model: &mut RunModel,
        targets: Option<&Targets>,
    ) -> Vec<f32> {
        let mut change = 0;
        let step = |(level, fineness): (usize, &mut i64)| {
            let target =
                targets.map_or(0, |targets| targets.finenesses[level] - *fineness - change);
            let is_minor = self.hierarchy.levels[level].len() < FEW_VERTICES && target.abs() <= 1;
            change += model.signed(channel, if is_minor { 0 } else { target });
            *fineness = (*fineness + change).clamp(FINENESS_RANGE[0], FINENESS_RANGE[1]);
            libm::exp2(*fineness as f64 / -FINENESSES_AN_OCTAVE) as f32
        };
        self.finenesses.iter_mut().enumerate().map(step).collect()
    }
}

/// What a pass has seen so far, from which it foresees the size of each residual.
struct Contexts {
    sizes: Vec<Lanes>,
    /// As it was before this pass.
    history: Vec<[f32; 2]>,
    /// Fading means of the latest vertices' sizes, and of their histories.
    recent: Lanes,
    recent_history: f32,
}

impl Contexts {
    #[inline(always)]
    fn features(
        &self,
        rank: usize,
        stencil: &[u32],
        level_start: usize,
        spread: Lanes,
        step: f32,
    ) -> [Lanes; FEATURES] {
        let mut beside = self.recent * RECENT_WEIGHT;
        let mut above = Lanes::ZERO;
        let mut beside_weight = RECENT_WEIGHT;
        let mut above_weight = LEAST_WEIGHT;
        let mut history_around = 0.0;
        for (&other, nearness) in stencil.iter().zip(NEARNESS) {
            let (other, same_level) =
                (other as usize, nearness * f32::from(other as usize >= level_start));
            beside += self.sizes[other] * same_level;
            above += self.sizes[other] * (nearness - same_level);
            beside_weight += same_level;
            above_weight += nearness - same_level;
            history_around += self.history[other][0] * nearness;
        }
        let [own_history, spread_history] = self.history[rank];
        let per_step = 1.0 / step;
        [
            Lanes::splat(INTERCEPT),
            beside * (per_step / beside_weight) + SIZE_FLOOR,
            above * (per_step / above_weight) + SIZE_FLOOR,
            Lanes::splat(own_history * per_step + HISTORY_FLOOR),
            Lanes::splat(history_around * per_step + HISTORY_FLOOR),
            spread * per_step + SPREAD_FLOOR,
            Lanes::splat(spread_history * per_step + SPREAD_FLOOR),
            self.recent * per_step + RECENT_FLOOR,
            Lanes::splat(self.recent_history * per_step + RECENT_FLOOR),
            Lanes::splat(step),
        ]
    }

    #[inline(always)]
    fn record(&mut self, rank: usize, sizes: Lanes) {
        let pace = 1.0 / (2.0 + (rank as f32 / RANKS_A_WINDOW_STEP).min(MOST_WINDOW_GROWTH));
        self.sizes[rank] = sizes;
        self.recent = (self.recent + (sizes - self.recent) * pace).at_least(LEAST_RECENT);
        self.recent_history = (self.recent_history
            + (self.history[rank][0] - self.recent_history) * pace)
            .max(LEAST_RECENT);
    }
}
