//! After Sattler, Sarlette and Klein, "Simple and efficient compression of animation sequences"
//! (2005): trajectories are clustered by the subspace that fits them best, with a PCA in each.

use faer::Mat;
use meshbench_mesh::{Adjacency, Vec3};

use crate::Params;
use crate::pca::family::{self, Member, Method};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::clustering;
use crate::tools::pca::principal;

/// Clustering gives each cluster this many dimensions.
const DIMENSIONS: usize = 4;

/// A trajectory lies in a subspace if less than this share of its squared length is outside it.
/// One that lies in several would otherwise go where the CPU's rounding sends it.
const INSIDE: f64 = 1e-12;

pub(crate) const CLUSTERED_PCA: Member = Member {
    name: "clustered-pca",
    summary: "after Sattler, Sarlette and Klein: a trajectory PCA for each cluster of vertices",
    revision: 2,
    parameters: || vec![family::clusters_parameter()],
    improvements: family::OVER_FIXED_LENGTH,
    method,
};

/// The most rounds of Lloyd's algorithm on the subspaces.
const ROUNDS: usize = 10;

/// A direction with less energy than this is no axis of a cluster.
const LEAST_ENERGY: f64 = 1e-9;

fn method(params: &Params) -> Method {
    let recipe = Recipe::usual(Samples::Trajectories, Freedom::Translation, family::coding(params));
    let counts = family::counts_to_try(params, &family::VERTEX_CLUSTER_COUNTS);
    Method { name: CLUSTERED_PCA.name, recipe, counts, cutter: cut_by_subspace }
}

fn cut_by_subspace(frames: &[Vec<Vec3>], neighbours: &Adjacency, count: usize) -> Cut {
    let points = clustering::trajectories(&clustering::sample(frames));
    let fit = |members: &[u32]| Subspace::through(members, &points);
    let error = |subspace: &Subspace, vertex: usize| subspace.squared_distance(&points[vertex]);
    let mut vertices = clustering::k_means(&points, count);
    clustering::refine(&mut vertices, ROUNDS, fit, error);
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
        let directions = principal::directions(&centred, LEAST_ENERGY).unwrap_or_default();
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
