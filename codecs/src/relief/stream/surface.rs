//! What the decoder knows of a frame: a base mesh, its subdivisions, and offsets along their normals.

use std::sync::{Arc, OnceLock};

use meshbench_mesh::{Adjacency, Triangle, Vec3};

use super::QUARTERS;
use super::motion::{Motion, Nodes};
use crate::relief::tools::subdivision::Level;

pub(crate) const MOST_SUBDIVISIONS: usize = 3;

/// The share of a coefficient that its neighbours together lose: on the base, and on the levels below.
const DIPS: [f64; 2] = [0.5, 0.6];

/// An offset's step is one of these over the root of its vertex's area: on the base, and on the levels below.
const STEP_UNITS: [f64; 2] = [8.0, 9.0];

/// Added to that area, in square steps, so that a tiny triangle's step stays bounded.
const AREA_FLOOR: f64 = 4.0;

/// So many units of fineness halve the steps.
pub(crate) const FINENESSES_AN_OCTAVE: f64 = 4.0;

/// What lasts from one fresh base to the next.
pub(crate) struct Hierarchy {
    /// The base first.
    pub levels: Vec<Level>,
    /// Of the levels that have offsets.
    pub neighbours: Vec<Adjacency>,
    nodes: OnceLock<Nodes>,
}

impl Hierarchy {
    pub fn new(
        vertices: usize,
        triangles: Vec<Triangle>,
        subdivisions: usize,
        is_smooth: bool,
    ) -> Self {
        let mut levels = vec![Level::base(vertices, triangles)];
        // The last subdivision only smooths.
        let detailed = subdivisions.max(1);
        for depth in 1..=subdivisions {
            levels.push(levels[depth - 1].subdivided(is_smooth, depth >= detailed));
        }
        let neighbours = levels[..detailed].iter().map(Level::neighbours).collect();
        Self { levels, neighbours, nodes: OnceLock::new() }
    }

    pub fn finest(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    pub fn subdivide(&self, control: &[Vec3]) -> Vec<Vec3> {
        self.levels[1..].iter().fold(control.to_vec(), |points, level| level.weights.apply(&points))
    }

    /// A level's first vertex with a coefficient. Those before it belong to the level above.
    pub fn first_coded(&self, depth: usize) -> usize {
        if depth == 0 { 0 } else { self.levels[depth - 1].vertices }
    }

    /// The offsets that one coefficient stands for. The dip around it makes it more nearly
    /// orthogonal to the others than subdivision alone would.
    pub fn spread(&self, depth: usize, vertex: usize) -> impl Iterator<Item = (usize, f64)> {
        let around = self.neighbours[depth].of(vertex);
        let dip = DIPS[depth.min(1)] / around.len() as f64;
        [(vertex, 1.0)].into_iter().chain(around.iter().map(move |&other| (other as usize, -dip)))
    }
}

#[derive(Clone)]
pub(crate) struct Surface {
    pub hierarchy: Arc<Hierarchy>,
    pub control: Vec<Vec3>,
    /// By level and vertex. The base's become part of `control` when a frame is done.
    pub offsets: Vec<Vec<f64>>,
    /// The last frame's coefficients and the nodes' last motions, as contexts.
    pub coefficients: Vec<Vec<i32>>,
    pub motions: Vec<Motion>,
}

/// One level before any offset: the direction and the quantiser step of each vertex.
pub(crate) struct Bearings {
    pub normals: Vec<Vec3>,
    pub steps: Vec<f64>,
    /// How far the neighbours' mean lies along the normal.
    pub bends: Vec<f64>,
}

impl Surface {
    pub fn new(hierarchy: Arc<Hierarchy>, control: Vec<Vec3>) -> Self {
        let counts = || hierarchy.neighbours.iter().map(Adjacency::vertex_count);
        Self {
            offsets: counts().map(|count| vec![0.0; count]).collect(),
            coefficients: counts().map(|count| vec![0; count]).collect(),
            motions: Vec::new(),
            control,
            hierarchy,
        }
    }

    pub fn nodes(&self) -> &Nodes {
        let hierarchy = &self.hierarchy;
        hierarchy.nodes.get_or_init(|| {
            Nodes::of(&hierarchy.levels[0], &hierarchy.neighbours[0], &self.control)
        })
    }

    /// So many quarters of the last frame's.
    pub fn expected_motions(&self, quarters: u32) -> Vec<Motion> {
        let last = |node: usize| self.motions.get(node).copied().unwrap_or_default();
        (0..self.nodes().vertices.len())
            .map(|node| last(node) * (f64::from(quarters) / f64::from(QUARTERS)))
            .collect()
    }

    /// Steps are 2^(−fineness/4) of their usual size.
    pub fn bearings(&self, fineness: u32) -> Vec<Bearings> {
        let coarseness = libm::exp2(f64::from(fineness) / -FINENESSES_AN_OCTAVE);
        let mut points = self.control.clone();
        let mut all = Vec::new();
        for (depth, (level, neighbours)) in
            self.hierarchy.levels.iter().zip(&self.hierarchy.neighbours).enumerate()
        {
            if depth > 0 {
                points = level.weights.apply(&points);
            }
            let (normals, areas) = level.normals(&points);
            // An offset's error counts over its area, so equal slopes call for a step of 1/√area.
            let unit = coarseness * STEP_UNITS[depth.min(1)];
            let steps = areas.iter().map(|area| unit / (area + AREA_FLOOR).sqrt()).collect();
            let bend = |vertex: usize| {
                let around = neighbours.of(vertex);
                let sum: Vec3 =
                    around.iter().map(|&other| points[other as usize] - points[vertex]).sum();
                sum.dot(&normals[vertex]) / around.len().max(1) as f64
            };
            let bends = (0..points.len()).map(bend).collect();
            all.push(Bearings { normals, steps, bends });
        }
        all
    }

    pub fn add(&mut self, bearings: &[Bearings], coefficients: Vec<Vec<i32>>) {
        for (depth, values) in coefficients.iter().enumerate() {
            for (vertex, &value) in values.iter().enumerate().filter(|(_, value)| **value != 0) {
                for (other, share) in self.hierarchy.spread(depth, vertex) {
                    self.offsets[depth][other] +=
                        f64::from(value) * bearings[depth].steps[vertex] * share;
                }
            }
        }
        self.coefficients = coefficients;
    }

    /// The finest level's vertices.
    pub fn points(&self, bearings: &[Bearings]) -> Vec<Vec3> {
        let mut points = self.control.clone();
        for (depth, level) in self.hierarchy.levels.iter().enumerate() {
            if depth > 0 {
                points = level.weights.apply(&points);
            }
            if let Some((offsets, bearings)) = self.offsets.get(depth).zip(bearings.get(depth)) {
                for ((point, normal), offset) in
                    points.iter_mut().zip(&bearings.normals).zip(offsets)
                {
                    *point += normal * *offset;
                }
            }
        }
        points
    }

    /// Ends a frame.
    pub fn settle(&mut self, bearings: &[Bearings]) {
        for ((point, normal), offset) in
            self.control.iter_mut().zip(&bearings[0].normals).zip(&mut self.offsets[0])
        {
            *point += normal * std::mem::take(offset);
        }
    }
}
