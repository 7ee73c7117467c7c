//! How the suites of two saved runs stand to each other.

use std::collections::BTreeSet;
use std::path::PathBuf;

use meshbench_metrics::Metric;
use serde_json::{Value, json};

use super::job::Target;
use super::names::JobKey;
use crate::suite::{CodecEntry, Coding, Method, Part, Suite};

/// A suite key whose value differs, and which the results of both suites depend on.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Difference(pub String);

impl Difference {
    /// Whether both estimate the same value, only from other samples.
    pub fn is_in_precision(&self) -> bool {
        ["precision", "sampling"].contains(&self.0.as_str())
    }
}

/// What keeps the rows of two runs from being compared as they stand.
pub(crate) fn differences(first: &Suite, second: &Suite) -> Vec<Difference> {
    let mut found = BTreeSet::new();
    if first.keeps_order() != second.keeps_order() {
        found.insert(Difference("keep_order".into()));
    }
    let has_twin = |part: &Part| second.parts.iter().any(|other| other.measuring == part.measuring);
    for part in first.parts.iter().filter(|part| !has_twin(part)) {
        for other in &second.parts {
            let theirs = other.all_metrics();
            let mut shared = part.all_metrics();
            shared.retain(|metric| theirs.contains(metric));
            found.extend(differences_in(&shared, part.measuring.method, other.measuring.method));
        }
    }
    found.into_iter().collect()
}

/// The same for one sequence of each, in words that give both values. The first suite is the run's, and the
/// second a recording's.
pub(crate) fn differences_on(sides: [(&Suite, &str); 2]) -> Vec<String> {
    let [ours, theirs] = sides.map(|(suite, sequence)| suite.measuring_on(sequence));
    let mut shared = ours.metrics.clone();
    shared.retain(|metric| theirs.metrics.contains(metric));
    let mut values = [ours, theirs].map(|measuring| json!(measuring.method.as_used_by(&shared)));
    for (values, (suite, _)) in values.iter_mut().zip(sides) {
        values["keep_order"] = json!(suite.keeps_order());
    }
    let mut keys = differing_keys(&values[0], &values[1]);
    // Whichever of these differs first makes the later ones differ too.
    if let Some(first) = ["samples", "precision"].into_iter().find(|key| keys.contains(key)) {
        keys.retain(|&key| key == first || !["precision", "sampling"].contains(&key));
    }
    let shown = |value: &Value| if value.is_null() { "not set".into() } else { value.to_string() };
    let words = |key: &str| {
        format!(
            "`{key}` is {} in the run and {} there",
            shown(&values[0][key]),
            shown(&values[1][key])
        )
    };
    keys.into_iter().map(words).collect()
}

fn differing_keys<'a>(first: &'a Value, second: &Value) -> Vec<&'a str> {
    let pairs = first.as_object().into_iter().flatten();
    pairs.filter(|&(key, value)| second[key] != *value).map(|(key, _)| key.as_str()).collect()
}

fn differences_in(metrics: &[Metric], first: Method, second: Method) -> Vec<Difference> {
    let [first, second] = [first, second].map(|method| json!(method.as_used_by(metrics)));
    differing_keys(&first, &second).into_iter().map(|key| Difference(key.into())).collect()
}

/// Whether two planned parts have the same jobs and measure them alike, wherever their files lie.
/// The sequences' digests are for the caller to compare.
pub(crate) fn is_same_work(first: &Part, second: &Part) -> bool {
    let without_places = |part: &Part| {
        let mut part = part.clone();
        for entry in &mut part.coding.sequences {
            entry.source.clear();
            entry.images = entry.images.as_ref().map(|_| PathBuf::new());
            entry.base = PathBuf::new();
        }
        for entry in &mut part.coding.external {
            entry.folder = PathBuf::new();
        }
        part
    };
    without_places(first) == without_places(second)
}

/// The parts of a planned suite that ask for a job. This needs none of the codecs.
pub(crate) fn parts_with<'a>(suite: &'a Suite, key: JobKey<&str>) -> Vec<&'a Part> {
    let has_job = |Part { coding, .. }: &&Part| {
        coding.sequence(key.sequence).is_some()
            && coding.codecs.iter().any(|entry| entry_has(entry, coding, key))
    };
    // A lone part asked for every row, whatever its grid says.
    suite.parts.iter().filter(|part| suite.parts.len() == 1 || has_job(part)).collect()
}

fn entry_has(entry: &CodecEntry, coding: &Coding, key: JobKey<&str>) -> bool {
    let is_on_sequence =
        entry.sequences.is_empty() || entry.sequences.iter().any(|name| name == key.sequence);
    let settings: Vec<&str> = key.job.split(',').collect();
    let kg = coding.target_kg.iter().copied().map(Target::Kg);
    let bpvf = coding.target_bpvf.iter().copied().map(Target::Bpvf);
    let targets: Vec<String> = kg.chain(bpvf).map(|target| target.to_string()).collect();
    let has_target = match settings.iter().find(|setting| setting.starts_with("target_")) {
        Some(target) => targets.iter().any(|known| known == target),
        None => targets.is_empty(),
    };
    let is_in_grid = |setting: &&str| {
        let (name, value) = setting.split_once('=').unwrap_or_default();
        entry.params.get(name).is_none_or(|values| values.0.iter().any(|known| known == value))
    };
    entry.name == key.codec && is_on_sequence && has_target && settings.iter().all(is_in_grid)
}
