//! After Váša and Skala, "Coddyac: connectivity driven dynamic mesh compression" (2007): PCA of
//! whole trajectories, with the coefficients predicted along the connectivity.

use meshbench_mesh::FrameSink;

use super::{Cut, Recipe, Samples};
use crate::error::Result;
use crate::tools::affine::Freedom;
use crate::tools::basis::BasisCoding;
use crate::{Codec, Declaration, Input, Parameter, Params, Payload};

pub(crate) struct Coddyac;

impl Codec for Coddyac {
    fn declaration(&self) -> Declaration {
        super::declaration(
            "coddyac",
            "after Váša and Skala: trajectory PCA, predicted along the connectivity",
        )
        .with(Parameter::flag("cobra", true, "predict each basis vector over time"))
        .with(Parameter::flag(
            "optimised_traversal",
            true,
            "visit the vertices that are easiest to predict first",
        ))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let recipe = Recipe {
            samples: Samples::Trajectories,
            taken_out: Freedom::Translation,
            basis: if params.flag("cobra") { BasisCoding::Predicted } else { BasisCoding::Plain },
            optimised_traversal: params.flag("optimised_traversal"),
        };
        super::encode(input, params, recipe, &[1], |frames, _, _| Ok(Cut::whole(frames)))
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        super::decode(payload, frames, sink)
    }
}
