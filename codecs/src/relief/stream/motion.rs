//! Moving the base from one frame to the next by a few rigid nodes (Sumner, Schmid and Pauly 2007).
//! The decoder picks the nodes itself, along the base's edges, so that touching limbs move apart freely.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshbench_mesh::{Adjacency, Vec3};
use nalgebra::{Quaternion, UnitQuaternion, Vector6};

use super::{MOST_EXPECTED, Version};
use crate::relief::tools::subdivision::{Level, Rows};
use crate::tools::entropy::{Channel, EXPECTED_ONE, MagnitudeModel};

/// A translation, then twice the tangent of half a rotation along its axis.
pub(crate) type Motion = Vector6<f64>;

/// A motion's departure from its prediction, in steps.
pub(crate) type Residuals = [i64; PARTS];

pub(crate) const PARTS: usize = 6;

/// Each node's area and moment of inertia start from these, so that a node of a speck has a finite step.
const LEAST_INERTIAS: [f64; 2] = [1.0, 4.0];

/// The steps of a translation and of a rotation are these over the roots of those two.
const STEP_UNITS: [f64; 2] = [40.0, 60.0];

/// These keep the weights of nodes finite, and their sums above zero.
const LEAST_REACH: f64 = 1e-6;
const LEAST_BLEND_WEIGHT: f64 = 1e-9;
const LEAST_GUIDE_WEIGHT: f64 = 1e-300;

/// So many earlier nodes predict each one.
const GUIDES: usize = 3;

/// The recent size of residuals starts here, and moves so far towards each node's.
const FIRST_SIZE: f64 = 4.0;
const RECENT_PACE: f64 = 0.15;

/// The weights of the recent size, the guides' and the node's own last one in the prior of a residual's size.
const PRIOR_WEIGHTS: [f64; 3] = [0.45, 0.25, 0.3];

/// That prior counts as so many residuals, and for a rotation the node's translation as so many.
const PRIOR_COUNT: f64 = 3.0;
const TRANSLATION_COUNT: f64 = 0.5;

const BLENDED: usize = 4;

/// In version 1 and in version 2.
const VERTICES_A_NODE: [usize; 2] = [14, 22];

/// Beyond this many, a node is only added for a component that has none.
const MOST_NODES: usize = 1024;

pub(crate) struct Nodes {
    /// Each is as far as can be from those before it.
    pub vertices: Vec<usize>,
    /// Each base vertex's nodes.
    pub weights: Rows,
    /// The earlier nodes that predict each one.
    guides: Rows,
    /// The quantiser's steps for each node.
    pub steps: Vec<Motion>,
}

pub(crate) fn rotation(motion: &Motion) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::from_parts(
        2.0,
        motion.fixed_rows::<3>(3).into_owned(),
    ))
}

/// Visits vertices by their distance along edges from some sources. `accept` says whether to go on from one.
fn spread(
    neighbours: &Adjacency,
    points: &[Vec3],
    sources: &[usize],
    mut accept: impl FnMut(usize, usize, f64) -> bool,
) {
    let mut queue: BinaryHeap<_> =
        sources.iter().enumerate().map(|(source, &vertex)| Reverse((0, vertex, source))).collect();
    while let Some(Reverse((bits, vertex, source))) = queue.pop() {
        let distance = f64::from_bits(bits);
        if accept(vertex, source, distance) {
            let onward = |&next: &u32| {
                (distance + (points[next as usize] - points[vertex]).norm()).to_bits()
            };
            queue.extend(
                neighbours
                    .of(vertex)
                    .iter()
                    .map(|next| Reverse((onward(next), *next as usize, source))),
            );
        }
    }
}

impl Nodes {
    pub fn of(base: &Level, neighbours: &Adjacency, points: &[Vec3], version: Version) -> Self {
        let enough = (points.len() / VERTICES_A_NODE[version as usize]).min(MOST_NODES);
        let mut distances = vec![f64::MAX; points.len()];
        let mut vertices = Vec::new();
        let mut add = |vertex: usize, distances: &mut [f64]| {
            spread(neighbours, points, &[vertex], |vertex, _, distance| {
                let is_nearer = distance < distances[vertex];
                distances[vertex] = distances[vertex].min(distance);
                is_nearer
            });
            vertices.push(vertex);
            vertices.len()
        };
        let mut count = 0;
        for vertex in 0..points.len() {
            if distances[vertex] == f64::MAX {
                count = add(vertex, &mut distances);
            }
        }
        // Distances only fall, so an entry that is still right when it comes up is the farthest.
        let mut queue: BinaryHeap<_> =
            distances.iter().map(|it| it.to_bits()).zip(0usize..).collect();
        while count < enough
            && let Some((bits, vertex)) = queue.pop()
        {
            if bits == distances[vertex].to_bits() {
                count = add(vertex, &mut distances);
            }
            queue.push((distances[vertex].to_bits(), vertex));
        }
        let weights = blend_weights(neighbours, points, &vertices);

        // A node's error counts over the area that it moves, and its rotation's by the lever too.
        let (_, areas) = base.normals(points);
        let mut inertias = vec![LEAST_INERTIAS; vertices.len()];
        for (vertex, area) in areas.iter().enumerate() {
            for &(node, weight) in weights.row(vertex) {
                let lever =
                    (points[vertex] - points[vertices[node as usize]]).norm_squared() + area;
                inertias[node as usize][0] += area * f64::from(weight);
                inertias[node as usize][1] += area * f64::from(weight) * lever;
            }
        }
        let steps = inertias
            .iter()
            .map(|inertia| {
                Motion::from_fn(|part, _| STEP_UNITS[part / 3] / inertia[part / 3].sqrt())
            })
            .collect();
        Self { guides: guides(points, &vertices), vertices, weights, steps }
    }

    pub fn deform(&self, points: &[Vec3], motions: &[Motion]) -> Vec<Vec3> {
        let rotations: Vec<_> =
            motions.iter().map(|motion| rotation(motion).to_rotation_matrix()).collect();
        let moved = |(vertex, point): (usize, &Vec3)| {
            let shift = |&(node, weight): &(u32, f32)| {
                let lever = point - points[self.vertices[node as usize]];
                (rotations[node as usize] * lever - lever + motions[node as usize].xyz())
                    * f64::from(weight)
            };
            point + self.weights.row(vertex).iter().map(shift).sum::<Vec3>()
        };
        points.iter().enumerate().map(moved).collect()
    }

    /// The motion of each vertex, which went from `before` to `after`.
    pub fn at_vertices(&self, [before, after]: [&[Vec3]; 2], motions: &[Motion]) -> Vec<Motion> {
        let at_vertex = |vertex: usize| {
            let row = self.weights.row(vertex).iter();
            let mut motion: Motion =
                row.map(|&(node, weight)| motions[node as usize] * f64::from(weight)).sum();
            motion.fixed_rows_mut::<3>(0).copy_from(&(after[vertex] - before[vertex]));
            motion
        };
        (0..before.len()).map(at_vertex).collect()
    }

    /// What a node does if it follows the earlier ones in departing from `expected`.
    pub fn predict(
        &self,
        node: usize,
        points: &[Vec3],
        motions: &[Motion],
        expected: &[Motion],
    ) -> Motion {
        let mut predicted = expected[node];
        for &(guide, weight) in self.guides.row(node) {
            let mut change = motions[guide as usize] - expected[guide as usize];
            let lever = points[self.vertices[node]] - points[self.vertices[guide as usize]];
            let swing = change.fixed_rows::<3>(3).cross(&lever) * 0.5;
            change += Motion::new(swing.x, swing.y, swing.z, 0.0, 0.0, 0.0);
            predicted += change * f64::from(weight);
        }
        predicted
    }
}

fn blend_weights(neighbours: &Adjacency, points: &[Vec3], nodes: &[usize]) -> Rows {
    let mut nearest: Vec<Vec<(usize, f64)>> = vec![Vec::new(); points.len()];
    spread(neighbours, points, nodes, |vertex, node, distance| {
        let is_new = nearest[vertex].len() <= BLENDED
            && nearest[vertex].iter().all(|(known, _)| *known != node);
        nearest[vertex].extend(is_new.then_some((node, distance)));
        is_new
    });
    let mut rows = Rows::default();
    for list in nearest {
        let farthest = list.last().map_or(0.0, |&(_, distance)| distance);
        let reach = if list.len() > BLENDED { farthest } else { 2.0 * farthest } + LEAST_REACH;
        let raw = list.iter().take(BLENDED).map(|&(node, distance)| {
            (node as u32, (1.0 - distance / reach).powi(2) + LEAST_BLEND_WEIGHT)
        });
        let total: f64 = raw.clone().map(|(_, weight)| weight).sum();
        rows.push(raw.map(|(node, weight)| (node, (weight / total) as f32)));
    }
    rows
}

fn guides(points: &[Vec3], nodes: &[usize]) -> Rows {
    let mut rows = Rows::default();
    for (node, &vertex) in nodes.iter().enumerate() {
        let mut nearest = [(f64::MAX, 0); GUIDES];
        for earlier in node.saturating_sub(MOST_NODES)..node {
            let squared = (points[nodes[earlier]] - points[vertex]).norm_squared() + 1.0;
            if squared < nearest[GUIDES - 1].0 {
                nearest[GUIDES - 1] = (squared, earlier as u32);
                nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        let raw = nearest
            .iter()
            .take(node)
            .map(|&(squared, earlier)| (earlier, 1.0 / (squared * squared) + LEAST_GUIDE_WEIGHT));
        let total: f64 = raw.clone().map(|(_, weight)| weight).sum();
        rows.push(raw.map(|(earlier, weight)| (earlier, (weight / total) as f32)));
    }
    rows
}

#[derive(Clone, Default)]
pub(crate) struct MotionModel {
    residuals: MagnitudeModel,
    /// Each node's residuals in the last frame: the mean magnitude of its translation and of its rotation.
    last: Vec<[f64; 2]>,
}

impl MotionModel {
    /// An encoder's `choose` gets a node and its prediction, and gives the residuals in steps.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        (nodes, points): (&Nodes, &[Vec3]),
        expected: &[Motion],
        mut choose: impl FnMut(usize, Motion) -> Residuals,
    ) -> Vec<Motion> {
        let has_last = self.last.len() == nodes.vertices.len();
        let mut motions = Vec::new();
        let mut sizes = Vec::<[f64; 2]>::new();
        let mut recent = [FIRST_SIZE; 2];
        for node in 0..nodes.vertices.len() {
            let predicted = nodes.predict(node, points, &motions, expected);
            let chosen = choose(node, predicted);
            let mut residuals = Motion::zeros();
            let mut size = [0.0; 2];
            for part in 0..PARTS {
                let kind = part / 3;
                let beside: f64 = nodes
                    .guides
                    .row(node)
                    .iter()
                    .map(|&(guide, weight)| sizes[guide as usize][kind] * f64::from(weight))
                    .sum();
                let before = if has_last { self.last[node][kind] } else { recent[kind] };
                let prior = PRIOR_WEIGHTS[0] * recent[kind]
                    + PRIOR_WEIGHTS[1] * beside
                    + PRIOR_WEIGHTS[2] * before;
                let translations = TRANSLATION_COUNT * kind as f64;
                let own = (PRIOR_COUNT * prior + 3.0 * size[kind] + translations * size[0])
                    / (PRIOR_COUNT + (part % 3) as f64 + translations);
                let expected = ((own * EXPECTED_ONE as f64) as u64).min(MOST_EXPECTED);
                residuals[part] = self.residuals.signed(channel, expected, 0, chosen[part]) as f64;
                size[kind] += residuals[part].abs() / 3.0;
            }
            recent = [0, 1].map(|kind| recent[kind] + (size[kind] - recent[kind]) * RECENT_PACE);
            sizes.push(size);
            motions.push(predicted + residuals.component_mul(&nodes.steps[node]));
        }
        self.last = sizes;
        motions
    }
}
