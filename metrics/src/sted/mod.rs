//! Spatio-temporal edge difference (Váša and Skala 2011).

mod diameter;

use std::collections::VecDeque;

use meshbench_mesh::{Adjacency, FrameError, FrameSource, Mesh, edges, widen};
use rayon::prelude::*;

use crate::{Reading, Undefined};

const TEMPORAL_WEIGHT: f64 = 9.144e-5;

/// The length of one frame's time, as a share of the diameter.
const FRAME_TIME: f64 = 0.0003;

/// A vertex's speed at a frame is averaged over this many frames before and after it.
const FRAMES_BEFORE: usize = 4;
const FRAMES_AFTER: usize = 5;

/// The caller has checked that the vertices correspond in every frame.
pub(crate) fn sted(
    original: &dyn FrameSource,
    other: &dyn FrameSource,
) -> Result<Result<Reading, Undefined>, FrameError> {
    let first = original.frame(0)?;
    let diameter = diameter::of(first.positions());
    if diameter == 0.0 {
        return Ok(Err(Undefined::because("the original's first frame has no extent")));
    }
    let rings = Rings::of(&first);
    let spatial: Option<Vec<f64>> = (0..original.frame_count())
        .into_par_iter()
        .map(|index| {
            let (a, b) = (original.frame(index)?, other.frame(index)?);
            Ok(a.has_connectivity_of(&first).then(|| rings.mean_deviation(&a, &b)))
        })
        .collect::<Result<_, FrameError>>()?;
    let Some(spatial) = spatial else {
        return Ok(Err(Undefined::because("the connectivity changes between frames")));
    };
    let temporal = temporal_errors(original, other, diameter)?;

    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len().max(1) as f64;
    let combine = |s: f64, t: f64| (s * s + (TEMPORAL_WEIGHT * t).powi(2)).sqrt();
    Ok(Ok(Reading {
        value: combine(mean(&spatial), mean(&temporal)),
        directions: None,
        by_frame: spatial
            .iter()
            .zip([0.0].iter().chain(&temporal))
            .map(|(&s, &t)| Some(combine(s, t)))
            .collect(),
    }))
}

/// The edges around each vertex, held as sums by vertex less the edges that those count twice.
/// Listing them outright would be quadratic around a vertex of high valence.
struct Rings {
    edges: Vec<[u32; 2]>,
    neighbours: Adjacency,
    /// For each vertex, the edges with both ends among it and its neighbours.
    inner_edges: Adjacency,
}

impl Rings {
    fn of(mesh: &Mesh) -> Self {
        let (count, edges) = (mesh.positions().len(), edges(mesh.triangles()));
        let neighbours = Adjacency::of_edges(count, &edges);
        let mut inner = Vec::new();
        for (edge, &[a, b]) in (0..).zip(&edges) {
            let mut lists = [a, b].map(|end| neighbours.of(end as usize));
            lists.sort_by_key(|list| list.len());
            let common = lists[0].iter().filter(|vertex| lists[1].binary_search(vertex).is_ok());
            inner.extend([a, b].iter().chain(common).map(|&vertex| (vertex, edge)));
        }
        Self { inner_edges: Adjacency::of_pairs(count, inner.into_iter()), edges, neighbours }
    }

    /// The mean over vertices of the length-weighted standard deviation of relative length change.
    fn mean_deviation(&self, original: &Mesh, other: &Mesh) -> f64 {
        use meshbench_mesh::Vec3 as Moments;
        let count = self.neighbours.vertex_count();
        let mut by_vertex = vec![Moments::zeros(); count];
        let by_edge: Vec<Moments> = (self.edges.iter())
            .map(|&[a, b]| {
                let [length, decoded] =
                    [original, other].map(|mesh| (mesh.vertex(a) - mesh.vertex(b)).norm());
                let change = if length > 0.0 { (length - decoded) / length } else { 0.0 };
                let moments = Moments::new(1.0, change, change * change) * length;
                by_vertex[a as usize] += moments;
                by_vertex[b as usize] += moments;
                moments
            })
            .collect();
        let sum =
            |list: &[u32], of: &[Moments]| list.iter().map(|&i| of[i as usize]).sum::<Moments>();
        let deviation = |vertex: usize| {
            let ring = by_vertex[vertex] + sum(self.neighbours.of(vertex), &by_vertex)
                - sum(self.inner_edges.of(vertex), &by_edge);
            if ring.x > 0.0 {
                (ring.z / ring.x - (ring.y / ring.x).powi(2)).max(0.0).sqrt()
            } else {
                0.0
            }
        };
        (0..count).map(deviation).sum::<f64>() / count as f64
    }
}

/// For each frame after the first, the mean over vertices of |t′ − t| / s.
fn temporal_errors(
    original: &dyn FrameSource,
    other: &dyn FrameSource,
    diameter: f64,
) -> Result<Vec<f64>, FrameError> {
    let temporal_edges = |before: &Mesh, now: &Mesh| -> Vec<f64> {
        let moves = before.positions().iter().zip(now.positions());
        let length = |(&p, &q)| {
            (((widen(q) - widen(p)) / diameter).norm_squared() + FRAME_TIME.powi(2)).sqrt()
        };
        moves.map(length).collect()
    };
    let frames = original.frame_count();
    let mut last_read = [original.frame(0)?, other.frame(0)?];
    let mut window: VecDeque<(usize, [Vec<f64>; 2])> = VecDeque::new();
    let mut errors = Vec::new();
    for frame in 1..frames {
        let unread = window.back().map_or(1, |(index, _)| index + 1);
        for index in unread..frames.min(frame + FRAMES_AFTER + 1) {
            let now = [original.frame(index)?, other.frame(index)?];
            window.push_back((
                index,
                [0, 1].map(|side| temporal_edges(&last_read[side], &now[side])),
            ));
            last_read = now;
        }
        window.retain(|(index, _)| index + FRAMES_BEFORE >= frame);
        let [lengths, decoded] = &window[frame - window[0].0].1;
        let error = |vertex: usize| {
            let speed =
                window.iter().map(|(_, [t, _])| t[vertex]).sum::<f64>() / window.len() as f64;
            (decoded[vertex] - lengths[vertex]).abs() / speed
        };
        errors.push((0..lengths.len()).map(error).sum::<f64>() / lengths.len() as f64);
    }
    Ok(errors)
}
