//! After Váša and Skala, "Coddyac: connectivity driven dynamic mesh compression" (2007): PCA of
//! whole trajectories, with the coefficients predicted along the connectivity.

use meshbench_mesh::FrameSink;

use crate::error::Result;
use crate::pca::family::{self, Member};
use crate::pca::recipe::{Coding, Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::published::is_plain;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};

pub(crate) struct Coddyac;

impl Codec for Coddyac {
    fn declaration(&self) -> Declaration {
        let traversal = "visit the vertices that are easiest to predict first";
        family::declaration(
            "coddyac",
            "after Váša and Skala: trajectory PCA, predicted along the connectivity",
            vec![
                Parameter::flag("cobra", true, "predict each basis vector over time"),
                Parameter::flag("optimised_traversal", true, traversal),
            ],
        )
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        (!is_plain(params)).then_some("blended prediction, and contexts")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        family::memory(workload, params)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let bits = params.whole("bits") as u32;
        let recipe = Recipe {
            samples: Samples::Trajectories,
            taken_out: Freedom::Translation,
            coding: if is_plain(params) { Coding::Parallelogram(bits) } else { Coding::Improved },
            predicts_in_time: params.flag("cobra"),
            optimised_traversal: params.flag("optimised_traversal"),
        };
        Member::uncut(recipe).encode(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
    }
}
