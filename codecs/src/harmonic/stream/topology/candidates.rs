//! The candidates for the next vertex in the original order, and their features.
//!
//! Exporters number vertices along rows, by first use in the triangles, or with a seam's copies side by
//! side, so the next vertex mostly lies near the last few.

use meshbench_mesh::{Adjacency, Mesh};

use super::seams::Cut;

/// The vertices whose surroundings are searched, and the most that are taken from any one list.
const RECENT: usize = 8;
const WIDEST: usize = 12;
const MOST_CANDIDATES: usize = 64;

const MASK_BITS: u32 = 5;

pub(crate) const FEATURES: usize = 6;

/// Every feature is below this.
pub(crate) const VALUES: usize = 64;

/// For a vertex that has no place yet.
const NONE: u32 = u32::MAX;

/// An age, a gap or a count is a digit below this, and a feature is made of two or three digits.
const DIGIT: usize = 8;

/// The digit of a place that does not exist, and the largest of one that does.
const ABSENT: usize = DIGIT - 1;
const LARGEST: usize = DIGIT - 2;

/// A gap counts from this far below zero.
const GAP_OFFSET: i64 = 2;

/// So many places are searched from the last vertex's oldest neighbour on.
const ROW_BEFORE: usize = 3;

pub(crate) struct Walk<'a> {
    welded: &'a [u32],
    copies: Adjacency,
    neighbours: Adjacency,
    welded_neighbours: Adjacency,
    /// The next corner, in each triangle at a vertex.
    successors: Adjacency,
    pub order: Vec<u32>,
    pub places: Vec<u32>,
    /// The last place of each welded vertex's copies.
    newest: Vec<u32>,
    /// The count of places when each vertex was last a candidate.
    offered: Vec<u32>,
}

/// The places of some vertices.
struct Places {
    count: usize,
    oldest: u32,
    newest: u32,
    /// Bit 0 is set if the last vertex is among them, bit 1 for the one before, and so on.
    mask: usize,
}

fn some(lists: &Adjacency, vertex: u32) -> impl Iterator<Item = u32> + Clone {
    lists.of(vertex as usize).iter().take(WIDEST).copied()
}

impl<'a> Walk<'a> {
    pub fn new(cut: &'a Cut, welded: &Mesh) -> Self {
        let (count, triangles) = (cut.welded.len(), cut.mesh.triangles());
        let sides = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let welded_count = welded.positions().len();
        Self {
            welded: &cut.welded,
            copies: Adjacency::of_pairs(
                welded_count,
                cut.welded.iter().copied().zip(0..count as u32),
            ),
            neighbours: Adjacency::of_vertices(count, triangles),
            welded_neighbours: Adjacency::of_vertices(welded_count, welded.triangles()),
            successors: Adjacency::of_pairs(count, sides),
            order: Vec::with_capacity(count),
            places: vec![NONE; count],
            newest: vec![NONE; welded_count],
            offered: vec![NONE; count],
        }
    }

    pub fn place(&mut self, vertex: u32) {
        self.places[vertex as usize] = self.order.len() as u32;
        self.newest[self.welded[vertex as usize] as usize] = self.order.len() as u32;
        self.order.push(vertex);
    }

    /// The lowest vertex without a place, and those near the last few or near the last one's successor.
    pub fn candidates(&mut self, lowest: u32) -> Vec<u32> {
        let welded_of = |vertex: &u32| self.welded[*vertex as usize];
        let mut centres: Vec<u32> = self.order.iter().rev().take(RECENT).map(welded_of).collect();
        if let Some(&last) = self.order.last() {
            // The row before, in a grid, or the next old triangle that has a new vertex.
            let oldest = self.own_places(last).oldest as usize;
            centres.extend(self.order.iter().skip(oldest).take(ROW_BEFORE).map(welded_of));
            centres.extend(some(&self.welded_neighbours, welded_of(&last)));
        }
        let now = self.order.len() as u32;
        let mut candidates = vec![lowest];
        self.offered[lowest as usize] = now;
        for centre in centres {
            for welded in [centre].into_iter().chain(some(&self.welded_neighbours, centre)) {
                for vertex in some(&self.copies, welded) {
                    if self.places[vertex as usize] == NONE && self.offered[vertex as usize] != now
                    {
                        self.offered[vertex as usize] = now;
                        candidates.push(vertex);
                    }
                }
            }
        }
        candidates.truncate(MOST_CANDIDATES);
        candidates
    }

    #[inline]
    fn places_of(&self, vertices: impl Iterator<Item = u32>) -> Places {
        let mut places = Places { count: 0, oldest: NONE, newest: NONE, mask: 0 };
        for place in
            vertices.map(|vertex| self.places[vertex as usize]).filter(|&place| place != NONE)
        {
            places.newest = if places.count == 0 { place } else { place.max(places.newest) };
            places.oldest = place.min(places.oldest);
            places.count += 1;
            let back = self.order.len() as u32 - place;
            places.mask |= if back <= MASK_BITS { 1 << (back - 1) } else { 0 };
        }
        places
    }

    fn own_places(&self, vertex: u32) -> Places {
        self.places_of(some(&self.neighbours, vertex))
    }

    fn twin_places(&self, welded: u32) -> Places {
        self.places_of(some(&self.copies, welded))
    }

    pub fn relation_to_last(&self, vertex: u32) -> usize {
        match self.order.last() {
            Some(&last) if self.welded[last as usize] == self.welded[vertex as usize] => 1,
            Some(&last) if some(&self.neighbours, vertex).any(|other| other == last) => 0,
            _ => 2,
        }
    }

    /// The first candidate is the lowest vertex without a place.
    pub fn features(&self, candidates: &[u32]) -> Vec<[usize; FEATURES]> {
        let now = self.order.len() as u32;
        let last = self.order.last();
        let before = self.order.iter().nth_back(1);
        let oldest_at = |&vertex: &u32| {
            [self.own_places(vertex).oldest, self.twin_places(self.welded[vertex as usize]).oldest]
        };
        let last_oldest = last.map_or([NONE; 2], oldest_at);
        let age = |place: u32| {
            if place == NONE { ABSENT } else { ((now - place).ilog2() as usize).min(LARGEST) }
        };
        let gap = |one: u32, other: u32| match one.max(other) {
            NONE => ABSENT,
            _ => (i64::from(one) - i64::from(other) + GAP_OFFSET).clamp(0, LARGEST as i64) as usize,
        };
        let leads =
            |from: u32, to: u32| usize::from(some(&self.successors, from).any(|next| next == to));
        let of = |&vertex: &u32| {
            let welded = self.welded[vertex as usize];
            let own = self.own_places(vertex);
            let twins = self.twin_places(welded);
            let is_recent =
                |&other: &u32| now.wrapping_sub(self.newest[other as usize]) <= MASK_BITS;
            let recent = some(&self.welded_neighbours, welded).filter(is_recent);
            let around = recent.fold(0, |mask, other| mask | self.twin_places(other).mask);
            let sides = |other: Option<&u32>| {
                other.map_or(0, |&other| leads(other, vertex) + 2 * leads(vertex, other))
            };
            let unplaced = some(&self.neighbours, vertex).count() - own.count;
            let pair = |low: usize, high: usize| low + DIGIT * high;
            let is_lowest = usize::from(vertex == candidates[0]);
            [
                pair(own.mask % DIGIT, around % DIGIT),
                pair(age(twins.newest), own.count.min(3) + 4 * is_lowest),
                pair(gap(own.oldest, last_oldest[0]), gap(twins.oldest, last_oldest[1])),
                sides(last) + 4 * (sides(before) + 4 * (around / DIGIT % 4)),
                pair(own.count.min(DIGIT - 1), unplaced.min(DIGIT - 1)),
                pair(age(own.newest), age(own.oldest)),
            ]
        };
        candidates.iter().map(of).collect()
    }
}
