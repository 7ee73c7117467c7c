//! PCA of whole shapes, after Alexa and Müller, "Representing animations by principal components"
//! (2000), and Karni and Gotsman, "Compression of soft-body animation sequences" (2004).

use meshbench_mesh::FrameSink;

use crate::error::Result;
use crate::pca::family::{self, Member};
use crate::pca::recipe::{FREEDOMS, Recipe, Samples};
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};

fn declaration(name: &str, summary: &str) -> Declaration {
    let help = "what is taken out of each frame before the PCA";
    let normalise = Parameter::choice("normalise", &["rigid", "translation", "affine"], help);
    family::declaration(name, summary, vec![normalise])
}

fn encode(input: &Input, params: &Params, predicts_in_time: bool) -> Result<Payload> {
    let recipe = Recipe {
        samples: Samples::Shapes,
        taken_out: FREEDOMS[params.position("normalise", &["translation", "rigid", "affine"])],
        coding: family::coding(params),
        predicts_in_time,
        optimised_traversal: false,
    };
    Member::uncut(recipe).encode(input, params)
}

pub(crate) struct Pca;

impl Codec for Pca {
    fn declaration(&self) -> Declaration {
        declaration("pca", "after Alexa and Müller: principal shapes, with a weight for each frame")
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        family::improvements(params)
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        family::memory(workload, params)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, false)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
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

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        family::improvements(params)
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        family::memory(workload, params)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, true)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        family::decode(payload, frames, sink)
    }
}
