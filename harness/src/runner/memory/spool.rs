//! A sequence as plain numbers in a nameless temporary file, which is quick to read again.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use meshbench_mesh::{FrameError, FrameSink, FrameSource, Mesh};

/// Where some triples of 32-bit words lie.
#[derive(Clone, Copy, PartialEq)]
struct Extent {
    offset: u64,
    count: usize,
}

pub(crate) struct Spool {
    /// Each frame's positions and triangles. Frames with one connectivity share the latter.
    frames: Vec<[Extent; 2]>,
    /// The file, and the last frame that was written or read, with its triangles.
    reader: Mutex<(File, Option<(Extent, Mesh)>)>,
    folder: PathBuf,
}

fn failure(folder: &Path, cause: io::Error) -> FrameError {
    FrameError::new(format!("could not cache the sequence in {}: {cause}", folder.display()))
}

impl Spool {
    /// It takes all its frames before the first is read.
    pub fn new(folder: &Path) -> Result<Self, FrameError> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| failure(folder, cause))?;
        Ok(Self { frames: Vec::new(), reader: Mutex::new((file, None)), folder: folder.into() })
    }

    pub fn of(source: &dyn FrameSource, folder: &Path) -> Result<Self, FrameError> {
        let mut spool = Self::new(folder)?;
        for index in 0..source.frame_count() {
            spool.push(source.frame(index)?)?;
        }
        Ok(spool)
    }
}

impl FrameSink for Spool {
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError> {
        let (file, last) = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner);
        let failed = |cause| failure(&self.folder, cause);
        let positions = append(file, frame.positions()).map_err(failed)?;
        let triangles = match last {
            Some((extent, mesh)) if mesh.has_connectivity_of(&frame) => *extent,
            _ => append(file, frame.triangles()).map_err(failed)?,
        };
        self.frames.push([positions, triangles]);
        *last = Some((triangles, frame));
        Ok(())
    }
}

fn append<T: bytemuck::Pod>(file: &mut File, triples: &[T]) -> io::Result<Extent> {
    let offset = file.stream_position()?;
    file.write_all(bytemuck::cast_slice(triples))?;
    Ok(Extent { offset, count: triples.len() })
}

fn read<T: bytemuck::Pod>(file: &mut File, extent: Extent) -> Result<Vec<T>, FrameError> {
    let mut triples = vec![T::zeroed(); extent.count];
    file.seek(SeekFrom::Start(extent.offset)).map_err(FrameError::new)?;
    file.read_exact(bytemuck::cast_slice_mut(&mut triples)).map_err(FrameError::new)?;
    Ok(triples)
}

impl FrameSource for Spool {
    fn frame_count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let found = self
            .frames
            .get(index)
            .ok_or_else(|| FrameError::no_such_frame(index, self.frames.len()));
        let &[positions, triangles] = found?;
        let (file, last) = &mut *self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        let positions = read(file, positions)?;
        let mesh = match last {
            Some((extent, mesh)) if *extent == triangles => mesh.with_positions(positions),
            _ => Mesh::new(positions, read(file, triangles)?),
        };
        let mesh = mesh.map_err(FrameError::new)?;
        *last = Some((triangles, mesh.clone()));
        Ok(mesh)
    }
}
