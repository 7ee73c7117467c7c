//! Walking a tree with one query, from a triangle that is known to lie near. For queries that are far
//! apart, this is quicker than a packet.

use super::lanes::{Lanes, WIDTH, set_bits};
use super::tree::Node;
use super::{Hit, squared_distance};
use crate::{Point, Triangle, Vec3, narrow, widen};

/// Keeps the unit finite in single precision when the first radius is zero.
const LARGEST_SCALE: f64 = 1e30;

/// A squared radius is widened by this, so that rounding cannot rule out the nearest box.
const ROUNDING_ROOM: f32 = 1.0001;

/// So many boxes can wait without an allocation.
const USUAL_PENDING: usize = 48;

pub(super) enum Triangles<'a> {
    InLeafOrder(&'a [Triangle]),
    InMeshOrder(&'a [Triangle]),
}

pub(super) struct Search<'a> {
    pub nodes: &'a [Node],
    /// The boxes' coordinates over the mesh's.
    pub scale: f64,
    pub order: &'a [u32],
    pub triangles: Triangles<'a>,
    pub positions: &'a [Point],
    pub query: Vec3,
    pub best: Hit,
    /// The search ends early at any triangle this near.
    pub enough: f64,
}

impl pulp::WithSimd for Search<'_> {
    type Output = Hit;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, simd: S) -> Hit {
        let Self { nodes, scale, order, positions, .. } = self;
        let known = self.best.index;
        // Boxes are tested in single precision, in units of the first radius and with room for rounding.
        let rounded = narrow(self.query * scale);
        let slack = (widen(rounded) - self.query * scale).norm();
        let per_unit = (1.0 / (self.best.distance * scale + slack)).min(LARGEST_SCALE);
        let reach_of =
            |distance: f64| ((distance * scale + slack) * per_unit).powi(2) as f32 * ROUNDING_ROOM;
        let mut reach = reach_of(self.best.distance);
        let mut pending: smallvec::SmallVec<[(u32, f32); USUAL_PENDING]> =
            smallvec::smallvec![(0, 0.0)];
        while let Some((index, gap)) = pending.pop() {
            if gap > reach {
                continue;
            }
            let node = &nodes[index as usize];
            let gaps = gaps_to_boxes(node, rounded, per_unit as f32);
            let near = gaps.at_most(simd, &Lanes::splat(reach));
            // The nearest box goes first, since what it holds is likely to rule out the others.
            let nearest = near & gaps.at_most(simd, &Lanes::splat(gaps.min(simd)));
            if !node.is_leaf {
                for lanes in [near & !nearest, nearest] {
                    for lane in set_bits(lanes) {
                        pending.push((node.first + lane as u32, gaps.0[lane]));
                    }
                }
                continue;
            }
            let mut waiting = near;
            let mut first = nearest;
            while waiting != 0 {
                let lane = if first != 0 { first } else { waiting }.trailing_zeros();
                waiting &= !(1 << lane);
                first = 0;
                let child = (node.first + lane) as usize;
                let index = order[child];
                if index == known {
                    continue;
                }
                let [a, b, c] = match self.triangles {
                    Triangles::InLeafOrder(triangles) => triangles[child],
                    Triangles::InMeshOrder(triangles) => triangles[index as usize],
                };
                let corners = [
                    widen(positions[a as usize]),
                    widen(positions[b as usize]),
                    widen(positions[c as usize]),
                ];
                let squared = squared_distance(self.query, corners);
                if squared < self.best.distance * self.best.distance {
                    self.best = Hit { distance: squared.sqrt(), index };
                    if self.best.distance <= self.enough {
                        return self.best;
                    }
                    reach = reach_of(self.best.distance);
                    waiting &= gaps.at_most(simd, &Lanes::splat(reach));
                }
            }
        }
        self.best
    }
}

#[inline(always)]
fn gaps_to_boxes(node: &Node, query: Point, per_unit: f32) -> Lanes {
    let mut gaps = Lanes::splat(0.0);
    for (axis, place) in query.into_iter().enumerate() {
        for lane in 0..WIDTH {
            let below = node.low[axis].0[lane] - place;
            let above = place - node.high[axis].0[lane];
            let outside = if below > above { below } else { above };
            let gap = if outside > 0.0 { outside * per_unit } else { 0.0 };
            gaps.0[lane] += gap * gap;
        }
    }
    gaps
}
