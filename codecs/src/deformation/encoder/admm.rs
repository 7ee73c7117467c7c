//! Section 4: choosing key nodes by ADMM. It starts from many and, in each round, solves for the
//! motions, removes the nodes that are least missed, moves the rest, and updates the dual variable.

use meshbench_mesh::{Mesh, Vec3};

use super::layouts;
use super::solver::{LAST_PHASE, Solver};
use crate::deformation::graph::{Graph, Motion};
use crate::deformation::matching::{Matches, Surface};
use crate::error::Result;

/// One node in this many is removed in a round.
const REMOVED_ONE_IN: usize = 12;

/// A node moves at most this share of the way to its nearest neighbour in a round.
const LONGEST_MOVE: f64 = 0.15;

/// M′ = M cannot be met, so the plain running sum of Eq. 13 would grow without end.
const DUAL_KEPT: f64 = 0.5;

/// Bounds the step's rate where every slope is zero.
const FASTEST_RATE: f64 = 1e12;

/// The shares of a step that are tried in turn.
const STEP_SHARES: [f64; 3] = [1.0, 0.5, 0.25];

/// The nodes at the start of one round.
#[derive(Clone)]
pub(super) struct NodeSet {
    pub nodes: Vec<Vec3>,
    motions: Vec<Motion>,
    /// The surface RMS that they leave.
    pub error: f64,
}

/// One round's nodes, and what the next starts from.
pub(super) struct Round {
    pub set: NodeSet,
    pub thinned: NodeSet,
    duals: Vec<Vec3>,
}

/// The I-frame and the key frame, in units of the sequence's size.
pub(super) struct Problem<'a> {
    pub source: &'a Mesh,
    pub points: &'a [Vec3],
    pub target: &'a Surface,
    pub blended: usize,
}

impl Problem<'_> {
    /// The first round, from `count` uniform nodes.
    pub fn first_round(&self, count: usize) -> Result<Round> {
        let nodes = layouts::uniform(self.points, count);
        let mut solver =
            self.solver(NodeSet { motions: vec![Motion::still(); nodes.len()], nodes, error: 0.0 });
        solver.register(self.target)?;
        self.finish_round(solver, vec![Vec3::zeros(); self.points.len()])
    }

    pub fn round_after(&self, last: &Round) -> Result<Round> {
        self.finish_round(self.solver(last.thinned.clone()), last.duals.clone())
    }

    fn finish_round(&self, mut solver: Solver, mut duals: Vec<Vec3>) -> Result<Round> {
        let matches = self.solve_motions(&mut solver, &mut duals)?;
        let thinned =
            self.thinned(&solver, &matches, solver.motions.len().div_ceil(REMOVED_ONE_IN));
        let set =
            NodeSet { nodes: solver.graph.nodes, motions: solver.motions, error: matches.rms };
        Ok(Round { set, thinned, duals })
    }

    /// Goes on from one round's nodes to an exact count.
    pub fn down_to(&self, mut set: NodeSet, count: usize) -> Result<Vec<Vec3>> {
        let mut duals = vec![Vec3::zeros(); self.points.len()];
        while set.nodes.len() > count {
            let excess = set.nodes.len() - count;
            let mut solver = self.solver(set);
            let matches = self.solve_motions(&mut solver, &mut duals)?;
            set = self.thinned(&solver, &matches, excess);
        }
        Ok(set.nodes)
    }

    fn solver(&self, NodeSet { nodes, motions, .. }: NodeSet) -> Solver<'_> {
        Solver::new(self.source, self.points, Graph::new(self.points, nodes, self.blended), motions)
    }

    /// Eq. 8 with the data term of Eq. 12, then Eq. 13. The dual is held as a pull on each vertex.
    fn solve_motions(&self, solver: &mut Solver, duals: &mut [Vec3]) -> Result<Matches> {
        let mut matches = solver.matches(self.target, LAST_PHASE.rules)?;
        matches.pulls.iter_mut().zip(&*duals).for_each(|(pull, dual)| *pull += dual);
        solver.step(&matches, LAST_PHASE.smoothness);
        let matches = solver.matches(self.target, LAST_PHASE.rules)?;
        duals
            .iter_mut()
            .zip(&matches.pulls)
            .for_each(|(dual, pull)| *dual = (*dual + pull) * DUAL_KEPT);
        Ok(matches)
    }

    /// Eq. 9: up to `most` nodes fewer, and the others relocated.
    fn thinned(&self, solver: &Solver, matches: &Matches, most: usize) -> NodeSet {
        let is_removed = choose_removals(solver, matches, most);
        let kept = (0..is_removed.len()).filter(|&node| !is_removed[node]);
        let (nodes, motions) =
            kept.map(|node| (solver.graph.nodes[node], solver.motions[node])).unzip();
        self.relocated(NodeSet { nodes, motions, error: 0.0 }, &solver.deformed(), matches)
    }

    /// Eq. 14 to 16. A step is halved until it lowers the cost, and dropped if it never does.
    fn relocated(&self, set: NodeSet, matched: &[Vec3], matches: &Matches) -> NodeSet {
        let moves = |graph: &Graph| {
            graph
                .deform(self.points, &set.motions)
                .into_iter()
                .zip(matched)
                .map(|(now, before)| now - before)
                .collect::<Vec<_>>()
        };
        let cost = |moves: &[Vec3]| {
            moves
                .iter()
                .enumerate()
                .map(|(vertex, &step)| matches.cost_of(vertex, step))
                .sum::<f64>()
        };
        let graph = Graph::new(self.points, set.nodes.clone(), self.blended);
        let start = moves(&graph);
        let mut descent = vec![Vec3::zeros(); set.nodes.len()];
        for (vertex, step) in start.iter().enumerate() {
            let pull = matches.pulls[vertex] - matches.stiffness[vertex] * step;
            graph.weights(vertex).for_each(|(node, weight)| {
                descent[node] += (pull - set.motions[node].rotation.transpose() * pull) * weight
            });
        }
        let spacing = |node: Vec3| {
            set.nodes
                .iter()
                .map(|other| (other - node).norm())
                .filter(|&gap| gap > 0.0)
                .fold(1.0, f64::min)
        };
        let limits = set
            .nodes
            .iter()
            .zip(&descent)
            .map(|(&node, slope)| LONGEST_MOVE * spacing(node) / slope.norm());
        let rate = limits.fold(FASTEST_RATE, f64::min);
        let moved = |share: f64| {
            set.nodes
                .iter()
                .zip(&descent)
                .map(|(node, slope)| node + slope * (rate * share))
                .collect::<Vec<_>>()
        };
        let first_cost = cost(&start);
        let better = STEP_SHARES.into_iter().map(moved).find(|nodes| {
            cost(&moves(&Graph::new(self.points, nodes.clone(), self.blended))) < first_cost
        });
        NodeSet { nodes: better.unwrap_or(set.nodes.clone()), ..set.clone() }
    }
}

/// Algorithm 1 with the reduced operator of Algorithm 2: only a node's own vertices are deformed again.
/// A removal makes its neighbours' costs stale, so those wait for the next round.
fn choose_removals(solver: &Solver, matches: &Matches, most: usize) -> Vec<bool> {
    let (graph, deformed) = (&solver.graph, solver.deformed());
    let mut costs = vec![0.0; graph.nodes.len()];
    for (vertex, &point) in solver.points.iter().enumerate() {
        for node in graph.controllers(vertex) {
            costs[node] += matches.cost_of(
                vertex,
                graph.deform_without(vertex, point, &solver.motions, node) - deformed[vertex],
            );
        }
    }
    let mut by_cost: Vec<usize> = (0..costs.len()).collect();
    by_cost.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    let mut is_removed = vec![false; costs.len()];
    let mut removed = Vec::new();
    for &node in &by_cost[..(2 * most).min(costs.len() - 1)] {
        if removed.len() < most
            && removed
                .iter()
                .all(|&other: &usize| !solver.pairs.contains(&(node.min(other), node.max(other))))
        {
            is_removed[node] = true;
            removed.push(node);
        }
    }
    is_removed
}
