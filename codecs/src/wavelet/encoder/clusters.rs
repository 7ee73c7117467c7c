//! The clusters of the two compensated codecs.

use std::collections::VecDeque;

use meshbench_mesh::{Adjacency, Vec3};

use crate::tools::affine::{Affine, Freedom};
use crate::tools::{clustering, labels};
use crate::wavelet::lifting::Frame;

const UNASSIGNED: u32 = u32::MAX;

/// A smaller cluster cannot pay for its twelve numbers a frame, and joins those around it.
const SMALLEST: usize = 12;

/// A mesh has at most one cluster for so many vertices.
const VERTICES_A_CLUSTER: usize = 5 * SMALLEST;

/// The threshold grows slowly while there are too many clusters, and quickly while most vertices are in none.
const SLOW_GROWTH: f64 = 1.3;
const QUICK_GROWTH: f64 = 3.0;

/// Past this threshold, the vertices that are left out lie in components too small for a cluster.
const LOOSEST: f64 = 1e12;

/// Vertices with like displacements from the key frame, in a few later frames.
pub(super) fn by_displacement(key_frame: &Frame, later: &[Frame], count: usize) -> Vec<u32> {
    let displaced =
        |frame: &Frame| frame.iter().zip(key_frame).map(|(now, before)| now - before).collect();
    let displacements: Vec<Frame> = later.iter().map(displaced).collect();
    clustering::k_means(
        &clustering::trajectories(
            &displacements.iter().map(Vec::as_slice).collect::<Vec<&[Vec3]>>(),
        ),
        count,
    )
}

/// Vertices that lie close together in the key frame.
pub(super) fn by_position(key_frame: &Frame, count: usize) -> Vec<u32> {
    clustering::k_means(&clustering::trajectories(&[key_frame]), count)
}

/// Section 2.2 of the affine paper. The threshold is raised until there are at most `most` clusters,
/// and fewer on a small mesh, not counting one for each further component.
pub(crate) fn by_affine_motion(
    first: &Frame,
    second: &Frame,
    neighbours: &Adjacency,
    mut threshold: f64,
    most: usize,
) -> Vec<u32> {
    // Seeds in rigid places go first, since a ring across a joint fits neither side.
    let strain = |vertex: usize| {
        let change = |&other: &u32| {
            ((first[vertex] - first[other as usize]).norm()
                - (second[vertex] - second[other as usize]).norm())
            .abs()
        };
        neighbours.of(vertex).iter().map(change).fold(0.0, f64::max) as f32
    };
    let mut seeds: Vec<usize> = (0..first.len()).collect();
    seeds.sort_by_cached_key(|&vertex| strain(vertex).to_bits());
    let components = neighbours.components();
    let limit = most.min(first.len().div_ceil(VERTICES_A_CLUSTER))
        + components.iter().copied().max().unwrap_or(0) as usize;
    let mut growth = Growth { first, second, neighbours, ring_maps: vec![None; first.len()] };
    loop {
        let (mut labels, count) = growth.grow_all(&seeds, threshold);
        let dropped = labels.iter().filter(|&&label| label == UNASSIGNED).count();
        // With too fine a threshold there are few clusters only because most are too small to keep.
        let is_loose_enough = 2 * dropped <= labels.len() || threshold > LOOSEST;
        growth.absorb_the_rest(&mut labels, &components, count);
        if is_loose_enough && labels::members(&labels).len() <= limit {
            return labels;
        }
        threshold *= if is_loose_enough { SLOW_GROWTH } else { QUICK_GROWTH };
    }
}

struct Growth<'a> {
    first: &'a Frame,
    second: &'a Frame,
    neighbours: &'a Adjacency,
    ring_maps: Vec<Option<Affine>>,
}

impl Growth<'_> {
    fn grow_all(&mut self, seeds: &[usize], threshold: f64) -> (Vec<u32>, u32) {
        let mut labels = vec![UNASSIGNED; seeds.len()];
        let mut was_tried = vec![false; seeds.len()];
        let mut count = 0;
        for &seed in seeds {
            if was_tried[seed] {
                continue;
            }
            let members = self.grow(seed, threshold, &mut labels, count);
            let is_kept = members.len() >= SMALLEST;
            for &vertex in &members {
                was_tried[vertex] = true;
                labels[vertex] = if is_kept { count } else { UNASSIGNED };
            }
            count += u32::from(is_kept);
        }
        (labels, count)
    }

    /// Eq. 8 on the seed's ring, then Eq. 9 outward from it.
    fn grow(&mut self, seed: usize, threshold: f64, labels: &mut [u32], label: u32) -> Vec<usize> {
        let ring = || [self.neighbours.of(seed), &[seed as u32]].concat();
        let map = *self.ring_maps[seed]
            .get_or_insert_with(|| Affine::fit(Freedom::Affine, &ring(), self.first, self.second));
        labels[seed] = label;
        let mut members = vec![seed];
        let mut visited = 0;
        while let Some(&vertex) = members.get(visited) {
            visited += 1;
            for next in self.neighbours.of(vertex).iter().map(|&next| next as usize) {
                if labels[next] == UNASSIGNED
                    && (map.apply(self.first[next]) - self.second[next]).norm() < threshold
                {
                    labels[next] = label;
                    members.push(next);
                }
            }
        }
        members
    }

    /// Leftover vertices join the nearest cluster. A component that has none becomes one.
    fn absorb_the_rest(&self, labels: &mut [u32], components: &[u32], count: u32) {
        let mut queue: VecDeque<usize> =
            (0..labels.len()).filter(|&vertex| labels[vertex] != UNASSIGNED).collect();
        while let Some(vertex) = queue.pop_front() {
            for &next in self.neighbours.of(vertex) {
                if labels[next as usize] == UNASSIGNED {
                    labels[next as usize] = labels[vertex];
                    queue.push_back(next as usize);
                }
            }
        }
        labels
            .iter_mut()
            .zip(components)
            .filter(|(label, _)| **label == UNASSIGNED)
            .for_each(|(label, component)| *label = count + component);
        labels::tidy(labels);
    }
}
