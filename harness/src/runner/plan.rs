//! From a suite to a list of jobs. Everything that can be checked without work is checked here.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use meshbench_codecs::{Codec, Declaration, Grid, Params, Registry, Value};
use meshbench_mesh::Survey;

use super::Data;
use super::names::resolve_sequences;
use super::target::{self, Target};
use crate::external::ExternalCodec;
use crate::saved::{Row, SequenceRecord};
use crate::standings::Contents;
use crate::suite::{CodecEntry, Sampling, Shard, Share, Suite, Values};

/// The part of a progressive stream that a job decodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Portion {
    /// One of `count` growing prefixes, ranked from 1.
    Prefix {
        rank: usize,
        count: usize,
    },
    Layers(usize),
}

#[derive(Clone)]
pub(crate) struct Job {
    /// An index into the suite's sequences.
    pub sequence: usize,
    pub codec: Arc<dyn Codec>,
    pub codec_name: String,
    /// A digest of an external codec's commands and files. A Python object has none, since anything in it
    /// may have changed, and so its results are never reused.
    pub codec_fingerprint: Option<String>,
    pub params: Params,
    pub target: Option<Target>,
    /// A setting of the knob that has met the target before.
    pub hint: Option<f64>,
    pub portion: Option<Portion>,
    pub only_changing: bool,
    /// Tells it from the codec's other jobs on the sequence, in every run.
    pub id: String,
    /// One for each suite entry that has the job under another name.
    pub curves: Vec<String>,
}

impl Job {
    /// Fails with the reason for skipping it.
    pub fn admit(&self, survey: &Survey) -> Result<(), String> {
        if self.only_changing && survey.fixed_connectivity {
            return Err(format!(
                "{} has no KG error, so on one connectivity it runs only when it is named",
                self.curves[0]
            ));
        }
        self.codec.declaration().check_accepts(survey).map_err(|error| error.to_string())
    }

    pub fn blank_row(&self, sequence: &SequenceRecord) -> Row {
        Row::blank(sequence, &self.codec_name, &self.params.to_string(), &self.id)
    }
}

pub(crate) struct Plan {
    /// With every name, path and grid spelled out, so that it means the same under later defaults.
    pub suite: Suite,
    pub data: Data,
    pub jobs: Vec<Job>,
    pub shard: Option<Shard>,
}

impl Plan {
    pub fn new(mut suite: Suite, data: &Data, registry: &Registry) -> Result<Self> {
        resolve_sequences(&mut suite, &data.library)?;
        suite.metrics = suite.metric_settings().metrics;
        suite.precision = Some(Share(suite.metric_settings().precision));
        suite.sampling = Some(Sampling(suite.metric_settings().sampling));
        let mut registry = registry.clone();
        let mut fingerprints = Vec::new();
        for entry in &suite.external {
            let codec = ExternalCodec::new(entry)
                .with_context(|| format!("external codec `{}`", entry.name))?;
            fingerprints.push((entry.name.clone(), codec.fingerprint()?));
            registry.register(codec)?;
        }
        if suite.codecs.is_empty() {
            suite.codecs = registry
                .all()
                .iter()
                .map(|codec| codec.declaration())
                .map(|codec| CodecEntry {
                    only_changing: codec.remeshes,
                    ..CodecEntry::of(&codec.name)
                })
                .collect();
        }

        suite.python.retain(|codec| {
            suite.codecs.iter().any(|entry| entry.name.split(':').next() == Some(&codec.name))
        });
        if let Some(codec) = suite.python.iter().find(|codec| registry.get(&codec.name).is_err()) {
            bail!("{codec}; in Python, repeat the run with {}", codec.repetition("FOLDER"));
        }

        let mut jobs = Vec::new();
        for index in 0..suite.codecs.len() {
            let (entry, templates) = expand(&suite.codecs[index], &suite, &registry)?;
            let fingerprint = fingerprints
                .iter()
                .find(|(name, _)| *name == entry.name)
                .map(|(_, digest)| digest.clone());
            let is_python = suite.python.iter().any(|codec| codec.name == entry.name);
            let codec_fingerprint = (!is_python).then(|| fingerprint.unwrap_or_default());
            for sequence in chosen_sequences(&entry, &suite)? {
                jobs.extend(templates.iter().map(|job| Job {
                    sequence,
                    codec_fingerprint: codec_fingerprint.clone(),
                    ..job.clone()
                }));
            }
            suite.codecs[index] = entry;
        }
        let mut jobs = without_repeats(jobs);
        jobs.sort_by_key(|job| job.sequence);
        Ok(Self { suite, data: data.clone(), jobs, shard: None })
    }

    /// What its results will hold.
    pub fn contents(&self) -> Contents {
        Contents::new(
            self.suite.sequences.iter().filter_map(|entry| entry.name.as_deref()),
            self.jobs.iter().flat_map(|job| &job.curves).map(String::as_str),
            self.suite.all_metrics().into_iter().flat_map(|metric| metric.columns()).copied(),
        )
    }

    pub fn only(self, shard: Option<Shard>) -> Self {
        let is_ours = |position: usize| shard.is_none_or(|shard| shard.has(position));
        let jobs = self
            .jobs
            .into_iter()
            .enumerate()
            .filter(|(position, _)| is_ours(*position))
            .map(|(_, job)| job)
            .collect();
        Self { jobs, shard, ..self }
    }

    /// Starts each search for a target where it ended in an earlier run, so that an unchanged codec
    /// gives the very same row.
    pub fn hinted_by(mut self, earlier: &[Row]) -> Self {
        let settings: HashMap<[&str; 3], &str> = earlier
            .iter()
            .filter(|row| row.bytes.is_some())
            .map(|row| (row.key(), &*row.params))
            .collect();
        for job in self.jobs.iter_mut().filter(|job| job.target.is_some()) {
            let sequence = self.suite.sequences[job.sequence].name.as_deref().unwrap_or_default();
            let found = settings.get(&[sequence, &job.codec_name, &job.id]).unwrap_or(&"");
            let knob = job.codec.declaration().knob.unwrap_or_default() + "=";
            job.hint =
                found.split(',').find_map(|setting| setting.strip_prefix(&knob)?.parse().ok());
        }
        self
    }

    /// The encoders that are past their first revision.
    pub fn revisions(&self) -> BTreeMap<String, u32> {
        let codecs: BTreeMap<&String, &Job> =
            self.jobs.iter().map(|job| (&job.codec_name, job)).collect();
        let revisions =
            codecs.into_iter().map(|(name, job)| (name.clone(), job.codec.declaration().revision));
        revisions.filter(|(_, revision)| *revision != 1).collect()
    }

    pub fn sequence_name(&self, job: &Job) -> &str {
        self.suite.sequences[job.sequence].name.as_deref().unwrap_or_default()
    }
}

/// A job that several entries share runs once, and lies on each of their curves.
fn without_repeats(all: Vec<Job>) -> Vec<Job> {
    let mut jobs: Vec<Job> = Vec::new();
    let mut positions = HashMap::new();
    for job in all {
        let key = (job.sequence, job.codec_name.clone(), job.id.clone());
        let position = *positions.entry(key).or_insert(jobs.len());
        let Some(known) = jobs.get_mut(position) else {
            jobs.push(job);
            continue;
        };
        known.only_changing &= job.only_changing;
        if !known.curves.contains(&job.curves[0]) {
            known.curves.extend(job.curves);
        }
    }
    jobs
}

fn chosen_sequences(entry: &CodecEntry, suite: &Suite) -> Result<Vec<usize>> {
    let names: Vec<&str> =
        suite.sequences.iter().filter_map(|sequence| sequence.name.as_deref()).collect();
    if entry.sequences.is_empty() {
        return Ok((0..names.len()).collect());
    }
    let unknown = |wanted: &str| {
        format!(
            "{}: `{wanted}` is not among the suite's sequences, which are {}",
            entry.name,
            names.join(", ")
        )
    };
    entry
        .sequences
        .iter()
        .map(|wanted| names.iter().position(|name| name == wanted).with_context(|| unknown(wanted)))
        .collect()
}

/// The entry with its grid spelled out, and its jobs for any one sequence.
fn expand(
    entry: &CodecEntry,
    suite: &Suite,
    registry: &Registry,
) -> Result<(CodecEntry, Vec<Job>)> {
    let (codec, mut grid) = registry.parse_spec(&entry.name)?;
    entry.params.iter().try_for_each(|(name, values)| grid.set(name, &values.0))?;
    let declaration = codec.declaration();
    let targets = suite
        .target_kg
        .iter()
        .copied()
        .map(Target::Kg)
        .chain(suite.target_bpvf.iter().copied().map(Target::Bpvf));
    let mut targets: Vec<Option<Target>> = targets.map(Some).collect();
    let portions = portions(entry, suite, &declaration)?;
    let is_searched = !targets.is_empty();
    if is_searched {
        target::check_knob_is_free(&declaration, &grid)?;
    } else {
        targets.push(None);
    }
    if let Some(knob) = declaration
        .knob()
        .filter(|knob| !grid.is_set(&knob.name) && (is_searched || portions != [None]))
    {
        grid.set(&knob.name, &[knob.default.to_string()])?;
    }

    let along = if portions == [None] { swept(&declaration, &grid, is_searched) } else { None };
    let mut jobs = Vec::new();
    for params in grid.sweep()? {
        for (&target, &portion) in
            targets.iter().flat_map(|target| portions.iter().map(move |portion| (target, portion)))
        {
            let (id, curve) = identify(&declaration, &params, along, target, portion);
            let (codec, codec_name, params) =
                (Arc::clone(&codec), declaration.name.clone(), params.clone());
            let curve = entry.label.clone().unwrap_or(curve);
            jobs.push(Job {
                sequence: 0,
                codec,
                codec_name,
                codec_fingerprint: None,
                params,
                target,
                hint: None,
                only_changing: entry.only_changing,
                portion,
                id,
                curves: vec![curve],
            });
        }
    }
    Ok((spelled_out(entry, &declaration, &grid, is_searched), jobs))
}

/// The parameter that varies along a curve: the knob, or with the knob held, the one number that varies.
fn swept<'a>(declaration: &'a Declaration, grid: &'a Grid, is_searched: bool) -> Option<&'a str> {
    let knob = declaration.knob.as_deref();
    let is_numeric = |value: &Value| value.to_string().parse::<f64>().is_ok();
    let varying: Vec<&str> = grid
        .axes()
        .filter(|(_, values)| values.len() > 1 && values.iter().all(is_numeric))
        .map(|(name, _)| name)
        .collect();
    match varying[..] {
        [only] if !is_searched => Some(only),
        _ => knob,
    }
}

fn spelled_out(
    entry: &CodecEntry,
    declaration: &Declaration,
    grid: &Grid,
    is_searched: bool,
) -> CodecEntry {
    let axes =
        grid.axes().filter(|(name, _)| !is_searched || declaration.knob.as_deref() != Some(name));
    let params = axes.map(|(name, values)| {
        (name.into(), Values(values.iter().map(ToString::to_string).collect()))
    });
    CodecEntry { name: declaration.name.clone(), params: params.collect(), ..entry.clone() }
}

fn portions(
    entry: &CodecEntry,
    suite: &Suite,
    declaration: &Declaration,
) -> Result<Vec<Option<Portion>>> {
    let is_asked = entry.prefixes.is_some() || !entry.layers.is_empty();
    ensure!(
        declaration.is_progressive || !is_asked,
        "{} is not progressive, so it takes no `prefixes` or `layers`",
        declaration.name
    );
    let count = entry
        .prefixes
        .or(suite.prefixes.filter(|_| declaration.is_progressive && !is_asked))
        .map_or(0, usize::from);
    ensure!(count <= 10_000, "`prefixes` may be at most 10000");
    let prefixes = (1..=count).map(|rank| Portion::Prefix { rank, count });
    let all: Vec<_> = prefixes
        .chain(entry.layers.iter().map(|layers| Portion::Layers(layers.get())))
        .map(Some)
        .collect();
    Ok(if all.is_empty() { vec![None] } else { all })
}

/// A job's id, and its curve's name: the codec with whatever is off its default and stays the same
/// along the curve.
fn identify(
    declaration: &Declaration,
    params: &Params,
    along: Option<&str>,
    target: Option<Target>,
    portion: Option<Portion>,
) -> (String, String) {
    let (mut id, mut unusual) = (Vec::new(), Vec::new());
    for (parameter, (name, value)) in declaration.parameters.iter().zip(params.iter()) {
        let is_knob = declaration.knob() == Some(parameter);
        let is_listed = params.listed().any(|(listed, _)| listed == name);
        if is_listed && (!is_knob || target.is_none()) {
            id.push(format!("{name}={value}"));
        }
        if *value != parameter.default && Some(name) != along {
            unusual.push(format!("{name}={value}"));
        }
    }
    id.extend(target.map(|target| target.to_string()));
    unusual.extend(target.filter(|_| portion.is_some()).map(|target| target.to_string()));
    let suffix = match portion {
        Some(Portion::Prefix { rank, count }) => {
            id.push(format!("prefix={rank}/{count}"));
            " by prefix"
        }
        Some(Portion::Layers(layers)) => {
            id.push(format!("layers={layers}"));
            " by layer"
        }
        None => "",
    };
    let separator = if unusual.is_empty() { "" } else { ":" };
    (id.join(","), format!("{}{separator}{}{suffix}", declaration.name, unusual.join(",")))
}
