//! After Amjoun and Straßer, "Efficient compression of 3D dynamic mesh sequences" (2007): nearly
//! rigid clusters, each in a coordinate frame that moves with it, and a PCA of what still moves there.
//! Components go to whichever cluster they help more than they cost.

use meshbench_mesh::FrameSink;

use super::{Cut, Recipe, Samples};
use crate::error::Result;
use crate::tools::affine::Freedom;
use crate::tools::basis::BasisCoding;
use crate::tools::clustering;
use crate::{Codec, Declaration, Input, Params, Payload};

pub(crate) struct LocalPca;

impl Codec for LocalPca {
    fn declaration(&self) -> Declaration {
        super::declaration(
            "local-pca",
            "after Amjoun and Straßer: a PCA for each rigid cluster, in its own moving frame",
        )
        .with(super::clusters_parameter())
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let recipe = Recipe {
            samples: Samples::Shapes,
            taken_out: Freedom::Rigid,
            basis: BasisCoding::Predicted,
            optimised_traversal: false,
        };
        super::encode(
            input,
            params,
            recipe,
            &super::counts_to_try(params, &[3, 8, 20, 48]),
            |frames, neighbours, count| {
                Ok(Cut {
                    vertices: clustering::by_motion(frames, Freedom::Rigid, count, neighbours),
                    ..Cut::whole(frames)
                })
            },
        )
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        super::decode(payload, frames, sink)
    }
}
