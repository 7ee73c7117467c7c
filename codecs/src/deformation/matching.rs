//! Closest points in both directions, which stand in for M′ − M between unrelated meshes.

use meshbench_mesh::search::{Index, closest_on_triangle};
use meshbench_mesh::{Mesh, Triangle, Vec3, narrow, widen};
use nalgebra::Matrix3;

use crate::CodecError;
use crate::error::Result;

/// Surfaces that face further apart than this cosine are not the same place.
const LEAST_AGREEMENT: f64 = 0.2;

/// These keep a triangle without area, and a perfect match, from dividing by zero.
const LEAST_AREA: f64 = 1e-30;
const LEAST_REACH: f64 = 1e-12;

pub(super) fn points_of(mesh: &Mesh) -> Vec<Vec3> {
    mesh.positions().iter().map(|&point| widen(point)).collect()
}

/// Each vertex's normal, as long as twice the area of the triangles around it.
pub(super) fn scaled_normals(points: &[Vec3], triangles: &[Triangle]) -> Vec<Vec3> {
    let mut normals = vec![Vec3::zeros(); points.len()];
    for triangle in triangles {
        let [a, b, c] = triangle.map(|vertex| points[vertex as usize]);
        triangle.iter().for_each(|&vertex| normals[vertex as usize] += (b - a).cross(&(c - a)));
    }
    normals
}

/// Each vertex's unit normal, and its share of the area.
fn normals_and_areas(points: &[Vec3], triangles: &[Triangle]) -> (Vec<Vec3>, Vec<f64>) {
    let scaled = scaled_normals(points, triangles);
    let total = scaled.iter().map(Vec3::norm).sum::<f64>().max(f64::MIN_POSITIVE);
    scaled
        .iter()
        .map(|normal| (normal.try_normalize(0.0).unwrap_or_default(), normal.norm() / total))
        .unzip()
}

/// A mesh that is ready both to be searched and to be sampled.
pub(super) struct Surface {
    mesh: Mesh,
    index: Index,
    normals: Vec<Vec3>,
    /// Each vertex's share of the area.
    areas: Vec<f64>,
    /// The used vertices, with neighbours close together.
    order: Vec<u32>,
}

impl Surface {
    pub fn new(like: &Mesh, points: &[Vec3]) -> Result<Self> {
        let mesh = like
            .with_positions(points.iter().copied().map(narrow).collect())
            .map_err(|_| CodecError::Failed("the registration diverged".into()))?;
        let (index, (normals, areas)) = rayon::join(
            || Index::of_triangles(&mesh),
            || normals_and_areas(points, mesh.triangles()),
        );
        let index =
            index.ok_or_else(|| CodecError::Unsupported("a frame has no triangles".into()))?;
        let mut is_listed = vec![false; points.len()];
        let corners =
            index.spatial_order().iter().flat_map(|&triangle| mesh.triangles()[triangle as usize]);
        let order = corners
            .filter(|&vertex| !std::mem::replace(&mut is_listed[vertex as usize], true))
            .collect();
        Ok(Self { mesh, index, normals, areas, order })
    }

    /// For about `count` of this surface's vertices, the closest point on the other.
    fn pairs<'a>(&'a self, other: &'a Surface, count: usize) -> impl Iterator<Item = Pair> + 'a {
        let stride = self.order.len().div_ceil(count);
        let queries: Vec<Vec3> =
            self.order.iter().step_by(stride).map(|&vertex| self.mesh.vertex(vertex)).collect();
        self.order.iter().step_by(stride).zip(other.index.closest(&queries)).map(
            move |(&vertex, hit)| {
                let point = self.mesh.vertex(vertex);
                let corners = other.mesh.corners(hit.index as usize);
                let closest = closest_on_triangle(point, corners);
                let opposite = |corner: usize| {
                    (corners[(corner + 1) % 3] - closest)
                        .cross(&(corners[(corner + 2) % 3] - closest))
                        .norm()
                        + LEAST_AREA
                };
                let shares = Vec3::new(opposite(0), opposite(1), opposite(2));
                let triangle = other.mesh.triangles()[hit.index as usize];
                let shares = shares / shares.sum();
                let normal: Vec3 = triangle
                    .iter()
                    .zip(&shares)
                    .map(|(&corner, share)| other.normals[corner as usize] * *share)
                    .sum();
                let agreement = normal.dot(&self.normals[vertex as usize]);
                Pair {
                    vertex,
                    triangle,
                    shares,
                    offset: closest - point,
                    normal,
                    agreement,
                    area: self.areas[vertex as usize] * stride as f64,
                }
            },
        )
    }
}

struct Pair {
    vertex: u32,
    triangle: Triangle,
    shares: Vec3,
    offset: Vec3,
    normal: Vec3,
    agreement: f64,
    area: f64,
}

/// How pairs are weighed.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub samples: usize,
    /// The weight of sliding along the surface, against 1 for leaving it.
    pub sliding: f64,
    /// Pairs further apart than this many times the RMS distance fade out as outliers.
    pub outlier_factor: f64,
}

/// The data term as a quadratic in each source vertex's move δ: δᵀ·stiffness·δ − 2·pull·δ.
pub(super) struct Matches {
    pub stiffness: Vec<Matrix3<f64>>,
    pub pulls: Vec<Vec3>,
    /// Of all pairs, in the worse direction.
    pub rms: f64,
}

impl Matches {
    pub fn between(source: &Surface, target: &Surface, rules: Rules) -> Self {
        let both = rayon::join(
            || source.pairs(target, rules.samples).collect::<Vec<_>>(),
            || target.pairs(source, rules.samples).collect::<Vec<_>>(),
        );
        let mean_square = |pairs: &[Pair]| {
            pairs.iter().map(|pair| pair.area * pair.offset.norm_squared()).sum::<f64>()
        };
        let rms = mean_square(&both.0).max(mean_square(&both.1)).sqrt();
        let mut matches = Self {
            stiffness: vec![Matrix3::zeros(); source.areas.len()],
            pulls: vec![Vec3::zeros(); source.areas.len()],
            rms,
        };
        let stiffness_of = |pair: &Pair| {
            let distance = pair.offset.norm();
            let fade =
                1.0 / (1.0 + (distance / (rules.outlier_factor * rms).max(LEAST_REACH)).powi(2));
            // Past a border or a crease the offset is the direction that counts; close up it is noise.
            let across = if distance > 0.5 * rms && distance > 0.0 {
                pair.offset / distance
            } else {
                pair.normal
            };
            (across * across.transpose() + Matrix3::identity() * rules.sliding) * (pair.area * fade)
        };
        for pair in both.0.iter().filter(|pair| pair.agreement > LEAST_AGREEMENT) {
            matches.add(pair.vertex, stiffness_of(pair), pair.offset);
        }
        for pair in both.1.iter().filter(|pair| pair.agreement > LEAST_AGREEMENT) {
            let stiffness = stiffness_of(pair);
            pair.triangle
                .iter()
                .zip(&pair.shares)
                .for_each(|(&corner, &share)| matches.add(corner, stiffness * share, -pair.offset));
        }
        matches
    }

    fn add(&mut self, vertex: u32, stiffness: Matrix3<f64>, offset: Vec3) {
        self.stiffness[vertex as usize] += stiffness;
        self.pulls[vertex as usize] += stiffness * offset;
    }

    /// The change in the data term if one vertex moves.
    pub fn cost_of(&self, vertex: usize, step: Vec3) -> f64 {
        step.dot(&(self.stiffness[vertex] * step - self.pulls[vertex] * 2.0))
    }
}
