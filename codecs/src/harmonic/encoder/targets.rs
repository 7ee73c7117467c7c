//! What the encoder aims for at each vertex.
//!
//! Where finer vertices will get no residual of their own, a coarse one stands for them all. It
//! should then hold their best fit, and its error weighs as much as theirs together. One sweep from
//! fine to coarse passes both on, as a Kalman update with a diagonal covariance.

use crate::harmonic::stream::fields::hierarchy::{Hierarchy, STENCIL};
use crate::harmonic::stream::fields::kriging::Kriging;
use crate::harmonic::stream::fields::pass::Targets;
use crate::harmonic::tools::lanes::Lanes;
use crate::tools::float::rough_log2;
use crate::tools::simd::vectorised;

/// A miss of this weighted square, in steps, is as likely to be coded as not.
const CODED_MISS: f32 = 0.3;

/// Equal slopes call for a step of 1/√weight, which is a fineness of 2 for each octave of weight. A little coarser measures better.
const FINENESS_AN_OCTAVE: f32 = 1.8;

/// Keeps a sum over nothing from dividing by zero.
const LEAST_SUM: f32 = 1e-9;

/// Each vertex aims for its own value, with one step for all.
pub(super) fn plain(hierarchy: &Hierarchy, fields: &[Vec<f32>]) -> Targets {
    let values = hierarchy.by_rank(fields);
    Targets {
        weights: vec![Lanes::splat(1.0); values.len()],
        values,
        finenesses: vec![0; hierarchy.levels.len()],
    }
}

pub(super) fn passed_upward(plain: Targets, hierarchy: &Hierarchy, kriging: &Kriging) -> Targets {
    let Targets { mut values, mut weights, mut finenesses } = plain;
    vectorised!({
        for (level, fineness) in hierarchy.levels.iter().zip(&mut finenesses).rev() {
            let mut log_weights = Lanes::ZERO;
            let mut activity = Lanes::splat(LEAST_SUM);
            for rank in level.clone().rev() {
                let stencil = &hierarchy.stencils[rank];
                let taps = &kriging.weights[rank];
                let miss = values[rank] - kriging.predict(rank, &values);
                // The odds that the miss stays uncoded, and so has to be met by the stencil.
                let size = miss * miss * weights[rank] / CODED_MISS;
                let passed = Lanes::splat(1.0) / (size + 1.0);
                let active = size * size / (size * size + 1.0);
                log_weights += weights[rank].map(rough_log2) * active;
                activity += active;

                let weight = weights[rank] * passed;
                let mut gains = [Lanes::ZERO; STENCIL];
                let mut variance = Lanes::splat(1.0) / weight;
                let mut positive = LEAST_SUM;
                for slot in 0..STENCIL {
                    gains[slot] = Lanes::splat(taps[slot]) / weights[stencil[slot] as usize];
                    variance += gains[slot] * taps[slot];
                    positive += taps[slot].max(0.0);
                }
                let (correction, weight) = (miss / variance, weight / positive);
                for slot in 0..STENCIL {
                    values[stencil[slot] as usize] += gains[slot] * correction;
                    weights[stencil[slot] as usize] += weight * taps[slot].max(0.0);
                }
            }
            *fineness = (FINENESS_AN_OCTAVE * log_weights.sum() / activity.sum()).round() as i64;
        }
    });
    Targets { values, weights, finenesses }
}
