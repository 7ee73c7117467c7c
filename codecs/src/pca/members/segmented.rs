//! After Luo, Cordier and Seo, "Compression of 3D mesh sequences by temporal segmentation" (2013):
//! frames are clustered by pose, wherever in time they lie, with a PCA in each cluster.

use meshbench_mesh::{Adjacency, FrameSink, Vec3};

use crate::error::Result;
use crate::pca::family::{self, Member};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Coding, Recipe, Samples};
use crate::tools::affine::{Affine, Freedom};
use crate::tools::clustering;
use crate::{Codec, Declaration, Input, Memory, Params, Payload, Workload};

/// A pose is judged by about this many vertices.
const SAMPLED_VERTICES: usize = 256;

pub(crate) struct SegmentedPca;

impl Codec for SegmentedPca {
    fn declaration(&self) -> Declaration {
        family::declaration(
            "segmented-pca",
            "after Luo, Cordier and Seo: a PCA for each cluster of similar poses",
            vec![family::clusters_parameter()],
        )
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
            samples: Samples::Shapes,
            taken_out: Freedom::Rigid,
            coding,
            predicts_in_time: coding == Coding::Improved,
            optimised_traversal: false,
        };
        let counts = family::counts_to_try(params, &[2, 3, 5, 8]);
        Member { name: "segmented-pca", recipe, counts, cutter: cut_by_pose }.encode(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
    }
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
