//! Stefanoski and Ostermann, "Connectivity-guided predictive compression of dynamic 3D meshes".

use meshbench_mesh::FrameSink;

use super::golomb_escapes::GolombEscapes;
use super::predictors::Predictor::{Angle, Averaging, Lorenzo};
use super::{Habits, Scheme};
use crate::error::Result;
use crate::memory::{TWO_FRAMES_BYTES, bits_at};
use crate::tools::scale::{POSITION_STEPS, step_parameter};
use crate::tools::study::study_parameter;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};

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
        let tables = Parameter::choice(
            "tables",
            &["predictor", "frame"],
            "probabilities follow the last frame with the same `predictor`, or as in the paper the last `frame`",
        );
        let error = Parameter::choice(
            "error",
            &["logarithms", "squares"],
            "what `combined` sums over the residuals to pick a predictor",
        );
        Declaration::new(
            "predictive",
            "Stefanoski and Ostermann: connectivity-guided prediction from the last frame",
        )
        .with_knob(step_parameter(0.0004, &POSITION_STEPS))
        .with(SCHEME.parameter("`combined` picks angle or averaging for each frame"))
        .with(tables.added_later())
        .with(error.added_later())
        .with(study_parameter())
        .up_to_version(2)
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        let has_two_tables =
            params.word("predictor") == "combined" && params.word("tables") == "predictor";
        has_two_tables.then_some("a probability table for each predictor")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(TWO_FRAMES_BYTES, bits_at(params.real("step")))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let habits = Habits {
            has_one_coder: params.word("tables") == "frame",
            picks_by_squares: params.word("error") == "squares",
            is_studied: params.flag("study"),
        };
        SCHEME.encode::<GolombEscapes>(input, params, habits)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        SCHEME.decode::<GolombEscapes>(payload, frames, sink)
    }
}
