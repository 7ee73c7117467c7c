//! Making a basis vector cheaper by adding earlier ones to it, which the decoder takes out again.
//!
//! The mixture is found by coordinate descent on the prediction's residuals, reweighted so that their
//! squares stand for bits.

use meshbench_mesh::Vec3;

use crate::harmonic::stream::temporal::signal::lags_of;
use crate::harmonic::stream::temporal::{Choice, TemporalCoder, cheaper};
use crate::harmonic::tools::lanes::{Lanes, WIDTH};
use crate::tools::simd::vectorised;

/// Each round weighs the residuals anew, and sweeps the earlier vectors.
const ROUNDS: usize = 3;
const SWEEPS: usize = 2;

/// Values before a signal's start, which repeat its first.
const LEAD: usize = 3 * 4;

/// A domain within this factor of the other's cost may yet win.
const NEAR: f64 = 1.1;

/// Keeps a vector of zeros from dividing by zero.
const LEAST_CURVATURE: f32 = 1e-20;

/// A residual's usual size is the mean over so many values on either side, plus this floor in steps.
const REACH: usize = 2;
const SIZE_FLOOR: f32 = 0.4;

/// A signal's axes, interleaved, after a lead and with room for whole lanes at the end.
type Flat = Vec<f32>;

/// A decoded basis vector, in both domains, to be added to later ones.
pub(super) struct Earlier {
    path: Vec<Vec3>,
    spectrum: Vec<Vec3>,
    flat: [Flat; 2],
}

impl Earlier {
    pub fn new(temporal: &mut TemporalCoder, path: &[Vec3]) -> Self {
        let spectrum = temporal.dct().forward(path);
        let flat = [flattened(path), flattened(&spectrum)];
        Self { path: path.into(), spectrum, flat }
    }
}

/// The cheapest way to send the signal plus any mixture of the `earlier` ones.
pub(super) fn choose(temporal: &mut TemporalCoder, path: Vec<Vec3>, earlier: &[Earlier]) -> Choice {
    let [mut over_time, mut spectral] = temporal.choices(path);
    let is_near = |one: &Choice, other: &Choice| {
        !earlier.is_empty() && one.cost.total < NEAR * other.cost.total
    };
    let tries_time = is_near(&over_time, &spectral);
    let tries_spectrum = is_near(&spectral, &over_time);
    if tries_time && let Some(taps) = over_time.taps {
        let others = earlier.iter().map(|other| (&other.path[..], &other.flat[0]));
        let reduced = temporal.predicted(reduce(&over_time.exact, lags_of(taps), others));
        over_time = cheaper(over_time, reduced);
    }
    if tries_spectrum {
        let others = earlier.iter().map(|other| (&other.spectrum[..], &other.flat[1]));
        let reduced = temporal.transformed(reduce(&spectral.exact, [0.0; 4], others));
        spectral = cheaper(spectral, reduced);
    }
    cheaper(over_time, spectral)
}

fn flattened(signal: &[Vec3]) -> Flat {
    let values = [signal[0]; LEAD / 3].into_iter().chain(signal.iter().copied());
    let mut flat: Flat = values.flat_map(|value| <[f32; 3]>::from(value.cast())).collect();
    flat.resize(LEAD + (3 * signal.len()).next_multiple_of(WIDTH), 0.0);
    flat
}

#[inline(always)]
fn filtered(flat: &Flat, lags: [f64; 4], into: &mut Vec<Lanes>) {
    let at = |start: usize| Lanes(flat[start..start + WIDTH].try_into().unwrap_or_default());
    let first = into.len();
    for start in (LEAD..flat.len()).step_by(WIDTH) {
        let mut residuals = at(start);
        for (back, lag) in (1..).zip(lags) {
            residuals -= at(start - 3 * back) * lag as f32;
        }
        into.push(residuals);
    }
    into[first].0[..3].copy_from_slice(&flat[LEAD..LEAD + 3]);
}

fn reduce<'a>(
    signal: &[Vec3],
    lags: [f64; 4],
    earlier: impl Iterator<Item = (&'a [Vec3], &'a Flat)> + Clone,
) -> Vec<Vec3> {
    let mut rest = Vec::new();
    let mut columns = Vec::new();
    let mut amounts = vec![0.0; earlier.clone().count()];
    vectorised!({
        filtered(&flattened(signal), lags, &mut rest);
        columns.reserve(amounts.len() * rest.len());
        for (_, flat) in earlier.clone() {
            filtered(flat, lags, &mut columns);
        }
        for _ in 0..ROUNDS {
            let weights = weights_for(&rest, signal.len());
            for _ in 0..SWEEPS {
                for (amount, column) in amounts.iter_mut().zip(columns.chunks(weights.len())) {
                    let mut slope = Lanes::ZERO;
                    let mut curvature = Lanes::splat(LEAST_CURVATURE);
                    for ((&value, &weight), &rest) in column.iter().zip(&weights).zip(&rest) {
                        slope += value * weight * rest;
                        curvature += value * weight * value;
                    }
                    let change = slope.sum() / curvature.sum();
                    for (rest, &value) in rest.iter_mut().zip(column) {
                        *rest -= value * change;
                    }
                    *amount += f64::from(change);
                }
            }
        }
    });
    let mut reduced = signal.to_vec();
    for (amount, (other, _)) in amounts.into_iter().zip(earlier) {
        for (value, other) in reduced.iter_mut().zip(other) {
            *value -= other * amount;
        }
    }
    reduced
}

/// A residual costs about its magnitude over the mean of those around it.
fn weights_for(residuals: &[Lanes], length: usize) -> Vec<Lanes> {
    let magnitudes: Vec<f32> = residuals.iter().flat_map(|lanes| lanes.0.map(f32::abs)).collect();
    let sizes: Vec<f32> = magnitudes.chunks(3).take(length).map(|axes| axes.iter().sum()).collect();
    let mut weights = vec![Lanes::ZERO; residuals.len()];
    for at in 0..length {
        let near = &sizes[at.saturating_sub(REACH)..length.min(at + REACH + 1)];
        let usual = near.iter().sum::<f32>() / (3 * near.len()) as f32 + SIZE_FLOOR;
        for index in 3 * at..3 * at + 3 {
            weights[index / WIDTH].0[index % WIDTH] =
                1.0 / (usual * (usual + magnitudes[index] + SIZE_FLOOR));
        }
    }
    weights
}
