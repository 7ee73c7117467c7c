//! Doing a saved run's job again, for its decoded frames.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use meshbench_codecs::{CodecError, Correspondence, Encoded, Input, Params, Registry, encode};
use meshbench_mesh::{FrameSink, FrameSource, Mesh, Playback};

use super::job::decoding::decode_portion;
use super::original::Original;
use super::planning::plan::Job;
use super::target::{self, Coded};
use super::verify::Verifier;
use super::{Data, Plan, Spool, kept};
use crate::identity::{Search, Target};
use crate::observer::{Observer, Task, Watched};
use crate::saved::{Row, SavedRun};
use crate::suite::{CodecEntry, Coding, Part, Positive, SequenceEntry, Suite};
use crate::usage::Usage;

/// What it takes to do jobs again.
pub(crate) struct Replayer<'a> {
    pub data: Data,
    pub registry: &'a Registry,
    /// Those of saved runs, whose kept streams spare the encoding.
    pub folders: Vec<PathBuf>,
    pub observer: &'a dyn Observer,
}

/// One sequence of a run, ready for its jobs.
pub(crate) struct Replay<'a> {
    replayer: &'a Replayer<'a>,
    run: &'a SavedRun,
    entry: SequenceEntry,
    original: Original,
    pub frames: Arc<dyn FrameSource>,
}

pub(crate) struct Replayed {
    pub frames: Spool,
    pub bpvf: f64,
    /// Why its vertices are not the original's, if they are not.
    pub no_correspondence: Option<String>,
}

impl<'a> Replayer<'a> {
    pub fn open(&'a self, run: &'a SavedRun, sequence: &str) -> Result<Replay<'a>> {
        let mut parts = run.manifest.suite.parts.iter();
        let entry = parts.find_map(|part| part.coding.sequence(sequence));
        let entry = entry.context("the suite in run.json does not have this sequence")?.clone();
        self.data.provide(&entry, self.observer)?;
        let original = Original::inspect(&self.data, &entry, 0, self.observer)?;
        ensure!(
            run.digest_of(sequence) == Some(&original.record.digest),
            "`{sequence}` is no longer the data that the run measured: its digest differs"
        );
        let frames =
            Arc::clone(&original.load(false, &std::env::temp_dir(), self.observer)?.frames);
        Ok(Replay { replayer: self, run, entry, original, frames })
    }
}

impl Replay<'_> {
    pub fn playback(&self) -> Playback {
        self.original.playback
    }

    /// The row is a finished one of the sequence.
    pub fn decoded(&self, row: &Row) -> Result<Replayed> {
        let attempt = || -> Result<Replayed> {
            let job = self.job_of(row)?;
            let digest = self.run.details.get(&row.owned_key()).and_then(|job| job.stream.as_ref());
            let mut folders = self.replayer.folders.iter();
            let encoded = match folders.find_map(|folder| kept::stream_with(folder, digest?)) {
                Some(encoded) => encoded,
                None => self.encode(&job, row, job.coding.search.as_ref())?,
            };
            let (replayed, bytes) = self.decode(&job, row, &encoded)?;
            if let Some(before) = row.bytes.filter(|&before| before != bytes as u64) {
                self.replayer.observer.warn(format_args!(
                    "{} takes {bytes} bytes now and took {before} in the run, so its codec has changed",
                    row.title()
                ));
            }
            Ok(replayed)
        };
        attempt().with_context(|| row.title())
    }

    /// The row's job, with its knob moved until it has this rate. `None` if no setting gives the rate.
    pub fn decoded_at_rate(&self, row: &Row, bpvf: f64) -> Result<Option<Replayed>> {
        let job = self.job_of(row).with_context(|| row.title())?;
        let knob = job.codec.declaration().knob().cloned();
        let search = Search { target: Target::Bpvf(Positive(bpvf)), knob, hint: None };
        match self.encode(&job, row, Some(&search)) {
            Ok(encoded) => Ok(Some(self.decode(&job, row, &encoded)?.0)),
            Err(CodecError::Unsupported(_)) => Ok(None),
            Err(error) => Err(error).with_context(|| row.title()),
        }
    }

    /// The name of the parameter that [`Self::decoded_at_rate`] moves.
    pub fn knob_of(&self, row: &Row) -> Result<Option<String>> {
        Ok(self.job_of(row).with_context(|| row.title())?.codec.declaration().knob)
    }

    /// The run's other sequences and codecs need not be at hand.
    fn job_of(&self, row: &Row) -> Result<Job> {
        let Replayer { data, registry, .. } = self.replayer;
        if row.is_recorded() {
            return Ok(Plan::new(self.suite_of_recorded(row)?, data, registry)?.jobs.remove(0));
        }
        let mut suite = self.run.manifest.suite.clone();
        if let Some(codec) = suite.python_codecs().find(|codec| codec.name == row.codec)
            && registry.get(&codec.name).is_err()
        {
            bail!(
                "{codec}; in Python, give it to `view` or `plot` as codecs=[{}(...)]",
                codec.class
            );
        }
        for Part { coding, .. } in &mut suite.parts {
            coding.sequences.retain(|entry| entry.name() == row.sequence);
            coding.external.retain(|entry| entry.name == row.codec);
            coding.codecs.retain(|entry| {
                let is_on_sequence =
                    entry.sequences.is_empty() || entry.sequences.contains(&row.sequence);
                entry.name == row.codec && is_on_sequence
            });
            coding.codecs.iter_mut().for_each(|entry| entry.sequences.clear());
        }
        suite
            .parts
            .retain(|part| !part.coding.sequences.is_empty() && !part.coding.codecs.is_empty());
        let plan = Plan::new(suite, data, registry)?.hinted_by(std::slice::from_ref(row));
        let job = plan.jobs.into_iter().find(|job| job.id.0 == row.job);
        job.context("the suite in run.json does not have this job")
    }

    /// A recorded row's job is in no suite here, but its parameters say all of it.
    fn suite_of_recorded(&self, row: &Row) -> Result<Suite> {
        let is_portion = ["prefix", "layers"].iter().any(|name| row.setting(name).is_some());
        ensure!(
            self.replayer.registry.get(&row.codec).is_ok() && !is_portion,
            "only the run that recorded it, {}, knows how to do this job",
            row.recorded
        );
        let coding = Coding {
            sequences: vec![self.entry.clone()],
            codecs: vec![CodecEntry::of(&format!("{}:{}", row.codec, row.params))],
            keep_order: self.run.manifest.suite.keeps_order(),
            ..Coding::default()
        };
        Ok(Suite::of(Part { coding, ..Part::default() }))
    }

    fn encode(&self, job: &Job, row: &Row, search: Option<&Search>) -> Result<Encoded, CodecError> {
        let label = format!("{}: encoding", row.curve);
        let watched = Watched::new(&*self.frames, label, self.replayer.observer);
        let input = Input::surveyed(&watched, self.original.survey.clone());
        let encode = |params: Params| {
            let encoded = encode(&*job.codec, &params, &input, job.coding.keep_order)?;
            Ok(Coded { params, encoded, usage: Usage::default() })
        };
        Ok(target::code(&*job.codec, &job.coding.params, &input, search, &encode)?.encoded)
    }

    /// Also gives the bytes that were used.
    fn decode(&self, job: &Job, row: &Row, encoded: &Encoded) -> Result<(Replayed, usize)> {
        let label = format!("{}: decoding", row.curve);
        let task = Task::start(self.replayer.observer, label, self.frames.frame_count());
        let mut verifier = Verifier::new(&*job.codec, &encoded.correspondence, &*self.frames);
        let mut frames = Spool::new(&std::env::temp_dir())?;
        let mut sink = |decoded: Mesh| {
            task.advance();
            frames.push(verifier.take(decoded)?.decoded)
        };
        let bytes = decode_portion(&*job.codec, encoded, job.measuring.portion, &mut sink)?;
        let no_correspondence = match &encoded.correspondence {
            Correspondence::Lost(reason) => Some(reason.clone()),
            _ => None,
        };
        Ok((Replayed { frames, bpvf: self.original.survey.bpvf(bytes), no_correspondence }, bytes))
    }
}
