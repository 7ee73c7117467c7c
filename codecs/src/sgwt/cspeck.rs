//! CSPECK on three vectors (after Pearlman, Islam, Nagaraj and Said 2004): bit plane by bit plane, a
//! set that holds a significant value is halved until that value is found. The three channels take
//! turns in every pass, so any prefix refines them all.

use meshbench_mesh::Adjacency;

use crate::tools::entropy::{BitModel, Channel, Decoder, Encoder};

/// A set holds up to 2³² values, and so lies on one of so many levels.
const LEVELS: usize = 33;

/// The neighbours' mean is told apart in quarters of the threshold, up to so many on either side.
const STEPS_A_THRESHOLD: f64 = 4.0;
const CONTEXT_REACH: usize = 8;

/// A value that has just become significant is put in the middle of its interval, at this many thresholds.
const FIRST_ESTIMATE: f64 = 1.5;

/// The plain bits that give the number of bit planes.
const PLANE_COUNT_BITS: u32 = 6;

/// One of x, y and z: its components' coefficients end to end.
struct Vector {
    /// Level `n` has, for each aligned set of 2ⁿ values, the bit length of its largest. Encoder only.
    bit_lengths: Vec<Vec<u8>>,
    /// Encoder only.
    values: Vec<i64>,
    /// What has been coded so far, as the middle of each value's interval.
    known: Vec<f64>,
    /// By level, the sets that are not yet significant.
    insignificant: Vec<Vec<u32>>,
    significant: Vec<u32>,
}

impl Vector {
    fn new(values: Vec<i64>, length: usize) -> Self {
        let levels = length.next_power_of_two().ilog2() as usize + 1;
        let halved = |below: &Vec<u8>| {
            Some(below.chunks(2).map(|pair| pair[0].max(pair[pair.len() - 1])).collect())
        };
        let leaves = values
            .iter()
            .map(|value| (u64::BITS - value.unsigned_abs().leading_zeros()) as u8)
            .collect();
        let mut insignificant = vec![Vec::new(); levels];
        insignificant[levels - 1].extend((length > 0).then_some(0));
        Self {
            bit_lengths: std::iter::successors(Some(leaves), halved).take(levels).collect(),
            values,
            known: vec![0.0; length],
            insignificant,
            significant: Vec::new(),
        }
    }

    fn value(&self, index: usize) -> i64 {
        self.values.get(index).copied().unwrap_or(0)
    }
}

/// Stops a decoder whose bytes have run out.
struct Starved;

struct Passes<'a, C> {
    channel: C,
    is_starved: fn(&C) -> bool,
    /// With these, a value's bits are conditioned on what is known of its neighbours on the mesh.
    neighbours: Option<&'a Adjacency>,
    /// By level, and by whether the set is old, a first half, or a second half.
    sets: [[BitModel; 3]; LEVELS],
    /// For a single value's significance, its sign and its refinement.
    values: [[BitModel; 2 * CONTEXT_REACH + 1]; 3],
    plane: u32,
}

impl<'a, C: Channel> Passes<'a, C> {
    fn new(channel: C, is_starved: fn(&C) -> bool, neighbours: Option<&'a Adjacency>) -> Self {
        Self {
            channel,
            is_starved,
            neighbours,
            sets: [Default::default(); LEVELS],
            values: Default::default(),
            plane: 0,
        }
    }

    fn threshold(&self) -> f64 {
        (1u64 << self.plane) as f64
    }

    /// Where the neighbours' mean lies from `from`, in quarters of the threshold.
    #[inline]
    fn context(&self, vector: &Vector, index: usize, from: f64, sign: f64) -> usize {
        let Some(neighbours) = self.neighbours else { return 8 };
        let vertex = index % neighbours.vertex_count();
        let around = neighbours.of(vertex);
        let mean =
            around.iter().map(|&other| vector.known[index - vertex + other as usize]).sum::<f64>()
                / around.len().max(1) as f64;
        let steps = STEPS_A_THRESHOLD * sign * (mean - from) / self.threshold();
        let reach = CONTEXT_REACH as f64;
        (steps + (reach + 0.5)).clamp(0.0, 2.0 * reach) as usize
    }

    fn alive(&self) -> Result<(), Starved> {
        if (self.is_starved)(&self.channel) { Err(Starved) } else { Ok(()) }
    }

    fn code_plane(&mut self, vectors: &mut [Vector; 3]) -> Result<(), Starved> {
        let refinable = vectors.each_ref().map(|vector| vector.significant.len());
        for level in 0..self.sets.len() {
            for vector in vectors.iter_mut().filter(|vector| level < vector.insignificant.len()) {
                for set in std::mem::take(&mut vector.insignificant[level]) {
                    self.sort(vector, level, set, Some(0))?;
                }
            }
        }
        vectors.iter_mut().zip(refinable).try_for_each(|(vector, count)| self.refine(vector, count))
    }

    /// Gives whether the set is significant. Without an origin that is already known, and is not coded.
    fn sort(
        &mut self,
        vector: &mut Vector,
        level: usize,
        set: u32,
        origin: Option<usize>,
    ) -> Result<bool, Starved> {
        self.alive()?;
        let index = set as usize;
        let truth = vector.bit_lengths[level]
            .get(index)
            .is_some_and(|&length| u32::from(length) > self.plane);
        let near = if level == 0 { self.context(vector, index, 0.0, 1.0) } else { 8 };
        let is_significant = origin.is_none_or(|origin| {
            self.channel.bit(
                if near == 8 { &mut self.sets[level][origin] } else { &mut self.values[0][near] },
                truth,
            )
        });
        if !is_significant {
            vector.insignificant[level].push(set);
        } else if level == 0 {
            self.alive()?;
            let is_negative = self.channel.bit(&mut self.values[1][near], vector.value(index) < 0);
            vector.known[index] =
                FIRST_ESTIMATE * self.threshold() * if is_negative { -1.0 } else { 1.0 };
            vector.significant.push(set);
        } else if (2 * index + 1) << (level - 1) >= vector.known.len() {
            self.sort(vector, level - 1, 2 * set, None)?;
        } else {
            let first = self.sort(vector, level - 1, 2 * set, Some(1))?;
            self.sort(vector, level - 1, 2 * set + 1, first.then_some(2))?;
        }
        Ok(is_significant)
    }

    fn refine(&mut self, vector: &mut Vector, count: usize) -> Result<(), Starved> {
        for rank in 0..count {
            self.alive()?;
            let index = vector.significant[rank] as usize;
            let known = vector.known[index];
            let sign = vector.known[index].signum();
            let context = self.context(vector, index, known, sign);
            let is_upper = self.channel.bit(
                &mut self.values[2][context],
                vector.value(index).unsigned_abs() >> self.plane & 1 == 1,
            );
            vector.known[index] = known + sign * self.threshold() * (f64::from(is_upper) - 0.5);
        }
        Ok(())
    }
}

/// Gives the bytes, and for each plane from the lowest up, how many of them it needs.
pub(super) fn encode(
    values: [Vec<i64>; 3],
    neighbours: Option<&Adjacency>,
) -> (Vec<u8>, Vec<usize>) {
    let mut vectors = values
        .map(|values| (values.len(), values))
        .map(|(length, values)| Vector::new(values, length));
    let planes = vectors
        .iter()
        .flat_map(|vector| vector.bit_lengths.last())
        .flatten()
        .copied()
        .max()
        .unwrap_or(0);
    let mut passes = Passes::new(Encoder::default(), |_| false, neighbours);
    passes.channel.few_bits(PLANE_COUNT_BITS, planes.into());
    let mut ends = vec![0; planes.into()];
    for plane in (0..planes).rev() {
        passes.plane = plane.into();
        let _never_starved = passes.code_plane(&mut vectors);
        // The decoder reads eight bytes ahead.
        ends[usize::from(plane)] = passes.channel.length() + 8;
    }
    (passes.channel.finish(), ends)
}

/// Decodes as much as the bytes hold. Unless `is_whole`, they are the start of a longer stream.
pub(super) fn decode(
    bytes: &[u8],
    is_whole: bool,
    lengths: [usize; 3],
    neighbours: Option<&Adjacency>,
) -> [Vec<f64>; 3] {
    let mut vectors = lengths.map(|length| Vector::new(Vec::new(), length));
    let is_starved: fn(&Decoder) -> bool =
        if is_whole { |channel| channel.check().is_err() } else { |channel| channel.is_starved() };
    let mut passes = Passes::new(Decoder::new(bytes), is_starved, neighbours);
    for plane in (0..passes.channel.few_bits(PLANE_COUNT_BITS, 0)).rev() {
        passes.plane = plane;
        if passes.code_plane(&mut vectors).is_err() {
            break;
        }
    }
    vectors.map(|vector| vector.known)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_stream_is_exact_and_no_prefix_says_anything_false() {
        let mut rng = fastrand::Rng::with_seed(4);
        let ring =
            Adjacency::of_edges(10, &(0..9).map(|vertex| [vertex, vertex + 1]).collect::<Vec<_>>());
        let lengths = [130, 0, 10];
        let values = lengths.map(|length| {
            (0..length).map(|_| rng.i64(-900..900) >> rng.u32(..12)).collect::<Vec<_>>()
        });
        for neighbours in [None, Some(&ring)] {
            let (bytes, _) = encode(values.clone(), neighbours);
            for length in 0..=bytes.len() {
                let decoded = decode(&bytes[..length], length == bytes.len(), lengths, neighbours);
                for (&value, known) in values.concat().iter().zip(decoded.concat()) {
                    let middle = value as f64 + 0.5 * value.signum() as f64;
                    assert!(if length == bytes.len() {
                        known == middle
                    } else {
                        known == 0.0 || (known - middle).abs() <= known.abs() / 3.0
                    });
                }
            }
        }
    }
}
