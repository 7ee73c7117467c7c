//! Stefanoski and Ostermann, "Connectivity-guided predictive compression of dynamic 3D meshes".

use meshbench_mesh::FrameSink;

use super::Scheme;
use super::golomb_escapes::GolombEscapes;
use super::predictors::Predictor::{Angle, Averaging, Lorenzo};
use crate::error::Result;
use crate::tools::scale::{POSITION_STEPS, step_parameter};
use crate::{Codec, Declaration, Input, Params, Payload};

const SCHEME: Scheme = Scheme {
    // Sections 2.1 and 3.
    modes: &[
        ("combined", &[Angle, Averaging]),
        ("angle", &[Angle]),
        ("averaging", &[Averaging]),
        ("lorenzo", &[Lorenzo]),
    ],
    // Section 2: the seed triangle is PCM-coded in every frame.
    pcm_vertices: 3,
};

pub(crate) struct Predictive;

impl Codec for Predictive {
    fn declaration(&self) -> Declaration {
        Declaration::new(
            "predictive",
            "Stefanoski and Ostermann: connectivity-guided prediction from the last frame",
        )
        .with_knob(step_parameter(0.0004, &POSITION_STEPS))
        .with(SCHEME.parameter("`combined` picks angle or averaging for each frame"))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        SCHEME.encode::<GolombEscapes>(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        SCHEME.decode::<GolombEscapes>(payload, frames, sink)
    }
}
