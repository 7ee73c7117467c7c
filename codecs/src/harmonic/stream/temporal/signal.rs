//! Coding one signal of three axes over time or frequency, in closed loop.

use meshbench_mesh::Vec3;
use nalgebra::{Matrix4, Vector4};

use crate::harmonic::ablation::Without;
use crate::harmonic::tools::lanes::Lanes;
use crate::harmonic::tools::residuals::ResidualCoder;
use crate::harmonic::tools::scale_model::{FEATURES, INTERCEPT};
use crate::tools::entropy::{Channel, IntegerModel};
use crate::tools::scale::{ROUNDING_VARIANCE_DIVISOR, nearest};
use crate::tools::simd::vectorised;

/// A tap of this value weighs 1.
const TAP_UNIT: f64 = 32.0;

/// The scale model's first coefficients, in the order of the features in [`Fading::features`], and its trust in them.
const FIRST_COEFFICIENTS: [f32; FEATURES] = [0.0, 0.1, 0.15, 0.3, 0.25, 0.2, 0.3, -0.3, 0.0, 0.0];
const TRUST: f32 = 8.0;

/// Added to a size, in steps, so that a zero has a logarithm.
const SIZE_FLOOR: f32 = 0.1;

/// How far each fading mean moves towards a new value.
const AXIS_PACE: f32 = 0.2;
const FAST_PACE: f32 = 0.35;
const SLOW_PACE: f32 = 0.08;
const TRAIL_PACE: f32 = 0.12;

/// How far the profile moves towards a new signal.
const PROFILE_PACE: f32 = 0.2;

/// From this value on, the means fade. Before it they only follow, as the first residuals are far larger than the rest.
const FIRST_STEADY: usize = 3;

/// Denoising moves a value by this times its slope, and by no more than so many steps. The floor bounds the slope.
const DENOISING_GAIN: f64 = 0.08;
const FARTHEST_DENOISING: f64 = 0.4;
const SLOPE_FLOOR: f64 = 0.3;

/// The covariance of a value and its first three differences under white noise of unit variance: Pascal's matrix.
const NOISE_COVARIANCE: [[f64; 4]; 4] =
    [[1.0, 1.0, 1.0, 1.0], [1.0, 2.0, 3.0, 4.0], [1.0, 3.0, 6.0, 10.0], [1.0, 4.0, 10.0, 20.0]];

/// The encoder's fit starts from these taps, is pulled towards the last ones by this weight, and is repeated so often.
const START_OF_FIT: [f64; 4] = [1.0, 0.8, 0.0, 0.0];
const FIT_DAMPING: f64 = 1e-3;
const FIT_ROUNDS: usize = 3;

/// A squared miss below this counts as calm, and a fitted tap stays in this range.
const CALM: f64 = 3.0;
const TAP_RANGE: [f64; 2] = [-1.0, 1.25];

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
            sizes.iter().map(|size| (size + SIZE_FLOOR).sqrt()).sum::<f32>() / sizes.len() as f32;
        for (profile, size) in self.profile.iter_mut().zip(&sizes) {
            *profile += (size / (typical * typical) - *profile) * PROFILE_PACE;
        }
        self.last = sizes;
    }
}

/// Fading means of a signal's residuals so far, and of the trail beside them.
struct Fading {
    own_axis: Lanes,
    fast: f32,
    slow: f32,
    profile: f32,
    last: f32,
}

impl Fading {
    fn new(trail: &Trail) -> Self {
        let size = trail.last[FIRST_STEADY.min(trail.last.len() - 1)];
        Self { own_axis: Lanes::splat(size), fast: size, slow: size, profile: 1.0, last: size }
    }

    #[inline(always)]
    fn features(&self, trail: &Trail, at: usize, size_before: f32) -> [Lanes; FEATURES] {
        let ahead = (at + 1).min(trail.profile.len() - 1);
        let shared = [
            INTERCEPT,
            0.0,
            size_before,
            self.fast,
            self.slow,
            (trail.profile[at] + trail.profile[ahead]) / 2.0,
            trail.profile[at],
            self.profile,
            trail.last[at],
            self.last,
        ];
        let mut features = [Lanes::ZERO; FEATURES];
        for (feature, value) in features.iter_mut().zip(shared) {
            *feature = Lanes::splat(value + SIZE_FLOOR);
        }
        features[1] += self.own_axis;
        features
    }

    #[inline(always)]
    fn learn(&mut self, trail: &Trail, at: usize, magnitudes: Lanes, size: f32) {
        let pace =
            |steady: f32| if at < FIRST_STEADY { 1.0 } else { steady.max(1.0 / (at - 1) as f32) };
        self.own_axis += (magnitudes - self.own_axis) * pace(AXIS_PACE);
        self.fast += (size - self.fast) * pace(FAST_PACE);
        self.slow += (size - self.slow) * pace(SLOW_PACE);
        self.profile += (trail.profile[at] - self.profile) * pace(TRAIL_PACE);
        self.last += (trail.last[at] - self.last) * pace(TRAIL_PACE);
    }
}

impl SignalModel {
    pub fn new(openers: usize, without: Without) -> Self {
        Self {
            residuals: ResidualCoder::new(FIRST_COEFFICIENTS, TRUST, without),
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
        let mut fading = Fading::new(trail);
        vectorised!({
            for at in 0..length {
                let predicted =
                    Vec3::from_fn(|axis, _| taps.dot(&differences(&signal.values, axis)));
                let miss = aim.as_mut().map(|aim| aim(&signal.values) - predicted);
                let residuals = if let Some(model) = self.openers.get_mut(at) {
                    miss.unwrap_or_default().map(|miss| model.signed(channel, nearest(miss)) as f64)
                } else {
                    let size_before = if at == 0 { trail.last[0] } else { sizes[at - 1] };
                    let features = fading.features(trail, at, size_before);
                    let target = miss.map(|miss| [Lanes::of_axes(miss), Lanes::splat(1.0)]);
                    let [residuals, expected] = self.residuals.code(channel, features, 3, target);
                    signal.slopes[at] =
                        residuals.axes().zip_map(&expected.axes(), |residual, expected| {
                            let size = (residual.abs() + expected) / 2.0;
                            residual / ((expected + SLOPE_FLOOR) * (size + SLOPE_FLOOR))
                        });
                    residuals.axes()
                };
                signal.values.push(predicted + residuals);

                let magnitudes = Lanes::of_axes(residuals.abs());
                sizes.push(magnitudes.sum() / 3.0);
                if at >= self.openers.len() {
                    fading.learn(trail, at, magnitudes, sizes[at]);
                }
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
            *value += later.map(|slope| {
                (DENOISING_GAIN * slope).clamp(-FARTHEST_DENOISING, FARTHEST_DENOISING)
            });
        }
        values
    }
}

fn weights_of(taps: Taps) -> Vector4<f64> {
    Vector4::from(taps.map(|tap| tap as f64 / TAP_UNIT))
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
    let noise = Matrix4::from(NOISE_COVARIANCE) / ROUNDING_VARIANCE_DIVISOR;
    let mut taps = Vector4::from(START_OF_FIT);
    for _ in 0..FIT_ROUNDS {
        let mut normal = Matrix4::identity() * FIT_DAMPING;
        let mut right_side = taps * FIT_DAMPING;
        for time in 1..path.len() {
            let inputs = [0, 1, 2].map(|axis| differences(&path[..time], axis));
            let miss =
                (path[time] - Vec3::from(inputs.map(|input| taps.dot(&input)))).norm_squared();
            for (input, value) in inputs.iter().zip(&path[time]) {
                normal += (input * input.transpose() + noise) / (miss + CALM);
                right_side += input * (value / (miss + CALM));
            }
        }
        taps = normal.cholesky().map_or(taps, |factor| factor.solve(&right_side));
    }
    taps.map(|tap| nearest(TAP_UNIT * tap.clamp(TAP_RANGE[0], TAP_RANGE[1]))).into()
}
