//! Value resolution: the strongest source that has samples, a default or clips gives all of an attribute's values.

use std::sync::Arc;

use super::prim::{Prim, Source};
use super::track::Track;
use crate::error::{Fault, refuse};
use crate::formats::scene::unsupported;
use crate::formats::usd::layer::{Name, Value};

impl Prim {
    pub fn track(&self, name: &str) -> Result<Track, Fault> {
        let track = self.resolve(name)?;
        track.values().iter().try_for_each(|value| check(value.held(), name))?;
        Ok(track)
    }

    /// Within one spec, samples beat a spline, which beats the default.
    fn resolve(&self, name: &str) -> Result<Track, Fault> {
        let mut takes_animation = true;
        for source in &self.sources {
            match source {
                Source::Spec { spec, offset, .. } => {
                    let Some(property) = spec.properties.get(name) else { continue };
                    match (&property.samples, &property.default) {
                        (Some(samples), _) if takes_animation => {
                            return Ok(Track::Sampled(Arc::clone(samples), *offset));
                        }
                        _ if takes_animation && property.has_spline => {
                            return Err(unsupported("it", &format!("animates {name} by a spline")));
                        }
                        (_, Some(Value::AnimationBlock)) => takes_animation = false,
                        (_, Some(default)) => return Ok(Track::Fixed(default.clone())),
                        (_, None) => {}
                    }
                }
                Source::Clips(set, path) if takes_animation => {
                    if let Some(samples) = set.samples(path, name)? {
                        return Ok(Track::Sampled(samples, set.offset));
                    }
                }
                Source::Clips(..) => {}
            }
        }
        Ok(Track::Fixed(Value::Block))
    }

    /// The strongest default, which is all that counts for an attribute that cannot change.
    pub fn uniform(&self, name: &str) -> Track {
        let mut defaults = self.properties(name).filter_map(|property| property.default.as_ref());
        let strongest = defaults.find(|value| !matches!(value, Value::AnimationBlock));
        Track::Fixed(strongest.cloned().unwrap_or(Value::Block))
    }

    pub fn word(&self, name: &str) -> Option<Name> {
        self.uniform(name).values()[0].word().cloned()
    }

    pub fn words(&self, name: &str) -> Result<Option<Arc<[Name]>>, Fault> {
        match &self.uniform(name).values()[0] {
            Value::Words(words) => Ok(Some(Arc::clone(words))),
            Value::Block => Ok(None),
            other => {
                check(other, name)?;
                refuse!("its {name} is no list of names")
            }
        }
    }

    pub fn attribute_metadata<'a>(&'a self, name: &'a str, key: &str) -> Option<&'a Value> {
        self.properties(name).find_map(|property| property.metadata.get(key))
    }
}

fn check(value: &Value, name: &str) -> Result<(), Fault> {
    match value {
        Value::ArrayEdit => {
            Err(unsupported("it", &format!("edits the array {name} of a weaker layer")))
        }
        Value::Other => refuse!("its {name} has a value of the wrong type"),
        _ => Ok(()),
    }
}
