//! The encoder's view of one region in one block: what its vertices do beyond following its shape.

use faer::Mat;
use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use crate::harmonic::stream::region::{Kind, Region};
use crate::harmonic::stream::timeline::Timeline;
use crate::tools::affine::{Affine, TIE_BREAK, nearest_rotation};

/// A row for each vertex, and a column for each frame and axis.
pub(super) struct Trajectories(pub Mat<f64>);

impl Trajectories {
    pub fn new(vertices: usize, frames: usize) -> Self {
        Self(Mat::zeros(vertices, 3 * frames))
    }

    pub fn frames(&self) -> usize {
        self.0.ncols() / 3
    }

    pub fn set(&mut self, frame: usize, vertices: &[u32], positions: &[Vec3]) {
        for axis in [0, 1, 2] {
            for (entry, &vertex) in
                self.0.col_as_slice_mut(3 * frame + axis).iter_mut().zip(vertices)
            {
                *entry = positions[vertex as usize][axis];
            }
        }
    }

    /// Whether the squared distance between two frames is over a limit.
    pub fn differ(&self, frames: [usize; 2], limit: f64) -> bool {
        let mut sum = 0.0;
        (0..3).any(|axis| {
            let [a, b] = frames.map(|frame| self.0.col_as_slice(3 * frame + axis));
            a.iter().zip(b).any(|(a, b)| {
                sum += (a - b) * (a - b);
                sum > limit
            })
        })
    }

    /// For each frame, the map of the region's kind that takes its shape nearest to the vertices.
    pub fn maps(&self, region: &Region) -> Vec<Affine> {
        if region.kind == Kind::Anchored {
            return vec![Affine::identity(); self.frames()];
        }
        let sums = with_ones(&region.shape).transpose() * &self.0;
        let map = |frame: usize| {
            let cross = Matrix3::from_fn(|axis, from| sums[(from, 3 * frame + axis)]);
            let shift =
                Vec3::from_fn(|axis, _| sums[(3, 3 * frame + axis)]) / self.0.nrows() as f64;
            let linear = if region.kind == Kind::Rigid { rotation_near(cross) } else { cross };
            Affine { linear, shift }
        };
        (0..self.frames()).map(map).collect()
    }

    pub fn subtract(&mut self, shape: &[Vec3], maps: &[Affine]) {
        let (sum, one) = (faer::Accum::Add, faer::Par::Seq);
        faer::linalg::matmul::matmul(&mut self.0, sum, with_ones(shape), rows_of(maps), -1.0, one);
    }
}

/// The trajectories of a shape under its exact maps, less those of both as decoded: a product of two thin matrices.
pub(super) struct Miss {
    shapes: Mat<f64>,
    maps: Mat<f64>,
}

impl Miss {
    /// `gain` turns the exact trajectories into steps.
    pub fn between(exact: (&[Vec3], &[Affine]), decoded: (&[Vec3], &[Affine]), gain: f64) -> Self {
        let shapes = faer::concat![[with_ones(exact.0), with_ones(decoded.0)]];
        let maps = faer::concat![[rows_of(exact.1) * faer::Scale(gain)], [-rows_of(decoded.1)]];
        Self { shapes, maps }
    }

    pub fn times(&self, columns: &Mat<f64>) -> Mat<f64> {
        &self.shapes * (&self.maps * columns)
    }

    pub fn energy(&self) -> f64 {
        (self.shapes.qr().thin_R() * &self.maps).squared_norm_l2()
    }
}

fn rotation_near(cross: Matrix3<f64>) -> Matrix3<f64> {
    let scaled = cross / (cross.norm() + f64::MIN_POSITIVE);
    nearest_rotation(scaled + Matrix3::identity() * TIE_BREAK).unwrap_or_else(Matrix3::identity)
}

/// Times [`rows_of`] some maps, this gives the trajectories of the shape.
fn with_ones(shape: &[Vec3]) -> Mat<f64> {
    Mat::from_fn(shape.len(), 4, |vertex, axis| shape[vertex].get(axis).copied().unwrap_or(1.0))
}

fn rows_of(maps: &[Affine]) -> Mat<f64> {
    Mat::from_fn(4, 3 * maps.len(), |from, column| {
        let (map, axis) = (&maps[column / 3], column % 3);
        if from < 3 { map.linear[(axis, from)] } else { map.shift[axis] }
    })
}

/// Vectors by pose, as columns over the frames.
pub(super) fn columns_of(vectors: &[Vec<Vec3>], timeline: &Timeline) -> Mat<f64> {
    let entry = |row: usize, column: usize| vectors[column][timeline.poses[row / 3]][row % 3];
    Mat::from_fn(3 * timeline.poses.len(), vectors.len(), entry)
}

pub(super) fn energy(direction: &[f64]) -> f64 {
    direction.iter().map(|value| value * value).sum()
}
