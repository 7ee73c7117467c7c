//! Finding the nodes' motions that carry the last decoded surface onto the scan, by Gauss-Newton.

use std::collections::BTreeSet;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Matrix3x6, Matrix6};

use super::fit::Adjoint;
use super::matching::{Matches, Rules, Target};
use crate::relief::stream::QUARTERS;
use crate::relief::stream::motion::{Motion, Nodes, PARTS, Residuals, rotation};
use crate::relief::stream::surface::Surface;
use crate::relief::tools::conjugate_gradients;

/// How pairs are weighed to choose between two starts. Hardly any fades.
const ROUGH_RULES: Rules = Rules { stride: 8, sliding: 0.0, fading: Some(1e3) };

/// In a phase, pairs fade beyond this many times the RMS distance.
const FADING: f64 = 6.0;

/// A phase ends after so many steps, or once a step has left more than this share of the error.
const MOST_STEPS: usize = 4;
const STALLED: f64 = 0.9;

/// Predictions are compared in these parts of a bit, and the fewer quarters win a tie.
const PARTS_OF_A_BIT: f64 = 8.0;

/// The weight of a change by one step, which holds nodes that nothing else does.
const DAMPING: f64 = 0.05;

/// The iterations of a whole solve, and of one that only makes up for rounding.
const ITERATIONS: usize = 60;
const MENDING_ITERATIONS: usize = 20;

/// So many times in a frame, the later nodes make up for the rounding of the earlier ones.
const MENDINGS: usize = 12;

/// Each residual is tried one up and one down in so many sweeps, and none is larger than this.
const SWEEPS: usize = 3;
const LARGEST_RESIDUAL: f64 = 1e9;

struct Phase {
    smoothness: f64,
    stride: usize,
    sliding: f64,
}

/// The graph starts stiff, so that a limb moves as a whole towards where it went.
const PHASES: [Phase; 4] = [
    Phase { smoothness: 0.3, stride: 8, sliding: 0.06 },
    Phase { smoothness: 0.03, stride: 6, sliding: 0.03 },
    Phase { smoothness: 0.007, stride: 4, sliding: 0.02 },
    Phase { smoothness: 0.002, stride: 2, sliding: 0.01 },
];

/// The error that a bit of motion is worth. It is high because the offsets mend most of that error.
const MOTION_PRICE: f64 = 10.0;

pub(super) struct Tracker<'a> {
    surface: &'a Surface,
    nodes: &'a Nodes,
    adjoint: &'a Adjoint,
    /// Nodes that share a vertex, each way round.
    links: Vec<[usize; 2]>,
    motions: Vec<Motion>,
    /// Each weighs the square of a point's move, which is linear in some nodes' changes.
    terms: Vec<Term>,
    blocks: Vec<Matrix6<f64>>,
    /// From `motions`, once nodes are being rounded.
    changes: Vec<Motion>,
}

struct Term {
    /// A node, its weight, and the lever from it.
    parts: Vec<(usize, f64, Vec3)>,
    stiffness: Matrix3<f64>,
    pull: Vec3,
}

impl Term {
    fn step(&self, changes: &[Motion]) -> Vec3 {
        let of = |&(node, weight, lever): &(usize, f64, Vec3)| {
            (changes[node].xyz() + changes[node].fixed_rows::<3>(3).cross(&lever)) * weight
        };
        self.parts.iter().map(of).sum()
    }

    fn push(&self, force: Vec3, sums: &mut [Motion]) {
        for &(node, weight, lever) in &self.parts {
            let torque = lever.cross(&force);
            sums[node] +=
                Motion::new(force.x, force.y, force.z, torque.x, torque.y, torque.z) * weight;
        }
    }
}

impl<'a> Tracker<'a> {
    pub fn new(surface: &'a Surface, adjoint: &'a Adjoint) -> Self {
        let (nodes, motions) = (surface.nodes(), surface.expected_motions(0));
        let mut links = BTreeSet::new();
        for row in (0..surface.control.len()).map(|vertex| nodes.weights.row(vertex)) {
            for &(other, _) in &row[1..] {
                let [nearest, other] = [row[0].0 as usize, other as usize];
                links.extend([[nearest, other], [other, nearest]]);
            }
        }
        let changes = vec![Motion::zeros(); motions.len()];
        Self {
            surface,
            nodes,
            adjoint,
            links: links.into_iter().collect(),
            motions,
            terms: Vec::new(),
            blocks: Vec::new(),
            changes,
        }
    }

    fn matches(&self, motions: &[Motion], target: &Target, rules: Rules) -> Option<Matches> {
        let moved = Surface {
            control: self.nodes.deform(&self.surface.control, motions),
            ..self.surface.clone()
        };
        Matches::between(moved.hierarchy.finest(), &moved.points(&moved.bearings(0)), target, rules)
    }

    /// Starts from rest or from the last frame's motion, whichever lies nearer.
    pub fn register(&mut self, target: &Target) -> Option<()> {
        let onward = self.surface.expected_motions(QUARTERS);
        let error = |motions: &[Motion]| Some(self.matches(motions, target, ROUGH_RULES)?.error);
        if error(&onward)? < error(&self.motions)? {
            self.motions = onward;
        }
        for Phase { smoothness, stride, sliding } in PHASES {
            let mut before = f64::MAX;
            for _ in 0..MOST_STEPS {
                let rules = Rules { stride, sliding, fading: Some(FADING) };
                let matches = self.matches(&self.motions, target, rules)?;
                let has_stalled = matches.error > STALLED * before;
                before = matches.error;
                self.linearise(matches, smoothness * target.area / self.links.len().max(1) as f64);
                let changes = self.solve(0);
                for (motion, change) in self.motions.iter_mut().zip(&changes) {
                    *motion += change;
                }
                for term in &mut self.terms {
                    term.pull -= term.stiffness * term.step(&changes);
                }
                if has_stalled {
                    break;
                }
            }
        }
        Some(())
    }

    /// How many quarters of the last frame's motions predict these at the least cost.
    pub fn quarters_of_last_motion(&self) -> u32 {
        let bits = |&quarters: &u32| {
            let expected = self.surface.expected_motions(quarters);
            let of_node = |node: usize| {
                let predicted =
                    self.nodes.predict(node, &self.surface.control, &self.motions, &expected);
                rough_bits((self.motions[node] - predicted).component_div(&self.nodes.steps[node]))
            };
            (PARTS_OF_A_BIT * (0..expected.len()).map(of_node).sum::<f64>()) as u64
        };
        (0..=QUARTERS).min_by_key(bits).unwrap_or(0)
    }

    /// The base's vertices stand for the finer ones around them, since the nodes move those alike.
    fn linearise(&mut self, matches: Matches, smoothness: f64) {
        let (points, nodes) = (&self.surface.control, self.nodes);
        let rotations: Vec<_> = self.motions.iter().map(rotation).collect();
        let lever =
            |node: usize, point: Vec3| rotations[node] * (point - points[nodes.vertices[node]]);
        let data = self
            .adjoint
            .gather(matches.stiffness)
            .into_iter()
            .zip(self.adjoint.gather(matches.pulls));
        self.terms.clear();
        for (vertex, (stiffness, pull)) in data.enumerate() {
            let part = |&(node, weight): &(u32, f32)| {
                (node as usize, f64::from(weight), lever(node as usize, points[vertex]))
            };
            self.terms.push(Term {
                parts: nodes.weights.row(vertex).iter().map(part).collect(),
                stiffness,
                pull,
            });
        }
        // Each node should carry its neighbour to where that goes by itself.
        for &[carrier, carried] in &self.links {
            let from = points[nodes.vertices[carrier]];
            let to = points[nodes.vertices[carried]];
            let miss = from + lever(carrier, to) + self.motions[carrier].xyz()
                - to
                - self.motions[carried].xyz();
            let parts = vec![(carrier, 1.0, lever(carrier, to)), (carried, -1.0, Vec3::zeros())];
            self.terms.push(Term {
                parts,
                stiffness: Matrix3::identity() * smoothness,
                pull: miss * -smoothness,
            });
        }
        self.blocks = (0..self.motions.len())
            .map(|node| Matrix6::from_diagonal(&self.damping(node)))
            .collect();
        for term in &self.terms {
            for &(node, weight, lever) in &term.parts {
                let mut slopes = Matrix3x6::identity();
                slopes.fixed_columns_mut::<3>(3).copy_from(&-lever.cross_matrix());
                self.blocks[node] +=
                    slopes.transpose() * term.stiffness * slopes * (weight * weight);
            }
        }
    }

    fn damping(&self, node: usize) -> Motion {
        self.nodes.steps[node].map(|step| DAMPING / (step * step))
    }

    /// The further changes of the nodes from `first` on.
    fn solve(&self, first: usize) -> Vec<Motion> {
        let mut forces = vec![Motion::zeros(); self.motions.len()];
        for term in &self.terms {
            term.push(term.pull - term.stiffness * term.step(&self.changes), &mut forces);
        }
        let invert = |(node, block): (usize, &Matrix6<f64>)| {
            block.try_inverse().filter(|_| node >= first).unwrap_or_default()
        };
        let inverses: Vec<Matrix6<f64>> = self.blocks.iter().enumerate().map(invert).collect();
        let times = |changes: &[Motion]| {
            let mut sums: Vec<Motion> = changes
                .iter()
                .enumerate()
                .map(|(node, change)| change.component_mul(&self.damping(node)))
                .collect();
            for term in &self.terms {
                term.push(term.stiffness * term.step(changes), &mut sums);
            }
            sums
        };
        conjugate_gradients::solve(
            times,
            &inverses,
            forces,
            if first == 0 { ITERATIONS } else { MENDING_ITERATIONS },
        )
    }

    /// A node's residuals, to be asked for in order. From time to time the later nodes make up for the rounding.
    pub fn round(&mut self, node: usize, predicted: Motion) -> Residuals {
        if node > 0 && node.is_multiple_of(self.motions.len().div_ceil(MENDINGS)) {
            let more = self.solve(node);
            for (change, more) in self.changes.iter_mut().zip(more) {
                *change += more;
            }
        }
        let (steps, block) = (self.nodes.steps[node], self.blocks[node]);
        let ideal = self.motions[node] + self.changes[node] - predicted;
        let mut residuals = ideal
            .component_div(&steps)
            .map(|value| value.clamp(-LARGEST_RESIDUAL, LARGEST_RESIDUAL).round());
        let cost = |residuals: Motion| {
            let miss = residuals.component_mul(&steps) - ideal;
            miss.dot(&(block * miss)) + MOTION_PRICE * rough_bits(residuals)
        };
        for part in (0..SWEEPS).flat_map(|_| 0..PARTS) {
            for shift in [-1.0, 1.0] {
                let other = residuals + Motion::ith(part, shift);
                if cost(other) < cost(residuals) {
                    residuals = other;
                }
            }
        }
        self.changes[node] = predicted + residuals.component_mul(&steps) - self.motions[node];
        residuals.map(|value| value as i64).into()
    }
}

fn rough_bits(residuals: Motion) -> f64 {
    residuals.map(|value| 2.0 * libm::log2(1.0 + value.abs())).sum()
}
