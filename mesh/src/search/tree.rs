//! A sixteen-way tree of boxes, cut along the Morton curve (Lauterbach et al. 2009).

use std::ops::Range;

use super::lanes::{Lanes, WIDTH};
use crate::{Bounds, widen};

/// A key has a Morton code of so many bits a coordinate in its high half, and an index in its low half.
const CELL_BITS: u32 = 10;
const INDEX_BITS: u32 = u32::BITS;

/// Keeps a box that is one point from dividing by zero.
const LEAST_SIDE: f64 = 1e-300;

/// Up to sixteen boxes. Unused lanes hold the empty box, which is infinitely far from everything.
#[derive(Clone)]
pub(super) struct Node {
    pub low: [Lanes; 3],
    pub high: [Lanes; 3],
    /// Lane `i` is the node, or in a leaf the primitive, numbered `first + i`.
    pub first: u32,
    /// The lanes in use.
    pub count: usize,
    pub is_leaf: bool,
}

impl Node {
    const EMPTY: Self = Self {
        low: [Lanes([f32::INFINITY; WIDTH]); 3],
        high: [Lanes([f32::NEG_INFINITY; WIDTH]); 3],
        first: 0,
        count: 0,
        is_leaf: true,
    };

    #[inline]
    pub fn set(&mut self, lane: usize, bounds: Bounds) {
        for axis in 0..3 {
            self.low[axis].0[lane] = bounds.low[axis];
            self.high[axis].0[lane] = bounds.high[axis];
        }
    }
}

pub(super) struct BoxTree {
    /// The root comes first.
    pub nodes: Vec<Node>,
    /// The caller's index of each primitive, in the leaves' order.
    pub order: Vec<u32>,
}

impl BoxTree {
    pub fn new(boxes: &[Bounds]) -> Option<Self> {
        let count = u32::try_from(boxes.len()).ok().filter(|&count| count > 0)?;
        let mut nodes = Vec::with_capacity(boxes.len() / 8 + 1);
        nodes.push(Node::EMPTY);
        let mut builder = Builder { boxes, keys: (0..u64::from(count)).collect(), nodes };
        builder.sort(0..boxes.len());
        builder.fill(0, 0..boxes.len());
        let order = builder.keys.iter().map(|&key| key as u32).collect();
        Some(Self { nodes: builder.nodes, order })
    }
}

struct Builder<'a> {
    boxes: &'a [Bounds],
    /// A 30-bit Morton code in the high half and a primitive's index in the low half.
    keys: Vec<u64>,
    nodes: Vec<Node>,
}

impl Builder<'_> {
    /// Orders a range along the curve through that range's own box.
    fn sort(&mut self, range: Range<usize>) {
        let boxes = self.boxes;
        let keys = &mut self.keys[range];
        let all =
            keys.iter().fold(Bounds::EMPTY, |all, &key| all.union(boxes[key as u32 as usize]));
        let low = widen(all.low);
        let cells_per_unit = f64::from((1 << CELL_BITS) - 1) / all.sides().max().max(LEAST_SIDE);
        for key in keys.iter_mut() {
            let cell = (boxes[*key as u32 as usize].centre() - low) * cells_per_unit;
            let code =
                spread(cell.x as u32) << 2 | spread(cell.y as u32) << 1 | spread(cell.z as u32);
            *key = u64::from(code) << INDEX_BITS | u64::from(*key as u32);
        }
        sort_by_code(keys);
    }

    /// Where the range's highest differing code bit changes.
    fn split(&mut self, range: Range<usize>) -> usize {
        let differing = |keys: &[u64]| (keys[range.start] ^ keys[range.end - 1]) >> INDEX_BITS;
        if differing(&self.keys) == 0 {
            // Detail finer than a cell, as when one stray triangle lies far from the rest.
            self.sort(range.clone());
        }
        match differing(&self.keys).checked_ilog2() {
            Some(bit) => {
                range.start
                    + self.keys[range].partition_point(|key| key >> (INDEX_BITS + bit) & 1 == 0)
            }
            None => range.start + range.len() / 2,
        }
    }

    fn fill(&mut self, node: usize, range: Range<usize>) -> Bounds {
        let mut all = Bounds::EMPTY;
        if range.len() <= WIDTH {
            self.nodes[node].first = range.start as u32;
            self.nodes[node].count = range.len();
            for (lane, &key) in self.keys[range].iter().enumerate() {
                let bounds = self.boxes[key as u32 as usize];
                self.nodes[node].set(lane, bounds);
                all = all.union(bounds);
            }
            return all;
        }
        let cuts = self.cut_into_children(range);
        let first = self.nodes.len();
        self.nodes.resize_with(first + cuts.len() - 1, || Node::EMPTY);
        self.nodes[node].first = first as u32;
        self.nodes[node].count = cuts.len() - 1;
        self.nodes[node].is_leaf = false;
        for (lane, ends) in cuts.windows(2).enumerate() {
            let bounds = self.fill(first + lane, ends[0]..ends[1]);
            self.nodes[node].set(lane, bounds);
            all = all.union(bounds);
        }
        all
    }

    /// Splits the largest part until there are sixteen or each fits a leaf.
    fn cut_into_children(&mut self, range: Range<usize>) -> Vec<usize> {
        let mut cuts = Vec::with_capacity(WIDTH + 1);
        cuts.extend([range.start, range.end]);
        while cuts.len() <= WIDTH {
            let largest = (1..cuts.len()).max_by_key(|&end| cuts[end] - cuts[end - 1]).unwrap_or(1);
            let part = cuts[largest - 1]..cuts[largest];
            if part.len() <= WIDTH {
                break;
            }
            cuts.insert(largest, self.split(part));
        }
        cuts
    }
}

/// Moves ten bits to every third place.
fn spread(mut bits: u32) -> u32 {
    bits = (bits | bits << 16) & 0x0300_00ff;
    bits = (bits | bits << 8) & 0x0300_f00f;
    bits = (bits | bits << 4) & 0x030c_30c3;
    (bits | bits << 2) & 0x0924_9249
}

/// A stable radix sort, ten bits a pass.
fn sort_by_code(keys: &mut [u64]) {
    const BUCKETS: usize = 1 << CELL_BITS;
    if keys.len() < BUCKETS {
        return keys.sort_by_key(|key| key >> INDEX_BITS);
    }
    let mut spare = keys.to_vec();
    let mut from = &mut spare[..];
    let mut to = keys;
    for shift in [0, 1, 2].map(|digit| INDEX_BITS + digit * CELL_BITS) {
        let digit = |key: u64| (key >> shift) as usize % BUCKETS;
        let mut next = [0u32; BUCKETS];
        from.iter().for_each(|&key| next[digit(key)] += 1);
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &key in from.iter() {
            to[next[digit(key)] as usize] = key;
            next[digit(key)] += 1;
        }
        std::mem::swap(&mut from, &mut to);
    }
}
