//! After Amjoun and Straßer, "Efficient compression of 3D dynamic mesh sequences" (2007): nearly
//! rigid clusters, each in a coordinate frame that moves with it, and a PCA of what still moves there.
//! Components go to whichever cluster they help more than they cost.

use meshbench_mesh::{Adjacency, FrameSink, Vec3};

use crate::error::Result;
use crate::pca::family::{self, Member};
use crate::pca::parts::Cut;
use crate::pca::recipe::{Coding, Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::clustering;
use crate::{Codec, Declaration, Input, Memory, Params, Payload, Workload};

pub(crate) struct LocalPca;

impl Codec for LocalPca {
    fn declaration(&self) -> Declaration {
        family::declaration(
            "local-pca",
            "after Amjoun and Straßer: a PCA for each rigid cluster, in its own moving frame",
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
        let counts = family::counts_to_try(params, &[3, 8, 20, 48]);
        Member { name: "local-pca", recipe, counts, cutter: cut_by_motion }.encode(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
    }
}

fn cut_by_motion(frames: &[Vec<Vec3>], neighbours: &Adjacency, count: usize) -> Cut {
    let vertices = clustering::by_motion(frames, Freedom::Rigid, count, neighbours);
    Cut { vertices, ..Cut::whole(frames) }
}
