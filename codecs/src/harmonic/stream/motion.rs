//! Coding the map that moves a region's shape in each pose. Every signal is scaled so that a unit of
//! it moves the region by one step in all.

use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion};

use super::region::{Kind, Region};
use super::temporal::signal::{Aim, Trail};
use super::temporal::{Predictor, TemporalCoder, cheaper};
use crate::harmonic::ablation::Without;
use crate::tools::affine::Affine;
use crate::tools::entropy::Channel;

/// The mean squared lever of a point about a random axis, as a share of its squared distance from the centre.
const LEVER_SHARE: f64 = 2.0 / 3.0;

/// Gives a region of one vertex a lever too.
const LEAST_INERTIA: f64 = 0.01;

/// A turn is this many times the tangent of a quarter of its angle, so that a small one is about its angle.
const TURN_SCALE: f64 = 4.0;

#[derive(Clone)]
pub(crate) struct MotionCoder {
    shifts: Predictor,
    turns: Predictor,
}

impl MotionCoder {
    pub fn new(without: Without) -> Self {
        Self { shifts: Predictor::new(without), turns: Predictor::new(without) }
    }

    /// Only an encoder has the exact maps.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        temporal: &mut TemporalCoder,
        region: &Region,
        poses: usize,
        exact: Option<&[Affine]>,
    ) -> Vec<Affine> {
        match region.kind {
            Kind::Still | Kind::Anchored => vec![Affine::identity(); poses],
            Kind::Rigid => self.code_rigid(channel, region, poses, exact),
            Kind::Affine => code_affine(channel, temporal, region, exact),
        }
    }

    fn code_rigid(
        &mut self,
        channel: &mut impl Channel,
        region: &Region,
        poses: usize,
        exact: Option<&[Affine]>,
    ) -> Vec<Affine> {
        let mut trail = Trail::new(poses);
        let weight = (region.vertices.len() as f64).sqrt();
        let path: Option<Vec<Vec3>> =
            exact.map(|maps| maps.iter().map(|map| (map.shift - region.pivot) * weight).collect());
        let taps = path.as_ref().map_or([0; 4], |path| self.shifts.choose_taps(&trail, path).0);
        let mut aim = path.map(|path| move |before: &[Vec3]| path[before.len()]);
        let aim: Aim = aim.as_mut().map(|aim| aim as _);
        let shifts =
            self.shifts.code(channel, &mut trail, taps, aim).denoised(self.shifts.last_taps);

        let inertia: f64 = region.shape.iter().map(Vec3::norm_squared).sum();
        let lever = (LEVER_SHARE * inertia + LEAST_INERTIA).sqrt();
        let rotations = self.code_turns(channel, &mut trail, lever, exact);
        let map = |(shift, rotation): (Vec3, UnitQuaternion<f64>)| Affine {
            linear: rotation.to_rotation_matrix().into(),
            shift: shift / weight + region.pivot,
        };
        shifts.into_iter().zip(rotations).map(map).collect()
    }

    /// The signal is the sum of the turns from pose to pose, which stays smooth however far a part tumbles.
    fn code_turns(
        &mut self,
        channel: &mut impl Channel,
        trail: &mut Trail,
        lever: f64,
        exact: Option<&[Affine]>,
    ) -> Vec<UnitQuaternion<f64>> {
        let rotation_of =
            |map: &Affine| UnitQuaternion::from(Rotation3::from_matrix_unchecked(map.linear));
        let target: Option<Vec<_>> = exact.map(|maps| maps.iter().map(rotation_of).collect());
        let taps = target.as_ref().map_or([0; 4], |target| {
            let mut sum = Vec3::zeros();
            let mut last = UnitQuaternion::identity();
            let mut sums = Vec::new();
            for &rotation in target {
                sum += turn_between(std::mem::replace(&mut last, rotation), rotation) * lever;
                sums.push(sum);
            }
            self.turns.choose_taps(trail, &sums).0
        });
        let mut aim = target.map(|target| {
            let mut rotation = UnitQuaternion::identity();
            move |sums: &[Vec3]| {
                rotation = last_turn(sums, lever) * rotation;
                let sum = sums.last().copied().unwrap_or_default();
                sum + turn_between(rotation, target[sums.len()]) * lever
            }
        });
        let aim: Aim = aim.as_mut().map(|aim| aim as _);
        let sums = self.turns.code(channel, trail, taps, aim).values;
        let mut rotation = UnitQuaternion::identity();
        let next = |count: usize| {
            rotation = last_turn(&sums[..count], lever) * rotation;
            rotation
        };
        (1..=sums.len()).map(next).collect()
    }
}

/// A turn lies along its axis, as modified Rodrigues parameters do.
fn last_turn(sums: &[Vec3], lever: f64) -> UnitQuaternion<f64> {
    let turn = match sums {
        [] => Vec3::zeros(),
        [only] => only / lever,
        [.., before, last] => (last - before) / lever,
    };
    UnitQuaternion::new_normalize(Quaternion::from_parts(
        TURN_SCALE * TURN_SCALE - turn.norm_squared(),
        turn * (2.0 * TURN_SCALE),
    ))
}

fn turn_between(from: UnitQuaternion<f64>, to: UnitQuaternion<f64>) -> Vec3 {
    let change = to * from.inverse();
    change.imag() * (TURN_SCALE / (1.0 + change.w.abs())).copysign(change.w)
}

fn code_affine(
    channel: &mut impl Channel,
    temporal: &mut TemporalCoder,
    region: &Region,
    exact: Option<&[Affine]>,
) -> Vec<Affine> {
    let mut code = |part: &dyn Fn(&Affine) -> Vec3| {
        let choice = exact.map(|maps| {
            let [over_time, spectral] = temporal.choices(maps.iter().map(part).collect());
            cheaper(over_time, spectral)
        });
        temporal.code(channel, choice.as_ref())
    };
    let weight = (region.vertices.len() as f64).sqrt();
    let shifts = code(&|map| map.shift * weight);
    let at_rest = |shift: Vec3| Affine { linear: Matrix3::zeros(), shift: shift / weight };
    let mut maps: Vec<Affine> = shifts.into_iter().map(at_rest).collect();
    for axis in (0..3).filter(|&axis| region.shape.iter().any(|point| point[axis] != 0.0)) {
        for (map, column) in maps.iter_mut().zip(code(&|map| map.linear.column(axis).into())) {
            map.linear.set_column(axis, &column);
        }
    }
    maps
}
