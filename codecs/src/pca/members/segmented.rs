//! After Luo, Cordier and Seo, "Compression of 3D mesh sequences by temporal segmentation" (2013):
//! frames are clustered by pose, wherever in time they lie, with a PCA in each cluster.

use meshbench_mesh::{Adjacency, Vec3};

use crate::Params;
use crate::pca::family::{self, Member, Method};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Recipe, Samples};
use crate::tools::affine::{Affine, Freedom};
use crate::tools::clustering;

/// A pose is judged by about this many vertices.
const SAMPLED_VERTICES: usize = 256;

/// The counts of pose clusters that a search tries.
const CLUSTER_COUNTS: [usize; 4] = [2, 3, 5, 8];

pub(crate) const SEGMENTED_PCA: Member = Member {
    name: "segmented-pca",
    summary: "after Luo, Cordier and Seo: a PCA for each cluster of similar poses",
    revision: 1,
    parameters: || vec![family::clusters_parameter()],
    improvements: family::OVER_FIXED_LENGTH,
    method,
};

fn method(params: &Params) -> Method {
    let recipe = Recipe::usual(Samples::Shapes, Freedom::Rigid, family::coding(params));
    let counts = family::counts_to_try(params, &CLUSTER_COUNTS);
    Method { name: SEGMENTED_PCA.name, recipe, counts, cutter: cut_by_pose }
}

fn cut_by_pose(frames: &[Vec<Vec3>], _: &Adjacency, count: usize) -> Cut {
    let vertices = frames[0].len();
    let sampled: Vec<u32> =
        (0..vertices as u32).step_by(vertices.div_ceil(SAMPLED_VERTICES)).collect();
    let pose = |frame: &Vec<Vec3>| {
        let aligned = Affine::fit(Freedom::Rigid, &sampled, frame, &frames[0]);
        sampled
            .iter()
            .flat_map(|&vertex| <[f64; 3]>::from(aligned.apply(frame[vertex as usize])))
            .collect()
    };
    Cut {
        frames: clustering::k_means(&frames.iter().map(pose).collect::<Vec<_>>(), count),
        ..Cut::whole(frames)
    }
}
