//! Breadth-first region growing over triangles (Gumhold and Amjoun 2003).

use std::collections::VecDeque;

use meshbench_mesh::{Adjacency, Mesh, Vec3};

/// The edges at a vertex of a regular triangle mesh, and their mean on any large closed one.
pub(crate) const REGULAR_VALENCE: f64 = 6.0;

/// The edge across which a vertex is reached, and the third corner of the triangle behind it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gate {
    pub left: u32,
    pub right: u32,
    pub behind: u32,
}

impl Gate {
    /// The left, right and behind corners' values.
    #[inline]
    pub fn corners<T: Copy>(self, values: &[T]) -> [T; 3] {
        [values[self.left as usize], values[self.right as usize], values[self.behind as usize]]
    }

    #[inline]
    pub fn parallelogram(self, positions: &[Vec3]) -> Vec3 {
        let [left, right, behind] = self.corners(positions);
        left + right - behind
    }
}

/// How each vertex of a mesh that is numbered in [`breadth_first`] order is reached.
pub(crate) struct Traversal {
    /// `None` for the corners of a seed triangle and for vertices in no triangle.
    pub gates: Vec<Option<Gate>>,
    /// Each vertex's neighbours that come before it.
    pub earlier_neighbours: Adjacency,
}

impl Traversal {
    pub fn of(mesh: &Mesh) -> Self {
        let edges = meshbench_mesh::edges(mesh.triangles());
        Self {
            gates: grow(mesh).into_iter().map(|(_, gate)| gate).collect(),
            earlier_neighbours: Adjacency::of_pairs(
                mesh.positions().len(),
                edges.iter().map(|&[low, high]| (high, low)),
            ),
        }
    }

    /// Predicts a vertex from earlier ones of its own frame: by parallelogram, or as the one before.
    #[inline]
    pub fn predict_within(&self, vertex: usize, positions: &[Vec3]) -> Vec3 {
        match self.gates[vertex] {
            Some(gate) => gate.parallelogram(positions),
            None => vertex.checked_sub(1).map_or(Vec3::zeros(), |last| positions[last]),
        }
    }
}

/// The vertices in the order that the region meets them. Renumbering by it does not change the walk.
pub(crate) fn breadth_first(mesh: &Mesh) -> Vec<u32> {
    grow(mesh).into_iter().map(|(vertex, _)| vertex).collect()
}

fn grow(mesh: &Mesh) -> Vec<(u32, Option<Gate>)> {
    let (count, triangles) = (mesh.positions().len(), mesh.triangles());
    let fans = Adjacency::of_pairs(
        count,
        (0..).zip(triangles).flat_map(|(t, corners)| corners.map(|vertex| (vertex, t))),
    );
    let mut met = vec![false; count];
    let mut in_region = vec![false; triangles.len()];
    let mut steps = Vec::with_capacity(count);
    let mut meet = |vertex: u32, gate| {
        if !std::mem::replace(&mut met[vertex as usize], true) {
            steps.push((vertex, gate));
        }
    };
    let gate = |left, right, behind| Gate { left, right, behind };
    for (seed, &[a, b, c]) in triangles.iter().enumerate() {
        if std::mem::replace(&mut in_region[seed], true) || a == b || b == c || c == a {
            continue;
        }
        [a, b, c].into_iter().for_each(|vertex| meet(vertex, None));
        let mut queue = VecDeque::from([gate(a, b, c), gate(b, c, a), gate(c, a, b)]);
        while let Some(edge @ Gate { left, right, .. }) = queue.pop_front() {
            let smaller_fan =
                std::cmp::min_by_key(fans.of(left as usize), fans.of(right as usize), |fan| {
                    fan.len()
                });
            for &triangle in smaller_fan {
                let corners = triangles[triangle as usize];
                let apex = corners.into_iter().find(|&corner| corner != left && corner != right);
                if let Some(apex) =
                    apex.filter(|_| corners.contains(&left) && corners.contains(&right))
                    && !std::mem::replace(&mut in_region[triangle as usize], true)
                {
                    meet(apex, Some(edge));
                    queue.extend([gate(left, apex, right), gate(apex, right, left)]);
                }
            }
        }
    }
    (0..count as u32).for_each(|vertex| meet(vertex, None));
    steps
}

/// An order in which most vertices are neighbours of the one before.
pub(crate) fn depth_first(mesh: &Mesh) -> Vec<u32> {
    let neighbours = Adjacency::of_vertices(mesh.positions().len(), mesh.triangles());
    let mut met = vec![false; neighbours.vertex_count()];
    let mut order = Vec::new();
    let mut pending: Vec<u32> = (0..met.len() as u32).rev().collect();
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut met[vertex as usize], true) {
            order.push(vertex);
            // The neighbour with the fewest ways out goes next, so that few are left stranded.
            let start = pending.len();
            let open = |vertex: u32| {
                neighbours.of(vertex as usize).iter().filter(|&&other| !met[other as usize])
            };
            pending.extend(open(vertex));
            pending[start..]
                .sort_by_cached_key(|&next| std::cmp::Reverse(open(next).take(8).count()));
        }
    }
    order
}
