//! Loop subdivision (Loop 1987) of any triangle list, as sparse weights.
//!
//! Marked edges are creases (Hoppe et al. 1994). So are borders and non-manifold edges, so that nothing that is joined comes apart.

use meshbench_mesh::{Adjacency, Triangle, Vec3};
use nalgebra::SVector;

/// Loop's masks, in Warren's form. The neighbours of an old vertex share the first, or the second if there are three.
const NEIGHBOURS_SHARE: f32 = 3.0 / 8.0;
const THREE_NEIGHBOURS_SHARE: f32 = 9.0 / 16.0;

/// The weight of each end of the two creases at an old vertex.
const CREASE_WEIGHT: f32 = 1.0 / 8.0;

/// The weights of each end of an edge, and of each opposite corner, in its new vertex.
const END_WEIGHT: f32 = 3.0 / 8.0;
const CORNER_WEIGHT: f32 = 1.0 / 8.0;

/// A shorter normal has no direction.
pub(crate) const LEAST_NORMAL: f64 = 1e-30;

/// A triangle's cross product is twice its area, of which each corner gets a third.
pub(crate) const CROSS_PER_CORNER_AREA: f64 = 6.0;

/// A sparse matrix, row by row.
#[derive(Default, Clone)]
pub(crate) struct Rows {
    ends: Vec<u32>,
    entries: Vec<(u32, f32)>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = (u32, f32)>) {
        self.entries.extend(row);
        self.ends.push(self.entries.len() as u32);
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[(u32, f32)] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.entries[start as usize..self.ends[index] as usize]
    }

    pub fn apply<const N: usize>(&self, points: &[SVector<f64, N>]) -> Vec<SVector<f64, N>> {
        let sum = |index: usize| {
            let mut sum = SVector::zeros();
            for &(column, weight) in self.row(index) {
                sum += points[column as usize] * f64::from(weight);
            }
            sum
        };
        (0..self.count()).map(sum).collect()
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut next = vec![0u32; columns];
        for &(column, _) in &self.entries {
            next[column as usize] += 1;
        }
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut entries = vec![(0, 0.0); self.entries.len()];
        for index in 0..self.count() {
            for &(column, weight) in self.row(index) {
                entries[next[column as usize] as usize] = (index as u32, weight);
                next[column as usize] += 1;
            }
        }
        Self { ends: next, entries }
    }
}

/// One level of the mesh. Its vertices start with those of the level above, and go on with one for
/// each of that level's edges.
pub(crate) struct Level {
    pub vertices: usize,
    pub triangles: Vec<Triangle>,
    pub edges: Vec<[u32; 2]>,
    /// The edge from each corner of a triangle to the next.
    sides: Vec<[u32; 3]>,
    /// For each edge, whether it is marked as a crease.
    is_marked: Vec<bool>,
    /// Its vertices from those of the level above; empty for the base.
    pub weights: Rows,
}

impl Level {
    /// No triangle may repeat a vertex.
    pub fn base(vertices: usize, triangles: Vec<Triangle>) -> Self {
        let edges = meshbench_mesh::edges(&triangles);
        let find =
            |a: u32, b: u32| edges.partition_point(|edge| *edge < [a.min(b), a.max(b)]) as u32;
        let sides =
            triangles.iter().map(|&[a, b, c]| [find(a, b), find(b, c), find(c, a)]).collect();
        let is_marked = vec![false; edges.len()];
        Self { vertices, triangles, edges, sides, is_marked, weights: Rows::default() }
    }

    /// Marks edges as creases, by each triangle's sides.
    pub fn with_creases(mut self, marks: impl Iterator<Item = [bool; 3]>) -> Self {
        for (sides, marks) in self.sides.iter().zip(marks) {
            for (&edge, is_marked) in sides.iter().zip(marks) {
                self.is_marked[edge as usize] |= is_marked;
            }
        }
        self
    }

    /// For each vertex, the far ends of the marked edges there.
    pub fn marked(&self) -> Adjacency {
        self.edges_where(|edge| self.is_marked[edge])
    }

    /// For each vertex, the far ends of the edges there that have one triangle.
    pub fn borders(&self) -> Adjacency {
        let mut counts = vec![0usize; self.edges.len()];
        for &edge in self.sides.as_flattened() {
            counts[edge as usize] += 1;
        }
        self.edges_where(|edge| counts[edge] == 1)
    }

    fn edges_where(&self, holds: impl Fn(usize) -> bool) -> Adjacency {
        let chosen = (0..self.edges.len()).filter(|&edge| holds(edge));
        Adjacency::of_edges(self.vertices, &chosen.map(|edge| self.edges[edge]).collect::<Vec<_>>())
    }

    /// The chosen vertices and their neighbours.
    pub fn widened(&self, is_chosen: &[bool]) -> Vec<bool> {
        let mut widened = is_chosen.to_vec();
        for &[a, b] in &self.edges {
            widened[a as usize] |= is_chosen[b as usize];
            widened[b as usize] |= is_chosen[a as usize];
        }
        widened
    }

    pub fn neighbours(&self) -> Adjacency {
        Adjacency::of_edges(self.vertices, &self.edges)
    }

    /// Without `is_smooth` the surface stays as it is. The last level needs no edges.
    pub fn subdivided(&self, is_smooth: bool, is_last: bool) -> Self {
        let old = self.vertices as u32;
        let old_edges = self.edges.len() as u32;
        let mut triangles = Vec::with_capacity(4 * self.triangles.len());
        for (&[a, b, c], sides) in self.triangles.iter().zip(&self.sides) {
            let [ab, bc, ca] = sides.map(|edge| old + edge);
            triangles.extend([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]);
        }
        let mut edges = Vec::new();
        let mut sides = Vec::new();
        let mut is_marked = Vec::new();
        if !is_last {
            is_marked.extend(self.is_marked.iter().flat_map(|&is_marked| [is_marked; 2]));
            for (middle, &[a, b]) in (old..).zip(&self.edges) {
                edges.extend([[a, middle], [b, middle]]);
            }
            let half =
                |edge: u32, end: u32| 2 * edge + u32::from(self.edges[edge as usize][0] != end);
            for (index, (&[a, b, c], &[ab, bc, ca])) in
                (0..).zip(self.triangles.iter().zip(&self.sides))
            {
                edges
                    .extend([[ab, ca], [bc, ab], [ca, bc]].map(|ends| ends.map(|edge| old + edge)));
                let inner = 2 * old_edges + 3 * index;
                sides.extend([
                    [half(ab, a), inner, half(ca, a)],
                    [half(bc, b), inner + 1, half(ab, b)],
                    [half(ca, c), inner + 2, half(bc, c)],
                    [inner + 1, inner + 2, inner],
                ]);
            }
        }
        is_marked.resize(edges.len(), false);
        let weights = if is_smooth { self.loop_weights() } else { self.midpoint_weights() };
        Self { vertices: weights.count(), triangles, edges, sides, is_marked, weights }
    }

    fn midpoint_weights(&self) -> Rows {
        let mut rows = Rows::default();
        for vertex in 0..self.vertices as u32 {
            rows.push([(vertex, 1.0)]);
        }
        for edge in &self.edges {
            rows.push(edge.map(|end| (end, 0.5)));
        }
        rows
    }

    fn loop_weights(&self) -> Rows {
        // For each edge, its triangles' count and the first two opposite corners.
        let mut wings = vec![(0usize, [0; 2]); self.edges.len()];
        for (triangle, sides) in self.triangles.iter().zip(&self.sides) {
            for (side, &edge) in sides.iter().enumerate() {
                let (count, corners) = &mut wings[edge as usize];
                corners[*count % 2] = triangle[(side + 2) % 3];
                *count += 1;
            }
        }
        let is_crease = |edge: usize| self.is_marked[edge] || wings[edge].0 != 2;
        let neighbours = self.neighbours();
        let creases = self.edges_where(is_crease);
        let marked = self.marked();
        let mut rows = Rows::default();
        for vertex in 0..self.vertices {
            let (own, around) = (vertex as u32, neighbours.of(vertex));
            // A marked crease fades out where it ends.
            let is_dart = marked.of(vertex).len() == 1;
            match *creases.of(vertex) {
                ref ends if !around.is_empty() && ends.len() == usize::from(is_dart) => {
                    let share =
                        if around.len() == 3 { THREE_NEIGHBOURS_SHARE } else { NEIGHBOURS_SHARE };
                    let others = around.iter().map(|&other| (other, share / around.len() as f32));
                    rows.push([(own, 1.0 - share)].into_iter().chain(others));
                }
                // A vertex with a single triangle is a corner.
                [a, b] if around.len() > 2 => rows.push([
                    (own, 1.0 - 2.0 * CREASE_WEIGHT),
                    (a, CREASE_WEIGHT),
                    (b, CREASE_WEIGHT),
                ]),
                _ => rows.push([(own, 1.0)]),
            }
        }
        for (edge, (&[a, b], &(_, [c, d]))) in self.edges.iter().zip(&wings).enumerate() {
            if is_crease(edge) {
                rows.push([(a, 0.5), (b, 0.5)]);
            } else {
                rows.push([
                    (a, END_WEIGHT),
                    (b, END_WEIGHT),
                    (c, CORNER_WEIGHT),
                    (d, CORNER_WEIGHT),
                ]);
            }
        }
        rows
    }

    /// Each vertex's unit normal, or zero where it has none, and its share of the area.
    pub fn normals(&self, points: &[Vec3]) -> (Vec<Vec3>, Vec<f64>) {
        let mut normals = vec![Vec3::zeros(); points.len()];
        let mut areas = vec![0.0; points.len()];
        for &[a, b, c] in &self.triangles {
            let origin = points[a as usize];
            let normal = (points[b as usize] - origin).cross(&(points[c as usize] - origin));
            let area = normal.norm() / CROSS_PER_CORNER_AREA;
            for corner in [a, b, c] {
                normals[corner as usize] += normal;
                areas[corner as usize] += area;
            }
        }
        for normal in &mut normals {
            *normal = normal.try_normalize(LEAST_NORMAL).unwrap_or_default();
        }
        (normals, areas)
    }
}
