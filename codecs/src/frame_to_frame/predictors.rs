//! Closed-loop prediction of a frame from the last one, vertex by vertex along the traversal.
//!
//! All positions are in quantiser steps.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use crate::tools::layout::Layout;
use crate::tools::scale::nearest;
use crate::tools::traversal::{Gate, Traversal};

/// A prediction further than this from its gate is a numerical accident.
const FARTHEST_SQUARED: f64 = 1e22;

/// A gate triangle whose normal has to be scaled up by this much counts as having no area.
const NO_AREA: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    /// Ibarria and Rossignac: the parallelogram, corrected by its error in the last frame.
    Lorenzo,
    /// Yang, Kim and Lee: the mean motion of the decoded neighbours.
    Averaging,
    /// Stefanoski and Ostermann: the same coordinates in the gate triangle's orthonormal frame.
    Angle,
    /// Ibarria and Rossignac: the same coordinates along the gate triangle's two sides and its normal.
    Replica,
}

pub(super) struct ClosedLoop {
    traversal: Traversal,
    /// The last decoded frame. Without one, every predictor is the parallelogram.
    previous: Vec<Vec3>,
    /// This many leading vertices are not predicted at all.
    unpredicted: usize,
}

impl ClosedLoop {
    pub fn new(layout: &Layout, unpredicted: usize) -> Self {
        Self { traversal: Traversal::of(&layout.mesh), previous: Vec::new(), unpredicted }
    }

    pub fn has_previous(&self) -> bool {
        !self.previous.is_empty()
    }

    pub fn advance(&mut self, decoded: Vec<Vec3>) {
        self.previous = decoded;
    }

    /// The encoder's pass: the quantised residuals, and the frame that they decode to.
    pub fn quantise(&self, predictor: Predictor, original: &[Vec3]) -> (Vec<[i64; 3]>, Vec<Vec3>) {
        let mut residuals = vec![[0; 3]; original.len()];
        let decoded = self.walk(predictor, |vertex, predicted| {
            let error = original[vertex] - predicted;
            residuals[vertex] = [nearest(error.x), nearest(error.y), nearest(error.z)];
            residuals[vertex]
        });
        (residuals, decoded)
    }

    pub fn reconstruct(&self, predictor: Predictor, residuals: &[[i64; 3]]) -> Vec<Vec3> {
        self.walk(predictor, |vertex, _| residuals[vertex])
    }

    #[inline]
    fn walk(
        &self,
        predictor: Predictor,
        mut residual: impl FnMut(usize, Vec3) -> [i64; 3],
    ) -> Vec<Vec3> {
        let mut current = Vec::with_capacity(self.traversal.gates.len());
        for vertex in 0..self.traversal.gates.len() {
            let predicted = self.predict(predictor, vertex, &current);
            let [x, y, z] = residual(vertex, predicted);
            current.push(predicted + Vec3::new(x as f64, y as f64, z as f64));
        }
        current
    }

    /// The vertices that a [`Predictor`] applies to, which are all but the seeds.
    pub fn vertices_behind_gates(&self) -> impl Iterator<Item = usize> {
        let gates = self.traversal.gates.iter().enumerate();
        gates.filter_map(|(vertex, gate)| gate.map(|_| vertex))
    }

    /// Of `current`, only the vertices before this one are read.
    #[inline(always)]
    pub fn predict(&self, predictor: Predictor, vertex: usize, current: &[Vec3]) -> Vec3 {
        match self.traversal.gates[vertex] {
            _ if vertex < self.unpredicted => Vec3::zeros(),
            _ if !self.has_previous() => self.traversal.predict_within(vertex, current),
            None => self.seed(vertex, current),
            Some(gate) => match predictor {
                Predictor::Lorenzo => self.lorenzo(vertex, gate, current),
                Predictor::Averaging => self.averaging(vertex, current),
                Predictor::Replica => self
                    .replica(vertex, gate, current)
                    .unwrap_or_else(|| self.lorenzo(vertex, gate, current)),
                Predictor::Angle => self
                    .angle(vertex, gate, current)
                    .unwrap_or_else(|| self.averaging(vertex, current)),
            },
        }
    }

    /// A seed's corner moves like its decoded neighbours, or failing those like the vertex before it.
    fn seed(&self, vertex: usize, current: &[Vec3]) -> Vec3 {
        match (self.traversal.earlier_neighbours.of(vertex), vertex.checked_sub(1)) {
            ([], None) => self.previous[vertex],
            ([], Some(last)) => self.previous[vertex] + (current[last] - self.previous[last]),
            _ => self.averaging(vertex, current),
        }
    }

    #[inline]
    fn lorenzo(&self, vertex: usize, gate: Gate, current: &[Vec3]) -> Vec3 {
        gate.parallelogram(current) - gate.parallelogram(&self.previous) + self.previous[vertex]
    }

    #[inline]
    fn averaging(&self, vertex: usize, current: &[Vec3]) -> Vec3 {
        let neighbours = self.traversal.earlier_neighbours.of(vertex);
        let motion: Vec3 = neighbours
            .iter()
            .map(|&other| current[other as usize] - self.previous[other as usize])
            .sum();
        self.previous[vertex] + motion * (1.0 / neighbours.len() as f64)
    }

    /// The normal is scaled to the root of the area, so rigid motion and scaling are predicted exactly.
    #[inline]
    fn replica(&self, vertex: usize, gate: Gate, current: &[Vec3]) -> Option<Vec3> {
        let axes = |positions: &[Vec3]| {
            let [left, right, behind] = gate.corners(positions);
            let normal = (left - behind).cross(&(right - behind));
            (
                behind,
                Matrix3::from_columns(&[
                    left - behind,
                    right - behind,
                    normal / normal.norm().sqrt(),
                ]),
            )
        };
        let (from, before) = axes(&self.previous);
        let (to, now) = axes(current);
        let coordinates = before.try_inverse()? * (self.previous[vertex] - from);
        // A needle would magnify the quantisation noise without bound.
        Some(now * coordinates)
            .filter(|moved| coordinates.amax() < 8.0 && moved.norm_squared() < FARTHEST_SQUARED)
            .map(|moved| to + moved)
    }

    /// `None` if the gate triangle has no area in either frame.
    #[inline]
    fn angle(&self, vertex: usize, gate: Gate, current: &[Vec3]) -> Option<Vec3> {
        let before = GateFrame::new(gate, &self.previous);
        let now = GateFrame::new(gate, current);
        let offset = self.previous[vertex] - before.middle;
        // The axes are not normalised: one root for each pair of lengths is cheaper.
        let per_edge = 1.0 / (before.edge.norm_squared() * now.edge.norm_squared()).sqrt();
        let per_normal = 1.0 / (before.normal.norm_squared() * now.normal.norm_squared()).sqrt();
        let moved = now.edge * (offset.dot(&before.edge) * per_edge)
            + now.normal * (offset.dot(&before.normal) * per_normal)
            + now.across() * (offset.dot(&before.across()) * per_edge * per_normal);
        (per_normal < NO_AREA && moved.norm_squared() < FARTHEST_SQUARED)
            .then(|| now.middle + moved)
    }
}

/// Orthogonal axes at the middle of a gate's edge.
struct GateFrame {
    middle: Vec3,
    edge: Vec3,
    normal: Vec3,
}

impl GateFrame {
    #[inline]
    fn new(gate: Gate, positions: &[Vec3]) -> Self {
        let [left, right, behind] = gate.corners(positions);
        Self {
            middle: (left + right) * 0.5,
            edge: right - left,
            normal: (right - left).cross(&(behind - left)),
        }
    }

    #[inline]
    fn across(&self) -> Vec3 {
        self.edge.cross(&self.normal)
    }
}
