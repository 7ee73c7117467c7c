//! One animation clip: keyframed translations, rotations, scales and morph weights.

use serde::Deserialize;
use serde_json::Value;

use super::document::Document;
use super::schema::{Interpolation, Sampler};
use crate::error::{Fault, refuse};

/// Below this angle in radians, its sine is as good as the angle itself.
const LEAST_ANGLE: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Property {
    Translation,
    Rotation,
    Scale,
    Weights,
}

pub(super) struct Track {
    pub node: usize,
    pub property: Property,
    interpolation: Interpolation,
    times: Vec<f64>,
    /// For a spline, each key holds its in-tangent, value and out-tangent.
    values: Vec<f64>,
    width: usize,
}

/// The tracks of the clip with this name or index, or of the first. The warning names the others.
/// A faulty track is an error only if its node `matters`.
pub(super) fn load(
    document: &Document,
    requested: Option<&str>,
    matters: impl Fn(usize) -> bool,
) -> Result<(Vec<Track>, Option<String>), Fault> {
    let clips = document.list("animations");
    let name = |(index, clip): (usize, &Value)| {
        clip["name"].as_str().map_or(index.to_string(), String::from)
    };
    let names: Vec<String> = clips.iter().enumerate().map(name).collect();
    let listed = if names.is_empty() { "none".into() } else { names.join(", ") };
    let by_name_or_index = |requested: &str| {
        names.iter().position(|name| name == requested).or(requested.parse().ok())
    };
    let Some(clip) = requested.map_or(Some(0), by_name_or_index).and_then(|index| clips.get(index))
    else {
        match requested {
            Some(requested) => refuse!("there is no clip `{requested}`; the clips are {listed}"),
            None => return Ok((Vec::new(), None)),
        }
    };
    let mut tracks = Vec::new();
    for channel in clip["channels"].as_array().into_iter().flatten() {
        let Some((node, property)) = target_of(&channel["target"]) else { continue };
        match Track::load(document, clip, &channel["sampler"], node, property) {
            Ok(track) if node < document.list("nodes").len() => tracks.push(track),
            Err(fault) if matters(node) => return Err(fault),
            _ => {}
        }
    }
    let is_a_guess = requested.is_none() && clips.len() > 1;
    Ok((
        tracks,
        is_a_guess
            .then(|| format!("reading the first of the clips {listed}; choose one with --clip")),
    ))
}

/// `None` for a channel that moves no node, such as one on a material.
fn target_of(target: &Value) -> Option<(usize, Property)> {
    let (node, path) = match target["extensions"]["KHR_animation_pointer"]["pointer"].as_str() {
        Some(pointer) => {
            let (node, path) = pointer.strip_prefix("/nodes/")?.split_once('/')?;
            (node.parse().ok()?, path)
        }
        None => (target["node"].as_u64()? as usize, target["path"].as_str()?),
    };
    let property = match path {
        "translation" => Property::Translation,
        "rotation" => Property::Rotation,
        "scale" => Property::Scale,
        "weights" => Property::Weights,
        _ => return None,
    };
    Some((node, property))
}

impl Track {
    fn load(
        document: &Document,
        clip: &Value,
        index: &Value,
        node: usize,
        property: Property,
    ) -> Result<Self, Fault> {
        let Some(sampler) = index.as_u64().and_then(|index| clip["samplers"].get(index as usize))
        else {
            refuse!("there is no animation sampler {index}");
        };
        let Sampler { input, output, interpolation } = Sampler::deserialize(sampler)
            .map_err(|error| Fault(format!("animation sampler {index}: {error}")))?;
        let element = match property {
            Property::Rotation => 4,
            Property::Weights => 1,
            _ => 3,
        };
        let times = document.numbers(input, 1)?;
        let values = document.numbers(output, element)?;
        let rows = times.len() * if interpolation == Interpolation::CubicSpline { 3 } else { 1 };
        let width = if element == 1 { values.len() / rows.max(1) } else { element };
        if values.is_empty() || values.len() != rows * width || !times.is_sorted() {
            refuse!(
                "animation sampler {index}: its times are out of order or do not match its values"
            );
        }
        Ok(Self { node, property, interpolation, times, values, width })
    }

    /// The time of its first key, unless all its keys are alike.
    pub fn start_of_motion(&self) -> Option<f64> {
        let mut rows = self.values.chunks(self.width);
        let first = rows.next()?;
        rows.any(|row| row != first).then(|| self.times[0])
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let is_spline = self.interpolation == Interpolation::CubicSpline;
        let row = |row: usize| &self.values[row * self.width..][..self.width];
        let value = |key: usize| row(if is_spline { 3 * key + 1 } else { key });
        // Key times are single precision: a frame that falls on a key must not land just before it.
        let time = f64::from(time as f32);
        let next = self.times.partition_point(|&key| key <= time);
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            return value(next.saturating_sub(1)).to_vec();
        }
        let (from, to) = (value(next - 1), value(next));
        let span = self.times[next] - self.times[next - 1];
        let t = (time - self.times[next - 1]) / span;
        let terms = if is_spline {
            let blend = t * t * (3.0 - 2.0 * t);
            let leaving = span * t * (t - 1.0) * (t - 1.0);
            let arriving = span * t * t * (t - 1.0);
            vec![
                (from, 1.0 - blend),
                (to, blend),
                (row(3 * next - 1), leaving),
                (row(3 * next), arriving),
            ]
        } else if self.property == Property::Rotation {
            [from, to].into_iter().zip(slerp_weights(from, to, t)).collect()
        } else {
            vec![(from, 1.0 - t), (to, t)]
        };
        (0..self.width)
            .map(|i| terms.iter().map(|(values, weight)| values[i] * weight).sum())
            .collect()
    }
}

/// Weights along the shorter arc, up to a common factor: the caller normalises the result.
fn slerp_weights(from: &[f64], to: &[f64], t: f64) -> [f64; 2] {
    let cosine: f64 = from.iter().zip(to).map(|(a, b)| a * b).sum();
    let angle = libm::acos(cosine.abs().min(1.0));
    let [first, second] = [1.0 - t, t]
        .map(|share| if angle > LEAST_ANGLE { libm::sin(share * angle) } else { share });
    [first, second.copysign(cosine)]
}
