//! After Sattler, Sarlette and Klein, "Simple and efficient compression of animation sequences"
//! (2005): trajectories are clustered by the subspace that fits them best, with a PCA in each.

use faer::Mat;
use meshbench_mesh::{Adjacency, FrameSink, Vec3};

use crate::error::Result;
use crate::pca::family::{self, Member};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Coding, Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::{clustering, principal};
use crate::{Codec, Declaration, Input, Memory, Params, Payload, Workload};

/// Clustering gives each cluster this many dimensions.
const DIMENSIONS: usize = 4;

/// A trajectory lies in a subspace if less than this share of its squared length is outside it.
/// One that lies in several would otherwise go where the CPU's rounding sends it.
const INSIDE: f64 = 1e-12;

pub(crate) struct ClusteredPca;

impl Codec for ClusteredPca {
    fn declaration(&self) -> Declaration {
        let declaration = family::declaration(
            "clustered-pca",
            "after Sattler, Sarlette and Klein: a trajectory PCA for each cluster of vertices",
            vec![family::clusters_parameter()],
        );
        Declaration { revision: 2, ..declaration }
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        family::improvements(params)
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        family::memory(workload, params)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let coding = family::coding(params);
        let recipe = Recipe {
            samples: Samples::Trajectories,
            taken_out: Freedom::Translation,
            coding,
            predicts_in_time: coding == Coding::Improved,
            optimised_traversal: false,
        };
        let counts = family::counts_to_try(params, &[3, 8, 20, 48]);
        Member { name: "clustered-pca", recipe, counts, cutter: cut_by_subspace }
            .encode(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
    }
}

fn cut_by_subspace(frames: &[Vec<Vec3>], neighbours: &Adjacency, count: usize) -> Cut {
    let points = clustering::trajectories(&clustering::sample(frames));
    let fit = |members: &[u32]| Subspace::through(members, &points);
    let error = |subspace: &Subspace, vertex: usize| subspace.squared_distance(&points[vertex]);
    let mut vertices = clustering::k_means(&points, count);
    clustering::refine(&mut vertices, 10, fit, error);
    clustering::remove_specks(&mut vertices, neighbours);
    Cut { vertices, ..Cut::whole(frames) }
}

struct Subspace {
    mean: Vec<f64>,
    /// For each coordinate, its entry in every unit axis. Axes that a cluster lacks are zero.
    axes: Vec<[f64; DIMENSIONS]>,
}

impl Subspace {
    fn through(members: &[u32], points: &[Vec<f64>]) -> Self {
        let mean = clustering::mean(members, points);
        let centred = Mat::from_fn(members.len(), mean.len(), |row, column| {
            points[members[row] as usize][column] - mean[column]
        });
        let directions = principal::directions(&centred, 1e-9).unwrap_or_default();
        let mut axes = vec![[0.0; DIMENSIONS]; mean.len()];
        for (axis, direction) in directions.iter().take(DIMENSIONS).enumerate() {
            let length = direction.iter().map(|value| value * value).sum::<f64>().sqrt();
            for (entries, value) in axes.iter_mut().zip(direction) {
                entries[axis] = value / length;
            }
        }
        Self { mean, axes }
    }

    /// All sums share one pass, since each alone would wait on its own additions.
    fn squared_distance(&self, point: &[f64]) -> f64 {
        let mut to_mean = 0.0;
        let mut along = [0.0; DIMENSIONS];
        for ((place, mean), entries) in point.iter().zip(&self.mean).zip(&self.axes) {
            let offset = place - mean;
            to_mean += offset * offset;
            for (sum, entry) in along.iter_mut().zip(entries) {
                *sum += offset * entry;
            }
        }
        let outside = to_mean - along.iter().map(|length| length * length).sum::<f64>();
        if outside < INSIDE * to_mean { 0.0 } else { outside }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_way_out_of_a_subspace_counts() {
        let line = [vec![0.0, 1.0, 0.0], vec![2.0, 1.0, 0.0], vec![7.0, 1.0, 0.0]];
        let subspace = Subspace::through(&[0, 1, 2], &line);
        assert!((subspace.squared_distance(&[-5.0, 4.0, 4.0]) - 25.0).abs() < 1e-9);
    }

    #[test]
    fn members_that_span_a_subspace_are_at_exactly_no_distance_from_it() {
        let point = |k: usize| (0..12).map(|axis| ((k * 12 + axis) as f64).powi(2).sin()).collect();
        let points: Vec<Vec<f64>> = (0..=DIMENSIONS).map(point).collect();
        let subspace = Subspace::through(&[0, 1, 2, 3, 4], &points);
        assert!(points.iter().all(|point| subspace.squared_distance(point) == 0.0));
        assert!(subspace.squared_distance(&point(9)) > 0.1);
    }
}
