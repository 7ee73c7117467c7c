//! The base mesh: edges collapse by quadric error (Garland and Heckbert 1997) until one more would
//! cost more error than a vertex costs bits. The topology is kept, so no part disappears.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshbench_mesh::{Triangle, Vec3};
use nalgebra::Matrix3;

use super::shape::{Shape, sorted};
use crate::relief::tools::subdivision::{CROSS_PER_CORNER_AREA, LEAST_NORMAL};
use crate::tools::traversal::REGULAR_VALENCE;

/// Each end of a border's edge resists moving sideways like a strip of this width, in steps.
const BORDER_WIDTH: f64 = 2.0;

/// A quadric is damped by this share of its trace, which is never taken to be zero.
const DAMPING: f64 = 1e-6;
const LEAST_TRACE: f64 = 1e-30;

/// A collapse costs this share more for each square of the valence that it leaves above the regular one.
const VALENCE_PENALTY: f64 = 0.05;

/// A triangle has turned over if the cosine between its normals before and after is below this.
const LEAST_COSINE: f64 = 0.1;

/// xᵀ·bend·x − 2·pull·x + constant.
#[derive(Clone, Copy, Default)]
struct Quadric {
    bend: Matrix3<f64>,
    pull: Vec3,
    constant: f64,
}

impl Quadric {
    fn new(bend: Matrix3<f64>, centre: Vec3) -> Self {
        Self { bend, pull: bend * centre, constant: centre.dot(&(bend * centre)) }
    }

    fn plus(&self, other: &Self) -> Self {
        Self {
            bend: self.bend + other.bend,
            pull: self.pull + other.pull,
            constant: self.constant + other.constant,
        }
    }

    fn at(&self, point: Vec3) -> f64 {
        point.dot(&(self.bend * point - self.pull * 2.0)) + self.constant
    }
}

pub(super) struct Collapser {
    points: Vec<Vec3>,
    triangles: Vec<Option<Triangle>>,
    /// The triangles at each vertex.
    fans: Vec<Vec<u32>>,
    quadrics: Vec<Quadric>,
    is_on_border: Vec<bool>,
    /// Raised whenever a vertex moves, which makes its entries in the queue stale.
    versions: Vec<u32>,
}

/// A collapse is refused at a vertex with more triangles than this, which bounds the work at a hub.
const WIDEST_FAN: usize = 40;

/// In square steps. Each vertex's error counts as if it had this much more area.
const LEAST_AREA: f64 = 40.0;

/// A little resistance to sliding keeps triangles well shaped, which subdivision needs.
const SLIDING: f64 = 0.003;

impl Collapser {
    pub fn new(shape: &Shape) -> Self {
        let count = shape.points.len();
        let mut mesh = Self {
            points: shape.points.clone(),
            triangles: shape.triangles.iter().copied().map(Some).collect(),
            fans: vec![Vec::new(); count],
            quadrics: vec![Quadric::default(); count],
            is_on_border: vec![false; count],
            versions: vec![0; count],
        };
        for (index, triangle) in (0..).zip(&shape.triangles) {
            for &corner in triangle {
                mesh.fans[corner as usize].push(index);
            }
        }
        for &triangle in &shape.triangles {
            let corners = triangle.map(|corner| shape.points[corner as usize]);
            let normal = (corners[1] - corners[0]).cross(&(corners[2] - corners[0]));
            let unit = normal.try_normalize(LEAST_NORMAL).unwrap_or_default();
            let bend = (unit * unit.transpose() + Matrix3::identity() * SLIDING)
                * (normal.norm() / CROSS_PER_CORNER_AREA);
            for side in 0..3 {
                let (from, to) = (triangle[side], triangle[(side + 1) % 3]);
                mesh.add_quadric(from, bend);
                if mesh.fans[from as usize].len() > WIDEST_FAN || mesh.triangles_on(from, to) != 1 {
                    continue;
                }
                let along = corners[(side + 1) % 3] - corners[side];
                let across = along.cross(&unit).try_normalize(LEAST_NORMAL).unwrap_or_default();
                for end in [from, to] {
                    mesh.add_quadric(
                        end,
                        across * across.transpose() * (along.norm() * BORDER_WIDTH),
                    );
                    mesh.is_on_border[end as usize] = true;
                }
            }
        }
        mesh
    }

    fn add_quadric(&mut self, vertex: u32, bend: Matrix3<f64>) {
        let vertex = vertex as usize;
        self.quadrics[vertex] =
            self.quadrics[vertex].plus(&Quadric::new(bend, self.points[vertex]));
    }

    fn fan(&self, vertex: u32) -> impl Iterator<Item = Triangle> + Clone {
        self.fans[vertex as usize].iter().filter_map(|&index| self.triangles[index as usize])
    }

    fn triangles_on(&self, a: u32, b: u32) -> usize {
        self.fan(a).filter(|triangle| triangle.contains(&b)).count()
    }

    fn neighbours(&self, vertex: u32) -> Vec<u32> {
        let mut all: Vec<u32> =
            self.fan(vertex).flatten().filter(|&other| other != vertex).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Where the joined vertex goes, and the error there.
    fn placement(&self, a: u32, b: u32) -> (Vec3, f64) {
        let sum = self.quadrics[a as usize].plus(&self.quadrics[b as usize]);
        let middle = (self.points[a as usize] + self.points[b as usize]) / 2.0;
        let damped = sum.bend + Matrix3::identity() * (DAMPING * sum.bend.trace() + LEAST_TRACE);
        let place = middle
            + damped
                .try_inverse()
                .map_or(Vec3::zeros(), |inverse| inverse * (sum.pull - sum.bend * middle));
        // The trace is the area, and a small part must not move far just because it is small.
        (place, sum.at(place).max(0.0) * (1.0 + LEAST_AREA / (sum.bend.trace() + LEAST_TRACE)))
    }

    /// Irregular valences cost bits, and subdivide badly.
    fn cost(&self, a: u32, b: u32) -> f32 {
        let valence = (self.fans[a as usize].len() + self.fans[b as usize].len()) as f64 - 4.0;
        (self.placement(a, b).1
            * (1.0 + VALENCE_PENALTY * (valence - REGULAR_VALENCE).max(0.0).powi(2))) as f32
    }

    /// `limit` is the integral of squared distance that one collapse may cost. Gives what is left.
    pub fn collapse_up_to(&mut self, limit: f64) -> Shape {
        // A collapse that was refused may become possible once its surroundings have changed.
        for _ in 0..2 {
            self.sweep(limit);
        }
        Shape::of_used(&self.points, self.triangles.iter().flatten().copied().collect())
    }

    fn sweep(&mut self, limit: f64) {
        let entry = |mesh: &Self, a: u32, b: u32| {
            let cost = mesh.cost(a, b);
            let versions = mesh.versions[a as usize] + mesh.versions[b as usize];
            (f64::from(cost) <= limit).then_some(Reverse((cost.to_bits(), a, b, versions)))
        };
        let live: Vec<Triangle> = self.triangles.iter().flatten().copied().collect();
        let mut queue: BinaryHeap<_> = meshbench_mesh::edges(&live)
            .into_iter()
            .filter_map(|[a, b]| entry(self, a, b))
            .collect();
        while let Some(Reverse((_, a, b, versions))) = queue.pop() {
            if versions != self.versions[a as usize] + self.versions[b as usize] {
                continue;
            }
            let (place, _) = self.placement(a, b);
            if self.keeps_topology(a, b) && self.keeps_sides(a, b, place) {
                self.collapse(a, b, place);
                queue.extend(
                    self.neighbours(a).into_iter().filter_map(|other| entry(self, a, other)),
                );
            }
        }
    }

    /// The link condition (Dey et al. 1999). It also keeps a component's last triangle or tetrahedron.
    fn keeps_topology(&self, a: u32, b: u32) -> bool {
        let sizes = [a, b].map(|end| self.fans[end as usize].len());
        if sizes[0].max(sizes[1]) > WIDEST_FAN {
            return false;
        }
        let shared = self.triangles_on(a, b);
        let around_b = self.neighbours(b);
        let common: Vec<u32> =
            self.neighbours(a).into_iter().filter(|other| around_b.contains(other)).collect();
        let pinches = shared > 1 && self.is_on_border[a as usize] && self.is_on_border[b as usize];
        let is_opposite_both = |triangle: Triangle| {
            let moved = sorted(triangle.map(|corner| if corner == b { a } else { corner }));
            !triangle.contains(&a) && self.fan(a).any(|other| sorted(other) == moved)
        };
        let is_stranded = |&other: &u32| self.fans[other as usize].len() == 1;
        common.len() == shared
            && !pinches
            && !self.fan(b).any(is_opposite_both)
            && !common.iter().any(is_stranded)
    }

    /// Whether no triangle would turn over.
    fn keeps_sides(&self, a: u32, b: u32, place: Vec3) -> bool {
        let normal = |[p, q, r]: [Vec3; 3]| (q - p).cross(&(r - p));
        self.fan(a).chain(self.fan(b)).all(|triangle| {
            let before = normal(triangle.map(|corner| self.points[corner as usize]));
            let after = normal(triangle.map(|corner| {
                if corner == a || corner == b { place } else { self.points[corner as usize] }
            }));
            triangle.contains(&a) && triangle.contains(&b)
                || before.dot(&after) >= LEAST_COSINE * before.norm() * after.norm()
        })
    }

    fn collapse(&mut self, a: u32, b: u32, place: Vec3) {
        for index in std::mem::take(&mut self.fans[b as usize]) {
            let Some(triangle) = self.triangles[index as usize] else { continue };
            if triangle.contains(&a) {
                self.triangles[index as usize] = None;
                for corner in triangle {
                    self.fans[corner as usize].retain(|&other| other != index);
                }
            } else {
                self.triangles[index as usize] =
                    Some(triangle.map(|corner| if corner == b { a } else { corner }));
                self.fans[a as usize].push(index);
            }
        }
        let (a, b) = (a as usize, b as usize);
        self.points[a] = place;
        self.quadrics[a] = self.quadrics[a].plus(&self.quadrics[b]);
        self.is_on_border[a] |= self.is_on_border[b];
        self.versions[a] += 1;
        self.versions[b] += 1;
    }
}
