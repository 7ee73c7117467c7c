//! Walking the tree with a packet of sixteen queries.
//!
//! Neighbouring packets have similar distances. So a packet first tests everything within a radius
//! guessed from the one before, which needs few branches. If all its answers lie within that radius
//! they are exact; otherwise a careful walk finishes the job.

use pulp::{Simd, WithSimd};

use super::Hit;
use super::lanes::{Lanes, Register, WIDTH, parts, per_axis, set_bits};
use super::primitive::Primitive;
use super::tree::{BoxTree, Node};
use crate::{Point, Vec3, narrow};

/// Beyond this many candidates, culling them query by query is cheaper than testing them all.
const MOST_CANDIDATES: usize = 64;

/// The guessed squared radius over the previous packet's largest squared distance.
const GUESS_MARGIN: f32 = 3.0;

/// A packet is looked over for a jump if its squared size is this many times that of those before it.
/// A step is a jump if its square is this share of the squared size.
const SWOLLEN: f32 = 1.5;
const JUMP: f32 = 0.3;

pub(super) struct BatchSearch<'a, P> {
    pub tree: &'a BoxTree,
    pub primitives: &'a [P],
    pub scale: f64,
    pub queries: &'a [Vec3],
    /// Whether a packet ends early where the queries jump. It changes the distances' rounding.
    pub ends_at_jumps: bool,
}

impl<P: Primitive> WithSimd for BatchSearch<'_, P> {
    type Output = Vec<Hit>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Hit> {
        let mut hits = Vec::with_capacity(self.queries.len() + WIDTH);
        let mut pending = Vec::new();
        let mut candidates = [0; MOST_CANDIDATES + WIDTH];
        let mut guess = 0.0;
        let mut last_winner = 0;
        let unscale = 1.0 / self.scale;
        let mut usual_size = 0.0;
        while hits.len() < self.queries.len() {
            let mut queries = &self.queries[hits.len()..self.queries.len().min(hits.len() + WIDTH)];
            let mut packet = Packet::new(simd, queries, self.scale);
            if self.ends_at_jumps {
                if queries.len() == WIDTH
                    && packet.squared_size() > SWOLLEN * usual_size
                    && let Some(count) = packet.before_jump()
                {
                    queries = &queries[..count];
                    packet = Packet::new(simd, queries, self.scale);
                }
                usual_size += (packet.squared_size() - usual_size) / 4.0;
            }
            let end = hits.len() + queries.len();
            let found = packet.gather(&self.tree.nodes, guess, &mut candidates);
            for &candidate in &candidates[..found.unwrap_or(0)] {
                packet.test(self.primitives, candidate);
            }
            let mut worst = packet.best.max(simd);
            if worst > guess {
                packet.test(self.primitives, last_winner);
                let tested_within = if found.is_some() { guess } else { -1.0 };
                packet.walk(&self.tree.nodes, self.primitives, tested_within, &mut pending);
                worst = packet.best.max(simd);
            }
            guess = (worst * GUESS_MARGIN).min(f32::MAX);
            last_winner = packet.winner.0[WIDTH - 1].to_bits();

            let mut distances = [0.0; WIDTH];
            for (distance, squared) in distances.iter_mut().zip(packet.best.0) {
                *distance = f64::from(squared.sqrt()) * unscale;
            }
            for (distance, winner) in distances.into_iter().zip(packet.winner.0) {
                hits.push(Hit { distance, index: self.tree.order[winner.to_bits() as usize] });
            }
            hits.truncate(end);
        }
        hits
    }
}

/// Queries as small offsets from an anchor, so that they keep their detail far from the origin.
struct Packet<S: Simd> {
    simd: S,
    anchor: Point,
    offsets: [Lanes; 3],
    /// The box around the offsets.
    low: Point,
    high: Point,
    /// Each query's smallest squared distance so far.
    best: Lanes,
    /// The bits of the index of the primitive that gave it.
    winner: Lanes,
}

impl<S: Simd> Packet<S> {
    #[inline(always)]
    fn new(simd: S, queries: &[Vec3], scale: f64) -> Self {
        let anchor = narrow(queries[0] * scale);
        let mut offsets = [Lanes::splat(0.0); 3];
        let mut padded = [queries[0]; WIDTH];
        let full: &[Vec3; WIDTH] = queries.try_into().unwrap_or_else(|_| {
            padded[..queries.len()].copy_from_slice(queries);
            &padded
        });
        for axis in 0..3 {
            for (offset, query) in offsets[axis].0.iter_mut().zip(full) {
                *offset = (query.data.0[0][axis] * scale - f64::from(anchor[axis])) as f32;
            }
        }
        Self {
            simd,
            anchor,
            offsets,
            low: per_axis!(|axis| offsets[axis].min(simd)),
            high: per_axis!(|axis| offsets[axis].max(simd)),
            best: Lanes::splat(f32::INFINITY),
            winner: Lanes::splat(0.0),
        }
    }

    #[inline(always)]
    fn squared_size(&self) -> f32 {
        let [x, y, z] = per_axis!(|axis| self.high[axis] - self.low[axis]);
        x * x + y * y + z * z
    }

    /// How many queries come before the longest step, if that makes up much of the packet's size.
    #[inline(always)]
    fn before_jump(&self) -> Option<usize> {
        let mut steps = Lanes::splat(0.0);
        for offsets in &self.offsets {
            for lane in 1..WIDTH {
                let step = offsets.0[lane] - offsets.0[lane - 1];
                steps.0[lane] += step * step;
            }
        }
        let longest = steps.max(self.simd);
        let lane = Lanes::splat(longest).at_most(self.simd, &steps).trailing_zeros() as usize;
        (longest > JUMP * self.squared_size() && lane < WIDTH).then_some(lane)
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> Register<S> {
        Register::splat(self.simd, value)
    }

    #[inline(always)]
    fn test<P: Primitive>(&mut self, primitives: &[P], index: u32) {
        let (simd, primitive) = (self.simd, &primitives[index as usize]);
        let shift =
            per_axis!(|axis| self.splat(self.anchor[axis]) - self.splat(primitive.origin()[axis]));
        for part in 0..parts::<S>() {
            let query = per_axis!(|axis| self.offsets[axis].load(simd, part) + shift[axis]);
            let distance = primitive.distance_squared(simd, query);
            let best = self.best.load(simd, part);
            let this = self.splat(f32::from_bits(index));
            let other = self.winner.load(simd, part);
            self.winner.store(part, distance.if_below(best, this, other));
            self.best.store(part, distance.if_below(best, distance, best));
        }
    }

    /// Squared gaps between the packet's box and each of a node's boxes.
    #[inline(always)]
    fn gaps_to_boxes(&self, node: &Node) -> Lanes {
        let mut gaps = Lanes::splat(0.0);
        for part in 0..parts::<S>() {
            let gap = per_axis!(|axis| {
                let anchor = self.splat(self.anchor[axis]);
                let above =
                    node.low[axis].load(self.simd, part) - anchor - self.splat(self.high[axis]);
                let below =
                    self.splat(self.low[axis]) - (node.high[axis].load(self.simd, part) - anchor);
                above.max(below).max(self.splat(0.0))
            });
            gaps.store(part, Register::dot(gap, gap));
        }
        gaps
    }

    /// Squared gaps between each query and one of a node's boxes.
    #[inline(always)]
    fn gaps_to_queries(&self, node: &Node, lane: usize) -> Lanes {
        let low = per_axis!(|axis| self.splat(node.low[axis].0[lane] - self.anchor[axis]));
        let high = per_axis!(|axis| self.splat(node.high[axis].0[lane] - self.anchor[axis]));
        let mut gaps = Lanes::splat(0.0);
        for part in 0..parts::<S>() {
            let gap = per_axis!(|axis| {
                let offset = self.offsets[axis].load(self.simd, part);
                offset - offset.max(low[axis]).min(high[axis])
            });
            gaps.store(part, Register::dot(gap, gap));
        }
        gaps
    }

    /// Lists the primitives whose boxes are within a squared radius, unless there are too many.
    #[inline(always)]
    fn gather(
        &self,
        nodes: &[Node],
        radius: f32,
        candidates: &mut [u32; MOST_CANDIDATES + WIDTH],
    ) -> Option<usize> {
        let mut queue = [0; MOST_CANDIDATES + WIDTH];
        let mut visited = 0;
        let mut queued = 1;
        let mut found = 0;
        while visited < queued {
            let node = &nodes[queue[visited] as usize];
            visited += 1;
            let near = self.gaps_to_boxes(node).at_most(self.simd, &Lanes::splat(radius));
            let (list, length) = if node.is_leaf {
                (&mut *candidates, &mut found)
            } else {
                (&mut queue, &mut queued)
            };
            append_lanes(list, length, node.first, near);
            if found.max(queued) > MOST_CANDIDATES {
                return None;
            }
        }
        Some(found)
    }

    /// Depth first, nearest box first, skipping each box that no query could gain from.
    #[inline(always)]
    fn walk<P: Primitive>(
        &mut self,
        nodes: &[Node],
        primitives: &[P],
        tested_within: f32,
        pending: &mut Vec<(f32, u32, u32)>,
    ) {
        let simd = self.simd;
        let mut current = 0;
        loop {
            let node = &nodes[current as usize];
            let gaps = self.gaps_to_boxes(node);
            let near = gaps.at_most(simd, &Lanes::splat(self.best.max(simd).min(f32::MAX)));
            if node.is_leaf {
                for lane in set_bits(near & !gaps.at_most(simd, &Lanes::splat(tested_within))) {
                    if self.could_gain(node, lane) {
                        self.test(primitives, node.first + lane as u32);
                    }
                }
            } else {
                let start = pending.len();
                for lane in set_bits(near) {
                    let nearest_query = self.gaps_to_queries(node, lane).min(simd);
                    pending.push((nearest_query, current, lane as u32));
                }
                pending[start..].sort_by(|a, b| b.0.total_cmp(&a.0));
            }
            current = loop {
                let Some((_, parent, lane)) = pending.pop() else { return };
                let parent = &nodes[parent as usize];
                if self.could_gain(parent, lane as usize) {
                    break parent.first + lane;
                }
            };
        }
    }

    #[inline(always)]
    fn could_gain(&self, node: &Node, lane: usize) -> bool {
        const ALL: u32 = (1 << WIDTH) - 1;
        self.best.at_most(self.simd, &self.gaps_to_queries(node, lane)) != ALL
    }
}

/// For each byte, the positions of its set bits, packed to the front.
static PACKED_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte as u32;
        let mut slot = 0;
        while rest != 0 {
            table[byte][slot] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            slot += 1;
        }
        byte += 1;
    }
    table
};

/// Appends `first + lane` for each lane in the mask. A loop over the bits would mispredict its end.
#[inline(always)]
fn append_lanes(list: &mut [u32], length: &mut usize, first: u32, mask: u32) {
    for (byte, base) in [(mask as u8, first), ((mask >> 8) as u8, first + 8)] {
        for (slot, lane) in
            list[*length..*length + 8].iter_mut().zip(PACKED_BITS[usize::from(byte)])
        {
            *slot = base + u32::from(lane);
        }
        *length += byte.count_ones() as usize;
    }
}
