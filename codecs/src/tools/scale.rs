//! The unit in which a codec works, so that nothing in it depends on a sequence's scale or place.

use meshbench_mesh::{Point, Survey, Vec3, narrow, widen};

use super::bytes::Reader;
use crate::error::{Result, ensure};
use crate::{CodecError, Parameter, Payload};

/// Quantised values stay below this, which leaves room for any sum of a few of them.
const MOST_STEPS: f64 = (1u64 << 36) as f64;

/// The variance of rounding to whole steps is one over this.
pub(crate) const ROUNDING_VARIANCE_DIVISOR: f64 = 12.0;

/// The usual knob: a quantiser step as a share of the sequence's size.
pub(crate) fn step_parameter(default: f64, grid: &[f64]) -> Parameter {
    Parameter::real(
        "step",
        default,
        [1e-7, 10.0],
        "quantiser step, as a share of the largest frame's diagonal",
    )
    .over(grid)
}

/// For codecs that quantise each coordinate: KG errors from about 2 % to 0.02 %.
pub(crate) const POSITION_STEPS: [f64; 8] =
    [0.0128, 0.0064, 0.0032, 0.0016, 0.0008, 0.0004, 0.0002, 0.0001];

/// For codecs that quantise coefficients: KG errors from about 3 % to 0.02 %.
pub(crate) const COEFFICIENT_STEPS: [f64; 8] =
    [0.05, 0.02, 0.008, 0.0032, 0.0013, 0.0005, 0.0002, 0.0001];

/// Maps positions to multiples of a step about an origin, and back.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale {
    origin: Vec3,
    step: f64,
}

impl Scale {
    pub fn write(payload: &mut Payload, survey: &Survey, relative_step: f64) -> Result<Self> {
        let origin = narrow(survey.first.bounds().centre());
        let step = ((relative_step * survey.size()) as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
        if survey.bounds.sides().max() / f64::from(step) > MOST_STEPS {
            return Err(CodecError::Unsupported(
                "the sequence travels too far for so fine a step".into(),
            ));
        }
        origin.into_iter().chain([step]).for_each(|value| payload.put_float(value));
        Ok(Self { origin: widen(origin), step: step.into() })
    }

    pub fn read(reader: &mut Reader) -> Result<Self> {
        let origin = [reader.float()?, reader.float()?, reader.float()?];
        let step = reader.float()?;
        ensure(step > 0.0, "its step is not positive")?;
        Ok(Self { origin: widen(origin), step: step.into() })
    }

    pub fn step(self) -> f64 {
        self.step
    }

    #[inline]
    pub fn to_steps(self, point: Point) -> Vec3 {
        (widen(point) - self.origin) * (1.0 / self.step)
    }

    #[inline]
    pub fn to_point(self, steps: Vec3) -> Point {
        narrow(self.origin + steps * self.step)
    }
}

/// Adding this leaves no bit below the point.
const SHIFT: f64 = (3u64 << 51) as f64;

/// [`nearest`] as a float.
#[inline(always)]
pub(crate) fn rounded(value: f64) -> f64 {
    value + SHIFT - SHIFT
}

/// The nearest integer, ties to even. `f64::round` is a library call on baseline x86-64.
#[inline]
pub(crate) fn nearest(value: f64) -> i64 {
    ((value + SHIFT).to_bits() as i64).wrapping_sub(SHIFT.to_bits() as i64)
}

/// Rounds with the thresholds moved outward by `bias`: a little more error for a cheaper value.
#[inline]
pub(crate) fn towards_zero(value: f64, bias: f64) -> i64 {
    nearest(value - bias.copysign(value))
}

/// The squared error, in steps, that one bit is worth under a uniform quantiser: ln 2 / 6.
pub(crate) const BIT_PRICE: f64 = std::f64::consts::LN_2 / 6.0;
