//! The values of attributes and metadata, and the times that they belong to.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::numbers::Numbers;
use super::path::Name;

pub(crate) type Dictionary = BTreeMap<Name, Value>;

#[derive(Clone)]
pub(crate) enum Value {
    /// `None`, which hides every weaker value.
    Block,
    /// It hides weaker samples, and lets a weaker default through.
    AnimationBlock,
    Bool(bool),
    Numbers(Numbers),
    /// A token, a string or an asset's path.
    Word(Name),
    Words(Arc<[Name]>),
    Dictionary(Arc<Dictionary>),
    /// A share of the way from one of a clip's samples to the next.
    Between(Arc<([Value; 2], f64)>),
    /// Changes to a weaker layer's array.
    ArrayEdit,
    /// Of a type that no geometry depends on.
    Other,
}

impl Value {
    /// The value itself where there is no blending, as for names and indices.
    pub fn held(&self) -> &Self {
        if let Self::Between(between) = self { &between.0[0] } else { self }
    }

    pub fn word(&self) -> Option<&Name> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }

    pub fn words(&self) -> Option<&Arc<[Name]>> {
        if let Self::Words(words) = self { Some(words) } else { None }
    }

    pub fn flag(&self) -> Option<bool> {
        if let Self::Bool(flag) = self { Some(*flag) } else { None }
    }

    pub fn dictionary(&self) -> Option<&Dictionary> {
        if let Self::Dictionary(entries) = self { Some(entries) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        let Self::Numbers(numbers) = self else { return None };
        let is_single = numbers.shape.width == 1 && !numbers.shape.is_array;
        is_single.then(|| numbers.load().ok()?.into_doubles().pop())?
    }
}

/// There is at least one, and their times rise.
pub(crate) struct TimeSamples {
    pub times: Vec<f64>,
    pub values: Vec<Value>,
}

impl TimeSamples {
    /// Of several at one time, the last stays.
    pub fn of(mut samples: Vec<(f64, Value)>) -> Option<Arc<Self>> {
        samples.reverse();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        samples.dedup_by_key(|(time, _)| *time);
        let (times, values): (Vec<f64>, _) = samples.into_iter().unzip();
        (!times.is_empty()).then(|| Arc::new(Self { times, values }))
    }
}

/// It turns a layer's times into those of the layer that brings it in.
///
/// The arithmetic is in USD's order, so that a held value changes in the same frame.
#[derive(Clone, Copy)]
pub(crate) struct LayerOffset {
    pub offset: f64,
    pub scale: f64,
}

impl LayerOffset {
    pub const NONE: Self = Self { offset: 0.0, scale: 1.0 };

    pub fn apply(self, time: f64) -> f64 {
        time * self.scale + self.offset
    }

    pub fn inverse(self) -> Self {
        let scale = 1.0 / self.scale;
        Self { offset: -self.offset * scale, scale }
    }

    /// Applies `inner` first.
    pub fn after(self, inner: Self) -> Self {
        Self { offset: self.apply(inner.offset), scale: self.scale * inner.scale }
    }

    /// Also converts the inner layer's time codes a second to the outer one's.
    pub fn between_rates(self, outer: f64, inner: f64) -> Self {
        if outer == inner { self } else { Self { scale: self.scale * outer / inner, ..self } }
    }

    pub fn is_valid(self) -> bool {
        self.offset.is_finite() && self.scale.is_normal() && self.scale > 0.0
    }

    fn bits(self) -> [u64; 2] {
        [self.offset, self.scale].map(|number| (number + 0.0).to_bits())
    }
}

impl PartialEq for LayerOffset {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for LayerOffset {}

impl Hash for LayerOffset {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.bits().hash(hasher);
    }
}
