//! Searching a codec's knob for a given error or rate.

mod knob;

use std::cell::{Cell, OnceCell};

use meshbench_codecs::{
    Codec, CodecError, Correspondence, Declaration, Encoded, Evidence, Grid, Input, Parameter,
    Params, Part, Stream,
};
use meshbench_mesh::{Mesh, widen};
use meshbench_metrics::{Column, Meter, Metric, Settings};

use super::verify::Verifier;
use crate::identity::{Search, Target};
use crate::suite::Positive;
use crate::table::significant;
use crate::usage::Usage;
use knob::Knob;

/// How near to its target a result is promised to be.
const TOLERANCE: f64 = 0.02;

/// A default grid of steps starts at about this KG error in percent, and spans this factor of it.
const FINEST_KG: f64 = 0.02;
const KG_SPAN: f64 = 100.0;

/// A rate usually goes with about this power of the step.
const RATE_SLOPE: f64 = -0.4;

pub(crate) fn check_knob_is_free(declaration: &Declaration, grid: &Grid) -> Result<(), CodecError> {
    match declaration.knob.as_ref().filter(|knob| grid.is_set(knob)) {
        Some(knob) => Err(CodecError::Usage(format!(
            "{}: a target searches `{knob}`, so do not also set it",
            declaration.name
        ))),
        None => Ok(()),
    }
}

/// A setting with its stream, and what encoding that took.
pub(crate) struct Coded {
    pub params: Params,
    pub encoded: Encoded,
    pub usage: Usage,
}

impl Coded {
    /// In the order of [`Part`].
    pub fn bits(&self) -> [u64; 5] {
        use Part::{Connectivity, Coordinates, Geometry, Side, Texture};
        [Connectivity, Side, Geometry, Coordinates, Texture].map(|part| self.encoded.bits(part))
    }
}

/// Encodes with the parameters as they are, or with the knob set for a target. Fails with
/// [`CodecError::Unsupported`] if the target is out of the codec's reach. The search's hint is kept
/// if it still meets the target.
pub(crate) fn code(
    codec: &dyn Codec,
    params: &Params,
    input: &Input,
    search: Option<&Search>,
    encode: &dyn Fn(Params) -> Result<Coded, CodecError>,
) -> Result<Coded, CodecError> {
    let Some(&Search { target, ref knob, hint }) = search else { return encode(params.clone()) };
    let declaration = codec.declaration();
    let name = &declaration.name;
    let no_knob = || CodecError::Unsupported(format!("{name} has no knob to search for a target"));
    let parameter = knob.as_ref().ok_or_else(no_knob)?;
    let knob = Knob::of(parameter).ok_or_else(no_knob)?;
    let (Target::Kg(Positive(goal)) | Target::Bpvf(Positive(goal))) = target;
    let at = |setting: f64| params.with(parameter, &setting.to_string());
    // The last try is usually the best, and is then not encoded again.
    let last: Cell<Option<Coded>> = Cell::new(None);
    let (spread, has_estimated) = (OnceCell::new(), Cell::new(false));
    let try_out = |setting: f64, may_estimate: bool| {
        let kept =
            last.take().filter(|coded| at(setting).is_ok_and(|params| coded.params == params));
        let coded = match kept {
            Some(coded) => coded,
            None => encode(at(setting)?)?,
        };
        let value = match (target, squared_error(&coded.encoded).filter(|_| may_estimate)) {
            (Target::Bpvf(_), _) => input.survey.bpvf(coded.encoded.bytes.len()),
            (Target::Kg(_), Some(error)) => {
                100.0 * (error / spread.get_or_init(|| spread_of(input))).sqrt()
            }
            (Target::Kg(_), None) => kg_error(codec, &coded.encoded, input)?,
        };
        let is_estimate = may_estimate && squared_error(&coded.encoded).is_some();
        has_estimated.set(has_estimated.get() || is_estimate);
        last.set(Some(coded));
        Ok(value)
    };
    let is_met = |reached: f64| (reached / goal - 1.0).abs() <= TOLERANCE;
    let hinted = hint.and_then(|setting| Some((setting, try_out(setting, false).ok()?)));
    let knob = modelled(knob, parameter, target);
    let (mut setting, mut reached) = match hinted.filter(|&(_, reached)| is_met(reached)) {
        Some(found) => found,
        None => knob.approach(goal, |setting| try_out(setting, true))?,
    };
    if has_estimated.get() {
        reached = try_out(setting, false)?;
        if !is_met(reached) {
            (setting, reached) =
                knob.starting_at(setting).approach(goal, |setting| try_out(setting, false))?;
        }
    }
    if is_met(reached) {
        let params = at(setting)?;
        return match last.take() {
            Some(coded) if coded.params == params => Ok(coded),
            _ => encode(params),
        };
    }
    let (reached, knob) = (significant(reached, 3), &parameter.name);
    Err(CodecError::Unsupported(format!(
        "{target} is out of reach for {name}: the nearest is {reached}, at {knob}={setting}"
    )))
}

fn squared_error(encoded: &Encoded) -> Option<f64> {
    encoded.evidence.iter().find_map(|evidence| match evidence {
        Evidence::SquaredError(error) if error.is_normal() && *error > 0.0 => Some(*error),
        _ => None,
    })
}

/// The square of KG error's denominator. A frame that cannot be read fails the decode that follows.
fn spread_of(input: &Input) -> f64 {
    let of_frame = |frame: Mesh| {
        let centroid = frame.centroid();
        frame.positions().iter().map(|&point| (widen(point) - centroid).norm_squared()).sum::<f64>()
    };
    let frames = (0..input.survey.frames).filter_map(|index| input.frames.frame(index).ok());
    frames.map(of_frame).sum::<f64>().max(f64::MIN_POSITIVE)
}

fn kg_error(codec: &dyn Codec, encoded: &Encoded, input: &Input) -> Result<f64, CodecError> {
    let unreachable = |reason: &str| {
        CodecError::Unsupported(format!(
            "a KG target is out of reach, as there is no KG error: {reason}"
        ))
    };
    if let Correspondence::Lost(reason) = &encoded.correspondence {
        return Err(unreachable(reason));
    }
    let settings = Settings::of(&[Metric::Kg]);
    let mut meter = Meter::new(&input.survey, &settings);
    let mut verifier = Verifier::new(codec, &encoded.correspondence, input.frames);
    Stream::open(&encoded.bytes)?.decode(codec, &mut |decoded: Mesh| {
        let frame = verifier.take(decoded)?;
        meter.push(frame.original, frame.decoded);
        Ok(())
    })?;
    let result = meter.finish().map_err(|error| CodecError::Failed(error.to_string()))?;
    result.value(Column::Kg).ok_or_else(|| unreachable(&result.notes().join("; ")))
}

/// What curves are usually like, so that the first tries already land near the target.
fn modelled(knob: Knob, parameter: &Parameter, target: Target) -> Knob {
    let grid = || parameter.grid.iter().filter_map(|value| value.to_string().parse::<f64>().ok());
    let finest = grid().fold(f64::MAX, f64::min);
    let coarsest = grid().fold(0.0, f64::max);
    let guess = match (parameter.name.as_str(), target) {
        ("step", Target::Kg(Positive(kg))) if 0.0 < finest && finest < coarsest => {
            let slope = KG_SPAN.ln() / (coarsest / finest).ln();
            Some((finest * (kg / FINEST_KG).powf(1.0 / slope), slope))
        }
        ("step", Target::Bpvf(_)) => Some((knob.start, RATE_SLOPE)),
        ("rate", Target::Bpvf(Positive(bpvf))) => Some((bpvf, 1.0)),
        _ => None,
    };
    match guess {
        Some((start, slope)) => knob.expecting(start, slope),
        None => knob,
    }
}
