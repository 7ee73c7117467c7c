//! Coding one signal of three axes over time or frequency, in closed loop.

use meshbench_mesh::Vec3;
use nalgebra::{Matrix4, Vector4};

use crate::harmonic::ablation::Without;
use crate::harmonic::tools::lanes::Lanes;
use crate::harmonic::tools::residuals::ResidualCoder;
use crate::tools::entropy::{Channel, IntegerModel};
use crate::tools::scale::nearest;
use crate::tools::simd::vectorised;

/// The predictor weighs the last value and its first three differences, in 32nds.
pub(crate) type Taps = [i64; 4];

/// An encoder's next exact value, given those decoded so far.
pub(crate) type Aim<'a> = Option<&'a mut dyn FnMut(&[Vec3]) -> Vec3>;

/// What has been learnt from earlier signals of one kind.
#[derive(Clone)]
pub(crate) struct SignalModel {
    residuals: ResidualCoder,
    /// For a signal's first values, which have no past to be predicted from.
    openers: Vec<IntegerModel>,
}

/// Where earlier signals of the same length had their large residuals.
#[derive(Clone)]
pub(crate) struct Trail {
    /// For each time or frequency, a fading mean of their magnitudes over their own means.
    profile: Vec<f32>,
    /// The last signal's magnitudes.
    last: Vec<f32>,
}

pub(crate) struct Signal {
    pub values: Vec<Vec3>,
    /// How steeply each residual's cost rises with its value.
    slopes: Vec<Vec3>,
}

impl Trail {
    pub fn new(length: usize) -> Self {
        Self { profile: vec![1.0; length], last: vec![1.0; length] }
    }

    fn learn(&mut self, sizes: Vec<f32>) {
        let typical =
            sizes.iter().map(|size| (size + 0.1).sqrt()).sum::<f32>() / sizes.len() as f32;
        for (profile, size) in self.profile.iter_mut().zip(&sizes) {
            *profile += (size / (typical * typical) - *profile) * 0.2;
        }
        self.last = sizes;
    }
}

impl SignalModel {
    pub fn new(openers: usize, without: Without) -> Self {
        let coefficients = [0.0, 0.1, 0.15, 0.3, 0.25, 0.2, 0.3, -0.3, 0.0, 0.0];
        Self {
            residuals: ResidualCoder::new(coefficients, 8.0, without),
            openers: vec![IntegerModel::default(); openers],
        }
    }

    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        trail: &mut Trail,
        taps: Taps,
        mut aim: Aim,
    ) -> Signal {
        let (taps, length) = (weights_of(taps), trail.profile.len());
        let mut signal =
            Signal { values: Vec::with_capacity(length), slopes: vec![Vec3::zeros(); length] };
        let mut sizes = Vec::with_capacity(length);
        let opening = trail.last[length.min(4) - 1];
        let (mut own_axis, mut fast, mut slow) = (Lanes::splat(opening), opening, opening);
        let (mut slow_profile, mut slow_last) = (1.0, opening);
        vectorised!({
            for at in 0..length {
                let predicted =
                    Vec3::from_fn(|axis, _| taps.dot(&differences(&signal.values, axis)));
                let miss = aim.as_mut().map(|aim| aim(&signal.values) - predicted);
                let residuals = if let Some(model) = self.openers.get_mut(at) {
                    miss.unwrap_or_default().map(|miss| model.signed(channel, nearest(miss)) as f64)
                } else {
                    let ahead = (at + 1).min(length - 1);
                    let shared = [
                        2.0,
                        0.0,
                        if at == 0 { trail.last[0] } else { sizes[at - 1] },
                        fast,
                        slow,
                        (trail.profile[at] + trail.profile[ahead]) / 2.0,
                        trail.profile[at],
                        slow_profile,
                        trail.last[at],
                        slow_last,
                    ];
                    let mut features = [Lanes::ZERO; 10];
                    for (feature, value) in features.iter_mut().zip(shared) {
                        *feature = Lanes::splat(value + 0.1);
                    }
                    features[1] += own_axis;
                    let target = miss.map(|miss| [Lanes::of_axes(miss), Lanes::splat(1.0)]);
                    let [residuals, expected] = self.residuals.code(channel, features, 3, target);
                    signal.slopes[at] =
                        residuals.axes().zip_map(&expected.axes(), |residual, expected| {
                            residual
                                / ((expected + 0.3) * ((residual.abs() + expected) / 2.0 + 0.3))
                        });
                    residuals.axes()
                };
                signal.values.push(predicted + residuals);

                let magnitudes = Lanes::of_axes(residuals.abs());
                sizes.push(magnitudes.sum() / 3.0);
                // The first values are far larger than the rest, and are forgotten at once.
                if at < self.openers.len() {
                    continue;
                }
                let pace =
                    |steady: f32| if at < 3 { 1.0 } else { steady.max(1.0 / (at - 1) as f32) };
                own_axis += (magnitudes - own_axis) * pace(0.2);
                fast += (sizes[at] - fast) * pace(0.35);
                slow += (sizes[at] - slow) * pace(0.08);
                slow_profile += (trail.profile[at] - slow_profile) * pace(0.12);
                slow_last += (trail.last[at] - slow_last) * pace(0.12);
            }
        });
        for at in 0..self.openers.len().min(length) {
            sizes[at] = sizes.get(self.openers.len()).copied().unwrap_or(1.0);
        }
        trail.learn(sizes);
        signal
    }
}

impl Signal {
    /// Moves each value the way that would have made the later residuals cheaper. By Tweedie's formula
    /// (Efron 2011), that takes out part of the rounding noise.
    pub fn denoised(self, taps: Taps) -> Vec<Vec3> {
        let Self { mut values, slopes } = self;
        let lags = lags_of(taps);
        for (at, value) in values.iter_mut().enumerate() {
            let later: Vec3 =
                slopes[at + 1..].iter().zip(lags).map(|(slope, lag)| slope * lag).sum();
            *value += later.map(|slope| (0.08 * slope).clamp(-0.4, 0.4));
        }
        values
    }
}

fn weights_of(taps: Taps) -> Vector4<f64> {
    Vector4::from(taps.map(|tap| tap as f64 / 32.0))
}

/// The predictor as weights of the last four values.
pub(crate) fn lags_of(taps: Taps) -> [f64; 4] {
    let [a, b, c, d]: [f64; 4] = weights_of(taps).into();
    [a + b + c + d, -b - 2.0 * c - 3.0 * d, c + 3.0 * d, -d]
}

/// The last value on one axis and its first three differences. Earlier values repeat the first.
#[inline(always)]
fn differences(before: &[Vec3], axis: usize) -> Vector4<f64> {
    let back = |steps: usize| {
        before.get(before.len().saturating_sub(steps)).map_or(0.0, |value| value[axis])
    };
    let [a, b, c, d] = [back(1), back(2), back(3), back(4)];
    Vector4::new(a, a - b, (a - b) - (b - c), (a - d) - 3.0 * (b - c))
}

/// Least squares, reweighted so that a burst counts no more than a calm stretch, and allowing for the
/// quantisation noise in what it predicts from.
pub(crate) fn fit_taps(path: &[Vec3]) -> Taps {
    let noise = Matrix4::new(
        1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 3.0, 4.0, 1.0, 3.0, 6.0, 10.0, 1.0, 4.0, 10.0, 20.0,
    ) / 12.0;
    let mut taps = Vector4::new(1.0, 0.8, 0.0, 0.0);
    for _ in 0..3 {
        let (mut normal, mut right_side) = (Matrix4::identity() * 1e-3, taps * 1e-3);
        for time in 1..path.len() {
            let inputs = [0, 1, 2].map(|axis| differences(&path[..time], axis));
            let miss =
                (path[time] - Vec3::from(inputs.map(|input| taps.dot(&input)))).norm_squared();
            for (input, value) in inputs.iter().zip(&path[time]) {
                normal += (input * input.transpose() + noise) / (miss + 3.0);
                right_side += input * (value / (miss + 3.0));
            }
        }
        taps = normal.cholesky().map_or(taps, |factor| factor.solve(&right_side));
    }
    taps.map(|tap| nearest(32.0 * tap.clamp(-1.0, 1.25))).into()
}
