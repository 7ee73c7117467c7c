//! Embedded deformation (Sumner, Schmid and Pauly 2007): Eq. 2.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

/// The most nodes that one vertex blends.
pub(super) const MOST_BLENDED: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Motion {
    pub rotation: Matrix3<f64>,
    pub translation: Vec3,
}

impl Motion {
    pub fn still() -> Self {
        Self { rotation: Matrix3::identity(), translation: Vec3::zeros() }
    }

    #[inline]
    pub fn apply(&self, node: Vec3, point: Vec3) -> Vec3 {
        self.rotation * (point - node) + node + self.translation
    }
}

/// Each vertex's nearest nodes with their distances, nearest first. It lists two more than are
/// blended: the first sets the weights' reach, and the second takes over if a node is removed.
pub(super) struct Graph {
    pub nodes: Vec<Vec3>,
    blended: usize,
    listed: usize,
    nearest: Vec<(u32, f64)>,
}

impl Graph {
    pub fn new(points: &[Vec3], nodes: Vec<Vec3>, blended: usize) -> Self {
        let listed = (blended + 2).min(nodes.len());
        let mut nearest = Vec::with_capacity(points.len() * listed);
        let mut best: Vec<(u32, f64)> = (0..listed as u32).map(|node| (node, 0.0)).collect();
        for point in points {
            // The previous vertex's nodes bound the search.
            let reach = best
                .iter()
                .map(|&(node, _)| (nodes[node as usize] - point).norm_squared())
                .fold(0.0, f64::max);
            best.clear();
            best.extend(
                (0..)
                    .zip(&nodes)
                    .map(|(index, node)| (index, (node - point).norm_squared()))
                    .filter(|&(_, distance)| distance <= reach),
            );
            best.sort_by(|a, b| a.1.total_cmp(&b.1));
            best.resize(listed, (0, reach));
            nearest.extend(best.iter().map(|&(node, squared)| (node, squared.sqrt())));
        }
        Self { nodes, blended, listed, nearest }
    }

    /// The nodes whose removal would move a vertex.
    pub fn controllers(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.nearest[vertex * self.listed..][..self.listed.min(self.blended + 1)]
            .iter()
            .map(|&(node, _)| node as usize)
    }

    /// Weights fall as (1 − d/reach)² and sum to one. With `removed`, as if that node were gone.
    #[inline]
    pub fn weights(
        &self,
        vertex: usize,
        removed: Option<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        let all = self.nearest[vertex * self.listed..][..self.listed]
            .iter()
            .filter(move |(node, _)| Some(*node as usize) != removed);
        let farthest = || 2.0 * all.clone().next_back().map_or(0.0, |&(_, distance)| distance);
        let reach = all
            .clone()
            .nth(self.blended)
            .map_or_else(farthest, |&(_, distance)| distance)
            .max(f64::MIN_POSITIVE);
        let raw = all.take(self.blended).map(move |&(node, distance)| {
            (node as usize, (1.0 - distance / reach) * (1.0 - distance / reach) + 1e-9)
        });
        let total: f64 = raw.clone().map(|(_, weight)| weight).sum();
        raw.map(move |(node, weight)| (node, weight / total))
    }

    #[inline]
    pub fn deform_one(
        &self,
        vertex: usize,
        point: Vec3,
        motions: &[Motion],
        removed: Option<usize>,
    ) -> Vec3 {
        self.weights(vertex, removed)
            .map(|(node, weight)| motions[node].apply(self.nodes[node], point) * weight)
            .sum()
    }

    pub fn deform(&self, points: &[Vec3], motions: &[Motion]) -> Vec<Vec3> {
        points
            .iter()
            .enumerate()
            .map(|(vertex, &point)| self.deform_one(vertex, point, motions, None))
            .collect()
    }
}
