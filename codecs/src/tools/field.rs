//! Closed-loop coding of one number a vertex, predicted along the connectivity.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshbench_mesh::{Adjacency, Mesh};

use super::entropy::{Channel, Counter, EXPECTED_ONE, MagnitudeModel};
use super::scale::{BIT_PRICE, towards_zero};

/// The weights of the parallelograms' mean and of the neighbours' mean. A parallelogram follows a
/// slope but triples the noise, so weak fields do better further down the list.
const BLENDS: [[f64; 2]; 8] = [
    [1.0, 0.0],
    [0.85, 0.15],
    [0.7, 0.3],
    [0.5, 0.5],
    [0.3, 0.7],
    [0.1, 0.9],
    [0.0, 0.8],
    [0.0, 0.0],
];

/// Triangles looked at around one vertex, which bounds the work at a hub.
const WIDEST_FAN: usize = 24;

/// The vertices of a mesh or of one cluster in coding order, and what each is predicted from.
pub(crate) struct Stencils {
    /// Everything below counts vertices by their place in this list.
    pub vertices: Vec<u32>,
    earlier_neighbours: Adjacency,
    /// Left, right and behind, for each parallelogram whose corners all come earlier.
    parallelograms: Adjacency,
}

/// For each vertex, the left, right and behind corners of every parallelogram that ends in it.
pub(crate) struct Wings {
    pub neighbours: Adjacency,
    corners: Adjacency,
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
        }
    }

    fn at(&self, vertex: u32) -> impl Iterator<Item = &[u32; 3]> + Clone {
        self.corners.of(vertex as usize).as_chunks().0.iter().take(WIDEST_FAN)
    }

    /// Always takes the vertex with the most known neighbours next, and of those the one whose known
    /// neighbours lie closest together by `spread` (after Váša 2011).
    pub fn best_first(&self, spread: impl Fn(u32, u32) -> f32) -> Vec<u32> {
        let count = self.neighbours.vertex_count();
        let (mut is_done, mut order, mut known) = (vec![false; count], Vec::new(), vec![0; count]);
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
        let places: std::collections::HashMap<u32, u32> =
            vertices.iter().copied().zip(0..).collect();
        let (mut neighbours, mut parallelograms) = (Vec::new(), Vec::new());
        for (place, &vertex) in (0..).zip(&vertices) {
            let earlier = |other: u32| places.get(&other).copied().filter(|&other| other < place);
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
            parallelograms.extend(known.flatten().map(|corner| (place, corner)));
        }
        let lists = |pairs: Vec<(u32, u32)>| Adjacency::of_pairs(vertices.len(), pairs.into_iter());
        Stencils {
            earlier_neighbours: lists(neighbours),
            parallelograms: lists(parallelograms),
            vertices,
        }
    }
}

/// A field in whole numbers, in the stencils' order.
#[derive(Clone, Default)]
pub(crate) struct Field {
    blend: usize,
    residuals: Vec<i64>,
}

impl Stencils {
    /// `[value; N]` for `N` blends at once, which share the walk through memory.
    #[inline]
    fn walk<const N: usize>(
        &self,
        blends: [[f64; 2]; N],
        mut residual: impl FnMut(usize, usize, f64) -> i64,
    ) -> Vec<[f64; N]> {
        let mut values: Vec<[f64; N]> = Vec::with_capacity(self.vertices.len());
        for place in 0..self.vertices.len() {
            let (neighbours, corners) = (
                self.earlier_neighbours.of(place),
                self.parallelograms.of(place).as_chunks::<3>().0,
            );
            let (mut around, mut across) = ([0.0; N], [0.0; N]);
            for &other in neighbours {
                (0..N).for_each(|lane| around[lane] += values[other as usize][lane]);
            }
            for &[left, right, behind] in corners {
                let (left, right, behind) =
                    (values[left as usize], values[right as usize], values[behind as usize]);
                (0..N).for_each(|lane| across[lane] += left[lane] + right[lane] - behind[lane]);
            }
            let shares = [corners.len(), neighbours.len()].map(|count| 1.0 / count.max(1) as f64);
            values.push(std::array::from_fn(|lane| {
                let mean = around[lane] * shares[1];
                let predicted = blends[lane][0]
                    * if corners.is_empty() { mean } else { across[lane] * shares[0] }
                    + blends[lane][1] * mean;
                predicted + residual(place, lane, predicted) as f64
            }));
        }
        values
    }

    /// Quantises values that are given in steps with the best blend. Gives the squared error too.
    pub fn quantise(&self, values: &[f64]) -> (Field, f64) {
        const BIAS: f64 = 0.08;
        let mut costs = [0.0; BLENDS.len()];
        self.walk(BLENDS, |place, lane, predicted| {
            let residual = towards_zero(values[place] - predicted, BIAS);
            // A float's bits are a piecewise linear logarithm.
            let bits =
                f64::from(((2 * residual.abs() + 1) as f32).to_bits()) / f64::from(1 << 23) - 127.0;
            costs[lane] +=
                (values[place] - predicted - residual as f64).powi(2) + 1.5 * BIT_PRICE * bits;
            residual
        });
        let blend = (0..BLENDS.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
        let mut residuals = Vec::with_capacity(values.len());
        let decoded = self.walk([BLENDS[blend]], |place, _, predicted| {
            residuals.push(towards_zero(values[place] - predicted, BIAS));
            residuals[place]
        });
        (
            Field { blend, residuals },
            decoded.iter().zip(values).map(|([decoded], value)| (decoded - value).powi(2)).sum(),
        )
    }

    pub fn values(&self, field: &Field) -> Vec<f64> {
        self.walk([BLENDS[field.blend]], |place, _, _| field.residuals[place]).into_flattened()
    }
}

/// Conditions each residual on its neighbours' and on the same vertex's in the fields before.
#[derive(Clone, Default)]
pub(crate) struct FieldModel {
    model: MagnitudeModel,
    /// A fading mean of each place's magnitudes.
    history: Vec<u64>,
}

impl FieldModel {
    /// To be called when the next field is on other stencils.
    pub fn forget_places(&mut self) {
        self.history.clear();
    }

    /// What a field would cost if it were coded next.
    pub fn bits_of(&self, stencils: &Stencils, field: &Field) -> f64 {
        Counter::bits_of(|counter| drop(self.clone().code(counter, stencils, field)))
    }

    /// A decoder passes an empty field.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        stencils: &Stencils,
        field: &Field,
    ) -> Field {
        let (blend, mut residuals) =
            (channel.index(BLENDS.len(), field.blend), field.residuals.clone());
        residuals.resize(stencils.vertices.len(), 0);
        let is_first = self.history.is_empty();
        self.history.resize(residuals.len(), 0);
        // How this field's magnitudes have lately compared with the history's.
        let (mut recent, mut recent_history) = (1.0f32, 1.0f32);
        for place in 0..residuals.len() {
            let neighbours = stencils.earlier_neighbours.of(place);
            let (sum, size) = neighbours
                .iter()
                .map(|&other| residuals[other as usize])
                .fold((0, 0), |(sum, size), r| (sum + r, size + r.abs()));
            let (around, before) = (
                (EXPECTED_ONE * size as u64) as f32 / neighbours.len().max(1) as f32,
                self.history[place] as f32,
            );
            let expected = if is_first {
                0.5 * around + 0.5 * recent
            } else {
                0.35 * around + 0.65 * (before + 1.0) * recent / (recent_history + 1.0)
            };
            residuals[place] =
                self.model.signed(channel, (expected as u64).min(1 << 48), sum, residuals[place]);
            let magnitude = EXPECTED_ONE * residuals[place].unsigned_abs();
            recent += (magnitude as f32 - recent) / 32.0;
            recent_history += (before - recent_history) / 32.0;
            self.history[place] =
                if is_first { magnitude } else { (3 * self.history[place] + magnitude) / 4 };
        }
        Field { blend, residuals }
    }
}
