//! Embedded deformation (Sumner, Schmid and Pauly 2007): Eq. 2.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;
use rayon::prelude::*;

use crate::tools::simd::vectorised;

/// Fewer vertices are not worth handing to another thread.
const LEAST_SHARE: usize = 2048;

/// The most nodes that one vertex blends.
pub(super) const MOST_BLENDED: usize = 8;

/// The place of a lane that holds no node. Its square is still finite.
const FAR_AWAY: f64 = 1e150;

/// Added to each weight, so that their sum is never zero.
const LEAST_WEIGHT: f64 = 1e-9;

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
    /// For each vertex, its blended nodes with their weights.
    blends: Vec<(usize, f64)>,
}

impl Graph {
    pub fn new(points: &[Vec3], nodes: Vec<Vec3>, blended: usize) -> Self {
        let listed = (blended + 2).min(nodes.len());
        let mut nearest = Vec::with_capacity(points.len() * listed);
        let mut best: Vec<(u32, f64)> = (0..listed as u32).map(|node| (node, 0.0)).collect();
        // Far-off nodes pad the last group of eight.
        let groups: Vec<[[f64; 8]; 3]> = (nodes.chunks(8))
            .map(|some| {
                [0, 1, 2].map(|axis| {
                    std::array::from_fn(|lane| some.get(lane).map_or(FAR_AWAY, |node| node[axis]))
                })
            })
            .collect();
        vectorised!({
            for point in points {
                // The previous vertex's nodes bound the search.
                let reach = best
                    .iter()
                    .map(|&(node, _)| (nodes[node as usize] - point).norm_squared())
                    .fold(0.0, f64::max);
                best.clear();
                for (first, [x, y, z]) in (0..).step_by(8).zip(&groups) {
                    let mut squares = [0.0; 8];
                    let mut near = 0u32;
                    for lane in 0..8 {
                        let x = x[lane] - point.x;
                        let y = y[lane] - point.y;
                        let z = z[lane] - point.z;
                        squares[lane] = x * x + y * y + z * z;
                        near |= u32::from(squares[lane] <= reach) << lane;
                    }
                    while near != 0 {
                        let lane = near.trailing_zeros();
                        near &= near - 1;
                        keep_if_nearest(&mut best, listed, (first + lane, squares[lane as usize]));
                    }
                }
                best.resize(listed, (0, reach));
                nearest.extend(best.iter().map(|&(node, squared)| (node, squared.sqrt())));
            }
        });
        let mut graph = Self { nodes, blended, listed, nearest, blends: Vec::new() };
        let mut blends = Vec::with_capacity(points.len() * blended);
        for vertex in 0..points.len() {
            blends.extend(graph.weights_without(vertex, None));
        }
        graph.blends = blends;
        graph
    }

    #[inline]
    pub fn weights(&self, vertex: usize) -> impl Iterator<Item = (usize, f64)> {
        let count = self.blended.min(self.listed);
        self.blends[vertex * count..][..count].iter().copied()
    }

    /// The nodes whose removal would move a vertex.
    pub fn controllers(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.nearest[vertex * self.listed..][..self.listed.min(self.blended + 1)]
            .iter()
            .map(|&(node, _)| node as usize)
    }

    /// Weights fall as (1 − d/reach)² and sum to one. With `removed`, as if that node were gone.
    #[inline]
    fn weights_without(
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
            (node as usize, (1.0 - distance / reach) * (1.0 - distance / reach) + LEAST_WEIGHT)
        });
        let total: f64 = raw.clone().map(|(_, weight)| weight).sum();
        raw.map(move |(node, weight)| (node, weight / total))
    }

    /// Where a vertex would go if a node were removed.
    pub fn deform_without(
        &self,
        vertex: usize,
        point: Vec3,
        motions: &[Motion],
        removed: usize,
    ) -> Vec3 {
        self.blend(self.weights_without(vertex, Some(removed)), point, motions)
    }

    pub fn deform(&self, points: &[Vec3], motions: &[Motion]) -> Vec<Vec3> {
        let moved = |(vertex, &point)| self.blend(self.weights(vertex), point, motions);
        points.par_iter().enumerate().with_min_len(LEAST_SHARE).map(moved).collect()
    }

    #[inline]
    fn blend(
        &self,
        weights: impl Iterator<Item = (usize, f64)>,
        point: Vec3,
        motions: &[Motion],
    ) -> Vec3 {
        weights.map(|(node, weight)| motions[node].apply(self.nodes[node], point) * weight).sum()
    }
}

/// Inserts into a sorted list of at most `most`. Of equal distances the earlier stays ahead.
#[inline(always)]
fn keep_if_nearest(best: &mut Vec<(u32, f64)>, most: usize, candidate: (u32, f64)) {
    if best.len() < most {
        best.push(candidate);
    } else if candidate.1 >= best[most - 1].1 {
        return;
    }
    let mut place = best.len() - 1;
    while place > 0 && best[place - 1].1 > candidate.1 {
        best[place] = best[place - 1];
        place -= 1;
    }
    best[place] = candidate;
}
