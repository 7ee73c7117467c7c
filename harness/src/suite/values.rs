//! Values that are checked alike on the command line and in a suite.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::str::FromStr;

use meshbench_mesh::UpAxis;
use meshbench_metrics::{Length, Settings};
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// Keeps keys that were never set out of saved suites.
pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A finite number above zero.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        if value > 0.0 && value.is_finite() {
            Ok(Self(value))
        } else {
            Err(format!("{value} is not a positive number"))
        }
    }
}

impl FromStr for Positive {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().parse::<f64>().map_err(|_| format!("`{text}` is not a number"))?.try_into()
    }
}

/// A number from 0 up to but not including 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Share(pub f64);

impl TryFrom<f64> for Share {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let share = (0.0..1.0).contains(&value).then_some(Self(value));
        share.ok_or(format!("{value} is not a share from 0 to under 1"))
    }
}

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().parse::<f64>().map_err(|_| format!("`{text}` is not a number"))?.try_into()
    }
}

/// A length above zero: a number in model units, or text such as `0.5%` for a share of the diagonal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value", into = "serde_json::Value")]
pub(crate) enum Distance {
    Units(Positive),
    Percent(Positive),
}

impl Distance {
    /// The default of `fscore`.
    pub const USUAL: Self = Self::Percent(Positive(1.0));

    pub fn length(self) -> Length {
        match self {
            Self::Units(length) => Length::Units(length.0),
            Self::Percent(percent) => Length::Percent(percent.0),
        }
    }
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().strip_suffix('%') {
            Some(percent) => percent.parse().map(Self::Percent),
            None => text.parse().map(Self::Units),
        }
    }
}

impl TryFrom<serde_json::Value> for Distance {
    type Error = String;

    fn try_from(value: serde_json::Value) -> Result<Self, String> {
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse)
    }
}

impl From<Distance> for serde_json::Value {
    fn from(distance: Distance) -> Self {
        match distance {
            Distance::Units(length) => length.0.into(),
            Distance::Percent(percent) => format!("{}%", percent.0).into(),
        }
    }
}

/// A revision of the sampling that reaches a precision.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32")]
pub(crate) struct Sampling(pub u32);

impl TryFrom<u32> for Sampling {
    type Error = String;

    fn try_from(revision: u32) -> Result<Self, String> {
        let newest = Settings::default().sampling;
        let known = (1..=newest).contains(&revision).then_some(Self(revision));
        known.ok_or(format!("the sampling's revisions are 1 to {newest}, and not {revision}"))
    }
}

/// `A..B`: frames from A up to but not including B.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct FrameSpan(usize, Option<usize>);

impl FrameSpan {
    pub fn range(self) -> Range<usize> {
        self.0..self.1.unwrap_or(usize::MAX)
    }

    /// The end is cut to the frames that there are.
    pub fn within(self, frames: usize) -> anyhow::Result<Range<usize>> {
        let asked = String::from(self);
        anyhow::ensure!(
            self.0 < frames,
            "frames {asked} were asked for, but there are frames 0..{frames}"
        );
        Ok(self.0..self.range().end.min(frames))
    }
}

impl FromStr for FrameSpan {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let end = |text: &str| {
            if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) }
        };
        let span = text
            .split_once("..")
            .and_then(|(from, to)| Some(Self(end(from)?.unwrap_or(0), end(to)?)));
        span.filter(|span| !span.range().is_empty()).ok_or(format!(
            "`{text}` is not a range of frames such as 0..100, whose end is left out"
        ))
    }
}

impl TryFrom<String> for FrameSpan {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<FrameSpan> for String {
    fn from(FrameSpan(from, to): FrameSpan) -> Self {
        format!("{from}..{}", to.map(|to| to.to_string()).unwrap_or_default())
    }
}

/// A parameter's values in a suite: one number, word or flag, or a list of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub(crate) struct Values(pub Vec<String>);

impl TryFrom<serde_json::Value> for Values {
    type Error = String;

    fn try_from(value: serde_json::Value) -> Result<Self, String> {
        use serde_json::Value::{Array, Bool, Number, String};
        let text = |value| match value {
            String(text) => Ok(text),
            Number(_) | Bool(_) => Ok(value.to_string()),
            _ => Err(format!("{value} is not a finite number, a word or a flag")),
        };
        let list = if let Array(list) = value { list } else { vec![value] };
        list.into_iter().map(text).collect::<Result<_, _>>().map(Self)
    }
}

/// An entry that a suite may give as one string in place of a table.
pub(crate) trait Shorthand {
    fn from_shorthand(text: &str) -> Self;
}

/// Reads a list of strings and tables. An untagged enum would hide what is wrong inside a table.
pub(super) fn strings_or_tables<'de, D: Deserializer<'de>, T: Deserialize<'de> + Shorthand>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    Ok(Vec::<Either<T>>::deserialize(deserializer)?.into_iter().map(|either| either.0).collect())
}

struct Either<T>(T);

impl<'de, T: Deserialize<'de> + Shorthand> Deserialize<'de> for Either<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EitherVisitor(PhantomData)).map(Self)
    }
}

struct EitherVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de> + Shorthand> Visitor<'de> for EitherVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a string or a table")
    }

    fn visit_str<E>(self, text: &str) -> Result<T, E> {
        Ok(T::from_shorthand(text))
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<T, M::Error> {
        T::deserialize(MapAccessDeserializer::new(map))
    }
}

/// The axis that points up.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Up {
    #[serde(alias = "Y")]
    Y,
    #[serde(alias = "Z")]
    Z,
}

impl Up {
    pub fn axis(self) -> UpAxis {
        match self {
            Self::Y => UpAxis::Y,
            Self::Z => UpAxis::Z,
        }
    }
}

impl FromStr for Up {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "y" | "Y" => Ok(Self::Y),
            "z" | "Z" => Ok(Self::Z),
            _ => Err("expected y or z"),
        }
    }
}

/// A list of strings, or one string for a list of one.
pub(super) fn one_or_several<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected one value of the right kind, or a list of them")]
    enum Given<T> {
        One(T),
        Several(Vec<T>),
    }
    Ok(match Given::deserialize(deserializer)? {
        Given::One(only) => vec![only],
        Given::Several(all) => all,
    })
}
