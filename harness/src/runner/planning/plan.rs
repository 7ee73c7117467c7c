//! From a suite to a list of jobs. Everything that can be checked without work is checked here.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use meshbench_codecs::{Codec, Parameter, Registry, video_coder_version, with_textures};
use meshbench_mesh::Survey;

use super::grid::GridPoint;
use super::names::resolve_sequences;
use super::textures::{self, Variants};
use crate::external::ExternalCodec;
use crate::identity::{CurveName, Digest, Fingerprint, JobCoding, JobId, JobKey, JobMeasuring};
use crate::observer::Observer;
use crate::recorded::{Occupied, Recordings};
use crate::runner::Data;
use crate::saved::{Misfit, Row, SequenceRecord};
use crate::standings::{Contents, reference};
use crate::suite::{CodecEntry, Coding, Part, Sampling, SequenceEntry, Shard, Share, Suite};

#[derive(Clone)]
pub(crate) struct Job {
    /// An index into the plan's sequences.
    pub sequence: usize,
    pub codec: Arc<dyn Codec>,
    /// The same codec, if it is external.
    pub external: Option<Arc<ExternalCodec>>,
    pub coding: JobCoding,
    pub measuring: JobMeasuring,
    pub only_changing: bool,
    /// Whether the shared stages code its textures.
    pub uses_stages: bool,
    pub id: JobId,
    /// One for each suite entry that has the job under another name.
    pub curves: Vec<CurveName>,
}

impl Job {
    /// Fails with the reason for skipping it.
    pub fn admit(&self, survey: &Survey) -> Result<(), String> {
        if self.only_changing && survey.fixed_connectivity {
            let curve = &self.curves[0];
            let words = Misfit::OnlyForChanging.words();
            return Err(format!("{curve} has no KG error, so {words}"));
        }
        self.codec.declaration().check_accepts(survey).map_err(|error| error.to_string())
    }

    pub fn blank_row(&self, sequence: &SequenceRecord) -> Row {
        Row::blank(sequence, &self.coding.codec, &self.coding.params.to_string(), &self.id.0)
    }

    pub fn searched_knob(&self) -> Option<&Parameter> {
        self.coding.search.as_ref()?.knob.as_ref()
    }

    /// What the shared stages' ffmpeg says of its version. It is empty if they use none, and `None` without them.
    pub fn stages(&self) -> Option<&'static str> {
        let (_, coder) = self.coding.params.iter().find(|(name, _)| *name == "texture")?;
        self.uses_stages.then(|| video_coder_version(&coder.to_string()).unwrap_or_default())
    }

    /// Whether a result with its identity is certain to be its own.
    pub fn is_reusable(&self) -> bool {
        self.coding.fingerprint != Fingerprint::Unknown
    }

    /// Whether an external codec's files are no longer those that the job was planned with.
    pub fn has_changed_files(&self) -> bool {
        let Some(codec) = &self.external else { return false };
        let now = codec.fingerprint(&self.coding.params, self.coding.search.is_some());
        !now.is_ok_and(|digest| Fingerprint::Known(digest) == self.coding.fingerprint)
    }
}

pub(crate) struct Plan {
    /// With every name, path and grid spelled out, so that it means the same under later defaults.
    pub suite: Suite,
    /// Those of all its parts.
    pub sequences: Vec<SequenceEntry>,
    pub data: Data,
    pub jobs: Vec<Job>,
    pub shard: Option<Shard>,
    pub keeps_streams: bool,
    pub recordings: Recordings,
    /// By the jobs of all shards.
    pub occupied: Occupied,
}

impl Plan {
    pub fn new(suite: Suite, data: &Data, registry: &Registry) -> Result<Self> {
        let mut parts = suite.parts.clone();
        let mut plan = Self {
            suite,
            sequences: Vec::new(),
            data: data.clone(),
            jobs: Vec::new(),
            shard: None,
            keeps_streams: false,
            recordings: Recordings::default(),
            occupied: Occupied::default(),
        };
        for part in &mut parts {
            plan.add_part(part, registry)?;
        }
        plan.suite.parts = parts;
        plan.jobs = without_repeats(plan.jobs);
        plan.jobs.sort_by_key(|job| job.sequence);
        Ok(plan)
    }

    /// Spells the part out, and adds its jobs.
    fn add_part(&mut self, part: &mut Part, registry: &Registry) -> Result<()> {
        resolve_sequences(&mut part.coding, &self.data.library)?;
        textures::settle_metrics(part)?;
        for entry in &part.coding.sequences {
            self.add_sequence(entry)?;
        }
        let settings = part.measuring.settings();
        part.measuring.metrics = settings.metrics;
        part.measuring.method.precision = Some(Share(settings.precision));
        part.measuring.method.sampling = Some(Sampling(settings.sampling));

        let mut registry = registry.clone();
        let mut externals = HashMap::new();
        for entry in &part.coding.external {
            let codec = ExternalCodec::new(entry)
                .with_context(|| format!("external codec `{}`", entry.name))?;
            registry.register(codec.clone())?;
            externals.insert(entry.name.clone(), codec);
        }
        choose_codecs(&mut part.coding, &registry)?;

        for index in 0..part.coding.codecs.len() {
            let mut entry = part.coding.codecs[index].clone();
            let sequences = chosen_sequences(&entry, &part.coding)?;
            let variants = Variants::of(&mut entry, &part.coding, &sequences, &registry)?;
            for sequence in sequences {
                let variant = variants.for_sequence(sequence);
                let external = externals.get(&entry.name).map(|codec| Arc::new(codec.on(sequence)));
                let own = external.clone().map_or(Arc::clone(&variants.plain), |codec| codec as _);
                let uses_stages = sequence.has_textures() && !own.declaration().has_own_appearance;
                let codec = if uses_stages { with_textures(own) } else { own };
                for point in variant {
                    self.jobs.push(Job {
                        sequence: self.place_of(sequence),
                        codec: Arc::clone(&codec),
                        external: external.clone(),
                        coding: job_coding(&entry.name, point, &part.coding, external.as_deref())?,
                        measuring: JobMeasuring {
                            asked: part.measuring_on(sequence),
                            portion: point.portion,
                        },
                        only_changing: entry.only_changing,
                        uses_stages,
                        id: point.id.clone(),
                        curves: vec![point.curve.clone()],
                    });
                }
            }
            part.coding.codecs[index] = entry;
        }
        Ok(())
    }

    fn add_sequence(&mut self, entry: &SequenceEntry) -> Result<()> {
        let place = self.place_of(entry);
        let Some(known) = self.sequences.get_mut(place) else {
            self.sequences.push(entry.clone());
            return Ok(());
        };
        ensure!(
            known.read_as(entry) == *known,
            "two parts read `{}` in different ways",
            entry.name()
        );
        known.up = entry.up;
        Ok(())
    }

    fn place_of(&self, entry: &SequenceEntry) -> usize {
        self.sequences.iter().take_while(|known| known.name != entry.name).count()
    }

    /// Reads the runs that the suite takes rows from.
    pub fn read_recordings(&mut self, observer: &dyn Observer) -> Result<()> {
        self.recordings = Recordings::read(&self.suite, observer)?;
        for job in self.jobs.iter().filter(|_| !self.suite.presenting.with.is_empty()) {
            let sequence = self.sequences[job.sequence].name();
            let key = JobKey { sequence, codec: &job.coding.codec, job: &job.id.0 };
            job.curves.iter().for_each(|curve| self.occupied.add(key.owned(), &curve.0));
        }
        Ok(())
    }

    /// What its results will hold, or may if its recorded rows fit it.
    pub fn contents(&self) -> Contents {
        let own = self.jobs.iter().flat_map(|job| &job.curves).map(|curve| curve.0.as_str());
        // Whether these are drawn is known only once the sequences have been read.
        let has_textures = self.sequences.iter().any(SequenceEntry::has_textures);
        let built_in = reference::CURVES.into_iter().filter(|_| has_textures);
        Contents::new(
            self.sequences.iter().map(SequenceEntry::name),
            own.chain(self.recordings.curves()).chain(built_in),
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
        // One shard is enough to bring the recorded rows to the merged run.
        let recordings = if is_ours(0) { self.recordings } else { Recordings::default() };
        Self { jobs, shard, recordings, ..self }
    }

    /// Starts each search for a target where it ended in an earlier run, so that an unchanged codec
    /// gives the very same row.
    pub fn hinted_by(mut self, earlier: &[Row]) -> Self {
        let settings: HashMap<JobKey<&str>, &str> = earlier
            .iter()
            .filter(|row| row.bytes.is_some())
            .map(|row| (row.key(), &*row.params))
            .collect();
        for Job { sequence, coding, id, .. } in &mut self.jobs {
            let Some(search) = &mut coding.search else { continue };
            let Some(knob) = &search.knob else { continue };
            let sequence = self.sequences[*sequence].name();
            let found = settings.get(&JobKey { sequence, codec: &coding.codec, job: &id.0 });
            let prefix = format!("{}=", knob.name);
            let mut values = found.unwrap_or(&"").split(',');
            search.hint = values.find_map(|setting| setting.strip_prefix(&prefix)?.parse().ok());
        }
        self
    }

    /// Takes what Python codecs say of their own state, by name.
    pub fn vouched_for(mut self, states: &BTreeMap<String, String>) -> Self {
        for Job { coding, .. } in &mut self.jobs {
            if let Some(state) = states.get(&coding.codec) {
                let entry = self.suite.python_codecs().find(|entry| entry.name == coding.codec);
                coding.fingerprint = Fingerprint::Known(Digest::of_value(&(entry, state)));
            }
        }
        self
    }

    /// The encoders that are past their first revision.
    pub fn revisions(&self) -> BTreeMap<String, u32> {
        let codecs: BTreeMap<&String, &Job> =
            self.jobs.iter().map(|job| (&job.coding.codec, job)).collect();
        let revisions =
            codecs.into_iter().map(|(name, job)| (name.clone(), job.codec.declaration().revision));
        revisions.filter(|(_, revision)| *revision != 1).collect()
    }

    pub fn sequence_name(&self, job: &Job) -> &str {
        self.sequences[job.sequence].name()
    }
}

/// Lists every codec if the suite names none, and checks that those from Python are at hand.
fn choose_codecs(coding: &mut Coding, registry: &Registry) -> Result<()> {
    if coding.codecs.is_empty() {
        for codec in registry.all().iter().map(|codec| codec.declaration()) {
            let entry = CodecEntry { only_changing: codec.remeshes, ..CodecEntry::of(&codec.name) };
            coding.codecs.push(entry);
        }
    }
    coding.python.retain(|codec| {
        coding.codecs.iter().any(|entry| entry.name.split(':').next() == Some(&codec.name))
    });
    if let Some(codec) = coding.python.iter().find(|codec| registry.get(&codec.name).is_err()) {
        bail!("{codec}; in Python, repeat the run with {}", codec.repetition("FOLDER"));
    }
    Ok(())
}

fn job_coding(
    codec: &str,
    point: &GridPoint,
    coding: &Coding,
    external: Option<&ExternalCodec>,
) -> Result<JobCoding> {
    let fingerprint = if let Some(external) = external {
        let digest = external.fingerprint(&point.params, point.search.is_some());
        Fingerprint::Known(digest.with_context(|| format!("external codec `{codec}`"))?)
    } else if coding.python.iter().any(|entry| entry.name == codec) {
        Fingerprint::Unknown
    } else {
        Fingerprint::BuiltIn
    };
    Ok(JobCoding {
        codec: codec.into(),
        fingerprint,
        params: point.params.clone(),
        search: point.search.clone(),
        keep_order: coding.keep_order,
    })
}

/// A job that several entries share runs once, as the last of them has it. It lies on each of their curves,
/// and has each of their metrics.
fn without_repeats(all: Vec<Job>) -> Vec<Job> {
    let mut jobs: Vec<Job> = Vec::new();
    let mut positions = HashMap::new();
    for mut job in all {
        let key = (job.sequence, job.coding.codec.clone(), job.id.clone());
        let position = *positions.entry(key).or_insert(jobs.len());
        let Some(known) = jobs.get_mut(position) else {
            jobs.push(job);
            continue;
        };
        job.only_changing &= known.only_changing;
        if known.measuring.asked != job.measuring.asked {
            job.measuring.asked = known.measuring.asked.joined(&job.measuring.asked);
        }
        job.curves.retain(|curve| !known.curves.contains(curve));
        job.curves.splice(..0, known.curves.drain(..));
        *known = job;
    }
    jobs
}

fn chosen_sequences<'a>(entry: &CodecEntry, coding: &'a Coding) -> Result<Vec<&'a SequenceEntry>> {
    if entry.sequences.is_empty() {
        return Ok(coding.sequences.iter().collect());
    }
    let unknown = |name: &str| {
        let names: Vec<&str> = coding.sequences.iter().map(SequenceEntry::name).collect();
        format!(
            "{}: `{name}` is not among the suite's sequences, which are {}",
            entry.name,
            names.join(", ")
        )
    };
    entry
        .sequences
        .iter()
        .map(|name| coding.sequence(name).with_context(|| unknown(name)))
        .collect()
}
