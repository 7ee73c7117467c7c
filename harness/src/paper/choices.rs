//! What a paper leaves open, and the curves that a name stands for under each reading.
//!
//! A name holds a choice as `{key}`. In a SPEC that becomes an option's settings, and in a label its name.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::suite::CodecEntry;

/// Texts by name, in the file's order.
#[derive(Default, Deserialize)]
#[serde(try_from = "toml::Table")]
pub(super) struct Named(pub Vec<(String, String)>);

impl Named {
    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, value)| value.as_str())
    }
}

impl TryFrom<toml::Table> for Named {
    type Error = toml::de::Error;

    fn try_from(table: toml::Table) -> Result<Self, Self::Error> {
        let option = |(name, settings): (String, toml::Value)| Ok((name, settings.try_into()?));
        table.into_iter().map(option).collect::<Result<_, _>>().map(Self)
    }
}

/// Each option has a name and its settings.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Choice {
    title: String,
    /// What the authors may have done. A claim is judged under each.
    readings: Named,
    /// What the authors searched. A claim gets the best of these at each error.
    searched: Named,
    /// What they did not have. These join the others in the judgement for today.
    ours: Named,
}

impl Choice {
    fn all(&self) -> impl Iterator<Item = &(String, String)> {
        self.readings.0.iter().chain(&self.searched.0).chain(&self.ours.0)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Reading {
    /// An option for each choice, by its key.
    Published(BTreeMap<String, String>),
    /// The best of all options at each error.
    Strongest,
}

impl Reading {
    pub fn name(&self) -> String {
        match self {
            Self::Published(options) => options.values().cloned().collect::<Vec<_>>().join(", "),
            Self::Strongest => "today's strongest".into(),
        }
    }

    /// Of the choices that it settles.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        let options = match self {
            Self::Published(options) => Some(options),
            Self::Strongest => None,
        };
        options.into_iter().flat_map(|options| options.keys().map(String::as_str))
    }

    pub fn option(&self, key: &str) -> Option<&str> {
        match self {
            Self::Published(options) => options.get(key).map(String::as_str),
            Self::Strongest => None,
        }
    }
}

#[derive(Default, Deserialize)]
pub(super) struct Choices(BTreeMap<String, Choice>);

fn placeholder(key: &str) -> String {
    format!("{{{key}}}")
}

impl Choices {
    pub fn title(&self, key: &str) -> &str {
        self.0.get(key).map_or("", |choice| &choice.title)
    }

    fn named_in<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = (&'a String, &'a Choice)> {
        self.0.iter().filter(|(key, _)| names.iter().any(|name| name.contains(&placeholder(key))))
    }

    /// One entry for each combination of the options that it names.
    pub fn expand(&self, entry: &CodecEntry) -> Vec<CodecEntry> {
        let mut entries = vec![entry.clone()];
        for (key, choice) in self.named_in(&[&entry.name]) {
            let fill = |entry: &CodecEntry, (name, settings): &(String, String)| CodecEntry {
                name: entry.name.replace(&placeholder(key), settings),
                label: entry.label.as_ref().map(|label| label.replace(&placeholder(key), name)),
                ..entry.clone()
            };
            let each = entries
                .iter()
                .flat_map(|entry| choice.all().map(move |option| fill(entry, option)));
            entries = each.collect();
        }
        entries
    }

    /// Every combination of the readings that these names leave open.
    pub fn readings(&self, names: &[&str]) -> Vec<Reading> {
        let mut all = vec![BTreeMap::new()];
        for (key, choice) in self.named_in(names).filter(|(_, choice)| choice.readings.0.len() > 1)
        {
            let mut longer = Vec::new();
            for options in &all {
                for (name, _) in &choice.readings.0 {
                    let mut options = options.clone();
                    options.insert(key.clone(), name.clone());
                    longer.push(options);
                }
            }
            all = longer;
        }
        all.into_iter().map(Reading::Published).collect()
    }

    /// The curves that a name stands for.
    pub fn curves(&self, name: &str, reading: &Reading) -> Vec<String> {
        let mut curves = vec![name.to_owned()];
        for (key, choice) in self.named_in(&[name]) {
            let options: Vec<&str> = match (reading, reading.option(key)) {
                (_, Some(option)) => vec![option],
                (Reading::Strongest, _) => choice.all().map(|(name, _)| name.as_str()).collect(),
                _ => {
                    let published = choice.readings.0.iter().chain(&choice.searched.0);
                    published.map(|(name, _)| name.as_str()).collect()
                }
            };
            let each = curves.iter().flat_map(|curve| {
                options.iter().map(|option| curve.replace(&placeholder(key), option))
            });
            curves = each.collect();
        }
        curves
    }

    /// The text with the settings of each choice that the reading settles.
    pub fn filled(&self, text: &str, reading: &Reading) -> String {
        let mut filled = text.to_owned();
        for (key, choice) in self.named_in(&[text]) {
            let chosen = choice.all().find(|(name, _)| reading.option(key) == Some(name));
            if let Some((_, settings)) = chosen {
                filled = filled.replace(&placeholder(key), settings);
            }
        }
        filled
    }

    /// The name without its choices, which follow a comma.
    pub fn stem(&self, name: &str) -> String {
        let without =
            |name: String, key: &String| name.replace(&format!(", {}", placeholder(key)), "");
        self.0.keys().fold(name.into(), without)
    }
}
