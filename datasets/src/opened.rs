//! A sequence that is ready to be read, and what its user should know.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use meshbench_mesh::{FrameRange, FrameSource, Mesh, Playback, UpAxis};

use crate::DataError;
use crate::appearance::AppearanceReader;
use crate::error::InFile;
use crate::formats::{Attributes, Parsed};
use crate::system::memory_limit::Bounded;
use crate::weld::Welded;

const NO_IMAGES: &str = "it has texture coordinates, but no image that OBJ, PLY, Draco or glTF names or that --images gives";
const FORMATS_WITH_APPEARANCE: &str =
    "they are read from the OBJ, PLY, Draco and glTF files that have them";

/// How to read a sequence.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Only these zero-based frames. An end of `usize::MAX` means all that remain.
    pub frames: Option<Range<usize>>,
    /// Join vertices that coincide in every frame, and have the same colour if colours are read.
    pub weld: bool,
    /// For glTF: the clip's name or index, by default the first. For USD: `samples` reads the span of the
    /// samples in place of the stage's range.
    pub clip: Option<String>,
    /// Frames a second. glTF, Alembic and USD are sampled at this rate, and other frames are taken to have it.
    pub fps: Option<f64>,
    /// For Alembic and USD: only the meshes at or under these paths. For NumPy: the names of the arrays.
    pub objects: Vec<String>,
    /// Which way is up, whatever the file says.
    pub up: Option<UpAxis>,
    /// The bytes that reading a frame may take. What would need more is refused before it is allocated.
    pub memory: Option<u64>,
    /// Read each frame's appearance too: its texture coordinates and images, or its vertex colours.
    pub textures: bool,
    /// The file, folder or pattern of the images, in place of any that the frames name. It implies `textures`.
    pub images: Option<PathBuf>,
}

impl OpenOptions {
    pub(crate) fn wants_appearance(&self) -> bool {
        self.textures || self.images.is_some()
    }

    /// For the frames in these files, if their appearance is wanted.
    pub(crate) fn appearance_reader(
        &self,
        files: &[PathBuf],
    ) -> Result<Option<AppearanceReader>, DataError> {
        let reader = || AppearanceReader::new(files.to_vec(), self.images.as_deref());
        self.wants_appearance().then(reader).transpose()
    }
}

/// The names of the attributes that a file has and its mesh lacks.
pub(crate) fn unread_in(mesh: &Mesh, mut attributes: Attributes) -> Vec<&'static str> {
    attributes.texture &= mesh.atlas().is_none();
    attributes.colours &= mesh.colours().is_none();
    attributes.names()
}

/// A sequence ready to be read.
#[non_exhaustive]
pub struct Opened {
    /// Reads frames on demand.
    pub source: Box<dyn FrameSource>,
    /// What the user should know before trusting it.
    pub warnings: Vec<String>,
    /// More of the same, to be taken after reading.
    pub late_warnings: LateWarnings,
    /// What the files hold that is not read: any of "texture coordinates", "normals" and "colours".
    pub unread: Vec<&'static str>,
    /// Whether a frame is stored as plain numbers, so that reading it again costs little.
    pub is_quick: bool,
    /// Its frame rate, axes and units.
    pub playback: Playback,
    /// For Alembic and USD: the paths of the meshes, in the order of their vertices.
    pub objects: Vec<String>,
}

impl Opened {
    pub(crate) fn of(source: impl FrameSource + 'static) -> Self {
        Self::boxed(Box::new(source))
    }

    pub(crate) fn boxed(source: Box<dyn FrameSource>) -> Self {
        Self {
            source,
            warnings: Vec::new(),
            late_warnings: LateWarnings::default(),
            unread: Vec::new(),
            is_quick: false,
            playback: Playback::default(),
            objects: Vec::new(),
        }
    }

    /// A source that is built on the mesh of one file.
    pub(crate) fn around<S: FrameSource + 'static>(
        path: &Path,
        parsed: Parsed,
        options: &OpenOptions,
        source: impl FnOnce(Mesh) -> S,
    ) -> Result<Self, DataError> {
        let named = |(_, warning)| format!("{}: {warning}", path.display());
        let warnings = parsed.warnings().into_iter().map(named).collect();
        let attributes = parsed.attributes;
        let mesh = match options.appearance_reader(&[path.to_owned()])? {
            Some(reader) => reader.mesh(0, parsed, None)?,
            None => parsed.into_mesh().in_file(path)?,
        };
        Ok(Self { warnings, unread: unread_in(&mesh, attributes), ..Self::of(source(mesh)) })
    }

    /// Applies the options that hold for every kind of source.
    pub(crate) fn adjusted(
        mut self,
        path: &Path,
        options: &OpenOptions,
    ) -> Result<Self, DataError> {
        if let Some(object) = options.objects.first().filter(|_| self.objects.is_empty()) {
            return Err(DataError::NoSuchObject { path: path.to_owned(), object: object.clone() });
        }
        self.playback.frame_rate = options.fps.or(self.playback.frame_rate);
        self.playback.up = options.up.or(self.playback.up);
        if let Some(limit) = options.memory {
            self.source = Box::new(Bounded { source: self.source, limit });
        }
        if let Some(Range { start, end }) = options.frames {
            let end = if end == usize::MAX { self.source.frame_count() } else { end };
            self.source = Box::new(FrameRange::new(self.source, start..end)?);
            self.playback = self.playback.skipping(start);
        }
        if options.wants_appearance() {
            let first = self.source.frame(0)?;
            if !first.is_empty() && !first.has_appearance() {
                let has_coordinates = self.unread.contains(&"texture coordinates");
                self.warnings.push(format!(
                    "{}: no textures or colours were read; {}",
                    path.display(),
                    if has_coordinates { NO_IMAGES } else { FORMATS_WITH_APPEARANCE }
                ));
            }
        }
        if options.weld {
            self.source = Box::new(Welded::new(self.source)?);
        }
        Ok(self)
    }
}

/// Warnings that come up only as frames are read. Each kind comes once, for the first file that has it.
#[derive(Clone, Default)]
pub struct LateWarnings(Arc<Mutex<Vec<Noted>>>);

/// A kind of warning, and its text until that is taken.
type Noted = (&'static str, Option<String>);

impl LateWarnings {
    pub(crate) fn note(&self, path: &Path, parsed: &Parsed) {
        for (kind, warning) in parsed.warnings() {
            self.note_once(
                kind,
                format!("{}: {warning}; other frames may be alike", path.display()),
            );
        }
    }

    pub(crate) fn note_once(&self, kind: &'static str, warning: String) {
        let mut seen = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if seen.iter().all(|(known, _)| *known != kind) {
            seen.push((kind, Some(warning)));
        }
    }

    /// Those that have come up since the last call.
    pub fn take(&self) -> Vec<String> {
        let mut seen = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        seen.iter_mut().filter_map(|(_, warning)| warning.take()).collect()
    }
}
