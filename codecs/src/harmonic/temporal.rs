//! Coding the temporal basis. Each vector, as long as its singular value, is quantised to whole steps:
//! by linear prediction if its motion comes in bursts, or after a DCT, whichever is cheaper.

use std::sync::Arc;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix4, Vector4};

use super::Without;
use super::lanes::Lanes;
use super::residuals::ResidualCoder;
use crate::tools::entropy::{Channel, Counter};
use crate::tools::product::{combine, cosines, transposed};
use crate::tools::scale::{BIT_PRICE, nearest};
use crate::tools::simd::vectorised;

/// The predictor weighs the last value and its first three differences, in multiples of this.
const TAP_STEP: f64 = 1.0 / 32.0;

/// Each tap is sent in six bits, counted from here.
const LOWEST_TAPS: [i64; 4] = [-31, -24, -28, -32];

/// One way to code a vector, with what it has learnt from earlier ones.
#[derive(Clone)]
struct Domain {
    residuals: ResidualCoder,
    /// For each time or frequency, a fading mean of earlier vectors' magnitudes over their own means.
    profile: Vec<f32>,
    /// The last vector's magnitudes.
    last: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct TemporalCoder {
    /// Prediction over time, then the DCT.
    domains: [Domain; 2],
    /// The forward and the inverse DCT.
    cosines: Arc<[Vec<Vec<f32>>; 2]>,
    without: Without,
}

impl TemporalCoder {
    pub fn new(frames: usize, without: Without) -> Self {
        let residuals =
            ResidualCoder::new([0.0, 0.1, 0.15, 0.3, 0.25, 0.2, 0.3, -0.3, 0.0, 0.0], 8.0, without);
        let domain = Domain { residuals, profile: vec![1.0; frames], last: vec![1.0; frames] };
        let inverse = cosines(frames);
        Self {
            domains: [domain.clone(), domain],
            cosines: Arc::new([transposed(&inverse), inverse]),
            without,
        }
    }

    /// An encoder passes all x, then all y, then all z. Gives the decoded direction, unless it is zero.
    pub fn code(&mut self, channel: &mut impl Channel, vector: Option<&[f64]>) -> Option<Vec<f32>> {
        let frames = self.cosines[0].len();
        let path: Option<Vec<Vec3>> = vector.map(|all| {
            (0..frames).map(|time| Vec3::from_fn(|axis, _| all[axis * frames + time])).collect()
        });
        let signals = [path.clone(), path.as_ref().map(|path| self.transform(0, path))];
        let taps = path.as_deref().map_or([0; 4], fit_taps);
        let cost = |domain: usize| {
            let (exact, mut trial, mut decoded) =
                (signals[domain].as_deref()?, self.domains[domain].clone(), Vec::new());
            let bits = Counter::bits_of(|counter| {
                decoded = trial.code(counter, (domain == 0).then_some(taps), Some(exact))
            });
            Some(
                BIT_PRICE * bits
                    + exact
                        .iter()
                        .zip(decoded)
                        .map(|(exact, decoded)| (exact - decoded).norm_squared())
                        .sum::<f64>(),
            )
        };
        let prefers_cosines = self.without == Without::Prediction
            || self.without != Without::Dct && cost(1) < cost(0);
        let domain = usize::from(channel.flag(prefers_cosines));
        let decoded = self.domains[domain].code(
            channel,
            (domain == 0).then_some(taps),
            signals[domain].as_deref(),
        );
        let decoded = if domain == 0 { decoded } else { self.transform(1, &decoded) };
        let length = decoded.iter().map(Vec3::norm_squared).sum::<f64>().sqrt();
        length.is_normal().then(|| {
            (0..3)
                .flat_map(|axis| decoded.iter().map(move |value| (value[axis] / length) as f32))
                .collect()
        })
    }

    fn transform(&self, direction: usize, signal: &[Vec3]) -> Vec<Vec3> {
        let weights: Vec<Vec<f32>> =
            signal.iter().map(|value| value.iter().map(|&axis| axis as f32).collect()).collect();
        let axes = combine(&weights, &self.cosines[direction], 3, signal.len());
        (0..signal.len()).map(|at| Vec3::from_fn(|axis, _| axes[axis][at].into())).collect()
    }
}

impl Domain {
    /// Codes a signal in closed loop, with a predictor or without.
    fn code(
        &mut self,
        channel: &mut impl Channel,
        taps: Option<[i64; 4]>,
        exact: Option<&[Vec3]>,
    ) -> Vec<Vec3> {
        let taps = taps.map_or(Vector4::zeros(), |taps| {
            Vector4::from_fn(|tap, _| {
                (channel.bits(6, (taps[tap] - LOWEST_TAPS[tap]) as u64) as i64 + LOWEST_TAPS[tap])
                    as f64
                    * TAP_STEP
            })
        });
        let length = self.profile.len();
        let (mut decoded, mut sizes) = (Vec::with_capacity(length), Vec::with_capacity(length));
        let opening = self.last[length.min(4) - 1];
        let (mut own_axis, mut fast, mut slow, mut slow_profile, mut slow_last) =
            (Lanes::splat(opening), opening, opening, 1.0, opening);
        vectorised!({
            for at in 0..length {
                let predicted = Vec3::from_fn(|axis, _| taps.dot(&differences(&decoded, axis)));
                let ahead = (at + 1).min(length - 1);
                let newest = if at == 0 { self.last[0] } else { sizes[at - 1] };
                let shared = [
                    2.0,
                    0.0,
                    newest,
                    fast,
                    slow,
                    (self.profile[at] + self.profile[ahead]) / 2.0,
                    self.profile[at],
                    slow_profile,
                    self.last[at],
                    slow_last,
                ];
                let mut features = [Lanes::ZERO; 10];
                for (feature, value) in features.iter_mut().zip(shared) {
                    *feature = Lanes::splat(value + 0.1);
                }
                features[1] += own_axis;
                let wanted = exact.map(|exact| {
                    [
                        Lanes(std::array::from_fn(|lane| {
                            (exact[at] - predicted).get(lane).map_or(0.0, |&miss| miss as f32)
                        })),
                        Lanes::splat(1.0),
                    ]
                });
                let [residuals, _] = self.residuals.code(channel, features, 3, wanted);
                decoded.push(predicted + Vec3::from_fn(|axis, _| residuals.0[axis].into()));

                sizes.push(residuals.map(f32::abs).sum() / 3.0);
                // The first values are far larger than the rest, and are forgotten at once.
                let pace =
                    |steady: f32| if at < 3 { 1.0 } else { steady.max(1.0 / (at - 1) as f32) };
                own_axis += (residuals.map(f32::abs) - own_axis) * pace(0.2);
                fast += (sizes[at] - fast) * pace(0.35);
                slow += (sizes[at] - slow) * pace(0.08);
                slow_profile += (self.profile[at] - slow_profile) * pace(0.12);
                slow_last += (self.last[at] - slow_last) * pace(0.12);
            }
        });
        let typical = sizes.iter().map(|size| (size + 0.1).sqrt()).sum::<f32>() / length as f32;
        self.profile
            .iter_mut()
            .zip(&sizes)
            .for_each(|(profile, size)| *profile += (size / (typical * typical) - *profile) * 0.2);
        self.last = sizes;
        decoded
    }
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
fn fit_taps(path: &[Vec3]) -> [i64; 4] {
    let noise = Matrix4::new(
        1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 3.0, 4.0, 1.0, 3.0, 6.0, 10.0, 1.0, 4.0, 10.0, 20.0,
    ) / 12.0;
    let mut taps = Vector4::new(1.0, 0.8, 0.0, 0.0);
    for _ in 0..3 {
        let (mut normal, mut wanted) = (Matrix4::identity() * 1e-3, taps * 1e-3);
        for time in 1..path.len() {
            let inputs = [0, 1, 2].map(|axis| differences(&path[..time], axis));
            let miss =
                (path[time] - Vec3::from(inputs.map(|input| taps.dot(&input)))).norm_squared();
            for (input, value) in inputs.iter().zip(&path[time]) {
                normal += (input * input.transpose() + noise) / (miss + 3.0);
                wanted += input * (value / (miss + 3.0));
            }
        }
        taps = normal.cholesky().map_or(taps, |factor| factor.solve(&wanted));
    }
    std::array::from_fn(|tap| {
        nearest(taps[tap].clamp(-4.0, 4.0) / TAP_STEP)
            .clamp(LOWEST_TAPS[tap], LOWEST_TAPS[tap] + 63)
    })
}
