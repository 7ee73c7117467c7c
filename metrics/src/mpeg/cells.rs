//! Exact nearest neighbours among grid samples. These are evenly dense, so sorting them into cubes
//! is far cheaper than building a tree.

use std::ops::Range;
use std::sync::OnceLock;

use meshbench_mesh::search::Index;
use meshbench_mesh::{Bounds, Point, widen};

/// A cube's side in grid steps, unless the samples spread over more than `MOST_CUBES` of them.
const SIDE: f32 = 4.0;
const MOST_CUBES: f32 = 512.0;

/// Queries that are compared with each candidate at once.
const WIDTH: usize = 16;

/// How far the cubes are searched, in grid steps: first a guess, then this much. Beyond it a tree takes over.
const FARTHEST_REACH: f32 = 10.0;

/// Building a tree for a sample, or searching one, takes as long as a query takes for this many samples a cube.
const TREE_COST: f64 = 400.0;

/// Rounding after this is taken off gives the cube that a place lies in, and never a tie.
const NEARLY_HALF: f32 = 0.499;

/// Adding 2²³ rounds into a float's low bits, which is quicker than a cast.
const ROUNDING_SHIFT: f32 = 8_388_608.0;

/// A key holds a sample's column, then its depth in so many bits, and then its index.
const DEPTH_BITS: u32 = 10;
const DEPTHS: usize = 1 << DEPTH_BITS;
const INDEX_BITS: u32 = u32::BITS;

/// Fibonacci hashing's multiplier, and the turn between two coordinates.
const HASH_FACTOR: u32 = 0x9e37_79b1;
const HASH_TURN: u32 = 13;

/// A distance is widened by this, so that rounding cannot rule out the nearest sample.
const ROUNDING_ROOM: f32 = 1.001;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Sample {
    pub point: Point,
    pub triangle: u32,
}

/// A query's nearest sample.
#[derive(Clone, Copy)]
pub(super) struct Nearest {
    pub index: u32,
    /// Whether another is exactly as near. That is not looked for where a tree takes over.
    pub is_tied: bool,
}

/// Where points fall among the cubes.
#[derive(Clone, Copy)]
struct Lattice {
    low: Point,
    per_side: f32,
    /// The last cube along each axis.
    last: Point,
}

pub(super) struct Cells {
    lattice: Lattice,
    /// By cube, with z running fastest. Of samples at one place, only the first triangle's is kept.
    samples: Vec<Sample>,
    /// Each sample that was not kept: the index of the one at its place, and its own triangle.
    merged: Vec<(u32, u32)>,
    /// For each column of cubes along z, its first entry in `cubes`.
    columns: Vec<u32>,
    /// Each cube that has samples: its place along z, and its first sample.
    cubes: Vec<(u32, u32)>,
    /// The mean over samples of the count in their cube.
    occupancy: f64,
    tree: OnceLock<Option<Index>>,
}

impl Lattice {
    fn around(samples: &[Sample]) -> Self {
        let box_of = |sample: &Sample| Bounds { low: sample.point, high: sample.point };
        let Bounds { low, high } = samples.iter().map(box_of).fold(Bounds::EMPTY, Bounds::union);
        // Starting on a multiple of the side gives both clouds the same cubes.
        let low = low.map(|place| (place / SIDE).floor() * SIDE);
        let longest = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f32::max);
        let per_side = 1.0 / SIDE.max(longest / MOST_CUBES);
        Self {
            low,
            per_side,
            last: [0, 1, 2].map(|axis| ((high[axis] - low[axis]) * per_side).floor()),
        }
    }

    fn count(&self, axis: usize) -> usize {
        self.last[axis] as usize + 1
    }

    /// A place outside counts as in the nearest cube.
    #[inline(always)]
    fn cube(&self, axis: usize, place: f32) -> usize {
        let cube = (place - self.low[axis]) * self.per_side - NEARLY_HALF;
        let cube = if cube > 0.0 { cube } else { 0.0 };
        let cube = if cube < self.last[axis] { cube } else { self.last[axis] };
        usize::from((cube + ROUNDING_SHIFT).to_bits() as u16)
    }

    /// The cubes within reach of a range of places.
    #[inline(always)]
    fn span(&self, axis: usize, [low, high]: [f32; 2], reach: f32) -> Range<usize> {
        self.cube(axis, low - reach)..self.cube(axis, high + reach) + 1
    }
}

/// A stable counting sort of keys, by some of their bits.
fn sorted(keys: &[u64], buckets: usize, bucket: impl Fn(u64) -> usize) -> Vec<u64> {
    let mut next = vec![0u32; buckets];
    for &key in keys {
        next[bucket(key)] += 1;
    }
    next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut sorted = vec![0; keys.len()];
    for &key in keys {
        let slot = &mut next[bucket(key)];
        sorted[*slot as usize] = key;
        *slot += 1;
    }
    sorted
}

/// Moves the first sample at each place in one cube to `to` and onward, and gives where they end.
/// `table` is scratch space for a hash table of the places so far.
fn keep_distinct(
    samples: &mut [Sample],
    cube: Range<usize>,
    to: usize,
    table: &mut Vec<u32>,
    merged: &mut Vec<(u32, u32)>,
) -> usize {
    const FREE: u32 = u32::MAX;
    let slots = (4 * cube.len()).next_power_of_two();
    table.clear();
    table.resize(slots, FREE);
    let mut kept = to;
    for index in cube {
        let sample = samples[index];
        // Adding zero turns −0 into +0.
        let mix = |hash: u32, place: &f32| {
            (hash.rotate_left(HASH_TURN) ^ (place + 0.0).to_bits()).wrapping_mul(HASH_FACTOR)
        };
        let mut slot = (sample.point.iter().fold(0, mix) >> (u32::BITS - slots.ilog2())) as usize;
        while table[slot] != FREE && samples[table[slot] as usize].point != sample.point {
            slot = (slot + 1) & (slots - 1);
        }
        if table[slot] == FREE {
            table[slot] = kept as u32;
            samples[kept] = sample;
            kept += 1;
        } else {
            merged.push((table[slot], sample.triangle));
        }
    }
    kept
}

impl Cells {
    /// `None` if there are no samples. They must come in the order of their triangles.
    pub fn of(unsorted: Vec<Sample>) -> Option<Self> {
        unsorted.first()?;
        let lattice = Lattice::around(&unsorted);
        let rows = lattice.count(1);
        let column_count = lattice.count(0) * lattice.count(1);
        // A sample's column, its cube along z in ten bits, and its index.
        let key = |(index, sample): (usize, &Sample)| {
            let [x, y, z] = sample.point;
            (((lattice.cube(0, x) * rows + lattice.cube(1, y)) << DEPTH_BITS | lattice.cube(2, z))
                as u64)
                << INDEX_BITS
                | index as u64
        };
        let column_of = |key: u64| (key >> (INDEX_BITS + DEPTH_BITS)) as usize;
        let depth_of = |key: u64| (key >> INDEX_BITS) as usize % DEPTHS;
        let mut keys: Vec<u64> = unsorted.iter().enumerate().map(key).collect();
        keys = sorted(&keys, DEPTHS, depth_of);
        keys = sorted(&keys, column_count, column_of);
        let mut samples: Vec<Sample> =
            keys.iter().map(|&key| unsorted[key as u32 as usize]).collect();

        drop(unsorted);

        let mut columns = Vec::with_capacity(column_count + 1);
        let mut cubes = Vec::new();
        let mut start = 0;
        let mut kept = 0;
        let mut table = Vec::new();
        let mut merged = Vec::new();
        for cube in keys.chunk_by(|a, b| a >> INDEX_BITS == b >> INDEX_BITS) {
            columns.resize(column_of(cube[0]) + 1, cubes.len() as u32);
            cubes.push((depth_of(cube[0]) as u32, kept as u32));
            let range = start..start + cube.len();
            kept = keep_distinct(&mut samples, range, kept, &mut table, &mut merged);
            start += cube.len();
        }
        samples.truncate(kept);
        columns.resize(column_count + 1, cubes.len() as u32);
        cubes.push((0, kept as u32));
        let squares = cubes.windows(2).map(|pair| f64::from(pair[1].1 - pair[0].1).powi(2));
        let occupancy = squares.sum::<f64>() / kept as f64;
        Some(Self { lattice, samples, merged, columns, cubes, occupancy, tree: OnceLock::new() })
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub fn merged(&self) -> &[(u32, u32)] {
        &self.merged
    }

    /// The samples that are exactly as far from a point as the one with this index, which is among them.
    pub fn as_near_as(&self, point: Point, index: u32) -> Vec<usize> {
        let squared = |sample: usize| {
            let [x, y, z] = [0, 1, 2].map(|axis| point[axis] - self.samples[sample].point[axis]);
            x * x + y * y + z * z
        };
        let least = squared(index as usize);
        let reach = least.sqrt() * ROUNDING_ROOM;
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.lattice.span(axis, [point[axis]; 2], reach));
        let mut found = Vec::new();
        for x in xs {
            for y in ys.clone() {
                let run = self.run(x * self.lattice.count(1) + y, &zs);
                found.extend(run.filter(|&sample| squared(sample) == least));
            }
        }
        if found.is_empty() { vec![index as usize] } else { found }
    }

    /// The nearest sample to each query. It is quick for queries in the order of their own cubes.
    /// `all_queries` counts these and the other batches, and says whether a tree would pay.
    pub fn nearest<const TIES: bool>(
        &self,
        queries: &[Sample],
        all_queries: usize,
    ) -> Vec<Nearest> {
        let targets = self.samples.len() as f64;
        let all_queries = all_queries as f64;
        if all_queries * self.occupancy > TREE_COST * (all_queries + targets) {
            return self.through_tree(queries.iter());
        }
        let mut found = Vec::with_capacity(queries.len());
        let mut distant = Vec::new();
        meshbench_mesh::with_widest_simd(
            #[inline(always)]
            || {
                let mut guess = 1.0;
                while found.len() < queries.len() {
                    let mut packet = Packet::starting(&queries[found.len()..]);
                    let mut worst = self.search::<TIES>(&mut packet, guess);
                    if worst > guess {
                        worst = self.search::<TIES>(&mut packet, worst.min(FARTHEST_REACH));
                    }
                    if worst > FARTHEST_REACH {
                        distant.extend(found.len()..found.len() + packet.count);
                    }
                    guess = if worst > FARTHEST_REACH { 1.0 } else { worst.max(1.0) };
                    found.extend((0..packet.count).map(|lane| Nearest {
                        index: packet.winners[lane],
                        is_tied: TIES && packet.tied_at[lane] == packet.best[lane],
                    }));
                }
            },
        );
        if !distant.is_empty() {
            let answers = self.through_tree(distant.iter().map(|&index| &queries[index]));
            for (index, answer) in distant.into_iter().zip(answers) {
                found[index] = answer;
            }
        }
        found
    }

    fn through_tree<'a>(&self, queries: impl Iterator<Item = &'a Sample>) -> Vec<Nearest> {
        let build = || {
            Index::of_points(&self.samples.iter().map(|sample| sample.point).collect::<Vec<_>>())
        };
        let points: Vec<_> = queries.map(|query| widen(query.point)).collect();
        let hits = self.tree.get_or_init(build).iter().flat_map(|tree| tree.closest(&points));
        hits.map(|hit| Nearest { index: hit.index, is_tied: false }).collect()
    }

    /// Tests the cubes within `reach` of the packet, and gives a little over its largest distance.
    #[inline(always)]
    fn search<const TIES: bool>(&self, packet: &mut Packet, reach: f32) -> f32 {
        let (lattice, rows) = (&self.lattice, self.lattice.count(1));
        let span = |axis: usize| lattice.span(axis, [packet.low[axis], packet.high[axis]], reach);
        let xs = span(0);
        let ys = span(1);
        let zs = span(2);
        let mut best = packet.best;
        let mut winners = packet.winners;
        let mut tied_at = packet.tied_at;
        for x in xs {
            for y in ys.clone() {
                let run = self.run(x * rows + y, &zs);
                for (index, sample) in (run.start as u32..).zip(&self.samples[run]) {
                    for lane in 0..WIDTH {
                        let x = packet.queries[0][lane] - sample.point[0];
                        let y = packet.queries[1][lane] - sample.point[1];
                        let z = packet.queries[2][lane] - sample.point[2];
                        let squared = x * x + y * y + z * z;
                        if TIES {
                            let is_tie = (squared == best[lane]) & (index != winners[lane]);
                            tied_at[lane] = if is_tie { squared } else { tied_at[lane] };
                        }
                        winners[lane] = if squared < best[lane] { index } else { winners[lane] };
                        best[lane] = if squared < best[lane] { squared } else { best[lane] };
                    }
                }
            }
        }
        packet.best = best;
        packet.winners = winners;
        packet.tied_at = tied_at;
        // The bits of floats that are not negative are in their order.
        f32::from_bits(best.iter().fold(0, |most, squared| most.max(squared.to_bits()))).sqrt()
            * ROUNDING_ROOM
    }

    /// The samples of one column within a range of cubes.
    #[inline(always)]
    fn run(&self, column: usize, depths: &Range<usize>) -> Range<usize> {
        let mut first = self.columns[column] as usize;
        let end = self.columns[column + 1] as usize;
        let mut last = first;
        for &(depth, _) in &self.cubes[first..end] {
            first += usize::from((depth as usize) < depths.start);
            last += usize::from((depth as usize) < depths.end);
        }
        self.cubes[first].1 as usize..self.cubes[last].1 as usize
    }
}

/// Queries that lie close together. Unused lanes repeat the first.
struct Packet {
    queries: [[f32; WIDTH]; 3],
    count: usize,
    low: Point,
    high: Point,
    best: [f32; WIDTH],
    winners: [u32; WIDTH],
    /// The squared distance of the last tie.
    tied_at: [f32; WIDTH],
}

impl Packet {
    #[inline(always)]
    fn starting(queries: &[Sample]) -> Self {
        let first = queries[0].point;
        let is_near = |query: &&Sample| {
            (0..3).all(|axis| (query.point[axis] - first[axis]).abs() < 2.0 * SIDE)
        };
        let mut packet = Self {
            queries: first.map(|place| [place; WIDTH]),
            count: 0,
            low: first,
            high: first,
            best: [f32::INFINITY; WIDTH],
            winners: [0; WIDTH],
            tied_at: [-1.0; WIDTH],
        };
        for (lane, query) in queries.iter().take(WIDTH).take_while(is_near).enumerate() {
            for (axis, place) in query.point.into_iter().enumerate() {
                packet.queries[axis][lane] = place;
                packet.low[axis] = if place < packet.low[axis] { place } else { packet.low[axis] };
                packet.high[axis] =
                    if place > packet.high[axis] { place } else { packet.high[axis] };
            }
            packet.count += 1;
        }
        packet
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_brute_force_near_and_far_and_merges_samples_at_one_place() {
        let mut rng = fastrand::Rng::with_seed(6);
        for (spread, shift) in [(12.0, 0.0), (30.0, 7.0), (40.0, 90.0), (9000.0, -50.0)] {
            let mut cloud = |shift: f32| {
                let mut sample = |triangle| Sample {
                    point: [(); 3].map(|()| (rng.f32() * spread).round() + shift),
                    triangle,
                };
                (0..900).map(&mut sample).collect::<Vec<_>>()
            };
            let (targets, queries) = (cloud(0.0), Cells::of(cloud(shift)).unwrap());
            let cells = Cells::of(targets.clone()).unwrap();
            for (query, nearest) in
                queries.samples().iter().zip(cells.nearest::<true>(queries.samples(), 900))
            {
                let found = cells.samples()[nearest.index as usize];
                let distance = |sample: &Sample| (widen(sample.point) - widen(query.point)).norm();
                assert!(
                    distance(&found)
                        <= targets.iter().map(distance).fold(f64::MAX, f64::min) * (1.0 + 1e-6)
                );
                assert_eq!(targets.iter().find(|sample| sample.point == found.point), Some(&found));
            }
            let is_first = |sample: &&Sample| {
                targets.iter().find(|other| other.point == sample.point) == Some(sample)
            };
            assert_eq!(cells.samples().len(), targets.iter().filter(is_first).count());
        }
    }
}
