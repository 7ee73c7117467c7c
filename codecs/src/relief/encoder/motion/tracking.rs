//! Finding the nodes' motions that carry the last decoded surface onto the scan, by Gauss-Newton.

use std::collections::BTreeSet;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Matrix3x6, Matrix6};

use crate::relief::encoder::distance::matching::Matcher;
use crate::relief::encoder::distance::rig::Rig;
use crate::relief::encoder::distance::springs::{Rules, Spring};
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::QUARTERS;
use crate::relief::stream::motion::{Motion, Nodes, PARTS, Residuals, rotation};
use crate::relief::stream::surface::Surface;
use crate::relief::tools::conjugate_gradients;

/// How pairs are weighed to choose between two starts. Hardly any fades.
const ROUGH_RULES: Rules = Rules { sliding: 0.0, fading: Some(1e3) };

/// In a phase, pairs fade beyond this many times the RMS distance.
const FADING: f64 = 6.0;

/// A phase ends after so many steps, or once a step has left more than this share of the error.
const MOST_STEPS: usize = 4;
const STALLED: f64 = 0.8;

/// Predictions are compared in these parts of a bit, and the fewer quarters win a tie.
const PARTS_OF_A_BIT: f64 = 8.0;

/// The weight of a change by one step, which holds nodes that nothing else does.
const DAMPING: f64 = 0.05;

/// The iterations of a whole solve, and of one that only makes up for rounding.
const ITERATIONS: usize = 40;
const MENDING_ITERATIONS: usize = 20;

/// So many times in a frame, the later nodes make up for the rounding of the earlier ones.
const MENDINGS: usize = 12;

/// Each residual is tried one up and one down in so many sweeps, and none is larger than this.
const SWEEPS: usize = 3;
const LARGEST_RESIDUAL: f64 = 1e9;

/// Phases that match the same points of one level.
struct Stage {
    depth: usize,
    /// The points that are matched each way, for each node.
    points: usize,
    phases: &'static [Phase],
}

struct Phase {
    smoothness: f64,
    sliding: f64,
}

/// The graph starts stiff, so that a limb moves as a whole towards where it went.
const STAGES: [Stage; 2] = [
    Stage {
        depth: 1,
        points: 24,
        phases: &[
            Phase { smoothness: 0.3, sliding: 0.06 },
            Phase { smoothness: 0.03, sliding: 0.03 },
            Phase { smoothness: 0.007, sliding: 0.02 },
        ],
    },
    Stage { depth: 2, points: 70, phases: &[Phase { smoothness: 0.002, sliding: 0.01 }] },
];

/// At least so many points are matched each way.
const FEWEST_POINTS: usize = 600;

/// The error that a bit of motion is worth. It is high because the offsets mend most of that error.
const MOTION_PRICE: f64 = 10.0;

pub(crate) struct Tracker<'a> {
    surface: &'a Surface,
    nodes: &'a Nodes,
    rig: &'a Rig,
    /// How far the finer levels took each vertex of a level in the last frame. With that, a coarse level can stand for the finest.
    lifts: Vec<Vec<Vec3>>,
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
    pub fn new(surface: &'a Surface, rig: &'a Rig) -> Self {
        let (nodes, motions) = (surface.nodes(), surface.expected_motions(0));
        let mut links = BTreeSet::new();
        for row in (0..surface.control.len()).map(|vertex| nodes.weights.row(vertex)) {
            for &(other, _) in &row[1..] {
                let [nearest, other] = [row[0].0 as usize, other as usize];
                links.extend([[nearest, other], [other, nearest]]);
            }
        }
        let changes = vec![Motion::zeros(); motions.len()];
        let bearings = surface.bearings(0);
        let finest = surface.points(&bearings);
        let lifts = |depth: usize| {
            let points = surface.points_at(depth, &bearings).into_iter();
            points.zip(&finest).map(|(own, finest)| finest - own).collect()
        };
        Self {
            lifts: (0..=surface.hierarchy.depth()).map(lifts).collect(),
            surface,
            nodes,
            rig,
            links: links.into_iter().collect(),
            motions,
            terms: Vec::new(),
            blocks: Vec::new(),
            changes,
        }
    }

    fn points(&self, motions: &[Motion], depth: usize) -> Vec<Vec3> {
        let moved = Surface {
            control: self.nodes.deform(&self.surface.control, motions),
            ..self.surface.clone()
        };
        let mut points = moved.points_at(depth, &moved.bearings_to(depth, 0));
        for (point, lift) in points.iter_mut().zip(&self.lifts[depth]) {
            *point += lift;
        }
        points
    }

    /// Starts from rest or from the last frame's motion, whichever lies nearer.
    pub fn register(&mut self, target: &Target) -> Option<()> {
        let mut onward = Some(self.surface.expected_motions(QUARTERS));
        for Stage { depth, points, phases } in STAGES {
            let depth = depth.min(self.surface.hierarchy.depth());
            let most = (points * self.motions.len()).max(FEWEST_POINTS);
            let mut matcher =
                self.rig.matcher(depth, &self.points(&self.motions, depth), target, most)?;
            if let Some(onward) = onward.take() {
                let mut error = |motions: &[Motion]| {
                    Some(matcher.matches(&self.points(motions, depth), ROUGH_RULES)?.error)
                };
                if error(&self.motions)? > error(&onward)? {
                    self.motions = onward;
                }
            }
            for phase in phases {
                self.descend(&mut matcher, depth, phase)?;
            }
        }
        Some(())
    }

    /// Takes steps until the error stalls.
    fn descend(&mut self, matcher: &mut Matcher, depth: usize, phase: &Phase) -> Option<()> {
        let rules = Rules { sliding: phase.sliding, fading: Some(FADING) };
        let smoothness = phase.smoothness * matcher.target.area / self.links.len().max(1) as f64;
        let mut before = f64::MAX;
        for _ in 0..MOST_STEPS {
            let matches = matcher.matches(&self.points(&self.motions, depth), rules)?;
            let has_stalled = matches.error > STALLED * before;
            before = matches.error;
            self.linearise(&matches.springs, depth, smoothness);
            matcher.spare = matches.springs;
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
    fn linearise(&mut self, springs: &[Spring], depth: usize, smoothness: f64) {
        let (points, nodes) = (&self.surface.control, self.nodes);
        let rotations: Vec<_> = self.motions.iter().map(rotation).collect();
        let lever =
            |node: usize, point: Vec3| rotations[node] * (point - points[nodes.vertices[node]]);
        let springs = self.rig.adjoint.gather(depth, springs);
        self.terms.clear();
        for (vertex, (stiffness, pull)) in springs.iter().map(Spring::widened).enumerate() {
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
