//! Opening whatever a path names as a sequence.

use std::ops::Range;
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameRange, FrameSource, Sequence};

use crate::atomic::folder_of;
use crate::error::InFile;
use crate::folder::{self, file_name};
use crate::formats::cache::PointCache;
use crate::formats::{extension, gltf, is_animation, is_mesh, known_extensions, read_mesh};
use crate::weld::Welded;
use crate::{DataError, pattern};

/// How to read a sequence.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Only these zero-based frames. An end of `usize::MAX` means all that remain.
    pub frames: Option<Range<usize>>,
    /// Join vertices that coincide in every frame.
    pub weld: bool,
    /// For glTF: the clip's name or index. The first by default.
    pub clip: Option<String>,
    /// For glTF: frames a second. 30 by default.
    pub fps: Option<f64>,
}

/// A sequence ready to be read.
#[non_exhaustive]
pub struct Opened {
    /// Reads frames on demand.
    pub source: Box<dyn FrameSource>,
    /// What the user should know before trusting it.
    pub warnings: Vec<String>,
}

impl Opened {
    pub(crate) fn of(source: impl FrameSource + 'static) -> Self {
        Self { source: Box::new(source), warnings: Vec::new() }
    }

    /// Applies the options that hold for every kind of source.
    pub(crate) fn adjusted(mut self, options: &OpenOptions) -> Result<Self, DataError> {
        if let Some(Range { start, end }) = options.frames {
            let end = if end == usize::MAX { self.source.frame_count() } else { end };
            self.source = Box::new(FrameRange::new(self.source, start..end)?);
        }
        if options.weld {
            self.source = Box::new(Welded::new(self.source)?);
        }
        Ok(self)
    }
}

/// Opens a folder of frames, a `%04d` or `*` pattern, one mesh, a point cache or a glTF scene.
pub fn open_path(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    if options.fps.is_some_and(|fps| !(fps > 0.0 && fps.is_finite())) {
        return Err(DataError::Request("the frame rate must be a positive number".into()));
    }
    let name = file_name(path);
    let opened = if !path.exists() && pattern::is_pattern(&name) {
        let mut files = folder::visible_files(folder_of(path))?;
        files.retain(|file| pattern::matches(&name, &file_name(file)));
        open_among(path, files, options)?
    } else if path.metadata().in_file(path)?.is_dir() {
        open_among(path, folder::visible_files(path)?, options)?
    } else {
        open_file(path, options)?
    };
    opened.adjusted(options)
}

fn open_among(
    origin: &Path,
    files: Vec<PathBuf>,
    options: &OpenOptions,
) -> Result<Opened, DataError> {
    let (meshes, others): (Vec<PathBuf>, Vec<PathBuf>) =
        files.into_iter().partition(|file| is_mesh(file));
    let animations: Vec<&PathBuf> = others.iter().filter(|file| is_animation(file)).collect();
    let mixed = |a: &Path, b: &Path| {
        let cause = format!(
            "two sequences seem to be mixed here, {} and {}; name the file or pattern to read",
            file_name(a),
            file_name(b)
        );
        Err(DataError::invalid(origin, cause))
    };
    match (&animations[..], &meshes[..]) {
        ([], []) => Err(DataError::invalid(
            origin,
            format!("no frames found; the file types are {}", known_extensions()),
        )),
        ([], _) => folder::open_frames(origin, meshes),
        ([animation], [] | [_]) => open_file(animation, options),
        ([animation], [.., frame]) => mixed(animation, frame),
        ([first, second, ..], _) => mixed(first, second),
    }
}

fn open_file(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    match extension(path).as_str() {
        "gltf" | "glb" => gltf::open(path, options),
        _ if is_animation(path) => Ok(Opened::of(PointCache::open(path)?)),
        _ => Ok(Opened::of(Sequence::from_iter([read_mesh(path)?]))),
    }
}
