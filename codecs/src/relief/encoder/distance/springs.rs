//! Pairs of closest points, summed up as a quadratic in the moves of the candidate's vertices.

use std::ops::{AddAssign, Mul};

use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Matrix4x3, Vector4};

/// A pair this many steps apart counts double, which holds the Hausdorff distance down.
const ALARM: f32 = 3.0;

/// A far pair counts at most so many times.
const MOST_EMPHASIS: f32 = 30.0;

/// A far pair's plane holds only near it, and trusting it further would throw out spikes. So sliding weighs up to this much more.
const FAR_SLIDING: f32 = 0.35;

/// A vector whose fourth number is zero, so that it fills a SIMD register.
pub(crate) type Padded = Vector4<f32>;

#[inline]
pub(crate) fn padded(vector: Vec3) -> Padded {
    Padded::new(vector.x as f32, vector.y as f32, vector.z as f32, 0.0)
}

/// How pairs are weighed.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// The weight of sliding along the surface, against 1 for leaving it.
    pub sliding: f64,
    /// For tracking, where a pair may be false: those that face apart are left out, and those beyond this
    /// many times the RMS distance fade. Without it, a far pair counts for more than its square.
    pub fading: Option<f64>,
}

/// The integral of squared distance changes by δᵀ·stiffness·δ − 2·pull·δ when a vertex moves by δ.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spring {
    pub stiffness: Matrix4x3<f32>,
    pub pull: Padded,
}

impl Spring {
    /// Of a pair that stands for so much area. `offset` leads from the candidate to the scan, whose normal is given.
    #[inline(always)]
    pub fn of_pair(
        [offset, normal]: [Padded; 2],
        area: f32,
        rules: Rules,
        mean_square: f32,
    ) -> Self {
        let squared = offset.norm_squared();
        // Past a border or a crease the offset is the direction that counts; close up it is noise.
        let across = std::hint::select_unpredictable(
            squared > mean_square,
            offset * squared.sqrt().recip(),
            normal,
        );
        let (emphasis, far_sliding) = match rules.fading {
            Some(reach) => (1.0 / (1.0 + squared / ((reach * reach) as f32 * mean_square)), 0.0),
            None => (
                (1.0 + squared / (ALARM * ALARM)).min(MOST_EMPHASIS),
                FAR_SLIDING * squared / (squared + ALARM * ALARM),
            ),
        };
        let sliding = rules.sliding as f32 + far_sliding;
        // Each of the two directions makes up half of the integral.
        let weight = 0.5 * area * emphasis;
        let column = |axis: usize| (across * across[axis] + Padded::ith(axis, sliding)) * weight;
        Self {
            stiffness: Matrix4x3::from_columns(&[column(0), column(1), column(2)]),
            pull: (across * across.dot(&offset) + offset * sliding) * weight,
        }
    }

    /// How far the pull falls if the vertex makes this move.
    #[inline]
    pub fn force(&self, step: Padded) -> Padded {
        let column = |axis: usize| Padded::from(self.stiffness.data.0[axis]) * step[axis];
        column(0) + column(1) + column(2)
    }

    /// The stiffness and the pull in double precision.
    pub fn widened(&self) -> (Matrix3<f64>, Vec3) {
        (self.stiffness.fixed_rows::<3>(0).into_owned().cast(), self.pull.xyz().cast())
    }
}

impl AddAssign for Spring {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.stiffness += other.stiffness;
        self.pull += other.pull;
    }
}

impl Mul<f64> for Spring {
    type Output = Self;

    #[inline]
    fn mul(self, share: f64) -> Self {
        Self { stiffness: self.stiffness * share as f32, pull: self.pull * share as f32 }
    }
}
