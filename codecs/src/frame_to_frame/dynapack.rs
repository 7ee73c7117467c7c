//! After Ibarria and Rossignac, "Dynapack: space-time compression of the 3D animations of triangle
//! meshes with fixed connectivity" (2003).

use meshbench_mesh::FrameSink;

use super::predictors::Predictor::{Lorenzo, Replica};
use super::{Habits, Scheme};
use crate::error::Result;
use crate::memory::{TWO_FRAMES_BYTES, bits_at};
use crate::tools::entropy::IntegerModel;
use crate::tools::scale::{POSITION_STEPS, step_parameter};
use crate::{Codec, Declaration, Input, Memory, Params, Payload, Workload};

const SCHEME: Scheme = Scheme {
    modes: &[("best", &[Lorenzo, Replica]), ("lorenzo", &[Lorenzo]), ("replica", &[Replica])],
    pcm_vertices: 0,
};

pub(crate) struct Dynapack;

impl Codec for Dynapack {
    fn declaration(&self) -> Declaration {
        Declaration::new(
            "dynapack",
            "after Ibarria and Rossignac: extended Lorenzo and Replica predictors",
        )
        .with_knob(step_parameter(0.0004, &POSITION_STEPS))
        .with(SCHEME.parameter("`best` picks one of the two for each frame"))
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        (params.word("predictor") == "best").then_some("a choice of predictor for each frame")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(TWO_FRAMES_BYTES, bits_at(params.real("step")))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        SCHEME.encode::<IntegerModel>(input, params, Habits::default())
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        SCHEME.decode::<IntegerModel>(payload, frames, sink)
    }
}
