//! A codec's parameter: its type, range, default, grid and help.

use std::fmt;

use crate::CodecError;

/// Those that every codec gains where textures are coded.
pub const APPEARANCE_PARAMETERS: [&str; 5] =
    ["texture", "texture_qp", "texture_scale", "coordinate_bits", "colour_bits"];

/// A parameter's value.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Of a real or whole-number parameter.
    Number(f64),
    /// Of a choice or a flag.
    Word(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Word(word) => word.fmt(formatter),
        }
    }
}

/// The values that a parameter may take.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Domain {
    /// Any number between these two, inclusive.
    Real([f64; 2]),
    /// A whole number between these two, inclusive.
    Whole([u32; 2]),
    /// One of these words.
    Choice(Vec<String>),
}

impl fmt::Display for Domain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Real([low, high]) => write!(formatter, "a number from {low} to {high}"),
            Self::Whole([low, high]) => write!(formatter, "a whole number from {low} to {high}"),
            Self::Choice(words) => write!(formatter, "one of {}", words.join(", ")),
        }
    }
}

/// One parameter of a codec.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The key in a SPEC.
    pub name: String,
    /// One line on what it does.
    pub help: String,
    /// The values that it may take.
    pub domain: Domain,
    /// Its value in a single encode that does not set it.
    pub default: Value,
    /// Its values in a run that does not set it.
    pub grid: Vec<Value>,
    /// Whether it goes without saying while it has its default.
    pub(crate) is_implied: bool,
}

impl Parameter {
    /// A real number.
    pub fn real(name: &str, default: f64, range: [f64; 2], help: &str) -> Self {
        Self::new(name, Value::Number(default), Domain::Real(range), help)
    }

    /// A whole number.
    pub fn whole(name: &str, default: u32, range: [u32; 2], help: &str) -> Self {
        Self::new(name, Value::Number(default.into()), Domain::Whole(range), help)
    }

    /// One of some words. The first is the default.
    pub fn choice(name: &str, words: &[&str], help: &str) -> Self {
        let words: Vec<String> = words.iter().map(|&word| word.into()).collect();
        Self::new(
            name,
            Value::Word(words.first().cloned().unwrap_or_default()),
            Domain::Choice(words),
            help,
        )
    }

    /// `true` or `false`.
    pub fn flag(name: &str, default: bool, help: &str) -> Self {
        Self::choice(name, if default { &["true", "false"] } else { &["false", "true"] }, help)
    }

    /// Sets the default grid.
    pub fn over(mut self, grid: &[f64]) -> Self {
        self.grid = grid.iter().copied().map(Value::Number).collect();
        self
    }

    /// Marks a parameter that the codec gained after a release. It is named only where it is off its
    /// default, so the jobs in saved runs keep their ids. The default must do what the codec did before.
    pub fn added_later(self) -> Self {
        Self { is_implied: true, ..self }
    }

    /// Its value in a single encode. That is its default, unless it is the coder of images and that is not installed.
    pub(crate) fn usual(&self) -> &[Value] {
        let is_coder = self.name == APPEARANCE_PARAMETERS[0] && self.grid.len() == 1;
        if is_coder { &self.grid } else { std::slice::from_ref(&self.default) }
    }

    fn new(name: &str, default: Value, domain: Domain, help: &str) -> Self {
        let grid = vec![default.clone()];
        Self { name: name.into(), help: help.into(), domain, grid, default, is_implied: false }
    }

    /// Reads and checks one value.
    pub fn parse(&self, text: &str) -> Result<Value, CodecError> {
        let (text, number) = (text.trim(), text.trim().parse::<f64>().ok());
        let within = |low: f64, high: f64| number.filter(|number| (low..=high).contains(number));
        let value = match &self.domain {
            Domain::Real([low, high]) => within(*low, *high).map(Value::Number),
            Domain::Whole([low, high]) => within((*low).into(), (*high).into())
                .filter(|number| number.fract() == 0.0)
                .map(Value::Number),
            Domain::Choice(words) => {
                words.iter().find(|word| *word == text).cloned().map(Value::Word)
            }
        };
        value.ok_or_else(|| {
            CodecError::Usage(format!("`{}` must be {}, not `{text}`", self.name, self.domain))
        })
    }
}
