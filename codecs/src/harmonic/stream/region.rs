//! A set of vertices that move in one way, as the decoder knows it.

use std::sync::OnceLock;

use meshbench_mesh::{Adjacency, Vec3};

use super::fields::hierarchy::Hierarchy;
use crate::harmonic::ablation::Without;

/// What moves a region's rest shape. Components then add whatever that leaves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Nothing, and it has no components.
    Still,
    /// Nothing.
    Anchored,
    Rigid,
    Affine,
}

pub(crate) const KINDS: [Kind; 4] = [Kind::Still, Kind::Anchored, Kind::Rigid, Kind::Affine];

/// A direction in which an affine region's rest shape is thinner than this has no motion of its own.
pub(crate) const THINNEST: f64 = 1.0;

pub(crate) struct Region {
    pub kind: Kind,
    /// In increasing order. Everything else counts vertices by their place in this list.
    pub vertices: Vec<u32>,
    /// Each coordinate weighs as much as a field does.
    pub rest: Vec<Vec3>,
    /// What its maps apply to. A rigid shape is centred, and an affine one has orthonormal axes too.
    pub shape: Vec<Vec3>,
    /// Where a rigid shape's centre is at rest.
    pub pivot: Vec3,
    hierarchy: OnceLock<Hierarchy>,
}

impl Region {
    /// `rest` is for the whole mesh, over a sequence of so many frames.
    pub fn new(
        kind: Kind,
        vertices: Vec<u32>,
        rest: &[Vec3],
        frames: usize,
        thinnest: f64,
    ) -> Self {
        let rest: Vec<Vec3> = vertices.iter().map(|&vertex| rest[vertex as usize]).collect();
        let scale = if kind == Kind::Affine { 1.0 } else { (frames as f64).sqrt() };
        let pivot = match kind {
            Kind::Still | Kind::Anchored => Vec3::zeros(),
            Kind::Rigid | Kind::Affine => rest.iter().sum::<Vec3>() / (rest.len() as f64 * scale),
        };
        let mut shape: Vec<Vec3> = rest.iter().map(|point| point / scale - pivot).collect();
        if kind == Kind::Affine {
            orthonormalise(&mut shape, thinnest);
        }
        Self { kind, vertices, rest, shape, pivot, hierarchy: OnceLock::new() }
    }

    /// The edges between its own vertices, from those of the whole mesh.
    fn neighbours(&self, all: &Adjacency) -> Adjacency {
        let mut pairs = Vec::new();
        for (place, &vertex) in (0..).zip(&self.vertices) {
            for other in all.of(vertex as usize) {
                // A region that starts with the mesh's own vertices needs no search.
                let found = match self.vertices.get(*other as usize) {
                    Some(same) if same == other => Ok(*other as usize),
                    _ => self.vertices.binary_search(other),
                };
                pairs.extend(found.ok().map(|other| (place, other as u32)));
            }
        }
        Adjacency::of_pairs(self.vertices.len(), pairs.into_iter())
    }

    pub fn hierarchy(&self, all: &Adjacency, without: Without) -> &Hierarchy {
        let build = if without == Without::Hierarchy { Hierarchy::flat } else { Hierarchy::new };
        self.hierarchy.get_or_init(|| build(&self.neighbours(all), &self.rest))
    }
}

/// Gram-Schmidt on the three axes. One that has no more than `least` left becomes zero.
fn orthonormalise(points: &mut [Vec3], least: f64) {
    for axis in 0..3 {
        for earlier in 0..axis {
            let share: f64 = points.iter().map(|point| point[axis] * point[earlier]).sum();
            for point in points.iter_mut() {
                point[axis] -= share * point[earlier];
            }
        }
        let length = points.iter().map(|point| point[axis] * point[axis]).sum::<f64>().sqrt();
        for point in points.iter_mut() {
            point[axis] = if length > least { point[axis] / length } else { 0.0 };
        }
    }
}
