//! After Amjoun and Straßer, "Efficient compression of 3D dynamic mesh sequences" (2007): nearly
//! rigid clusters, each in a coordinate frame that moves with it, and a PCA of what still moves there.
//! Components go to whichever cluster they help more than they cost.

use meshbench_mesh::{Adjacency, Vec3};

use crate::Params;
use crate::pca::family::{self, Member, Method};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::clustering;

pub(crate) const LOCAL_PCA: Member = Member {
    name: "local-pca",
    summary: "after Amjoun and Straßer: a PCA for each rigid cluster, in its own moving frame",
    revision: 1,
    parameters: || vec![family::clusters_parameter()],
    improvements: family::OVER_FIXED_LENGTH,
    method,
};

fn method(params: &Params) -> Method {
    let recipe = Recipe::usual(Samples::Shapes, Freedom::Rigid, family::coding(params));
    let counts = family::counts_to_try(params, &family::VERTEX_CLUSTER_COUNTS);
    Method { name: LOCAL_PCA.name, recipe, counts, cutter: cut_by_motion }
}

fn cut_by_motion(frames: &[Vec<Vec3>], neighbours: &Adjacency, count: usize) -> Cut {
    let vertices = clustering::by_motion(frames, Freedom::Rigid, count, neighbours);
    Cut { vertices, ..Cut::whole(frames) }
}
