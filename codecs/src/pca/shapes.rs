//! PCA of whole shapes, after Alexa and Müller, "Representing animations by principal components"
//! (2000), and Karni and Gotsman, "Compression of soft-body animation sequences" (2004).

use meshbench_mesh::FrameSink;

use super::{Cut, Recipe, Samples};
use crate::error::Result;
use crate::tools::basis::BasisCoding;
use crate::{Codec, Declaration, Input, Parameter, Params, Payload};

fn declaration(name: &str, summary: &str) -> Declaration {
    let help = "what is taken out of each frame before the PCA";
    super::declaration(name, summary).with(Parameter::choice(
        "normalise",
        &["rigid", "translation", "affine"],
        help,
    ))
}

fn encode(input: &Input, params: &Params, basis: BasisCoding) -> Result<Payload> {
    let taken_out =
        super::FREEDOMS[params.position("normalise", &["translation", "rigid", "affine"])];
    let recipe = Recipe { samples: Samples::Shapes, taken_out, basis, optimised_traversal: false };
    super::encode(input, params, recipe, &[1], |frames, _, _| Ok(Cut::whole(frames)))
}

pub(crate) struct Pca;

impl Codec for Pca {
    fn declaration(&self) -> Declaration {
        declaration("pca", "after Alexa and Müller: principal shapes, with a weight for each frame")
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, BasisCoding::Plain)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        super::decode(payload, frames, sink)
    }
}

pub(crate) struct PcaLpc;

impl Codec for PcaLpc {
    fn declaration(&self) -> Declaration {
        declaration(
            "pca-lpc",
            "after Karni and Gotsman: principal shapes, with linearly predicted weights",
        )
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, BasisCoding::Predicted)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        super::decode(payload, frames, sink)
    }
}
