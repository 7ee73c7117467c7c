//! An attribute's values over time, blended as USD blends them.

use std::sync::Arc;

use meshbench_mesh::Point;

use crate::error::{Fault, refuse};
use crate::formats::scene::{Moment, blend_points, bracket};
use crate::formats::usd::layer::{LayerOffset, Loaded, Numbers, Scalar, Shape, TimeSamples, Value};

/// Rotations whose cosine is this near to 1 are blended along a line.
const NEARLY_PARALLEL: f64 = 1e-5;

#[derive(Clone)]
pub(crate) enum Track {
    /// A block also stands for a value that no layer gives.
    Fixed(Value),
    /// With what turns their times into the stage's.
    Sampled(Arc<TimeSamples>, LayerOffset),
}

impl Track {
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Fixed(value) => std::slice::from_ref(value),
            Self::Sampled(samples, _) => &samples.values,
        }
    }

    /// Whether a layer gives it a value or samples.
    pub fn is_authored(&self) -> bool {
        !matches!(self, Self::Fixed(Value::Block))
    }

    pub fn is_animated(&self) -> bool {
        self.values().len() > 1
    }

    /// The times of its samples, on the stage.
    pub fn times(&self) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator {
        let (times, offset) = match self {
            Self::Fixed(_) => (&[][..], LayerOffset::NONE),
            Self::Sampled(samples, offset) => (&samples.times[..], *offset),
        };
        times.iter().map(move |&time| offset.apply(time))
    }

    /// The sample that holds at a moment, and how far the moment lies towards the next.
    fn bracket(&self, moment: &Moment) -> (usize, f64) {
        let Self::Sampled(samples, offset) = self else { return (0, 0.0) };
        let inward = offset.inverse();
        let time_of = |sample: usize| samples.times[sample];
        bracket(
            samples.times.len(),
            time_of,
            inward.apply(moment.time),
            moment.slack * inward.scale,
        )
    }

    /// Whether it has samples, and none at this moment.
    pub fn is_off_samples(&self, moment: &Moment) -> bool {
        /// In time codes.
        const NEARLY: f64 = 1e-6;
        let Self::Sampled(samples, offset) = self else { return false };
        let held = offset.apply(samples.times[self.bracket(moment).0]);
        (held - moment.time).abs() > moment.slack + NEARLY
    }

    fn held(&self, moment: &Moment) -> &Value {
        self.values()[self.bracket(moment).0].held()
    }

    /// Equal at two moments only if the numbers are.
    pub fn identity(&self, moment: &Moment) -> u64 {
        if let Value::Numbers(numbers) = self.held(moment) { numbers.identity() } else { 0 }
    }

    pub fn word(&self, moment: &Moment) -> Option<&str> {
        self.held(moment).word().map(|word| &**word)
    }

    /// Like the methods below, it gives no numbers where there is no value.
    pub fn ints(&self, moment: &Moment) -> Result<Vec<i32>, Fault> {
        self.held_numbers(moment)?.into_ints()
    }

    pub fn longs(&self, moment: &Moment) -> Result<Vec<i64>, Fault> {
        self.held_numbers(moment)?.into_longs()
    }

    fn held_numbers(&self, moment: &Moment) -> Result<Loaded, Fault> {
        numbers_in(self.held(moment), 1)?.map_or(Ok(Loaded::Ints(Vec::new())), Numbers::load)
    }

    /// Elements of `N` numbers each.
    pub fn tuples<const N: usize>(&self, moment: &Moment) -> Result<Vec<[f64; N]>, Fault> {
        let load = |numbers: &Numbers| {
            Ok((numbers.shape.scalar, numbers.load()?.into_doubles().as_chunks().0.to_vec()))
        };
        let blend = |(scalar, mut from): (Scalar, Vec<[f64; N]>),
                     (_, to): (Scalar, Vec<[f64; N]>),
                     share| {
            if from.len() == to.len() {
                let mix = if N == Shape::QUATERNION { slerp } else { lerp };
                from.iter_mut()
                    .zip(to)
                    .for_each(|(from, to)| *from = mix(*from, to, share, scalar));
            }
            (scalar, from)
        };
        Ok(self.blended(moment, N, &load, &blend)?.map(|(_, tuples)| tuples).unwrap_or_default())
    }

    pub fn points(&self, moment: &Moment) -> Result<Vec<Point>, Fault> {
        let load = |numbers: &Numbers| {
            let cast = bytemuck::allocation::try_cast_vec(numbers.load()?.into_floats());
            Ok(cast.unwrap_or_else(|(_, floats)| floats.as_chunks().0.to_vec()))
        };
        let blend = |from, to: Vec<Point>, share| blend_points(from, &to, share);
        Ok(self.blended(moment, 3, &load, &blend)?.unwrap_or_default())
    }

    fn blended<T>(
        &self,
        moment: &Moment,
        width: usize,
        load: &impl Fn(&Numbers) -> Result<T, Fault>,
        blend: &impl Fn(T, T, f64) -> T,
    ) -> Result<Option<T>, Fault> {
        let (sample, share) = self.bracket(moment);
        between(&self.values()[sample..], share, width, load, blend)
    }
}

/// A share of the way from the first of some values to the second. The value before a block is held up to it.
fn between<T>(
    values: &[Value],
    share: f64,
    width: usize,
    load: &impl Fn(&Numbers) -> Result<T, Fault>,
    blend: &impl Fn(T, T, f64) -> T,
) -> Result<Option<T>, Fault> {
    let one = |value: &Value| match value {
        Value::Between(inner) => between(&inner.0, inner.1, width, load, blend),
        other => numbers_in(other, width)?.map(load).transpose(),
    };
    let Some(from) = one(&values[0])? else { return Ok(None) };
    let to = if share > 0.0 { one(&values[1])? } else { None };
    Ok(Some(match to {
        Some(to) => blend(from, to, share),
        None => from,
    }))
}

fn numbers_in(value: &Value, width: usize) -> Result<Option<&Numbers>, Fault> {
    match value {
        Value::Block | Value::AnimationBlock => Ok(None),
        Value::Numbers(numbers) if numbers.shape.width == width => Ok(Some(numbers)),
        _ => refuse!("one of its attributes has a value of the wrong type"),
    }
}

/// USD rounds each step to the values' own type, which shows in half precision.
fn lerp<const N: usize>(from: [f64; N], to: [f64; N], share: f64, scalar: Scalar) -> [f64; N] {
    let term = |weight: f64, value: f64| match scalar {
        Scalar::Half if N > 1 => scalar.round(Scalar::Float.round(weight) * value),
        _ => weight * value,
    };
    std::array::from_fn(|at| scalar.round(term(1.0 - share, from[at]) + term(share, to[at])))
}

/// Along the shorter arc. Like USD, it takes the quaternions to be of unit length, and rounds each step.
fn slerp<const N: usize>(from: [f64; N], to: [f64; N], share: f64, scalar: Scalar) -> [f64; N] {
    let round = |value: f64| scalar.round(value);
    let imaginary: f64 = (0..N - 1).map(|at| from[at] * to[at]).sum();
    let cosine = round(imaginary) + from[N - 1] * to[N - 1];
    let mut weights = [1.0 - share, share];
    if 1.0 - cosine.abs() > NEARLY_PARALLEL {
        let angle = round(libm::acos(cosine.abs()));
        weights = weights.map(|weight| libm::sin(weight * angle) / round(libm::sin(angle)));
    }
    let [near, far] =
        [round(weights[0]), round(if cosine < 0.0 { -weights[1] } else { weights[1] })];
    std::array::from_fn(|at| round(round(near * from[at]) + round(far * to[at])))
}
