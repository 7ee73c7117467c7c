//! Rate points, which become the values of one parameter.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, ensure};

use super::command::Bindings;
use crate::suite::external::RatePoint;

pub(super) const PARAMETER: &str = "point";

/// The key of a rate point that is no placeholder.
const NAME: &str = "name";

/// Each point's name with its values.
#[derive(Clone)]
pub(super) struct RatePoints(Vec<(String, Bindings)>);

impl RatePoints {
    pub fn new(points: &[RatePoint]) -> Result<Self> {
        let stems: Option<BTreeSet<String>> = points.iter().map(stem_of).collect();
        let has_own_stems = stems.is_some_and(|stems| stems.len() == points.len());
        let mut named: Vec<(String, Bindings)> = Vec::new();
        for (number, point) in (1..).zip(points) {
            let mut values = point.0.clone();
            let stem = stem_of(point).filter(|_| has_own_stems);
            let name = values.remove(NAME).or(stem).unwrap_or(format!("{number}"));
            ensure!(
                named.iter().all(|(known, _)| *known != name),
                "two rate points are named `{name}`"
            );
            if let Some((first, expected)) = named.first() {
                let lone = |a: &Bindings, b: &Bindings| {
                    a.keys().find(|key| !b.contains_key(*key)).cloned()
                };
                let key = lone(expected, &values).or(lone(&values, expected));
                ensure!(
                    key.is_none(),
                    "only one of the rate points `{first}` and `{name}` sets `{}`",
                    key.unwrap_or_default()
                );
            }
            named.push((name, values));
        }
        Ok(Self(named))
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.0.iter().take(1).flat_map(|(_, values)| values.keys()).map(String::as_str)
    }

    /// V-DMC has a configuration for each sequence and rate point, so a value may hold `{sequence}`.
    pub fn values(&self, name: &str, sequence: &str) -> Bindings {
        let values =
            self.0.iter().filter(|(known, _)| known == name).flat_map(|(_, values)| values);
        values.map(|(key, value)| (key.clone(), value.replace("{sequence}", sequence))).collect()
    }
}

/// The name of its configuration file, if that can stand in a SPEC.
fn stem_of(point: &RatePoint) -> Option<String> {
    let stem = Path::new(point.0.get("config")?).file_stem()?.to_str()?.replace("{sequence}", "");
    let stem = stem.trim_matches(['-', '_', '.', ' ']);
    (!stem.is_empty() && !stem.contains([',', '|'])).then(|| stem.into())
}
