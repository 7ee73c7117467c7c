//! Stefanoski and Ostermann, "Connectivity-guided predictive compression of dynamic 3D meshes".
//!
//! Each frame is traversed breadth first. Each vertex is predicted from decoded ones of this frame
//! and the last, and the prediction error is quantised and entropy coded.

mod residuals;

use meshbench_mesh::{FrameSink, Vec3};

use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder};
use crate::tools::layout::Layout;
use crate::tools::prediction::{ClosedLoop, Predictor};
use crate::tools::scale::{POSITION_STEPS, step_parameter};
use crate::tools::traversal::breadth_first;
use crate::{Codec, Declaration, Input, Parameter, Params, Payload};
use residuals::ResidualCoder;

/// Each value of `predictor`, and the predictors that it may choose from in each frame.
const MODES: [(&str, &[Predictor]); 4] = [
    ("combined", &[Predictor::Angle, Predictor::Averaging]),
    ("angle", &[Predictor::Angle]),
    ("averaging", &[Predictor::Averaging]),
    ("lorenzo", &[Predictor::Lorenzo]),
];

pub(crate) struct Predictive;

impl Codec for Predictive {
    fn declaration(&self) -> Declaration {
        Declaration::new(
            "predictive",
            "Stefanoski and Ostermann: connectivity-guided prediction from the last frame",
        )
        .with_knob(step_parameter(0.0004, &POSITION_STEPS))
        .with(Parameter::choice(
            "predictor",
            &MODES.map(|(name, _)| name),
            "`combined` picks angle or averaging for each frame",
        ))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let (layout, frames) =
            Layout::write(&mut payload, input, params.real("step"), breadth_first)?;
        let mode = params.position("predictor", &MODES.map(|(name, _)| name));
        payload.put_count(mode);
        let mut state = State::new(&layout, mode);
        payload.end_coded(|channel| {
            for index in 0..frames.count() {
                let original = frames.get(index)?;
                let (choice, mut residuals, decoded) = state.least_error(&original);
                state.code_frame(channel, choice, &mut residuals);
                state.prediction.advance(decoded);
            }
            Ok(())
        })
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let layout = Layout::read(&mut reader, breadth_first)?;
        let mut state = State::new(&layout, reader.count(MODES.len() - 1)?);
        let mut channel = Decoder::new(reader.rest());
        let mut residuals = vec![[0; 3]; layout.vertex_count()];
        for _ in 0..frames {
            let predictor = state.code_frame(&mut channel, 0, &mut residuals);
            channel.check()?;
            let decoded = state.prediction.reconstruct(predictor, &residuals);
            layout.emit(sink, decoded.iter().copied())?;
            state.prediction.advance(decoded);
        }
        Ok(())
    }
}

struct State {
    prediction: ClosedLoop,
    predictors: &'static [Predictor],
    /// One for each predictor, whose errors differ in spread, and the last for the first frame.
    coders: [ResidualCoder; 3],
}

impl State {
    fn new(layout: &Layout, mode: usize) -> Self {
        Self {
            prediction: ClosedLoop::new(layout, PCM_VERTICES),
            predictors: MODES[mode].1,
            coders: Default::default(),
        }
    }

    /// Section 3: the predictor with the lower error is chosen for the frame.
    fn least_error(&self, original: &[Vec3]) -> (usize, Vec<[i64; 3]>, Vec<Vec3>) {
        let trial = |choice: usize| {
            let (residuals, decoded) = self.prediction.quantise(self.predictors[choice], original);
            (choice, residuals, decoded)
        };
        let error = |trial: &(usize, Vec<[i64; 3]>, _)| residuals::log_size(&trial.1);
        (1..self.predictors.len())
            .map(trial)
            .fold(trial(0), |best, other| std::cmp::min_by_key(best, other, error))
    }

    /// One bit for the choice if there is one, the seed triangle, then all other residuals.
    fn code_frame(
        &mut self,
        channel: &mut impl Channel,
        choice: usize,
        residuals: &mut [[i64; 3]],
    ) -> Predictor {
        let choice = channel.index(self.predictors.len(), choice);
        let (seed, rest) = residuals.split_at_mut(PCM_VERTICES.min(residuals.len()));
        residuals::code_pcm(channel, seed.as_flattened_mut());
        self.coders[if self.prediction.has_previous() { choice } else { 2 }]
            .code_frame(channel, rest.as_flattened_mut());
        self.predictors[choice]
    }
}

/// Section 2: the corners of the first seed triangle are not predicted.
const PCM_VERTICES: usize = 3;
