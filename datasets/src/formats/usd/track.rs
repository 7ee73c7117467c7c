//! An attribute's values over time.

use meshbench_mesh::Point;
use nalgebra::{Quaternion, UnitQuaternion};

use super::numbers::{Numbers, Stored};
use crate::error::{Fault, refuse};
use crate::formats::scene::{blend_points, bracket};

pub(super) enum Sample {
    /// Blocked, or never given.
    Missing,
    Held(Numbers),
    /// With its index on the shelf.
    Stored(Stored, usize),
    Word(String),
    /// A share of the way from one of a clip's samples to the next.
    Between(Box<[Sample; 2]>, f64),
}

pub(super) struct Track {
    /// A default value is one sample.
    pub times: Vec<f64>,
    pub samples: Vec<Sample>,
}

impl Sample {
    /// Empty where it is missing.
    fn held(&self) -> Result<Numbers, Fault> {
        match self {
            Self::Missing => Ok(Numbers::Integers(Vec::new())),
            Self::Held(numbers) => Ok(numbers.clone()),
            Self::Stored(stored, _) => stored.load(),
            Self::Word(word) => refuse!("it has `{word}` where it needs numbers"),
            Self::Between(pair, _) => pair[0].held(),
        }
    }

    fn value<T>(
        &self,
        load: &impl Fn(Numbers) -> Result<T, Fault>,
        blend: &impl Fn(T, T, f64) -> T,
    ) -> Result<T, Fault> {
        match self {
            Self::Between(pair, share) => {
                Ok(blend(pair[0].value(load, blend)?, pair[1].value(load, blend)?, *share))
            }
            other => load(other.held()?),
        }
    }
}

impl Track {
    pub fn is_missing(&self) -> bool {
        self.samples.iter().all(|sample| matches!(sample, Sample::Missing))
    }

    pub fn is_animated(&self) -> bool {
        self.samples.len() > 1
    }

    fn at(&self, time: f64) -> (usize, f64) {
        bracket(self.times.len(), |sample| self.times[sample], time)
    }

    /// Equal for two times if the value is.
    pub fn place(&self, time: f64) -> u64 {
        let (sample, _) = self.at(time);
        match &self.samples[sample] {
            Sample::Stored(_, index) => !(*index as u64),
            _ => sample as u64,
        }
    }

    pub fn word(&self, time: f64) -> Option<&str> {
        match &self.samples[self.at(time).0] {
            Sample::Word(word) => Some(word),
            Sample::Between(pair, _) if let Sample::Word(word) = &pair[0] => Some(word),
            _ => None,
        }
    }

    pub fn integers(&self, time: f64) -> Result<Vec<i32>, Fault> {
        self.samples[self.at(time).0].held()?.into_integers()
    }

    pub fn held(&self, time: f64) -> Result<Vec<f64>, Fault> {
        Ok(self.samples[self.at(time).0].held()?.into_doubles())
    }

    /// Between two samples of one length, values are blended.
    pub fn reals(&self, time: f64) -> Result<Vec<f64>, Fault> {
        self.blended(time, |from: &[f64; 1], to, share| [from[0] + (to[0] - from[0]) * share])
    }

    pub fn rotations(&self, time: f64) -> Result<Vec<UnitQuaternion<f64>>, Fault> {
        let unit = |&[x, y, z, w]: &[f64; 4]| {
            UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 0.0).unwrap_or_default()
        };
        let turn = |from: &[f64; 4], to: &[f64; 4], share| {
            unit(from).try_slerp(&unit(to), share, 1e-12).map_or(*from, |turn| turn.coords.into())
        };
        Ok(self.blended(time, turn)?.as_chunks().0.iter().map(unit).collect())
    }

    fn blended<const N: usize>(
        &self,
        time: f64,
        blend: impl Fn(&[f64; N], &[f64; N], f64) -> [f64; N],
    ) -> Result<Vec<f64>, Fault> {
        let blend_all = |before: Vec<f64>, after: Vec<f64>, share: f64| {
            if after.len() != before.len() {
                return before;
            }
            let pairs = before.as_chunks().0.iter().zip(after.as_chunks().0);
            pairs.flat_map(|(from, to)| blend(from, to, share)).collect()
        };
        self.value(time, |numbers| Ok(numbers.into_doubles()), blend_all, |_| true)
    }

    /// `may_blend` says whether the points at a later time are the same vertices.
    pub fn points(&self, time: f64, may_blend: impl Fn(f64) -> bool) -> Result<Vec<Point>, Fault> {
        let load =
            |numbers: Numbers| match bytemuck::allocation::try_cast_vec(numbers.into_floats()) {
                Ok(points) => Ok(points),
                Err((_, floats)) if floats.len().is_multiple_of(3) => {
                    Ok(floats.as_chunks().0.to_vec())
                }
                Err(_) => refuse!("its points do not have three coordinates each"),
            };
        self.value(time, load, |from, to, share| blend_points(from, &to, share), may_blend)
    }

    fn value<T>(
        &self,
        time: f64,
        load: impl Fn(Numbers) -> Result<T, Fault>,
        blend: impl Fn(T, T, f64) -> T,
        may_blend: impl Fn(f64) -> bool,
    ) -> Result<T, Fault> {
        let (sample, share) = self.at(time);
        let before = self.samples[sample].value(&load, &blend)?;
        if share == 0.0 || !may_blend(self.times[sample + 1]) {
            return Ok(before);
        }
        Ok(blend(before, self.samples[sample + 1].value(&load, &blend)?, share))
    }
}
