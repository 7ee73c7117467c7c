//! Spatio-temporal edge difference (Váša and Skala 2011).

use std::collections::VecDeque;

use meshbench_mesh::{Adjacency, Mesh, edges, widen};

use crate::tools::diameter;
use crate::{Reading, Undefined};

const TEMPORAL_WEIGHT: f64 = 9.144e-5;

/// The length of one frame's time, as a share of the diameter.
const FRAME_TIME: f64 = 0.0003;

/// A vertex's speed at a frame is averaged over this many frames before and after it.
const FRAMES_BEFORE: usize = 4;
const FRAMES_AFTER: usize = 5;

/// From each frame's spatial error, and the temporal error of each frame after the first.
pub(crate) fn combine(spatial: &[f64], temporal: Option<&[f64]>) -> Result<Reading, Undefined> {
    let temporal =
        temporal.ok_or(Undefined::because("the original's first frame has no extent"))?;
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len().max(1) as f64;
    let both = |s: f64, t: f64| (s * s + (TEMPORAL_WEIGHT * t).powi(2)).sqrt();
    let frames = spatial.iter().zip([0.0].iter().chain(temporal));
    let by_frame = frames.map(|(&s, &t)| Some(both(s, t))).collect();
    Ok(Reading::new(both(mean(spatial), mean(temporal)), by_frame))
}

/// The edges around each vertex, held as sums by vertex less the edges that those count twice.
/// Listing them outright would be quadratic around a vertex of high valence.
pub(crate) struct Rings {
    edges: Vec<[u32; 2]>,
    neighbours: Adjacency,
    /// For each vertex, the edges with both ends among it and its neighbours.
    inner_edges: Adjacency,
}

impl Rings {
    pub fn of(mesh: &Mesh) -> Self {
        let count = mesh.positions().len();
        let edges = edges(mesh.triangles());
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
    pub fn mean_deviation(&self, original: &Mesh, other: &Mesh) -> f64 {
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

/// The temporal part, over a window that slides along the frames.
pub(crate) struct Motion {
    diameter: f64,
    last: [Mesh; 2],
    /// The lengths of the vertices' latest steps, in the original and in the other.
    window: VecDeque<[Vec<f64>; 2]>,
    /// The place in the window of the next step to judge.
    next: usize,
    /// For each step judged, the mean over vertices of |t′ − t| / s.
    errors: Vec<f64>,
}

impl Motion {
    pub fn from(firsts: [Mesh; 2]) -> Self {
        let diameter = diameter::of(firsts[0].positions());
        Self { diameter, last: firsts, window: VecDeque::new(), next: 0, errors: Vec::new() }
    }

    /// Both frames must have the first frames' vertices.
    pub fn push(&mut self, frames: [Mesh; 2]) {
        let length = |(&from, &to)| {
            let step = (widen(to) - widen(from)) / self.diameter;
            (step.norm_squared() + FRAME_TIME.powi(2)).sqrt()
        };
        let lengths = |side: usize| {
            self.last[side].positions().iter().zip(frames[side].positions()).map(length).collect()
        };
        self.window.push_back([lengths(0), lengths(1)]);
        self.last = frames;
        if self.window.len() > self.next + FRAMES_AFTER {
            self.judge_next();
        }
    }

    fn judge_next(&mut self) {
        let window = &self.window;
        let [lengths, decoded] = &window[self.next];
        let error = |vertex: usize| {
            let speed = window.iter().map(|[t, _]| t[vertex]).sum::<f64>() / window.len() as f64;
            (decoded[vertex] - lengths[vertex]).abs() / speed
        };
        self.errors.push((0..lengths.len()).map(error).sum::<f64>() / lengths.len() as f64);
        if self.next == FRAMES_BEFORE {
            self.window.pop_front();
        } else {
            self.next += 1;
        }
    }

    /// `None` if there is no diameter to measure by.
    pub fn finish(mut self) -> Option<Vec<f64>> {
        while self.next < self.window.len() {
            self.judge_next();
        }
        (self.diameter > 0.0).then_some(self.errors)
    }
}
