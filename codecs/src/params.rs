//! Checked parameter values: one setting, or a grid of them.

use std::fmt;

use crate::parameter::APPEARANCE_PARAMETERS;
use crate::{CodecError, Declaration, Parameter, Value};

/// More settings than this in one grid is taken for a mistake.
const MOST_SETTINGS: usize = 100_000;

/// A value for every parameter of a codec. It prints as the `key=value,…` part of a SPEC.
///
/// The getters panic on a name that the codec did not declare with that type, which is a fault in
/// the codec and not in its input.
#[derive(Debug, Clone, PartialEq)]
pub struct Params(Vec<Setting>);

#[derive(Debug, Clone, PartialEq)]
struct Setting {
    name: String,
    value: Value,
    is_listed: bool,
}

impl Setting {
    fn new(parameter: &Parameter, value: Value) -> Self {
        let is_listed = !parameter.is_implied || value != parameter.default;
        Self { name: parameter.name.clone(), value, is_listed }
    }
}

impl Params {
    /// Each parameter's name and value, in the order of the declaration.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|setting| (setting.name.as_str(), &setting.value))
    }

    /// The same, without the defaults of parameters that were [added later](Parameter::added_later).
    pub fn listed(&self) -> impl Iterator<Item = (&str, &Value)> {
        let listed = self.0.iter().filter(|setting| setting.is_listed);
        listed.map(|setting| (setting.name.as_str(), &setting.value))
    }

    /// A real parameter.
    pub fn real(&self, name: &str) -> f64 {
        match self.iter().find(|(key, _)| *key == name) {
            Some((_, Value::Number(number))) => *number,
            _ => panic!("the codec declares no number named `{name}`"),
        }
    }

    /// A whole-number parameter.
    pub fn whole(&self, name: &str) -> usize {
        self.real(name) as usize
    }

    /// A choice.
    pub fn word(&self, name: &str) -> &str {
        match self.iter().find(|(key, _)| *key == name) {
            Some((_, Value::Word(word))) => word,
            _ => panic!("the codec declares no choice named `{name}`"),
        }
    }

    /// A flag.
    pub fn flag(&self, name: &str) -> bool {
        self.word(name) == "true"
    }

    /// A choice, as its position among the declared words.
    pub(crate) fn position(&self, name: &str, words: &[&str]) -> usize {
        words.iter().take_while(|&&word| word != self.word(name)).count()
    }

    /// These values with one replaced, after checking it.
    pub fn with(&self, parameter: &Parameter, text: &str) -> Result<Self, CodecError> {
        let value = parameter.parse(text)?;
        let mut changed = self.clone();
        if let Some(setting) = changed.0.iter_mut().find(|setting| setting.name == parameter.name) {
            *setting = Setting::new(parameter, value);
        }
        Ok(changed)
    }
}

impl fmt::Display for Params {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let settings: Vec<String> =
            self.listed().map(|(name, value)| format!("{name}={value}")).collect();
        formatter.write_str(&settings.join(","))
    }
}

/// The values that a user chose for some of a codec's parameters.
#[derive(Debug, Clone)]
pub struct Grid {
    codec: String,
    axes: Vec<(Parameter, Option<Vec<Value>>)>,
}

impl Grid {
    /// Reads the `key=value,key=a|b|c` part of a SPEC, which may be empty.
    pub fn parse(declaration: &Declaration, text: &str) -> Result<Self, CodecError> {
        let axes =
            declaration.parameters.iter().map(|parameter| (parameter.clone(), None)).collect();
        let mut grid = Self { codec: declaration.name.clone(), axes };
        for setting in text.split(',').filter(|setting| !setting.trim().is_empty()) {
            let (name, values) = setting.split_once('=').unwrap_or((setting, ""));
            grid.set(name.trim(), &values.split('|').collect::<Vec<_>>())?;
        }
        Ok(grid)
    }

    /// Chooses the values of one parameter.
    pub fn set(&mut self, name: &str, texts: &[impl AsRef<str>]) -> Result<(), CodecError> {
        let usage = |cause: String| CodecError::Usage(format!("{}: {cause}", self.codec));
        let Some(axis) = self.axes.iter().position(|(parameter, _)| parameter.name == name) else {
            if APPEARANCE_PARAMETERS.contains(&name) {
                return Err(usage(format!(
                    "`{name}` is a parameter of the shared stages for textures, which need --textures"
                )));
            }
            let names: Vec<&str> =
                self.axes.iter().map(|(parameter, _)| parameter.name.as_str()).collect();
            let listed = if names.is_empty() { "none".into() } else { names.join(", ") };
            return Err(usage(format!("unknown parameter `{name}`; its parameters are {listed}")));
        };
        let (parameter, chosen) = &self.axes[axis];
        if chosen.is_some() || texts.is_empty() {
            return Err(usage(format!("`{name}` must be set once, to at least one value")));
        }
        let values: Result<Vec<Value>, _> =
            texts.iter().map(|text| parameter.parse(text.as_ref())).collect();
        self.axes[axis].1 = Some(values.map_err(|error| usage(error.to_string()))?);
        Ok(())
    }

    /// Whether the user chose this parameter.
    pub fn is_set(&self, name: &str) -> bool {
        self.axes.iter().any(|(parameter, chosen)| parameter.name == name && chosen.is_some())
    }

    /// The values of each parameter in [`Grid::sweep`].
    pub fn axes(&self) -> impl Iterator<Item = (&str, &[Value])> {
        self.axes.iter().map(|(parameter, chosen)| {
            (parameter.name.as_str(), chosen.as_deref().unwrap_or(&parameter.grid))
        })
    }

    /// Every combination, with the default grid of each parameter that was not chosen.
    pub fn sweep(&self) -> Result<Vec<Params>, CodecError> {
        self.combinations(|parameter| &parameter.grid)
    }

    /// Every combination, with the default value of each parameter that was not chosen.
    pub fn chosen(&self) -> Result<Vec<Params>, CodecError> {
        self.combinations(Parameter::usual)
    }

    /// The one combination of a grid that lists no alternatives.
    pub fn single(&self) -> Result<Params, CodecError> {
        let [only] = <[Params; 1]>::try_from(self.chosen()?).map_err(|_| {
            CodecError::Usage(format!(
                "{}: one stream takes one value a parameter, without `|`",
                self.codec
            ))
        })?;
        Ok(only)
    }

    fn combinations(
        &self,
        fallback: impl Fn(&Parameter) -> &[Value],
    ) -> Result<Vec<Params>, CodecError> {
        let mut all = vec![Vec::new()];
        for (parameter, chosen) in &self.axes {
            let values = chosen.as_deref().unwrap_or(fallback(parameter));
            if all.len() * values.len() > MOST_SETTINGS {
                return Err(CodecError::Usage(format!(
                    "{}: the grid has over {MOST_SETTINGS} settings",
                    self.codec
                )));
            }
            let extended = |start: &Vec<_>, value: &Value| {
                [&start[..], &[Setting::new(parameter, value.clone())]].concat()
            };
            all = values
                .iter()
                .flat_map(|value| all.iter().map(|start| extended(start, value)))
                .collect();
        }
        Ok(all.into_iter().map(Params).collect())
    }
}
