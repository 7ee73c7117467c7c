//! A run's sequence: checked once, and then held in memory or read from disk as its jobs need it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use meshbench_codecs::{SharedWork, Workload};
use meshbench_datasets::{Entry, Inspection, Location};
use meshbench_mesh::{FrameError, FrameSource, Mesh, Playback, Sequence, Survey};

use super::Data;
use super::memory::spool::Spool;
use crate::observer::{Observer, Watched};
use crate::saved::SequenceRecord;
use crate::suite::SequenceEntry;
use crate::usage::TRIPLE_BYTES;

pub(super) struct Original {
    source: Arc<Checked>,
    is_quick: bool,
    pub record: SequenceRecord,
    pub survey: Survey,
    pub playback: Playback,
    loaded: Mutex<Option<Arc<Loaded>>>,
}

pub(super) struct Loaded {
    pub frames: Arc<dyn FrameSource>,
    pub work: SharedWork,
    origin: Arc<Checked>,
}

impl Original {
    pub fn inspect(
        data: &Data,
        entry: &SequenceEntry,
        held: u64,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let name = entry.name().to_owned();
        let opened =
            data.open(entry, held, observer).with_context(|| format!("sequence `{name}`"))?;
        let source = Checked {
            name: name.clone(),
            checksums: Mutex::new(vec![None; opened.source.frame_count()]),
            source: opened.source,
            has_changed: AtomicBool::new(false),
        };
        let inspection =
            Inspection::of(&Watched::new(&source, format!("checking {name}"), observer))?;
        for warning in opened.late_warnings.take() {
            observer.warn(warning);
        }
        for warning in inspection.warning.iter().chain(&inspection.survey.stray_warning) {
            observer.warn(format_args!("{name}: {warning}"));
        }
        let has_other_textures = |known: &Entry| {
            let both = known.appearance_digest.as_ref().zip(inspection.appearance_digest.as_ref());
            entry.images.is_none() && both.is_some_and(|(listed, found)| listed != found)
        };
        if let Location::Catalogue(known) = data.library.locate(&entry.source, &entry.base)?
            && entry.frames.is_none()
            && !entry.weld
            && (known.digest != inspection.digest || has_other_textures(known))
        {
            observer.warn(format_args!(
                "the data folder's `{}` is not the catalogue's: its digest differs",
                known.name
            ));
        }
        Ok(Self {
            source: Arc::new(source),
            is_quick: opened.is_quick,
            record: SequenceRecord::of(name, &inspection, opened.playback.frame_rate),
            survey: inspection.survey,
            playback: opened.playback,
            loaded: Mutex::default(),
        })
    }

    pub fn workload(&self) -> Workload {
        Workload::of(&self.survey)
    }

    /// What stays in memory from its check to the end of the run: the survey's first frame, and the reader's.
    pub fn resident_bytes(&self) -> u64 {
        let first = &self.survey.first;
        TRIPLE_BYTES * (2 * first.positions().len() + first.triangles().len()) as u64
            + first.appearance_bytes(None)
    }

    /// What all its frames take in memory.
    pub fn bytes(&self) -> u64 {
        let connectivities = if self.survey.fixed_connectivity { 1 } else { self.survey.frames };
        TRIPLE_BYTES
            * (self.survey.total_vertices + (connectivities * self.survey.most_triangles) as u64)
            + self.survey.appearance.held_bytes
    }

    /// Makes the frames quick to read for all jobs, until [`Original::unload`].
    pub fn load(
        &self,
        in_memory: bool,
        scratch: &Path,
        observer: &dyn Observer,
    ) -> Result<Arc<Loaded>> {
        let mut slot = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(loaded) = &*slot {
            return Ok(Arc::clone(loaded));
        }
        let watched =
            Watched::new(&*self.source, format!("loading {}", self.record.name), observer);
        let frames: Arc<dyn FrameSource> = if in_memory {
            Arc::new(Sequence::load(&watched)?)
        } else if self.is_quick {
            self.source.clone()
        } else {
            Arc::new(Spool::of(&watched, scratch)?)
        };
        let loaded =
            Loaded { frames, work: SharedWork::default(), origin: Arc::clone(&self.source) };
        Ok(Arc::clone(slot.insert(Arc::new(loaded))))
    }

    pub fn unload(&self) {
        *self.loaded.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

impl Loaded {
    /// Such a change is the fault of the run's input, and of no job.
    pub fn check_unchanged(&self) -> Result<()> {
        ensure!(!self.origin.has_changed.load(Ordering::Relaxed), self.origin.complaint());
        Ok(())
    }
}

/// Gives a frame again only if it is what it was the first time, when the digest was taken.
struct Checked {
    name: String,
    source: Box<dyn FrameSource>,
    checksums: Mutex<Vec<Option<u32>>>,
    has_changed: AtomicBool,
}

impl Checked {
    fn complaint(&self) -> String {
        format!("`{}` changed on disk during the run", self.name)
    }
}

impl FrameSource for Checked {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let frame = self.source.frame(index)?;
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(bytemuck::cast_slice(frame.positions()));
        hasher.update(bytemuck::cast_slice(frame.triangles()));
        hasher.update(frame.colours().unwrap_or_default().as_flattened());
        // An image's handle notices by itself that its file has changed.
        if let Some(atlas) = frame.atlas() {
            hasher.update(bytemuck::cast_slice(atlas.coordinates()));
            hasher.update(bytemuck::cast_slice(atlas.corners()));
        }
        let checksum = hasher.finalize();
        let mut checksums = self.checksums.lock().unwrap_or_else(PoisonError::into_inner);
        if *checksums[index].get_or_insert(checksum) != checksum {
            self.has_changed.store(true, Ordering::Relaxed);
            return Err(FrameError::new(self.complaint()));
        }
        Ok(frame)
    }
}
