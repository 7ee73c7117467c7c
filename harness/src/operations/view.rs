//! A page that plays sequences side by side: given ones, or a saved run's jobs.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use meshbench_datasets::write_atomically;
use meshbench_mesh::{FrameError, FrameRange, FrameSource, Mesh, Playback};

use crate::observer::Observer;
use crate::player::{Show, Track};
use crate::runner::Replayer;
use crate::saved::{Row, SavedRun};
use crate::standings::curves::IMPROVED_MARK;
use crate::standings::jobs::Jobs;
use crate::suite::FrameSpan;
use crate::table::significant;

/// A sequence whose frames are quick to read in any order.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub name: String,
    pub frames: Arc<dyn FrameSource>,
    pub playback: Playback,
}

impl FrameSource for Loaded {
    fn frame_count(&self) -> usize {
        self.frames.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        self.frames.frame(index)
    }
}

impl Loaded {
    pub fn cut_to(self, span: Option<FrameSpan>) -> Result<Self> {
        let Some(span) = span else { return Ok(self) };
        let range = span.within(self.frame_count()).with_context(|| self.name.clone())?;
        Ok(Self { frames: Arc::new(FrameRange::new(Box::new(self.clone()), range)?), ..self })
    }

    fn track(&self) -> Track<'_> {
        Track { name: self.name.clone(), frames: self }
    }
}

/// The original, and then the result of each job that is named.
pub(crate) fn replayed(
    run: &SavedRun,
    sequence: Option<&str>,
    names: &[String],
    replayer: &Replayer,
) -> Result<Vec<Loaded>> {
    let jobs = Jobs::on(run, sequence)?;
    ensure!(!names.is_empty(), "name a point of the run with --job, such as {}", jobs.example());
    let chosen: Vec<(&Row, Option<&str>)> =
        names.iter().map(|name| jobs.labelled(name)).collect::<Result<_>>()?;
    let replay = replayer.open(run, jobs.sequence)?;
    let playback = replay.playback();
    let mut all =
        vec![Loaded { name: jobs.sequence.into(), frames: Arc::clone(&replay.frames), playback }];
    for (row, label) in chosen {
        let mark = if row.improvements.is_empty() { "" } else { IMPROVED_MARK };
        let name = label.map_or_else(|| row.job_name() + mark, String::from);
        let name = format!("{name}, {} bpvf", significant(row.bpvf.unwrap_or(0.0), 3));
        all.push(Loaded { name, frames: Arc::new(replay.decoded(row)?.frames), playback });
    }
    Ok(all)
}

pub(crate) struct PageRequest<'a> {
    pub path: &'a Path,
    pub most_bytes: u64,
    /// What it states takes the place of the sequences' own.
    pub playback: Playback,
    /// The frames that the sequences have been cut to.
    pub frames: Option<FrameSpan>,
}

impl PageRequest<'_> {
    pub fn check(&self) -> Result<()> {
        let ending = self.path.extension().unwrap_or_default();
        let is_page = ["html", "htm"].iter().any(|known| ending.eq_ignore_ascii_case(known));
        ensure!(is_page, "{}: a page's name ends in .html", self.path.display());
        Ok(())
    }

    /// The original comes first. Gives the page's length.
    pub fn write(&self, all: &[Loaded], observer: &dyn Observer) -> Result<usize> {
        let mut playback = self.playback;
        playback.up = playback.up.or(all.iter().find_map(|one| one.playback.up));
        playback.frame_rate =
            playback.frame_rate.or(all.iter().find_map(|one| one.playback.frame_rate));
        let show = Show {
            original: all[0].track(),
            copies: all[1..].iter().map(Loaded::track).collect(),
            playback,
            first_number: self.frames.map_or(0, |span| span.range().start),
        };
        let page = show.page(self.most_bytes, observer)?;
        write_atomically(self.path, page.html.as_bytes())?;
        if let Some(shortfall) = page.shortfall {
            observer.warn(shortfall);
        }
        Ok(page.html.len())
    }
}
