//! Codecs that predict each vertex from decoded ones of its own frame and the last, along a
//! breadth-first traversal. They differ in their predictors and their entropy coders.

mod dynapack;
mod golomb_escapes;
mod laplacian;
mod predictive;
mod predictors;
mod study;
mod touma_gotsman;

pub(crate) use dynapack::Dynapack;
pub(crate) use predictive::Predictive;
pub(crate) use touma_gotsman::ToumaGotsman;

use meshbench_mesh::{FrameSink, Vec3};

use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, IntegerModel, MAGNITUDE_BITS};
use crate::tools::layout::Layout;
use crate::tools::traversal::breadth_first;
use crate::{Input, Parameter, Params, Payload};
use predictors::{ClosedLoop, Predictor};
use study::Study;

/// The plain bits that give the width of PCM codes.
const WIDTH_BITS: u32 = 6;

trait ResidualCoder: Default {
    fn code_frame(&mut self, channel: &mut impl Channel, residuals: &mut [i64]);
}

/// Adaptive order-0 coding.
impl ResidualCoder for IntegerModel {
    fn code_frame(&mut self, channel: &mut impl Channel, residuals: &mut [i64]) {
        residuals.iter_mut().for_each(|residual| *residual = self.signed(channel, *residual));
    }
}

struct Scheme {
    /// Each value of `predictor`, and the one or two predictors that a frame may then use.
    modes: &'static [(&'static str, &'static [Predictor])],
    /// This many leading vertices of every frame are sent as plain numbers.
    pcm_vertices: usize,
}

/// How a codec departs from the family's usual ways.
#[derive(Clone, Copy, Default)]
struct Habits {
    /// One entropy coder follows all frames, in place of one for each predictor.
    has_one_coder: bool,
    /// A frame's predictor is picked by its squared residuals, in place of their logarithms.
    picks_by_squares: bool,
    /// The encoder records a [`Study`].
    is_studied: bool,
}

impl Scheme {
    fn mode_names(&self) -> Vec<&str> {
        self.modes.iter().map(|(name, _)| *name).collect()
    }

    fn parameter(&self, help: &str) -> Parameter {
        Parameter::choice("predictor", &self.mode_names(), help)
    }

    fn encode<C: ResidualCoder>(
        &self,
        input: &Input,
        params: &Params,
        habits: Habits,
    ) -> Result<Payload> {
        let mut payload = Payload::default();
        let (layout, frames) =
            Layout::write(&mut payload, input, params.real("step"), breadth_first)?;
        let mode = params.position("predictor", &self.mode_names());
        // Version 2 counts on past the modes.
        payload.version = habits.has_one_coder.then_some(2);
        payload.put_count(mode + self.modes.len() * usize::from(habits.has_one_coder));
        let mut state = State::<C>::new(self, &layout, mode, habits);
        let mut study = habits.is_studied.then(|| Study::new(&layout));
        let mut payload = payload.end_coded(|channel| {
            for index in 0..frames.count() {
                let original = frames.get(index)?;
                let (choice, mut residuals, decoded) = state.least_error(&original);
                let predictor = state.code_frame(channel, choice, &mut residuals);
                if let Some(study) = &mut study {
                    study.add_frame(&state.prediction, predictor, &original, &decoded);
                }
                state.prediction.advance(decoded);
            }
            Ok(())
        })?;
        payload.evidence.extend(study.iter().flat_map(Study::evidence));
        Ok(payload)
    }

    fn decode<C: ResidualCoder>(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        let mut reader = Reader::new(payload);
        let layout = Layout::read(&mut reader, breadth_first)?;
        let mode = reader.count(2 * self.modes.len() - 1)?;
        let habits = Habits { has_one_coder: mode >= self.modes.len(), ..Habits::default() };
        let mut state = State::<C>::new(self, &layout, mode % self.modes.len(), habits);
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

struct State<C> {
    prediction: ClosedLoop,
    predictors: &'static [Predictor],
    pcm_vertices: usize,
    habits: Habits,
    /// One for each predictor, whose errors differ in spread, and the last for the first frame.
    coders: [C; 3],
}

impl<C: ResidualCoder> State<C> {
    fn new(
        &Scheme { modes, pcm_vertices }: &Scheme,
        layout: &Layout,
        mode: usize,
        habits: Habits,
    ) -> Self {
        Self {
            prediction: ClosedLoop::new(layout, pcm_vertices),
            predictors: modes[mode].1,
            pcm_vertices,
            habits,
            coders: Default::default(),
        }
    }

    /// The predictor with the lower error on this frame, its residuals and what they decode to.
    fn least_error(&self, original: &[Vec3]) -> (usize, Vec<[i64; 3]>, Vec<Vec3>) {
        let trial = |choice: usize| {
            let (residuals, decoded) = self.prediction.quantise(self.predictors[choice], original);
            (choice, residuals, decoded)
        };
        let size = if self.habits.picks_by_squares { sum_of_squares } else { log_size };
        let error = |trial: &(usize, Vec<[i64; 3]>, _)| size(&trial.1);
        (1..self.predictors.len())
            .map(trial)
            .fold(trial(0), |best, other| std::cmp::min_by_key(best, other, error))
    }

    /// One bit for the choice if there is one, the plain vertices, then all other residuals.
    fn code_frame(
        &mut self,
        channel: &mut impl Channel,
        choice: usize,
        residuals: &mut [[i64; 3]],
    ) -> Predictor {
        let choice = channel.index(self.predictors.len(), choice);
        let (seed, rest) = residuals.split_at_mut(self.pcm_vertices.min(residuals.len()));
        if !seed.is_empty() {
            code_pcm(channel, seed.as_flattened_mut());
        }
        let coder = match (self.habits.has_one_coder, self.prediction.has_previous()) {
            (false, true) => choice,
            _ => 2,
        };
        self.coders[coder].code_frame(channel, rest.as_flattened_mut());
        self.predictors[choice]
    }
}

/// Plain codes of one width, which is sent first.
fn code_pcm(channel: &mut impl Channel, values: &mut [i64]) {
    let largest = values.iter().map(|value| value.unsigned_abs()).max().unwrap_or(0);
    let width =
        channel.few_bits(WIDTH_BITS, u64::BITS - largest.leading_zeros()).min(MAGNITUDE_BITS);
    for value in values {
        *value = channel.bits(width + 1, (*value + (1 << width)) as u64) as i64 - (1 << width);
    }
}

fn sum_of_squares(residuals: &[[i64; 3]]) -> u64 {
    let squares =
        residuals.as_flattened().iter().map(|value| value.unsigned_abs().saturating_pow(2));
    squares.fold(0, u64::saturating_add)
}

/// The sum of log(1 + |residual|), in fixed point. A sum of squares would let a few outliers decide.
fn log_size(residuals: &[[i64; 3]]) -> u64 {
    // A float's bits are a piecewise linear logarithm.
    residuals
        .as_flattened()
        .iter()
        .map(|residual| u64::from(((residual.abs() + 1) as f32).to_bits()))
        .sum()
}
