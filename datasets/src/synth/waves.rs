//! Smooth motion that never repeats: sums of sines of unrelated frequencies.

use std::f64::consts::TAU;

use meshbench_mesh::Vec3;
use nalgebra::{Quaternion, UnitQuaternion};

use super::Random;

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
            let fineness = 1.0 + 0.4 * f64::from(rank);
            Wave {
                displacement: random.vector() / (fineness * fineness),
                wave_vector: random.vector().normalize() * 2.5 * fineness,
                angular_speed: random.between(2.0, 4.5) * fineness,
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
