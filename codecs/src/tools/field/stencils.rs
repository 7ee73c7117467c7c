//! What each vertex is predicted from.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshbench_mesh::{Adjacency, Mesh};

/// How a field's values are predicted and coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prediction {
    /// Ours: a blend of all parallelograms and neighbours, and contexts from the neighbours' residuals.
    Blended,
    /// One parallelogram, and order-0 coding.
    Parallelogram,
    /// Each value as it is, and order-0 coding.
    None,
}

/// Triangles looked at around one vertex, which bounds the work at a hub.
pub(super) const WIDEST_FAN: usize = 24;

/// The vertices of a mesh or of one cluster in coding order, and what each is predicted from.
pub(crate) struct Stencils {
    /// Everything below counts vertices by their place in this list.
    pub vertices: Vec<u32>,
    pub(super) prediction: Prediction,
    pub(super) earlier_neighbours: Adjacency,
    /// Left, right and behind, for each parallelogram whose corners all come earlier.
    pub(super) parallelograms: Adjacency,
}

/// For each vertex, the left, right and behind corners of every parallelogram that ends in it.
pub(crate) struct Wings {
    pub neighbours: Adjacency,
    corners: Adjacency,
    /// For the stencils that are made from here on.
    pub prediction: Prediction,
}

impl Wings {
    pub fn of(mesh: &Mesh) -> Self {
        let count = mesh.positions().len();
        let sides =
            mesh.triangles().iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
        let mut sides: Vec<[u32; 3]> = sides
            .filter(|[a, b, c]| a != b && b != c && c != a)
            .map(|[a, b, c]| [a.min(b), a.max(b), c])
            .collect();
        sides.sort_unstable();
        let pairs = sides
            .windows(2)
            .filter(|pair| pair[0][..2] == pair[1][..2])
            .map(|pair| (pair[0], pair[1][2]));
        let entries = pairs.flat_map(|([left, right, one], other)| {
            [(one, left), (one, right), (one, other), (other, left), (other, right), (other, one)]
        });
        Self {
            neighbours: Adjacency::of_vertices(count, mesh.triangles()),
            corners: Adjacency::of_pairs(count, entries),
            prediction: Prediction::Blended,
        }
    }

    pub fn at(&self, vertex: u32) -> impl Iterator<Item = &[u32; 3]> + Clone {
        self.corners.of(vertex as usize).as_chunks().0.iter().take(WIDEST_FAN)
    }

    /// Always takes the vertex with the most known neighbours next, and of those the one whose known
    /// neighbours lie closest together by `spread` (after Váša 2011).
    pub fn best_first(&self, spread: impl Fn(u32, u32) -> f32) -> Vec<u32> {
        let count = self.neighbours.vertex_count();
        let mut is_done = vec![false; count];
        let mut order = Vec::new();
        let mut known = vec![0; count];
        let mut queue: BinaryHeap<_> =
            (0..count as u32).map(|vertex| (0, Reverse(0), Reverse(vertex))).collect();
        while let Some((_, _, Reverse(vertex))) = queue.pop() {
            if std::mem::replace(&mut is_done[vertex as usize], true) {
                continue;
            }
            order.push(vertex);
            for &next in
                self.neighbours.of(vertex as usize).iter().filter(|&&next| !is_done[next as usize])
            {
                known[next as usize] += 1;
                let ready = self
                    .at(next)
                    .filter(|corners| corners.iter().all(|&corner| is_done[corner as usize]));
                let shortest = ready
                    .map(|&[left, right, _]| spread(left, right).to_bits())
                    .min()
                    .unwrap_or(u32::MAX);
                queue.push((known[next as usize].min(3), Reverse(shortest), Reverse(next)));
            }
        }
        order
    }

    /// For all vertices, in the order of their indices.
    pub fn stencils_of_all(&self) -> Stencils {
        self.stencils((0..self.neighbours.vertex_count() as u32).collect())
    }

    pub fn stencils(&self, vertices: Vec<u32>) -> Stencils {
        let mut places = vec![u32::MAX; self.neighbours.vertex_count()];
        for (place, &vertex) in (0..).zip(&vertices) {
            places[vertex as usize] = place;
        }
        let mut neighbours = Vec::new();
        let mut parallelograms = Vec::new();
        for (place, &vertex) in (0..).zip(&vertices) {
            let earlier = |other: u32| Some(places[other as usize]).filter(|&other| other < place);
            let start = neighbours.len();
            neighbours.extend(
                self.neighbours
                    .of(vertex as usize)
                    .iter()
                    .filter_map(|&other| Some((place, earlier(other)?)))
                    .take(WIDEST_FAN),
            );
            if neighbours.len() == start && place > 0 {
                neighbours.push((place, place - 1));
            }
            let known = self.at(vertex).filter_map(|&[left, right, behind]| {
                Some([earlier(left)?, earlier(right)?, earlier(behind)?])
            });
            let most = if self.prediction == Prediction::Blended { WIDEST_FAN } else { 1 };
            parallelograms.extend(known.take(most).flatten().map(|corner| (place, corner)));
        }
        let lists = |pairs: Vec<(u32, u32)>| Adjacency::of_pairs(vertices.len(), pairs.into_iter());
        Stencils {
            prediction: self.prediction,
            earlier_neighbours: lists(neighbours),
            parallelograms: lists(parallelograms),
            vertices,
        }
    }
}
