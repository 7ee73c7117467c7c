//! One round of samples, and its variance.
//!
//! The parts of a surface are laid end to end on a line, each as long as the count of samples that it
//! should get. The line is cut into blocks. Each block gets two lattices with random shifts of their own
//! (Cranley and Patterson 1976), so that the two are unbiased and their difference shows the variance.

use meshbench_mesh::Vec3;
use rayon::prelude::*;

use crate::tools::extremes::{larger, smaller};
use crate::tools::tally::{BATCH, Moments};

/// The fractional part of the golden ratio, times 2⁶⁴.
pub(super) const GOLDEN_TURN: u64 = 0x9e37_79b9_7f4a_7c15;

/// With this many blocks the variance is known well. Beyond that, longer lattices are more even.
const ENOUGH_BLOCKS: usize = 256;
const LONGEST_LATTICE: usize = 1024;

/// A place in a triangle.
#[derive(Clone, Copy)]
pub(super) struct Barycentric {
    radius: f64,
    across: f64,
}

impl Barycentric {
    /// It is uniform by area if both shares are uniform from 0 to 1.
    #[inline]
    pub fn new(along: f64, across: f64) -> Self {
        Self { radius: along.sqrt(), across }
    }

    #[inline]
    pub fn on(self, [a, b, c]: [Vec3; 3]) -> Vec3 {
        a + (b - a + (c - b) * self.across) * self.radius
    }

    /// The value here of the linear function with these values at the corners.
    #[inline]
    pub fn between(self, [a, b, c]: [f64; 3]) -> f64 {
        a + (b - a + (c - b) * self.across) * self.radius
    }
}

/// A sample: its part, and two shares from 0 to 1 that place it there.
#[derive(Clone, Copy)]
pub(super) struct Draw {
    pub part: usize,
    pub along: f64,
    pub across: f64,
}

/// What was found at a sample.
pub(super) struct Probe {
    pub distance: f64,
    /// The value there of the control variate, whose integral is known.
    pub control: f64,
    /// The part's share of the surface's area.
    pub weight: f64,
}

/// How far the moments lie from those of the control variate.
#[derive(Default)]
pub(super) struct Round {
    pub residuals: Moments,
    pub variances: Moments,
    pub max: f64,
    pub samples: usize,
}

impl Round {
    fn merged(mut self, other: Self) -> Self {
        for kind in 0..2 {
            self.residuals[kind] += other.residuals[kind];
            self.variances[kind] += other.variances[kind];
        }
        Self { max: self.max.max(other.max), samples: self.samples + other.samples, ..self }
    }
}

pub(super) struct Line {
    /// Where each part starts, and where the last ends.
    starts: Vec<f64>,
}

impl Line {
    pub fn of(lengths: impl Iterator<Item = f64>) -> Self {
        let mut starts = Vec::with_capacity(lengths.size_hint().0 + 1);
        starts.push(0.0);
        let mut end = 0.0;
        starts.extend(lengths.map(|length| {
            end += length;
            end
        }));
        Self { starts }
    }

    pub fn length(&self) -> f64 {
        self.starts[self.starts.len() - 1]
    }

    /// Takes a sample for each unit of length, or a few more.
    pub fn sample(&self, seed: u64, probe: impl Fn(&[Draw]) -> Vec<Probe> + Sync) -> Round {
        let pairs = (self.length() / 2.0).ceil().max(1.0) as usize;
        let points = (pairs / ENOUGH_BLOCKS).clamp(1, LONGEST_LATTICE);
        let blocks = pairs.div_ceil(points);
        let lattices = Lattices { seed, points, stride: self.length() / (blocks * points) as f64 };
        let blocks_per_batch = BATCH / (2 * points);
        let sample_batch = |batch: usize| {
            let first = batch * blocks_per_batch;
            let draws = self.draws(&lattices, first..blocks.min(first + blocks_per_batch));
            self.sum(&lattices, &draws, &probe(&draws))
        };
        let batches = (0..blocks.div_ceil(blocks_per_batch)).into_par_iter();
        let rounds: Vec<Round> = batches.map(sample_batch).collect();
        rounds.into_iter().fold(Round::default(), Round::merged)
    }

    /// The two lattices of a block take turns, so that the search meets their points together.
    fn draws(&self, lattices: &Lattices, blocks: std::ops::Range<usize>) -> Vec<Draw> {
        let mut draws = Vec::with_capacity(2 * lattices.points * blocks.len());
        let last = self.length().next_down();
        let mut parts = [0; 2];
        for block in blocks {
            let shifts = [0, 1].map(|lattice| lattices.shifts(block, lattice));
            for point in 0..lattices.points {
                for (part, [shift_along, shift_across]) in parts.iter_mut().zip(shifts) {
                    let stratum = (block * lattices.points + point) as f64;
                    let place = (stratum + share(shift_along)) * lattices.stride;
                    let place = smaller(place, last);
                    *part = self.part_at(place, *part);
                    let (start, end) = (self.starts[*part], self.starts[*part + 1]);
                    let turn = shift_across.wrapping_add((point as u64).wrapping_mul(GOLDEN_TURN));
                    let along = (place - start) / (end - start);
                    draws.push(Draw { part: *part, along, across: share(turn) });
                }
            }
        }
        draws
    }

    /// Searches onward from a part that is not later, in growing steps.
    #[inline]
    fn part_at(&self, place: f64, mut part: usize) -> usize {
        let mut step = 1;
        while self.starts.get(part + step).is_some_and(|&start| start <= place) {
            part += step;
            step *= 2;
        }
        let rest = &self.starts[part + 1..self.starts.len().min(part + step)];
        part + rest.partition_point(|&start| start <= place)
    }

    fn sum(&self, lattices: &Lattices, draws: &[Draw], probes: &[Probe]) -> Round {
        let mut round = Round { samples: draws.len(), ..Round::default() };
        let block = 2 * lattices.points;
        for (draws, probes) in draws.chunks(block).zip(probes.chunks(block)) {
            let mut sums = [[0.0; 2]; 2];
            for (draws, probes) in draws.chunks_exact(2).zip(probes.chunks_exact(2)) {
                for (lattice, (draw, probe)) in draws.iter().zip(probes).enumerate() {
                    let length = self.starts[draw.part + 1] - self.starts[draw.part];
                    let residual = (probe.distance - probe.control) * probe.weight / length;
                    sums[lattice][0] += residual;
                    sums[lattice][1] += residual * (probe.distance + probe.control);
                    round.max = larger(round.max, probe.distance);
                }
            }
            for kind in 0..2 {
                let [first, second] = sums.map(|sum| sum[kind] * lattices.stride);
                round.residuals[kind] += (first + second) / 2.0;
                round.variances[kind] += ((first - second) / 2.0).powi(2);
            }
        }
        round
    }
}

struct Lattices {
    seed: u64,
    /// In each.
    points: usize,
    /// The length of line from one point to the next.
    stride: f64,
}

impl Lattices {
    /// Along the line and across it, as shares of 2⁶⁴.
    fn shifts(&self, block: usize, lattice: usize) -> [u64; 2] {
        let stream = scrambled(self.seed).wrapping_add(4 * block as u64 + 2 * lattice as u64);
        [scrambled(stream), scrambled(stream.wrapping_add(1))]
    }
}

/// The output function of SplitMix64 (Steele, Lea and Flood 2014).
fn scrambled(counter: u64) -> u64 {
    let mut bits = counter.wrapping_add(1).wrapping_mul(GOLDEN_TURN);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// From 0 to below 1.
#[inline]
fn share(bits: u64) -> f64 {
    f64::from((bits >> u32::BITS) as u32) / (1u64 << u32::BITS) as f64
}
