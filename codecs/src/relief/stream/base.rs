//! The base mesh's positions: each is predicted across a triangle's edge, and rounded to a share of
//! the edges around it. The offsets then set it right along the normal.

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::{Matrix3, SMatrix, SVector};

use super::{MOST_EXPECTED, Version};
use crate::error::Result;
use crate::tools::entropy::{Channel, EXPECTED_ONE, MagnitudeModel};
use crate::tools::field::Wings;
use crate::tools::scale::towards_zero;
use crate::tools::traversal::REGULAR_VALENCE;

const REGRESSORS: usize = 9;

/// In version 1, the coarsest rounding of a vertex on a border.
const BORDER_SHARE: f64 = 0.06;

/// Keeps the sums of a damaged stream in range.
const FARTHEST: f64 = 1e12;

/// The weights to start from, in the order of [`Gate::of`], and the miss that is first expected of them.
const FIRST_WEIGHTS: [f64; REGRESSORS] = [0.0, 0.3, 0.3, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0];
const FIRST_MISS: f64 = 0.3;

/// A vertex weighs 1/(1 + this·miss²) in the regression, so that outliers do not steer it.
const OUTLIER_PENALTY: f64 = 4.0;

/// The mean miss takes in none above this, and fades over so many vertices.
const LARGEST_MISS: f64 = 2.0;
const MISS_WINDOW: f64 = 64.0;

/// The weights are solved for after every so many vertices.
const SOLVE_GAP: usize = 8;

/// A shorter edge or height gives a triangle no axes.
const LEAST_LENGTH: f64 = 1e-9;

/// Neighbours looked at around one vertex, which bounds the work at a hub.
const WIDEST: usize = 24;

/// A vertex with no triangle to go by is rounded as if its edges had this length. The first such jump is expected to be so long.
const JUMP_EDGE: f64 = 4.0;
const FIRST_JUMP: f64 = 16.0;

/// The length that sets a vertex's rounding has this added, and this limit, in steps.
const EDGE_FLOOR: f64 = 3.0;
const LONGEST_EDGE: f64 = 100.0;

/// The step along the normal, as a share of that along the surface.
const NORMAL_STEP: f64 = 0.7;

/// How far the rounding thresholds move outward, in steps, since a smaller residual is cheaper.
const DEAD_ZONE: f64 = 0.1;

/// Least squares that is kept up to date.
#[derive(Clone)]
struct Regression {
    moments: SMatrix<f64, REGRESSORS, REGRESSORS>,
    products: SVector<f64, REGRESSORS>,
    weights: SVector<f64, REGRESSORS>,
    seen: usize,
    /// A fading mean of its misses, over the size of their surroundings.
    miss: f64,
}

/// By whether a vertex has over two known neighbours, and by axis.
#[derive(Clone)]
pub(super) struct BaseModel {
    regressions: [[Regression; 3]; 2],
    residuals: [MagnitudeModel; 2],
}

impl Default for BaseModel {
    fn default() -> Self {
        let weights = SVector::from(FIRST_WEIGHTS);
        let regression = Regression {
            moments: SMatrix::identity(),
            products: weights,
            weights,
            seen: 0,
            miss: FIRST_MISS,
        };
        Self {
            regressions: [(); 2].map(|()| [(); 3].map(|()| regression.clone())),
            residuals: Default::default(),
        }
    }
}

impl Regression {
    fn learn(&mut self, regressors: SVector<f64, REGRESSORS>, value: f64) {
        let miss = (value - self.weights.dot(&regressors)).abs();
        let weight = 1.0 / (1.0 + OUTLIER_PENALTY * miss * miss);
        self.moments += regressors * regressors.transpose() * weight;
        self.products += regressors * (value * weight);
        self.miss += (miss.min(LARGEST_MISS) - self.miss) / MISS_WINDOW;
        self.seen += 1;
        if self.seen.is_multiple_of(SOLVE_GAP)
            && let Some(factor) = self.moments.cholesky()
        {
            self.weights = factor.solve(&self.products);
        }
    }
}

/// What the known vertices say of the next.
struct Gate {
    origin: Vec3,
    /// Its rows run along the edge, away from the known triangle, and along that one's normal.
    axes: Matrix3<f64>,
    /// The size of the known triangle, and its least height.
    size: f64,
    height: f64,
    regressors: [Vec3; REGRESSORS],
    is_enclosed: bool,
}

fn mean(points: impl Iterator<Item = Vec3>) -> Vec3 {
    let (sum, count) =
        points.fold((Vec3::zeros(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
    sum / f64::max(count, 1.0)
}

impl Gate {
    fn of(wings: &Wings, known: &[Vec3]) -> Option<Self> {
        let vertex = known.len() as u32;
        let at = |index: u32| known[index as usize];
        let ready =
            wings.at(vertex).filter(|corners| corners.iter().all(|&corner| corner < vertex));
        let &[left, right, behind] = ready.clone().next()?;
        let origin = (at(left) + at(right)) / 2.0;
        let edge = at(right) - at(left);
        let along = edge.try_normalize(LEAST_LENGTH)?;
        let forward = origin - at(behind);
        let normal = along.cross(&forward).try_normalize(LEAST_LENGTH)?;
        let away = normal.cross(&along);
        let around = |centre: u32| {
            wings
                .neighbours
                .of(centre as usize)
                .iter()
                .take(WIDEST)
                .filter(|&&other| other < vertex)
                .map(|&other| at(other))
        };
        let sharpness =
            |corner: u32| REGULAR_VALENCE / wings.neighbours.of(corner as usize).len() as f64 - 1.0;
        let reach = |centre: u32| {
            mean(around(centre).map(|other| Vec3::x() * (other - at(centre)).norm())).x
        };
        let apart = away * edge.norm();
        let regressors = [
            forward,
            mean(ready.map(|&[left, right, behind]| at(left) + at(right) - at(behind))) - origin,
            mean(around(vertex)) - origin,
            apart,
            edge * (sharpness(left) - sharpness(right))
                + apart * (sharpness(left) + sharpness(right)),
            apart * sharpness(vertex),
            (mean(around(left)) + mean(around(right))) / 2.0 - origin,
            away * (reach(left) + reach(right)) / 2.0 + along * (reach(left) - reach(right)),
            mean(around(behind)) - origin,
        ];
        let size = (edge.norm() + reach(left) + reach(right)) / 3.0;
        let longest =
            edge.norm().max((at(left) - at(behind)).norm()).max((at(right) - at(behind)).norm());
        Some(Self {
            origin,
            axes: Matrix3::from_rows(&[along, away, normal].map(|axis| axis.transpose())),
            size,
            height: edge.cross(&forward).norm() / longest,
            regressors,
            is_enclosed: around(vertex).count() > 2,
        })
    }
}

impl BaseModel {
    /// Adds the vertices that `points` lacks, which an encoder has in `exact`. `share` sets their rounding.
    /// Gives the step of each vertex across the surface, which is 0 for those that were known.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        (mesh, points): (&Mesh, &mut Vec<Vec3>),
        (share, version): (f64, Version),
        exact: &[Vec3],
    ) -> Result<Vec<f64>> {
        let wings = Wings::of(mesh);
        let first = points.len();
        let mut roughness = vec![0.0; first];
        let mut fans = vec![0; mesh.positions().len()];
        for &corner in mesh.triangles().as_flattened() {
            fans[corner as usize] += 1;
        }
        // For a vertex with no triangle to go by.
        let mut last_jump = FIRST_JUMP;
        for (vertex, fan) in fans.into_iter().enumerate().skip(first) {
            // Only slides can move a border sideways.
            let is_on_border = wings.neighbours.of(vertex).len() != fan;
            let is_stuck = is_on_border && version == Version::First;
            let share = if is_stuck { share.min(BORDER_SHARE) } else { share };
            let target = exact.get(vertex - first).copied().unwrap_or_default();
            let (point, step) = match Gate::of(&wings, points) {
                Some(gate) => self.code_beyond(channel, &gate, share, target),
                None => {
                    let neighbour = wings
                        .neighbours
                        .of(vertex)
                        .first()
                        .and_then(|&other| points.get(other as usize));
                    let from = neighbour.or(points.last()).copied().unwrap_or_default();
                    let step = JUMP_EDGE * share;
                    let expected = (last_jump / step * EXPECTED_ONE as f64) as u64;
                    let jump = (target - from).map(|miss| {
                        self.residuals[1].signed(
                            channel,
                            expected.min(MOST_EXPECTED),
                            0,
                            towards_zero(miss / step, 0.0),
                        ) as f64
                            * step
                    });
                    last_jump = (last_jump + jump.abs().mean()) / 2.0;
                    (from + jump, step)
                }
            };
            points.push(point.map(|place| if place.abs() < FARTHEST { place } else { 0.0 }));
            roughness.push(step);
            channel.check()?;
        }
        Ok(roughness)
    }

    fn code_beyond(
        &mut self,
        channel: &mut impl Channel,
        gate: &Gate,
        share: f64,
        target: Vec3,
    ) -> (Vec3, f64) {
        let Gate { origin, axes, size, height, .. } = *gate;
        let step = share * ((height + size) / 2.0 + EDGE_FLOOR).min(LONGEST_EDGE);
        let steps = Vec3::new(step, step, step * NORMAL_STEP);
        let target = axes * (target - origin);
        let regressors = gate.regressors.map(|regressor| axes * regressor / size);
        let mut local = Vec3::zeros();
        for (axis, regression) in
            self.regressions[usize::from(gate.is_enclosed)].iter_mut().enumerate()
        {
            let regressors = SVector::from(regressors.map(|regressor| regressor[axis]));
            let predicted = regression.weights.dot(&regressors) * size;
            let expected = (regression.miss * size / steps[axis] * EXPECTED_ONE as f64) as u64;
            let residual = towards_zero((target[axis] - predicted) / steps[axis], DEAD_ZONE);
            let residual =
                self.residuals[0].signed(channel, expected.min(MOST_EXPECTED), 0, residual);
            local[axis] = predicted + residual as f64 * steps[axis];
            regression.learn(regressors, local[axis] / size);
        }
        (origin + axes.tr_mul(&local), steps.z)
    }
}
