//! Eq. 3: non-rigid registration by Gauss-Newton on the data, smoothness and rotation terms.
//!
//! Positions are in units of the sequence's size. The graph starts stiff, so that a limb moves as a
//! whole towards where it went, and is relaxed to take up the detail.

use std::collections::BTreeSet;

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::{Matrix3, Matrix3x4};

use super::normal_equations::{NormalEquations, Term};
use crate::deformation::graph::{Graph, Motion};
use crate::deformation::matching::{Matches, Rules, Surface};
use crate::error::Result;
use crate::tools::affine::nearest_rotation;
use crate::tools::simd::vectorised;

/// A phase ends when a step gains less than this share of the error.
const STALL: f64 = 0.02;
const MOST_STEPS_A_PHASE: usize = 8;

/// α_rot.
const RIGIDITY: f64 = 0.003;

/// A pair fades out at this many times the RMS distance.
const OUTLIER_FACTOR: f64 = 12.0;

#[derive(Clone, Copy)]
pub(super) struct Phase {
    /// α_reg.
    pub smoothness: f64,
    pub rules: Rules,
}

const fn phase(smoothness: f64, samples: usize, sliding: f64) -> Phase {
    Phase { smoothness, rules: Rules { samples, sliding, outlier_factor: OUTLIER_FACTOR } }
}

pub(super) const LAST_PHASE: Phase = phase(0.0002, 16_000, 0.02);

const PHASES: [Phase; 4] =
    [phase(0.3, 2000, 0.06), phase(0.03, 3000, 0.04), phase(0.003, 6000, 0.03), LAST_PHASE];

pub(super) struct Solver<'a> {
    /// The source's connectivity.
    mesh: &'a Mesh,
    pub points: &'a [Vec3],
    pub graph: Graph,
    pub motions: Vec<Motion>,
    /// Nodes that share a vertex.
    pub pairs: BTreeSet<(usize, usize)>,
    equations: NormalEquations,
    /// The error after no step, one step and so on.
    pub trace: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(mesh: &'a Mesh, points: &'a [Vec3], graph: Graph, motions: Vec<Motion>) -> Self {
        let count = graph.nodes.len();
        let mut is_paired = vec![false; count * count];
        for vertex in 0..points.len() {
            for (first, _) in graph.weights(vertex) {
                for (second, _) in graph.weights(vertex) {
                    is_paired[first * count + second] = true;
                }
            }
        }
        let all =
            (0..count).flat_map(|first| (first + 1..count).map(move |second| (first, second)));
        let pairs = all.filter(|(first, second)| is_paired[first * count + second]).collect();
        Self {
            mesh,
            points,
            equations: NormalEquations::new(graph.nodes.len(), &pairs),
            graph,
            motions,
            pairs,
            trace: Vec::new(),
        }
    }

    pub fn deformed(&self) -> Vec<Vec3> {
        self.graph.deform(self.points, &self.motions)
    }

    pub fn matches(&self, target: &Surface, rules: Rules) -> Result<Matches> {
        Ok(Matches::between(&Surface::new(self.mesh, &self.deformed())?, target, rules))
    }

    /// Runs every phase. Each node's matrix ends as a rotation, since only that can be sent.
    pub fn register(&mut self, target: &Surface) -> Result<()> {
        let mut best = (f64::MAX, self.motions.clone());
        let mut steps = 0;
        let mut source = Surface::new(self.mesh, &self.deformed())?;
        for phase in PHASES {
            let mut last = f64::MAX;
            for _ in 0..MOST_STEPS_A_PHASE {
                let matches = Matches::between(&source, target, phase.rules);
                // A new phase measures the same motions again, from more samples.
                self.trace.truncate(steps);
                self.trace.push(matches.rms);
                if matches.rms < best.0 {
                    best = (matches.rms, self.motions.clone());
                }
                if matches.rms > (1.0 - STALL) * last {
                    break;
                }
                last = matches.rms;
                self.step(&matches, phase.smoothness);
                source = Surface::new(self.mesh, &self.deformed())?;
                steps += 1;
            }
        }
        self.motions = best.1;
        self.motions.iter_mut().for_each(|motion| {
            motion.rotation = nearest_rotation(motion.rotation).unwrap_or_else(Matrix3::identity)
        });
        Ok(())
    }

    pub fn step(&mut self, matches: &Matches, smoothness: f64) {
        vectorised!({ self.add_data(matches) });
        self.add_smoothness(smoothness);
        self.add_rotation();
        for (motion, step) in
            self.motions.iter_mut().zip(self.equations.solve().into_iter().flatten())
        {
            motion.rotation += step.fixed_columns::<3>(0);
            motion.translation += step.column(3);
        }
    }

    #[inline(always)]
    fn add_data(&mut self, matches: &Matches) {
        let mut terms: Vec<Term> = Vec::new();
        for (vertex, point) in self
            .points
            .iter()
            .enumerate()
            .filter(|(vertex, _)| matches.stiffness[*vertex].trace() > 0.0)
        {
            terms.clear();
            terms.extend(
                self.graph.weights(vertex).map(|(node, weight)| {
                    (node, (point - self.graph.nodes[node]).push(1.0) * weight)
                }),
            );
            self.equations.add(&terms, &matches.stiffness[vertex], matches.pulls[vertex]);
        }
    }

    /// Each node should carry its neighbour to where that neighbour goes by itself.
    fn add_smoothness(&mut self, weight: f64) {
        let weight = weight / self.pairs.len().max(1) as f64;
        for (carrier, carried) in self.pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
            let from = self.graph.nodes[carrier];
            let to = self.graph.nodes[carried];
            let miss = self.motions[carrier].apply(from, to) - self.motions[carried].apply(to, to);
            let terms = [(carrier, (to - from).push(1.0)), (carried, Vec3::zeros().push(-1.0))];
            self.equations.add(&terms, &(Matrix3::identity() * weight), miss * -weight);
        }
    }

    /// Each matrix's columns should be orthonormal.
    fn add_rotation(&mut self) {
        let root = (RIGIDITY / self.motions.len() as f64).sqrt();
        for (node, Motion { rotation, .. }) in self.motions.iter().enumerate() {
            for (i, j) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
                let mut gradient = Matrix3x4::zeros();
                gradient.column_mut(i).axpy(root, &rotation.column(j), 1.0);
                gradient.column_mut(j).axpy(root, &rotation.column(i), 1.0);
                self.equations.add_single(
                    node,
                    gradient,
                    root * (rotation.column(i).dot(&rotation.column(j)) - f64::from(i == j)),
                );
            }
        }
    }
}
