//! An irregular mesh of an implicit surface with an exact vertex count, by collapsing, splitting and
//! flipping edges (after Botsch and Kobbelt 2004).

use meshbench_mesh::Vec3;

use super::{Random, Shape, isosurface};

/// Each edge's length is scaled by a random factor in this range, which keeps the valences from settling at six.
const LENGTH_FACTORS: [f64; 2] = [0.7, 1.3];

/// An edge is flipped if its other diagonal is shorter than this share of it.
const FLIP_SHARE: f64 = 0.9;

/// Bounds a Newton step where the field is flat.
const LEAST_SQUARED_SLOPE: f64 = 0.25;

pub(super) fn mesh_level_set(
    field: &dyn Fn(Vec3) -> f64,
    [low, high]: [Vec3; 2],
    cell: f64,
    vertices: usize,
    random: &mut Random,
) -> Shape {
    let shifted = low - random.vector().abs() * cell;
    let mut mesh = RingMesh::of(isosurface::extract(field, [shifted, high], cell));
    // The extraction is full of slivers, so thin it out even when the target is larger.
    let coarse = vertices.min(mesh.count / 2);
    while mesh.count > coarse && mesh.edit_edges(coarse, random) {}
    mesh.improve(field);
    while mesh.count < vertices && mesh.edit_edges(vertices, random) {
        mesh.improve(field);
    }
    mesh.into_shape()
}

/// A closed manifold, held as each vertex's neighbours in anticlockwise order.
struct RingMesh {
    positions: Vec<Vec3>,
    /// Empty for a vertex that was removed.
    rings: Vec<Vec<usize>>,
    count: usize,
}

impl RingMesh {
    fn of(shape: Shape) -> Self {
        let mut wedges = vec![Vec::new(); shape.positions.len()];
        for [a, b, c] in
            shape.triangles.iter().map(|triangle| triangle.map(|vertex| vertex as usize))
        {
            [(a, b, c), (b, c, a), (c, a, b)]
                .into_iter()
                .for_each(|(vertex, from, to)| wedges[vertex].push((from, to)));
        }
        let ring = |wedges: &Vec<(usize, usize)>| {
            let next =
                |&last: &usize| wedges.iter().find(|wedge| wedge.0 == last).map(|wedge| wedge.1);
            std::iter::successors(wedges.first().map(|wedge| wedge.0), next)
                .take(wedges.len())
                .collect()
        };
        Self {
            rings: wedges.iter().map(ring).collect(),
            count: shape.positions.len(),
            positions: shape.positions,
        }
    }

    fn slot(&self, centre: usize, neighbour: usize) -> usize {
        self.rings[centre].iter().take_while(|&&vertex| vertex != neighbour).count()
    }

    /// The third corner of the triangle to the left of the edge from `a` to `b`.
    fn left_of(&self, a: usize, b: usize) -> usize {
        self.rings[a][(self.slot(a, b) + 1) % self.rings[a].len()]
    }

    fn replace(&mut self, centre: usize, old: usize, new: &[usize]) {
        let slot = self.slot(centre, old);
        self.rings[centre].splice(slot..=slot, new.iter().copied());
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let from = |(a, ring): (usize, &Vec<usize>)| {
            ring.iter().filter(|&&b| a < b).map(|&b| (a, b)).collect::<Vec<_>>()
        };
        self.rings.iter().enumerate().flat_map(from).collect()
    }

    /// Collapses short edges or splits long ones, towards the target. False if none could be.
    fn edit_edges(&mut self, target: usize, random: &mut Random) -> bool {
        let (before, grows) = (self.count, self.count < target);
        let mut score = |(a, b): (usize, usize)| {
            (self.positions[a] - self.positions[b]).norm()
                * random.between(LENGTH_FACTORS[0], LENGTH_FACTORS[1])
        };
        let mut edges: Vec<_> = self
            .edges()
            .into_iter()
            .map(|edge| (if grows { -score(edge) } else { score(edge) }, edge))
            .collect();
        edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut touched = vec![false; self.rings.len()];
        for (rank, &(_, (a, b))) in edges.iter().enumerate() {
            if self.count == target || (rank > edges.len() / 4 && self.count != before) {
                break;
            }
            if grows {
                self.split(a, b);
            } else if !touched[a] && !touched[b] && self.collapse(a, b) {
                (touched[a], touched[b]) = (true, true);
            }
        }
        self.count != before
    }

    fn split(&mut self, a: usize, b: usize) {
        let left = self.left_of(a, b);
        let right = self.left_of(b, a);
        let middle = self.rings.len();
        self.positions.push((self.positions[a] + self.positions[b]) / 2.0);
        self.rings.push(vec![b, left, a, right]);
        self.replace(a, b, &[middle]);
        self.replace(b, a, &[middle]);
        self.replace(left, a, &[a, middle]);
        self.replace(right, b, &[b, middle]);
        self.count += 1;
    }

    /// Merges `b` into `a`, unless that would pinch the surface.
    fn collapse(&mut self, a: usize, b: usize) -> bool {
        let (left, right) = (self.left_of(a, b), self.left_of(b, a));
        let shared = self.rings[a].iter().filter(|vertex| self.rings[b].contains(vertex)).count();
        if shared != 2 || self.rings[left].len() == 3 && self.rings[a].len() == 3 {
            return false;
        }
        let slot = self.slot(b, a);
        let mut ring = std::mem::take(&mut self.rings[b]);
        ring.rotate_left(slot);
        let inherited = &ring[2..ring.len() - 1];
        self.replace(a, b, inherited);
        inherited.iter().for_each(|&vertex| self.replace(vertex, b, &[a]));
        self.replace(left, b, &[]);
        self.replace(right, b, &[]);
        self.positions[a] = (self.positions[a] + self.positions[b]) / 2.0;
        self.count -= 1;
        true
    }

    /// Flips edges to shorter diagonals, then eases each vertex towards its neighbours and the surface.
    fn improve(&mut self, field: &dyn Fn(Vec3) -> f64) {
        for (a, b) in self.edges() {
            let (left, right) = (self.left_of(a, b), self.left_of(b, a));
            let length = |a: usize, b: usize| (self.positions[a] - self.positions[b]).norm();
            let can_flip = self.rings[a].len() > 4
                && self.rings[b].len() > 4
                && !self.rings[left].contains(&right);
            if can_flip && length(left, right) < FLIP_SHARE * length(a, b) {
                self.replace(a, b, &[]);
                self.replace(b, a, &[]);
                self.replace(left, a, &[a, right]);
                self.replace(right, b, &[b, left]);
            }
        }
        for (vertex, ring) in self.rings.iter().enumerate().filter(|(_, ring)| !ring.is_empty()) {
            let centre =
                ring.iter().map(|&other| self.positions[other]).sum::<Vec3>() / ring.len() as f64;
            self.positions[vertex] =
                project(field, project(field, (self.positions[vertex] + centre) / 2.0));
        }
    }

    fn into_shape(self) -> Shape {
        let kept: Vec<usize> =
            (0..self.rings.len()).filter(|&vertex| !self.rings[vertex].is_empty()).collect();
        let wedges = kept.iter().flat_map(|&a| self.rings[a].iter().map(move |&b| (a, b)));
        let triangles =
            wedges.map(|(a, b)| [a, b, self.left_of(a, b)]).filter(|[a, b, c]| a < b && a < c);
        Shape {
            triangles: triangles
                .map(|corners| {
                    corners.map(|old| kept.partition_point(|&vertex| vertex < old) as u32)
                })
                .collect(),
            positions: kept.iter().map(|&vertex| self.positions[vertex]).collect(),
        }
    }
}

/// One Newton step towards the surface.
fn project(field: &dyn Fn(Vec3) -> f64, point: Vec3) -> Vec3 {
    const NUDGE: f64 = 1e-6;
    let value = field(point);
    let gradient = Vec3::from_fn(|axis, _| (field(point + Vec3::ith(axis, NUDGE)) - value) / NUDGE);
    point - gradient * (value / gradient.norm_squared().max(LEAST_SQUARED_SLOPE))
}
