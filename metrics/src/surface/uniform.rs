//! A given count of samples, uniform by area.
//!
//! The triangles are laid end to end along a space-filling curve, each as long as its area, and the
//! line is cut into one stratum a sample. Two irrational rotations place a sample in its stratum
//! and across its triangle, which is unbiased and far more even than random sampling.

use meshbench_mesh::Mesh;
use meshbench_mesh::search::{Hit, Index};
use rayon::prelude::*;

use super::lattice::{Barycentric, GOLDEN_TURN};
use crate::tools::pair::{Surface, used_vertices};
use crate::tools::tally::{BATCH, Tally};

/// The fractional part of √2, times 2⁶⁴.
const ALONG: u64 = 0x6a09_e667_f3bc_c908;

/// Batches whose tallies are held at once, which keeps memory apart from the sample count.
const BATCHES_PER_ROUND: u64 = 1024;

/// A prime, so that no two frames start at the same place in the rotations.
const FRAME_STRIDE: u64 = 1_000_003;

/// Where a frame starts in the two rotations. Each has other samples, so that their errors average out.
pub(crate) fn first_sample(frame: u64) -> u64 {
    frame * FRAME_STRIDE
}

pub(super) fn tally(from: &Surface, to: &Surface, count: u64, phase: u64) -> Tally {
    let mut total = Tally::default();
    let Some(sampler) = Sampler::new(from, count, phase) else {
        of_vertices(from, to).into_iter().for_each(|distance| total.add(distance));
        return total;
    };
    let tally_batch = |batch: u64| {
        let mut tally = Tally::default();
        let farthest_vertex = sampler.measure(batch, &to.index, |distance| tally.add(distance));
        tally.raise_max(farthest_vertex);
        tally
    };
    let batches = count.div_ceil(BATCH as u64);
    for first in (0..batches).step_by(BATCHES_PER_ROUND as usize) {
        let round = (first..batches.min(first + BATCHES_PER_ROUND)).into_par_iter();
        let tallies: Vec<Tally> = round.map(tally_batch).collect();
        total = tallies.into_iter().fold(total, Tally::merged);
    }
    total
}

/// Every sample's distance.
pub(crate) fn distances(from: &Surface, to: &Surface, count: u64, phase: u64) -> Vec<f32> {
    let Some(sampler) = Sampler::new(from, count, phase) else {
        return of_vertices(from, to).into_iter().map(|distance| distance as f32).collect();
    };
    let mut all = vec![0.0; count as usize];
    all.par_chunks_mut(BATCH).enumerate().for_each(|(batch, slots)| {
        let mut slots = slots.iter_mut();
        sampler.measure(batch as u64, &to.index, |distance| {
            if let Some(slot) = slots.next() {
                *slot = distance as f32;
            }
        });
    });
    all
}

fn of_vertices(from: &Surface, to: &Surface) -> Vec<f64> {
    let points = used_vertices(&from.mesh);
    let hits = to.index.closest(&points);
    points.into_iter().zip(hits).map(|(point, hit)| to.exact(point, hit)).collect()
}

struct Sampler<'a> {
    mesh: &'a Mesh,
    order: &'a [u32],
    /// Where each triangle starts on the line, in units of one sample, and where the last ends.
    starts: Vec<f64>,
    /// A bit for each corner whose vertex no earlier triangle has.
    new_corners: Vec<u8>,
    count: u64,
    phase: u64,
}

impl<'a> Sampler<'a> {
    /// `None` if the surface has no area.
    fn new(surface: &'a Surface, count: u64, phase: u64) -> Option<Self> {
        let (mesh, order) = (&surface.mesh, surface.index.spatial_order());
        let mut seen = vec![false; mesh.positions().len()];
        let mut new_corners = Vec::with_capacity(order.len());
        let mut starts = Vec::with_capacity(order.len() + 1);
        let mut total = 0.0;
        for &triangle in order {
            starts.push(total);
            total += mesh.scaled_normal(triangle as usize).norm();
            let mut is_new =
                |vertex: u32| u8::from(!std::mem::replace(&mut seen[vertex as usize], true));
            let [a, b, c] = mesh.triangles()[triangle as usize];
            new_corners.push(is_new(a) | is_new(b) << 1 | is_new(c) << 2);
        }
        let samples_per_area = count as f64 / total;
        starts.iter_mut().for_each(|start| *start = (*start * samples_per_area).min(count as f64));
        starts.push(count as f64);
        (total > 0.0).then_some(Self { mesh, order, starts, new_corners, count, phase })
    }

    /// Hands over one batch of samples' distances, and gives the largest of the vertices among them.
    fn measure(&self, batch: u64, target: &Index, mut take: impl FnMut(f64)) -> f64 {
        let first = batch * BATCH as u64;
        let end = self.count.min(first + BATCH as u64);
        let mut points = Vec::with_capacity(BATCH + BATCH / 4);
        let mut vertex_slots = Vec::new();
        let mut sample = first;
        let first_rank =
            self.starts.partition_point(|&start| start < first as f64).saturating_sub(1);
        for rank in first_rank..self.order.len() {
            let (start, stop) = (self.starts[rank], self.starts[rank + 1]);
            if start >= end as f64 && end < self.count {
                break;
            }
            let corners = self.mesh.corners(self.order[rank] as usize);
            let mut new_corners = if start >= first as f64 { self.new_corners[rank] } else { 0 };
            while new_corners != 0 {
                vertex_slots.push(points.len());
                points.push(corners[new_corners.trailing_zeros() as usize]);
                new_corners &= new_corners - 1;
            }
            let per_length = 1.0 / (stop - start);
            let last = end.min(samples_before(stop, self.phase));
            points.extend((sample..last).map(|sample| {
                let along = (place(sample, self.phase) - start) * per_length;
                Barycentric::new(along, rotation(sample + self.phase, GOLDEN_TURN)).on(corners)
            }));
            sample = sample.max(last);
        }

        let hits = target.closest(&points);
        let mut take_all = |hits: &[Hit]| hits.iter().for_each(|hit| take(hit.distance));
        let mut farthest_vertex = 0.0f64;
        let mut from = 0;
        for slot in vertex_slots {
            take_all(&hits[from..slot]);
            farthest_vertex = farthest_vertex.max(hits[slot].distance);
            from = slot + 1;
        }
        take_all(&hits[from..]);
        farthest_vertex
    }
}

/// A sample's place on the line, inside its own stratum.
#[inline]
pub(super) fn place(sample: u64, phase: u64) -> f64 {
    sample as i64 as f64 + rotation(sample + phase, ALONG)
}

#[inline]
fn samples_before(position: f64, phase: u64) -> u64 {
    let stratum = position as i64 as u64;
    stratum + u64::from(place(stratum, phase) < position)
}

/// The fractional part of `(sample + 1) × step`, to 16 bits so that [`place`] is exact.
#[inline]
pub(super) fn rotation(sample: u64, step: u64) -> f64 {
    (f64::from(((sample + 1).wrapping_mul(step) >> (u64::BITS - u16::BITS)) as u16) + 0.5)
        / f64::from(1 << u16::BITS)
}
