//! Doing a saved run's job again, for its decoded frames.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use meshbench_codecs::{Input, Params, Registry, encode};
use meshbench_mesh::{FrameSink, FrameSource, Mesh, Playback};

use super::decoding::decode_portion;
use super::original::Original;
use super::target::{self, Coded};
use super::verify::Verifier;
use super::{Data, Plan, Spool};
use crate::observer::{Observer, Task, Watched};
use crate::saved::{Row, SavedRun};
use crate::suite::Part;
use crate::usage::Usage;

pub(crate) struct Replay {
    pub original: Arc<dyn FrameSource>,
    pub playback: Playback,
    /// One for each row.
    pub decoded: Vec<Spool>,
}

impl Replay {
    /// The rows are finished ones of the sequence.
    pub fn of(
        run: &SavedRun,
        sequence: &str,
        rows: &[Row],
        (data, registry): (&Data, &Registry),
        observer: &dyn Observer,
    ) -> Result<Self> {
        // The run's other sequences and codecs need not be at hand.
        let mut suite = run.manifest.suite.clone();
        let is_wanted = |codec: &str| rows.iter().any(|row| row.codec == codec);
        for Part { coding, .. } in &mut suite.parts {
            coding.sequences.retain(|entry| entry.name() == sequence);
            coding.external.retain(|entry| is_wanted(&entry.name));
            coding.codecs.retain(|entry| {
                is_wanted(&entry.name)
                    && (entry.sequences.is_empty()
                        || entry.sequences.iter().any(|name| name == sequence))
            });
            coding.codecs.iter_mut().for_each(|entry| entry.sequences.clear());
        }
        suite
            .parts
            .retain(|part| !part.coding.sequences.is_empty() && !part.coding.codecs.is_empty());
        ensure!(!suite.parts.is_empty(), "the suite in run.json does not have these jobs");
        let plan = Plan::new(suite, data, registry)?.hinted_by(rows);
        let original = plan.originals(observer)?.remove(0);
        ensure!(
            run.digest_of(sequence) == Some(&original.record.digest),
            "`{sequence}` is no longer the data that the run measured: its digest differs"
        );
        let frames = Arc::clone(&original.load(false, &std::env::temp_dir(), observer)?.frames);
        let decode = |row: &Row| {
            plan.decode_again(row, &original, &*frames, observer).with_context(|| row.title())
        };
        let decoded = rows.iter().map(decode).collect::<Result<_>>()?;
        Ok(Self { original: frames, playback: original.playback, decoded })
    }
}

impl Plan {
    fn decode_again(
        &self,
        row: &Row,
        original: &Original,
        frames: &dyn FrameSource,
        observer: &dyn Observer,
    ) -> Result<Spool> {
        let job = self.jobs.iter().find(|job| job.coding.codec == row.codec && job.id.0 == row.job);
        let job = job.context("the suite in run.json does not have this job")?;
        let watched = Watched::new(frames, format!("{}: encoding", row.curve), observer);
        let input = Input::surveyed(&watched, original.survey.clone());
        let encode = |params: Params| {
            let encoded = encode(&*job.codec, &params, &input, job.coding.keep_order)?;
            Ok(Coded { params, encoded, usage: Usage::default() })
        };
        let search = job.coding.search.as_ref();
        let encoded =
            target::code(&*job.codec, &job.coding.params, &input, search, &encode)?.encoded;

        let task = Task::start(observer, format!("{}: decoding", row.curve), frames.frame_count());
        let mut verifier = Verifier::new(&*job.codec, &encoded.correspondence);
        let mut spool = Spool::new(&std::env::temp_dir())?;
        let mut sink = |decoded: Mesh| {
            let index = spool.frame_count();
            task.advance();
            spool.push(verifier.restore(index, &frames.frame(index)?, decoded)?)
        };
        let bytes = decode_portion(&*job.codec, &encoded, job.measuring.portion, &mut sink)?;
        if let Some(before) = row.bytes.filter(|&before| before != bytes as u64) {
            observer.warn(format_args!(
                "{} takes {bytes} bytes now and took {before} in the run, so its codec has changed",
                row.title()
            ));
        }
        Ok(spool)
    }
}
