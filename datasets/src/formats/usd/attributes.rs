//! Reading a prim's attributes from the composed stage and its value clips.

use std::collections::HashMap;
use std::rc::Rc;

use openusd::sdf::{self, Value};
use openusd::usd::{Attribute, Prim, TimeCode};

use super::clips::{ClipSample, ClipSet};
use super::layers::{Layers, fault};
use super::numbers::{Numbers, STAND_IN};
use super::track::{Sample, Track};
use crate::error::Fault;
use crate::formats::scene::unsupported;

/// Reads attributes, and keeps the span of their samples' times.
pub(super) struct Tracks {
    layers: Layers,
    clip_sets: HashMap<sdf::Path, Rc<[ClipSet]>>,
    pub span: Option<[f64; 2]>,
}

/// A prim and its ancestors, nearest first.
pub(super) fn lineage(prim: &Prim) -> impl Iterator<Item = Prim> {
    prim.path().ancestors_below_root().map(|path| prim.stage().prim(path))
}

impl Tracks {
    pub fn new(layers: Layers) -> Self {
        Self { layers, clip_sets: HashMap::new(), span: None }
    }

    pub fn of(&mut self, prim: &Prim, name: &str) -> Result<Track, Fault> {
        let attribute = prim.attribute(name);
        if attribute.get_metadata::<Value>("spline").is_ok_and(|spline| spline.is_some()) {
            return Err(unsupported(prim.path().as_str(), &format!("animates {name} by a spline")));
        }
        let track = match self.clipped(&attribute, name)? {
            Some(track) => track,
            None => self.composed(&attribute, name)?,
        };
        let (Some(&first), Some(&last)) = (track.times.first(), track.times.last()) else {
            let default = self.sample(attribute.get().map_err(fault)?, name)?;
            return Ok(Track { times: vec![0.0], samples: vec![default] });
        };
        let [low, high] = self.span.unwrap_or([first, last]);
        self.span = Some([low.min(first), high.max(last)]);
        Ok(track)
    }

    fn composed(&self, attribute: &Attribute, name: &str) -> Result<Track, Fault> {
        let query = attribute.query();
        let times = query.time_sample_times().map_err(fault)?;
        let mut samples = Vec::new();
        for (index, &time) in times.iter().enumerate() {
            // Values are held, so a time just past a sample's is safe from rounding in a layer's offset.
            let room = times.get(index + 1).map_or(1.0, |next| next - time);
            let value = query.get_at(TimeCode::new(time + room / 1024.0)).map_err(fault)?;
            samples.push(self.sample(value, name)?);
        }
        Ok(Track { times, samples })
    }

    fn clipped(&mut self, attribute: &Attribute, name: &str) -> Result<Option<Track>, Fault> {
        if self.layers.with_clip_notes(<[_]>::is_empty) {
            return Ok(None);
        }
        let own_layer = self.strongest_layer(attribute)?;
        for anchor in lineage(&attribute.prim()) {
            if !self.clip_sets.contains_key(anchor.path()) {
                self.clip_sets
                    .insert(anchor.path().clone(), ClipSet::all_of(&anchor, &self.layers)?.into());
            }
            let sets = self.clip_sets[anchor.path()].iter();
            let mut ruling =
                sets.filter(|set| !own_layer.as_ref().is_some_and(|layer| set.yields_to(layer)));
            let Some(found) = ruling.find_map(|set| set.samples(attribute.path())) else {
                continue;
            };
            let mut track = Track { times: Vec::new(), samples: Vec::new() };
            for ClipSample { time, value, toward } in found {
                let sample = self.sample(value, name)?;
                track.times.push(time);
                track.samples.push(match toward {
                    Some((next, share)) => {
                        Sample::Between(Box::new([sample, self.sample(Some(next), name)?]), share)
                    }
                    None => sample,
                });
            }
            return Ok(Some(track));
        }
        Ok(None)
    }

    /// Of those that give the attribute a value.
    fn strongest_layer(&self, attribute: &Attribute) -> Result<Option<String>, Fault> {
        for (layer, path) in attribute.property_stack().map_err(fault)? {
            let data = self.layers.data(&layer)?;
            if data
                .spec(&path)
                .is_some_and(|spec| spec.contains("default") || spec.contains("timeSamples"))
            {
                return Ok(Some(layer));
            }
        }
        Ok(None)
    }

    fn sample(&self, value: Option<Value>, name: &str) -> Result<Sample, Fault> {
        let numbers = match value {
            None | Some(Value::ValueBlock | Value::None) => return Ok(Sample::Missing),
            Some(Value::Token(word)) => return Ok(Sample::Word(word.to_string())),
            Some(Value::String(word)) => return Ok(Sample::Word(word)),
            Some(value) => flattened(value)
                .ok_or_else(|| Fault(format!("{name} has a value of the wrong type")))?,
        };
        let shelved = stand_in_index(&numbers).and_then(|index| {
            self.layers.with_shelf(|shelf| Some(Sample::Stored(shelf.0.get(index)?.clone(), index)))
        });
        Ok(shelved.unwrap_or(Sample::Held(numbers)))
    }
}

fn stand_in_index(numbers: &Numbers) -> Option<usize> {
    match numbers {
        Numbers::Integers(values) if values.first() == Some(&STAND_IN) => {
            Some(*values.last()? as usize)
        }
        Numbers::Floats(values) if values.first() == Some(&(STAND_IN as f32)) => {
            Some(*values.last()? as usize)
        }
        _ => None,
    }
}

fn flattened(value: Value) -> Option<Numbers> {
    macro_rules! each {
        ($tuples:expr, $($part:ident),+) => {
            Numbers::Doubles($tuples.iter().flat_map(|tuple| [$(f64::from(tuple.$part)),+]).collect())
        };
    }
    Some(match value {
        Value::IntVec(values) => Numbers::Integers(values),
        Value::FloatVec(values) => Numbers::Floats(values),
        Value::DoubleVec(values) => Numbers::Doubles(values),
        Value::Int64Vec(values) => {
            Numbers::Doubles(values.into_iter().map(|value| value as f64).collect())
        }
        Value::Int64(value) => Numbers::Doubles(vec![value as f64]),
        Value::Half(value) => Numbers::Floats(vec![value.into()]),
        Value::Float(value) => Numbers::Floats(vec![value]),
        Value::Double(value) => Numbers::Doubles(vec![value]),
        Value::Vec3fVec(points) => {
            Numbers::Floats(points.iter().flat_map(|at| [at.x, at.y, at.z]).collect())
        }
        Value::Vec3hVec(points) => each!(points, x, y, z),
        Value::Vec3dVec(points) => each!(points, x, y, z),
        Value::Vec3h(point) => each!([point], x, y, z),
        Value::Vec3f(point) => each!([point], x, y, z),
        Value::Vec3d(point) => each!([point], x, y, z),
        Value::QuathVec(turns) => each!(turns, x, y, z, w),
        Value::QuatfVec(turns) => each!(turns, x, y, z, w),
        Value::Quath(turn) => each!([turn], x, y, z, w),
        Value::Quatf(turn) => each!([turn], x, y, z, w),
        Value::Quatd(turn) => each!([turn], x, y, z, w),
        Value::Matrix4d(matrix) => Numbers::Doubles(matrix.0.into()),
        Value::Matrix4dVec(matrices) => {
            Numbers::Doubles(matrices.iter().flat_map(|matrix| matrix.0).collect())
        }
        _ => return None,
    })
}

/// A list of names that does not change.
pub(super) fn words(prim: &Prim, name: &str) -> Result<Option<Vec<String>>, Fault> {
    Ok(match prim.attribute(name).get().map_err(fault)? {
        Some(Value::TokenVec(words)) => Some(words.iter().map(ToString::to_string).collect()),
        _ => None,
    })
}

pub(super) fn word(prim: &Prim, name: &str) -> Result<Option<String>, Fault> {
    Ok(match prim.attribute(name).get().map_err(fault)? {
        Some(Value::Token(word)) => Some(word.to_string()),
        _ => None,
    })
}
