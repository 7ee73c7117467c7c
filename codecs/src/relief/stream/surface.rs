//! What the decoder knows of a frame: a base mesh, its subdivisions, and offsets along their normals.

use std::sync::{Arc, OnceLock};

use meshbench_mesh::{Adjacency, Triangle, Vec3};

use super::marks::Marks;
use super::motion::{Motion, Nodes};
use super::{QUARTERS, Version};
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

/// What holds for a fresh base and all that is predicted from it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Style {
    /// The stream's.
    pub version: Version,
    pub form: Form,
    pub subdivisions: usize,
    /// Positions are rounded to 2^(−rounding/3) of the edges around them.
    pub rounding: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Form {
    /// Its subdivisions smooth.
    #[default]
    Smooth,
    /// Its subdivisions only split.
    Flat,
    /// It is flat, and its vertices are sent as points of a few planes.
    Faceted,
}

/// What lasts as long as a base's triangles.
pub(crate) struct Hierarchy {
    pub style: Style,
    /// Of the base's triangles.
    pub marks: Vec<Marks>,
    /// The base first.
    pub levels: Vec<Level>,
    /// Of the levels that have offsets.
    pub neighbours: Vec<Adjacency>,
    /// For those levels and each vertex, whether it lies on a marked crease. All of a faceted base do.
    is_sharp: Vec<Vec<bool>>,
    nodes: OnceLock<Nodes>,
}

/// The step of a coefficient that moves so much area. Its error counts over that area, so equal slopes call for 1/√area.
pub(super) fn step_for(depth: usize, fineness: u32, area: f64) -> f64 {
    unit_for(depth, fineness) / (area + AREA_FLOOR).sqrt()
}

fn unit_for(depth: usize, fineness: u32) -> f64 {
    libm::exp2(f64::from(fineness) / -FINENESSES_AN_OCTAVE) * STEP_UNITS[depth.min(1)]
}

impl Hierarchy {
    pub fn new(vertices: usize, triangles: Vec<Triangle>, marks: Vec<Marks>, style: Style) -> Self {
        let Style { form, subdivisions, .. } = style;
        let is_smooth = form == Form::Smooth;
        let creases = marks.iter().map(|marks| marks.creases);
        let mut levels = vec![Level::base(vertices, triangles).with_creases(creases)];
        // The last subdivision only smooths.
        let detailed = subdivisions.max(1);
        for depth in 1..=subdivisions {
            levels.push(levels[depth - 1].subdivided(is_smooth, depth >= detailed));
        }
        let neighbours = levels[..detailed].iter().map(Level::neighbours).collect();
        let sharp = |level: &Level| {
            let marked = level.marked();
            (0..level.vertices)
                .map(|vertex| form == Form::Faceted || marked.of(vertex).len() > 1)
                .collect()
        };
        let is_sharp = levels[..detailed].iter().map(sharp).collect();
        Self { style, marks, levels, neighbours, is_sharp, nodes: OnceLock::new() }
    }

    /// The number of subdivisions.
    pub fn depth(&self) -> usize {
        self.levels.len() - 1
    }

    pub fn finest(&self) -> &Level {
        &self.levels[self.depth()]
    }

    pub fn subdivide(&self, control: &[Vec3]) -> Vec<Vec3> {
        self.levels[1..].iter().fold(control.to_vec(), |points, level| level.weights.apply(&points))
    }

    /// A level's first vertex with a coefficient. Those before it belong to the level above.
    pub fn first_coded(&self, depth: usize) -> usize {
        if depth == 0 { 0 } else { self.levels[depth - 1].vertices }
    }

    /// The offsets that one coefficient stands for. The dip around it makes it more nearly
    /// orthogonal to the others than subdivision alone would. It does not reach across a crease.
    pub fn spread(&self, depth: usize, vertex: usize) -> impl Iterator<Item = (usize, f64)> {
        let (around, is_sharp) = (self.neighbours[depth].of(vertex), &self.is_sharp[depth]);
        let dip = DIPS[depth.min(1)] / around.len() as f64;
        let dips = around.iter().map(move |&other| (other as usize, -dip));
        [(vertex, 1.0)]
            .into_iter()
            .chain(dips.filter(move |&(other, _)| !is_sharp[vertex] && !is_sharp[other]))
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
    pub motions: Motions,
}

#[derive(Clone)]
pub(crate) enum Motions {
    OfNodes(Vec<Motion>),
    /// After a patch, since the new base has other nodes.
    OfVertices(Vec<Motion>),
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
            motions: Motions::OfNodes(Vec::new()),
            control,
            hierarchy,
        }
    }

    pub fn nodes(&self) -> &Nodes {
        let hierarchy = &self.hierarchy;
        hierarchy.nodes.get_or_init(|| {
            Nodes::of(
                &hierarchy.levels[0],
                &hierarchy.neighbours[0],
                &self.control,
                hierarchy.style.version,
            )
        })
    }

    /// So many quarters of the last frame's.
    pub fn expected_motions(&self, quarters: u32) -> Vec<Motion> {
        let last = |(node, &vertex): (usize, &usize)| match &self.motions {
            Motions::OfNodes(motions) => motions.get(node).copied().unwrap_or_default(),
            Motions::OfVertices(motions) => motions[vertex],
        };
        let share = f64::from(quarters) / f64::from(QUARTERS);
        self.nodes().vertices.iter().enumerate().map(|node| last(node) * share).collect()
    }

    /// Gives the first triangles of a new base what they had in the last one, where they were the `kept` ones.
    /// `motions` are those of the last base's vertices.
    pub fn inherit(&mut self, last: &Self, kept: &[u32], motions: &[Motion]) {
        let mut own = vec![None; self.control.len()];
        for depth in 0..self.offsets.len() {
            let children = 1 << (2 * depth);
            let before = &last.hierarchy.levels[depth].triangles;
            let olds = kept
                .iter()
                .flat_map(|&at| before[at as usize * children..][..children].as_flattened());
            for (&new, &old) in
                self.hierarchy.levels[depth].triangles.as_flattened().iter().zip(olds)
            {
                self.offsets[depth][new as usize] = last.offsets[depth][old as usize];
                self.coefficients[depth][new as usize] = last.coefficients[depth][old as usize];
                if depth == 0 {
                    own[new as usize] = Some(motions[old as usize]);
                }
            }
        }
        // A new vertex has moved like its first neighbour.
        let mut all = Vec::<Motion>::new();
        for (vertex, own) in own.into_iter().enumerate() {
            let first = self.hierarchy.neighbours[0].of(vertex).first();
            all.push(own.or_else(|| all.get(*first? as usize).copied()).unwrap_or_default());
        }
        self.motions = Motions::OfVertices(all);
    }

    /// Steps are 2^(−fineness/4) of their usual size.
    pub fn bearings(&self, fineness: u32) -> Vec<Bearings> {
        self.bearings_to(self.hierarchy.depth(), fineness)
    }

    /// Of the levels down to `last`.
    pub fn bearings_to(&self, last: usize, fineness: u32) -> Vec<Bearings> {
        let mut points = self.control.clone();
        let mut all = Vec::new();
        for (depth, (level, neighbours)) in
            self.hierarchy.levels[..=last].iter().zip(&self.hierarchy.neighbours).enumerate()
        {
            if depth > 0 {
                points = level.weights.apply(&points);
            }
            let (normals, areas) = level.normals(&points);
            let unit = unit_for(depth, fineness);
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
        self.points_at(self.hierarchy.depth(), bearings)
    }

    /// The vertices of the level at `last`.
    pub fn points_at(&self, last: usize, bearings: &[Bearings]) -> Vec<Vec3> {
        let mut points = self.control.clone();
        for (depth, level) in self.hierarchy.levels[..=last].iter().enumerate() {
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
