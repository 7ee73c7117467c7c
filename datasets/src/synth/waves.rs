//! Smooth motion that never repeats: sums of sines of unrelated frequencies.

use std::f64::consts::TAU;

use meshbench_mesh::Vec3;
use nalgebra::{Quaternion, UnitQuaternion};

use super::Random;

/// The longest wave's radians in a unit of length, and the range of its radians in a second.
const WAVE_NUMBER: f64 = 2.5;
const SPEEDS: [f64; 2] = [2.0, 4.5];

/// Each further wave is finer and faster by this share of the first.
const FINENESS_STEP: f64 = 0.4;

struct Wave {
    displacement: Vec3,
    wave_vector: Vec3,
    angular_speed: f64,
    phase: f64,
}

/// A vector that varies over space and time. Shorter waves are faster and weaker.
pub(super) struct Waves(Vec<Wave>);

impl Waves {
    pub fn new(count: u32, random: &mut Random) -> Self {
        let wave = |rank: u32| {
            let fineness = 1.0 + FINENESS_STEP * f64::from(rank);
            Wave {
                displacement: random.vector() / (fineness * fineness),
                wave_vector: random.vector().normalize() * WAVE_NUMBER * fineness,
                angular_speed: random.between(SPEEDS[0], SPEEDS[1]) * fineness,
                phase: random.between(0.0, TAU),
            }
        };
        Self((0..count).map(wave).collect())
    }

    pub fn at(&self, point: Vec3, time: f64) -> Vec3 {
        let value = |wave: &Wave| {
            wave.displacement
                * libm::sin(wave.wave_vector.dot(&point) - wave.angular_speed * time + wave.phase)
        };
        self.0.iter().map(value).sum()
    }

    /// The same, as a path through time alone.
    pub fn path(&self, time: f64) -> Vec3 {
        self.at(Vec3::zeros(), time)
    }
}

/// A rotation about `vector`, by about its length in radians while that is small.
pub(super) fn turn(vector: Vec3) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::from_parts(2.0, vector))
}
