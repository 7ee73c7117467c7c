//! A frame as the encoder sees it: a bare surface, without seams or unused vertices.

use std::collections::{HashMap, HashSet};

use meshbench_mesh::{Adjacency, Mesh, Triangle, Vec3};

/// A component is small if it has less than this share of the largest one's area.
const SMALL_SHARE: f64 = 0.005;

/// Positions in steps, and triangles that repeat no vertex.
#[derive(Clone, Default)]
pub(super) struct Shape {
    pub points: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
}

impl Shape {
    /// Joins equal positions, and leaves out what then has no triangle of its own.
    pub fn welded(points: &[Vec3], triangles: &[Triangle]) -> Self {
        let mut firsts = HashMap::with_capacity(points.len());
        let first = |(index, point): (u32, &Vec3)| {
            *firsts.entry(point.map(|place| (place + 0.0).to_bits())).or_insert(index)
        };
        let firsts: Vec<u32> = (0..).zip(points).map(first).collect();
        let mut joined: Vec<Triangle> =
            triangles.iter().map(|corners| corners.map(|old| firsts[old as usize])).collect();
        joined.retain(|[a, b, c]| a != b && b != c && c != a);
        let mut seen = HashSet::with_capacity(joined.len());
        joined.retain(|&corners| seen.insert(sorted(corners)));
        Self::of_used(points, joined)
    }

    /// Each vertex's connected component, and their number.
    pub fn components(&self) -> (Vec<u32>, usize) {
        let edges = meshbench_mesh::edges(&self.triangles);
        let labels = Adjacency::of_edges(self.points.len(), &edges).components();
        let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
        (labels, count)
    }

    /// The large components, and the small ones. Specks come and go in a scan, and in a layer of their own
    /// they do not keep the rest from being predicted.
    pub fn layers(self) -> [Self; 2] {
        let (labels, count) = self.components();
        let mut areas = vec![0.0; count];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|corner| self.points[corner as usize]);
            areas[labels[triangle[0] as usize] as usize] += (b - a).cross(&(c - a)).norm();
        }
        let least = SMALL_SHARE * areas.iter().copied().fold(0.0, f64::max);
        let is_large = |triangle: &Triangle| areas[labels[triangle[0] as usize] as usize] >= least;
        let (large, small) = self.triangles.into_iter().partition(is_large);
        [large, small].map(|triangles| Self::of_used(&self.points, triangles))
    }

    pub fn of_used(points: &[Vec3], mut triangles: Vec<Triangle>) -> Self {
        let mut new_indices = vec![u32::MAX; points.len()];
        let mut used = Vec::new();
        for corner in triangles.as_flattened_mut() {
            if new_indices[*corner as usize] == u32::MAX {
                new_indices[*corner as usize] = used.len() as u32;
                used.push(points[*corner as usize]);
            }
            *corner = new_indices[*corner as usize];
        }
        Self { points: used, triangles }
    }
}

pub(super) fn sorted(mut corners: Triangle) -> Triangle {
    corners.sort_unstable();
    corners
}

pub(super) fn area_of(mesh: &Mesh) -> f64 {
    (0..mesh.triangles().len()).map(|triangle| mesh.scaled_normal(triangle).norm() / 2.0).sum()
}
