//! Metro 4.07's default sampling (Cignoni, Rocchini and Scopigno 1998), with exact distances.

use meshbench_mesh::search::Index;
use meshbench_mesh::{Mesh, Vec3, edges};
use rayon::prelude::*;

use crate::tools::pair::Pair;
use crate::tools::tally::{BATCH, Distances, SAMPLES_PER_TRIANGLE, Tally};

/// So many samples are searched for together.
const WAITING: usize = 32 * BATCH;

pub(crate) fn measure(pair: &Pair, samples: Option<u64>) -> [Distances; 2] {
    let [a, b] = pair.0.each_ref().map(|surface| surface.mesh.triangles().len() as u64);
    let budget = samples.unwrap_or(SAMPLES_PER_TRIANGLE * a.max(b));
    pair.both_ways(|_, from, to| {
        let mut pool =
            Pool { target: &to.index, waiting: Vec::new(), tally: Tally::default(), taken: 0 };
        sample(&from.mesh, budget, &mut pool);
        pool.flush();
        pool.tally.distances()
    })
}

fn sample(mesh: &Mesh, mut budget: u64, pool: &mut Pool) {
    let areas: Vec<f64> =
        (0..mesh.triangles().len()).map(|t| mesh.scaled_normal(t).norm() / 2.0).collect();
    let area: f64 = areas.iter().sum();
    sample_vertices(mesh, pool);
    if area == 0.0 {
        return;
    }
    budget = budget.saturating_sub(pool.taken);
    sample_edges(mesh, (budget as f64 / area).sqrt(), pool);
    // Metro takes the vertices from the budget a second time here.
    budget = budget.saturating_sub(pool.taken);
    sample_faces(mesh, &areas, budget as f64 / area, pool);
}

fn sample_vertices(mesh: &Mesh, pool: &mut Pool) {
    let mut seen = vec![false; mesh.positions().len()];
    for &vertex in mesh.triangles().as_flattened() {
        if !std::mem::replace(&mut seen[vertex as usize], true) {
            pool.take(mesh.vertex(vertex));
        }
    }
}

fn sample_edges(mesh: &Mesh, per_length: f64, pool: &mut Pool) {
    let mut balance = 0.0;
    for [from, to] in edges(mesh.triangles()).into_iter().map(|edge| edge.map(|v| mesh.vertex(v))) {
        balance += (to - from).norm() * per_length;
        let count = balance as u64;
        (1..=count).for_each(|i| pool.take(from + (to - from) * (i as f64 / (count + 1) as f64)));
        balance -= count as f64;
    }
}

fn sample_faces(mesh: &Mesh, areas: &[f64], per_area: f64, pool: &mut Pool) {
    let mut balance = 0.0;
    for (triangle, area) in areas.iter().enumerate() {
        balance += area * per_area;
        if balance < 1.0 {
            continue;
        }
        // Metro's rule: n points a side put (n − 2)(n − 3)/2 inside the triangle, which is solved here for n.
        let points_a_side = (((1.0 + 8.0 * balance.floor()).sqrt() + 5.0) / 2.0) as u64;
        let steps = points_a_side - 1;
        let [a, b, c] = mesh.corners(triangle);
        let (u, v) = ((b - a) / steps as f64, (c - a) / steps as f64);
        for i in 1..steps {
            (1..steps - i).for_each(|j| pool.take(a + u * i as f64 + v * j as f64));
        }
        balance -= ((steps - 1) * (steps - 2) / 2) as f64;
    }
}

/// Measures samples a few batches at a time, as the sequential sampler produces them.
struct Pool<'a> {
    target: &'a Index,
    waiting: Vec<Vec3>,
    tally: Tally,
    taken: u64,
}

impl Pool<'_> {
    fn take(&mut self, point: Vec3) {
        self.taken += 1;
        self.waiting.push(point);
        if self.waiting.len() == WAITING {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let batches: Vec<_> =
            self.waiting.par_chunks(BATCH).map(|batch| self.target.closest(batch)).collect();
        batches.iter().flatten().for_each(|hit| self.tally.add(hit.distance));
        self.waiting.clear();
    }
}
