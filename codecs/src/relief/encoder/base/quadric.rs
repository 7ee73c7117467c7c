//! The error of moving a vertex away from the planes of the triangles that it stands for (Garland and Heckbert 1997).

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

/// A quadric is damped by this share of its trace, which is never taken to be zero.
const DAMPING: f64 = 1e-8;
const LEAST_TRACE: f64 = 1e-30;

/// In square steps. Each vertex's error counts as if it had this much more area.
const LEAST_AREA: f64 = 40.0;

/// The error across the planes is xᵀ·bend·x − 2·pull·x + constant. That of sliding is area·|x|² − 2·moment·x + spread.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quadric {
    bend: Matrix3<f64>,
    pull: Vec3,
    constant: f64,
    area: f64,
    moment: Vec3,
    spread: f64,
}

impl Quadric {
    /// Of a plane through `centre`, which counts so much. `area` resists sliding.
    pub fn new(centre: Vec3, normal: Vec3, weight: f64, area: f64) -> Self {
        let height = normal.dot(&centre);
        Self {
            bend: normal * normal.transpose() * weight,
            pull: normal * (height * weight),
            constant: height * height * weight,
            area,
            moment: centre * area,
            spread: centre.norm_squared() * area,
        }
    }

    #[inline]
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            bend: self.bend + other.bend,
            pull: self.pull + other.pull,
            constant: self.constant + other.constant,
            area: self.area + other.area,
            moment: self.moment + other.moment,
            spread: self.spread + other.spread,
        }
    }

    /// The point of least error, where sliding has this weight. Of equally good ones it takes that closest to `near`.
    #[inline]
    pub fn least(&self, near: Vec3, sliding: f64) -> Vec3 {
        let hold = sliding * self.area;
        let damping = DAMPING * self.bend.trace() + LEAST_TRACE;
        let force = self.pull - self.bend * near + (self.moment - near * self.area) * sliding;
        let damped = self.bend + Matrix3::identity() * (hold + damping);
        near + damped.try_inverse().map_or(Vec3::zeros(), |inverse| inverse * force)
    }

    #[inline]
    pub fn at(&self, point: Vec3, sliding: f64) -> f64 {
        let across = point.dot(&(self.bend * point - self.pull * 2.0)) + self.constant;
        let along = point.dot(&(point * self.area - self.moment * 2.0)) + self.spread;
        // The trace is the area, and a small part must not move far just because it is small.
        (across + sliding * along).max(0.0) * (1.0 + LEAST_AREA / (self.bend.trace() + LEAST_TRACE))
    }
}
