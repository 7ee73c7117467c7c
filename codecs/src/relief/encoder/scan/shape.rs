//! A surface as the encoder sees it: without seams or unused vertices.

use meshbench_mesh::{Adjacency, Mesh, Triangle, Vec3};

use crate::relief::stream::marks::Marks;

/// A component is small if it has less than this share of the largest one's area.
const SMALL_SHARE: f64 = 0.005;

/// The triangles at a vertex that are looked at for a neighbour, which bounds the work at a hub.
const WIDEST_FAN: usize = 64;

/// Positions in steps, and triangles that repeat no vertex.
#[derive(Clone, Default)]
pub(crate) struct Shape {
    pub points: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    /// Of each triangle.
    pub marks: Vec<Marks>,
}

impl Shape {
    pub fn push(&mut self, triangle: Triangle, marks: Marks) {
        self.triangles.push(triangle);
        self.marks.push(marks);
    }

    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle];
        [self.points[a as usize], self.points[b as usize], self.points[c as usize]]
    }

    pub fn middle(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (a + b + c) / 3.0
    }

    /// A triangle's normal, at twice its area.
    pub fn cross(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a))
    }

    /// These triangles in this order, with their vertices in the order of their first use.
    pub fn part(&self, triangles: impl IntoIterator<Item = usize>) -> Self {
        self.part_with_origins(triangles).0
    }

    /// Also gives the index that each of the part's vertices has here.
    pub fn part_with_origins(
        &self,
        triangles: impl IntoIterator<Item = usize>,
    ) -> (Self, Vec<u32>) {
        let mut new_indices = vec![u32::MAX; self.points.len()];
        let mut origins = Vec::new();
        let mut part = Self::default();
        for triangle in triangles {
            let mut corners = self.triangles[triangle];
            for corner in &mut corners {
                if new_indices[*corner as usize] == u32::MAX {
                    new_indices[*corner as usize] = origins.len() as u32;
                    origins.push(*corner);
                }
                *corner = new_indices[*corner as usize];
            }
            part.push(corners, self.marks[triangle]);
        }
        part.points = origins.iter().map(|&old| self.points[old as usize]).collect();
        (part, origins)
    }

    /// Each vertex's connected component, which is named by its first vertex.
    pub fn components(&self) -> Vec<u32> {
        let sides = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [a, c]]);
        firsts_of_components(self.points.len(), sides)
    }

    /// The large components, and the small ones. Specks come and go in a scan, and in a layer of their own
    /// they do not keep the rest from being predicted.
    pub fn layers(self) -> [Self; 2] {
        let labels = self.components();
        let label = |triangle: usize| labels[self.triangles[triangle][0] as usize] as usize;
        let all = 0..self.triangles.len();
        let mut areas = vec![0.0; labels.len()];
        for triangle in all.clone() {
            areas[label(triangle)] += self.cross(triangle).norm();
        }
        let least = SMALL_SHARE * areas.iter().copied().fold(0.0, f64::max);
        let (large, small): (Vec<_>, Vec<_>) = all.partition(|&at| areas[label(at)] >= least);
        [self.part(large), self.part(small)]
    }
}

/// For each of so many items, the first one that the links join it with.
pub(crate) fn firsts_of_components(
    count: usize,
    links: impl IntoIterator<Item = [u32; 2]>,
) -> Vec<u32> {
    let mut firsts: Vec<u32> = (0..count as u32).collect();
    for link in links {
        let [a, b] = link.map(|mut at| {
            while firsts[at as usize] != at {
                firsts[at as usize] = firsts[firsts[at as usize] as usize];
                at = firsts[at as usize];
            }
            at
        });
        firsts[a.max(b) as usize] = a.min(b);
    }
    for item in 0..count {
        firsts[item] = firsts[firsts[item] as usize];
    }
    firsts
}

/// For each triangle, the one across the side from each corner to the next. At a border that is the triangle itself.
pub(crate) fn across(vertices: usize, triangles: &[Triangle]) -> Vec<[u32; 3]> {
    let corners = triangles.as_flattened().iter().zip(0u32..);
    let fans = Adjacency::of_pairs(vertices, corners.map(|(&at, index)| (at, index / 3)));
    let beyond = |own: u32, from: u32, to: u32| {
        let fan = fans.of(from as usize);
        let mut found = own;
        for &other in &fan[..fan.len().min(WIDEST_FAN)] {
            let [a, b, c] = triangles[other as usize];
            found =
                if (other != own) & ((a == to) | (b == to) | (c == to)) { other } else { found };
        }
        found
    };
    let around = |(own, &[a, b, c]): (u32, &Triangle)| {
        [beyond(own, a, b), beyond(own, b, c), beyond(own, c, a)]
    };
    (0..).zip(triangles).map(around).collect()
}

/// Whether a triangle has the side from one vertex to another.
pub(crate) fn has_side([a, b, c]: Triangle, side: [u32; 2]) -> bool {
    [[a, b], [b, c], [c, a]].contains(&side)
}

/// The ends of the side from a corner to the next.
pub(crate) fn side_of(triangle: Triangle, corner: usize) -> [u32; 2] {
    [triangle[corner], triangle[(corner + 1) % 3]]
}

pub(crate) fn sorted<const N: usize>(mut corners: [u32; N]) -> [u32; N] {
    corners.sort_unstable();
    corners
}

pub(crate) fn area_of(mesh: &Mesh) -> f64 {
    (0..mesh.triangles().len()).map(|triangle| mesh.scaled_normal(triangle).norm() / 2.0).sum()
}
