//! Writing a sequence frame by frame. Nothing appears under its final name until all is written.

mod companions;
mod frame;
mod output;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSink, FrameSource, Mesh, Playback};

use crate::error::InFile;
use crate::formats::alembic::write::AlembicWriter;
use crate::formats::animation::{AnimationWriter, check_connectivity};
use crate::formats::gltf::write::GlbWriter;
use crate::formats::numpy::write::{NpzWriter, positions_header};
use crate::formats::usd::{BinaryWriter, TextWriter};
use crate::formats::{cache, extension, is_animation, is_mesh, obj, read_mesh};
use crate::system::atomic::{Draft, folder_of};
use crate::system::listing::{file_name, visible_files};
use crate::system::pattern::Numbered;
use crate::temporary::{self, Temporary};
use crate::{DataError, write_atomically};
use companions::Companions;
use frame::FrameFormat;
use output::Output;

/// A [`FrameSink`] that writes files. Dropping it before [`finish`](Self::finish) leaves none.
///
/// The path decides the form: `name.pc2` or `name.npy` is a cache with its mesh beside it; `name.obj` or
/// `name.ply` is that file for one frame and a folder of such files for more; `folder/f%04d.ply` or
/// `f.####.ply` names each frame; `.abc`, `.usd`, `.usda`, `.usdc`, `.usdz`, `.glb` and `.npz` are one
/// animated file. The ending of another known format is refused, and anything else is a folder of OBJ frames.
///
/// OBJ, PLY and GLB keep the frames' appearance. Images are written as PNG, beside the frames or inside a GLB file.
pub struct SequenceWriter {
    path: PathBuf,
    expected: usize,
    written: usize,
    target: Target,
    companions: Companions,
}

enum Target {
    Single { draft: Draft, format: FrameFormat },
    Folder { folder: PathBuf, staging: Temporary, names: Numbered, format: FrameFormat },
    Cache { draft: Draft, first: Option<Mesh> },
    Animation { draft: Draft, writer: Box<dyn AnimationWriter> },
}

impl SequenceWriter {
    /// Prepares for this many frames. Fails if they would mix with frames already there.
    pub fn create(path: &Path, frames: usize) -> Result<Self, DataError> {
        Self::with_playback(path, frames, Playback::default())
    }

    /// Like [`create`](Self::create), with the frame rate, axes and units for a file that holds them.
    pub fn with_playback(
        path: &Path,
        frames: usize,
        playback: Playback,
    ) -> Result<Self, DataError> {
        temporary::sweep(folder_of(path));
        let format = FrameFormat::of(path, playback);
        let target = match Output::of(path, frames)? {
            Output::Cache => Target::Cache { draft: Draft::beside(path)?, first: None },
            Output::Animation => Target::animation(path, frames, playback)?,
            Output::Mesh => Target::Single { draft: Draft::beside(path)?, format },
            Output::Frames(names) => {
                Target::folder(folder_of(path), names.clone(), format, |file| {
                    names.matches(&file_name(file))
                })?
            }
            Output::Folder => {
                let (format, ending) = match format {
                    FrameFormat::Ply => (format, "ply"),
                    _ => (FrameFormat::Obj, "obj"),
                };
                Target::folder(path, Numbered::padded(frames, ending), format, |file| {
                    is_mesh(file) || is_animation(file)
                })?
            }
        };
        let companions = Companions::in_folder(match &target {
            Target::Folder { folder, .. } => folder,
            _ => folder_of(path),
        });
        Ok(Self { path: path.to_owned(), expected: frames, written: 0, target, companions })
    }

    /// Whether its format holds textures and colours. Otherwise they are left out.
    pub fn keeps_appearance(&self) -> bool {
        match self.target {
            Target::Single { .. } | Target::Folder { .. } => true,
            Target::Animation { .. } => extension(&self.path) == "glb",
            Target::Cache { .. } => false,
        }
    }

    /// Writes a whole source.
    pub fn write_all(path: &Path, source: &dyn FrameSource) -> Result<(), DataError> {
        Self::create(path, source.frame_count())?.copy(source)
    }

    /// Writes a whole source, and finishes.
    pub fn copy(mut self, source: &dyn FrameSource) -> Result<(), DataError> {
        for index in 0..source.frame_count() {
            self.write(source.frame(index)?)?;
        }
        self.finish()
    }

    fn write(&mut self, frame: Mesh) -> Result<(), DataError> {
        let companions = &mut self.companions;
        match &mut self.target {
            Target::Single { draft, format } => {
                format.write(&frame, (&draft.file, &file_name(&self.path)), companions)
            }
            Target::Folder { staging, names, format, .. } => {
                let name = names.with(self.written as u64);
                File::create(staging.path().join(&name))
                    .and_then(|file| format.write(&frame, (&file, &name), companions))
            }
            Target::Animation { writer, .. } => writer.push(&frame),
            Target::Cache { draft: Draft { file, .. }, first } => {
                let format = extension(&self.path).to_uppercase();
                if first.is_none() {
                    let header = if format == "NPY" { positions_header } else { cache::pc2_header };
                    file.write_all(&header(frame.positions().len(), self.expected))
                        .in_file(&self.path)?;
                }
                let first = first.get_or_insert_with(|| frame.clone());
                if let Err(error) = check_connectivity(&format, first, &frame, self.written) {
                    return Err(DataError::invalid(&self.path, error.to_string()));
                }
                file.write_all(bytemuck::cast_slice(frame.positions()))
            }
        }
        .in_file(&self.path)?;
        self.written += 1;
        Ok(())
    }

    /// Moves the files into place.
    pub fn finish(self) -> Result<(), DataError> {
        if self.written != self.expected {
            return Err(DataError::invalid(
                &self.path,
                format!("{} frames came in place of {}", self.written, self.expected),
            ));
        }
        match self.target {
            Target::Single { draft, .. } => temporary::uninterrupted(|| {
                self.companions.move_into(folder_of(&self.path))?;
                draft.put_in_place(&self.path)
            }),
            Target::Folder { folder, staging, .. } if !folder.exists() => {
                self.companions.move_into(staging.path())?;
                staging.rename_to(&folder).in_file(&folder)
            }
            Target::Folder { folder, staging, .. } => temporary::uninterrupted(|| {
                self.companions.move_into(&folder)?;
                for file in visible_files(staging.path())? {
                    fs::rename(&file, folder.join(file_name(&file))).in_file(&folder)?;
                }
                Ok(())
            }),
            Target::Animation { draft, writer } => {
                writer.finish().in_file(&self.path)?;
                draft.put_in_place(&self.path)
            }
            Target::Cache { draft, first } => temporary::uninterrupted(|| {
                first.iter().try_for_each(|first| provide_mesh(&self.path, first))?;
                draft.put_in_place(&self.path)
            }),
        }
    }
}

impl Target {
    fn animation(path: &Path, frames: usize, playback: Playback) -> Result<Self, DataError> {
        let draft = Draft::beside(path)?;
        let start = || -> io::Result<Box<dyn AnimationWriter>> {
            let out = draft.file.try_clone()?;
            let staging = || tempfile::tempfile_in(folder_of(path));
            Ok(match extension(path).as_str() {
                "abc" => Box::new(AlembicWriter::new(out, playback)?),
                "glb" => Box::new(GlbWriter::new(out, staging()?, playback)),
                "npz" => Box::new(NpzWriter::new(out, frames)),
                "usda" => Box::new(TextWriter::new(out, staging()?, frames, playback)?),
                "usdz" => Box::new(BinaryWriter::new(staging()?, Some(out), playback)?),
                _ => Box::new(BinaryWriter::new(out, None, playback)?),
            })
        };
        let writer = start().in_file(path)?;
        Ok(Self::Animation { draft, writer })
    }

    fn folder(
        folder: &Path,
        names: Numbered,
        format: FrameFormat,
        clashes: impl Fn(&Path) -> bool,
    ) -> Result<Self, DataError> {
        let present = if folder.exists() { visible_files(folder)? } else { Vec::new() };
        if let Some(file) = present.iter().find(|file| clashes(file)) {
            let cause = format!(
                "it already holds frames, such as {}; remove them or choose another folder",
                file_name(file)
            );
            return Err(DataError::invalid(folder, cause));
        }
        let near = if folder.exists() { folder } else { folder_of(folder) };
        fs::create_dir_all(near).in_file(near)?;
        temporary::sweep(near);
        let staging = Temporary::folder_in(near).in_file(folder)?;
        Ok(Self::Folder { folder: folder.to_owned(), staging, names, format })
    }
}

/// A mesh that is already beside the cache was not named as output, so it is never replaced.
fn provide_mesh(cache: &Path, first: &Mesh) -> Result<(), DataError> {
    let present = cache::namesakes(cache)?;
    for file in &present {
        if !read_mesh(file)?.has_connectivity_of(first) {
            return Err(DataError::invalid(
                file,
                "this mesh does not fit the new cache; remove it or choose another name",
            ));
        }
    }
    if present.is_empty() {
        let mut text = Vec::new();
        obj::write::write(&first.bare(), None, &mut text).in_file(cache)?;
        write_atomically(&cache.with_extension("obj"), &text)?;
    }
    Ok(())
}

impl FrameSink for SequenceWriter {
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError> {
        Ok(self.write(frame)?)
    }
}
