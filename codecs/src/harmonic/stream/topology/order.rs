//! Coding the original vertex order as a walk over the mesh.
//! A softmax learns from the candidates' features which rule this file follows.

use meshbench_mesh::Mesh;

use super::candidates::{FEATURES, VALUES, Walk};
use super::seams::Cut;
use crate::CodecError;
use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, CERTAIN, Channel, IntegerModel, LEAST_PROBABILITY};

/// How the last vertex was found, and the one before it; then a row for all cases together.
const HISTORIES: usize = WAYS * WAYS + 1;

/// A vertex is found as a neighbour of the last, as its copy, as another candidate, or by the escape.
const WAYS: usize = 4;
const ESCAPED: usize = WAYS - 1;

/// A jump is near if it passes over less than one in so many of the vertices that are left.
const NEAR_ONE_IN: i64 = 16;

/// AdaGrad's rate, and the sum of squared slopes that it starts from.
const LEARNING_RATE: f64 = 0.35;
const FIRST_SLOPES: f64 = 0.5;

/// An option with a smaller slope is not worth an update.
const LEAST_SLOPE: f64 = 1e-3;

/// Keeps the odds finite.
const LARGEST_LOGIT: f64 = 20.0;

/// An encoder that keeps the order passes each vertex's original index. Gives the mesh in that order.
pub(crate) fn code(
    channel: &mut impl Channel,
    cut: Cut,
    welded: &Mesh,
    originals: Option<&[u32]>,
) -> Result<Cut> {
    if !channel.flag(originals.is_some()) {
        return Ok(cut);
    }
    let count = cut.welded.len();
    let mut actual = vec![0; count];
    for (vertex, &original) in (0..).zip(originals.unwrap_or_default()) {
        actual[original as usize] = vertex;
    }
    let mut walk = Walk::new(&cut, welded);
    let mut softmax = Softmax::default();
    let mut jumps = Jumps::default();
    let mut unplaced = Unplaced::new(count);
    let mut history = 0;
    for actual in actual {
        let candidates = walk.candidates(unplaced.nth(0));
        let features = walk.features(&candidates);
        let choice = candidates.iter().position(|&candidate| candidate == actual);
        let choice = softmax.code(channel, &features, history, choice);
        let vertex = match choice {
            Some(choice) => candidates[choice],
            None => {
                let from = unplaced.rank(walk.order.last().copied().unwrap_or(0));
                let left = (count - walk.order.len()) as i64;
                let rank = jumps.code(channel, from, unplaced.rank(actual), left)?;
                unplaced.nth(rank as u32)
            }
        };
        history = history % WAYS * WAYS + choice.map_or(ESCAPED, |_| walk.relation_to_last(vertex));
        unplaced.remove(vertex);
        walk.place(vertex);
        channel.check()?;
    }
    let mesh = cut.mesh.renumbered(&walk.places);
    let mesh = mesh.ok_or_else(|| CodecError::corrupt("its vertex order is not a permutation"))?;
    Ok(Cut { mesh, welded: walk.order.iter().map(|&vertex| cut.welded[vertex as usize]).collect() })
}

/// For a vertex that is no candidate, its rank among those without a place.
#[derive(Default)]
struct Jumps {
    is_near: BitModel,
    distances: IntegerModel,
}

impl Jumps {
    fn code(
        &mut self,
        channel: &mut impl Channel,
        from: i64,
        rank: i64,
        count: i64,
    ) -> Result<i64> {
        if channel.bit(&mut self.is_near, NEAR_ONE_IN * (rank - from).abs() < count) {
            let rank = from + self.distances.signed(channel, rank - from);
            ensure((0..count).contains(&rank), "its vertex order is out of range")?;
            return Ok(rank);
        }
        let mut low = 0;
        let mut high = count;
        while high - low > 1 {
            let middle = (low + high) / 2;
            if channel.bit_with(
                (i64::from(CERTAIN) * (middle - low) / (high - low)) as u32,
                rank < middle,
            ) {
                high = middle;
            } else {
                low = middle;
            }
        }
        Ok(low)
    }
}

struct Softmax {
    /// By feature, value and history. The last feature has one value, and is the escape's.
    weights: Vec<f64>,
    /// AdaGrad's sums of squared slopes (Duchi et al. 2011).
    slopes: Vec<f64>,
}

impl Default for Softmax {
    fn default() -> Self {
        let size = (FEATURES + 1) * VALUES * HISTORIES;
        Self { weights: vec![0.0; size], slopes: vec![FIRST_SLOPES; size] }
    }
}

impl Softmax {
    /// `None` is the escape, for a vertex that is no candidate.
    fn code(
        &mut self,
        channel: &mut impl Channel,
        candidates: &[[usize; FEATURES]],
        history: usize,
        choice: Option<usize>,
    ) -> Option<usize> {
        let rows_of = |option: usize| {
            let values =
                candidates.get(option).map_or(&[FEATURES * VALUES][..], |values| &values[..]);
            values.iter().enumerate().map(|(feature, value)| (feature * VALUES + value) * HISTORIES)
        };
        let columns = [history, HISTORIES - 1];
        let odds_of = |option: usize| {
            let weights = rows_of(option)
                .map(|row| self.weights[row + columns[0]] + self.weights[row + columns[1]]);
            libm::exp(weights.sum::<f64>().clamp(-LARGEST_LOGIT, LARGEST_LOGIT))
        };
        let odds: Vec<f64> = (0..=candidates.len()).map(odds_of).collect();
        let mut later = odds.clone();
        for option in (0..candidates.len()).rev() {
            later[option] += later[option + 1];
        }
        let found = (0..candidates.len()).find(|&option| {
            let one = (odds[option] / later[option] * f64::from(CERTAIN) + 0.5) as u32;
            channel.bit_with(one.clamp(1, CERTAIN - LEAST_PROBABILITY), choice == Some(option))
        });
        for (option, odds) in odds.iter().enumerate() {
            let slope = f64::from(option == found.unwrap_or(candidates.len())) - odds / later[0];
            if slope.abs() <= LEAST_SLOPE {
                continue;
            }
            for cell in rows_of(option).flat_map(|row| columns.map(|column| row + column)) {
                self.slopes[cell] += slope * slope;
                self.weights[cell] += LEARNING_RATE * slope / self.slopes[cell].sqrt();
            }
        }
        found
    }
}

/// The vertices without a place, counted in a Fenwick tree.
struct Unplaced(Vec<u32>);

impl Unplaced {
    fn new(count: usize) -> Self {
        Self((0..=count).map(|node| (node & node.wrapping_neg()) as u32).collect())
    }

    fn remove(&mut self, vertex: u32) {
        let mut node = vertex as usize + 1;
        while node < self.0.len() {
            self.0[node] -= 1;
            node += node & node.wrapping_neg();
        }
    }

    /// How many are lower than a vertex.
    fn rank(&self, vertex: u32) -> i64 {
        let nodes =
            std::iter::successors(Some(vertex), |&node| (node > 0).then(|| node & (node - 1)));
        nodes.map(|node| i64::from(self.0[node as usize])).sum()
    }

    fn nth(&self, mut rank: u32) -> u32 {
        let mut node = 0;
        for stride in (0..=self.0.len().ilog2()).rev().map(|power| 1 << power) {
            if let Some(&count) = self.0.get(node + stride).filter(|&&count| count <= rank) {
                rank -= count;
                node += stride;
            }
        }
        node as u32
    }
}
