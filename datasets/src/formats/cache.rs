//! Point caches, read a frame at a time: PC2, MDD, and DeformingThings4D's `.anime`.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use meshbench_mesh::{FrameError, FrameSource, MAX_TRIANGLES, MAX_VERTICES, Mesh, Point};

use super::parsed::TRAILING_DATA;
use super::{extension, is_mesh, parse_mesh, read_mesh};
use crate::error::{Fault, InFile, refuse};
use crate::system::atomic::folder_of;
use crate::system::listing;
use crate::system::text::{read_head, refuse_impostors};
use crate::{DataError, MAX_FRAMES, OpenOptions, Opened};

const PC2_MAGIC: &[u8; 12] = b"POINTCACHE2\0";
const PC2_HEADER: u64 = 32;
const ANIME_HEADER: u64 = 12;

/// The bytes of one position, and of one `.anime` triangle.
const TRIPLE: u64 = 12;

/// The offsets in a PC2 header of its version, its count of vertices and its count of frames.
const PC2_VERSION_AT: usize = 12;
const PC2_VERTICES_AT: usize = 16;
const PC2_FRAMES_AT: usize = 28;

pub(crate) fn pc2_header(vertices: usize, frames: usize) -> Vec<u8> {
    let fields = [1, vertices as u32, 0f32.to_bits(), 1f32.to_bits(), frames as u32];
    [&PC2_MAGIC[..], fields.map(u32::to_le_bytes).as_flattened()].concat()
}

/// Where the frames lie in a cache.
struct Layout {
    frames: usize,
    vertices: usize,
    first_frame: u64,
    word: fn([u8; 4]) -> u32,
    /// For `.anime`, whose triangles follow the first frame and whose later frames are offsets.
    triangles: Option<usize>,
}

impl Layout {
    fn parse(extension: &str, head: &[u8], length: u64) -> Result<Self, Fault> {
        refuse_impostors(head)?;
        let word = if extension == "mdd" { u32::from_be_bytes } else { u32::from_le_bytes };
        let count = |offset: usize, what: &str, limit: usize| {
            let Some(&bytes) = head.get(offset..).and_then(<[u8]>::first_chunk) else {
                refuse!("offset {length}: the file ends inside its header; it may be truncated");
            };
            match word(bytes) as usize {
                count if (1..=limit).contains(&count) => Ok(count),
                count => refuse!(
                    "offset {offset}: {} {what} is outside the range 1 to {limit}",
                    count as i32
                ),
            }
        };
        let (frames_at, vertices_at) = match extension {
            "pc2" if !head.starts_with(PC2_MAGIC) => {
                refuse!("offset 0: a PC2 file starts with POINTCACHE2")
            }
            "pc2" if head.get(PC2_VERSION_AT).is_some_and(|&version| version != 1) => {
                refuse!("offset 12: only PC2 version 1 is read")
            }
            "pc2" => (PC2_FRAMES_AT, PC2_VERTICES_AT),
            _ => (0, 4),
        };
        let frames = count(frames_at, "frames", MAX_FRAMES)?;
        let vertices = count(vertices_at, "vertices", MAX_VERTICES)?;
        let mut layout = Self { frames, vertices, first_frame: PC2_HEADER, word, triangles: None };
        if extension == "anime" {
            layout.first_frame = ANIME_HEADER;
            layout.triangles = Some(count(8, "triangles", MAX_TRIANGLES)?);
        } else if extension == "mdd" {
            layout.first_frame = 8 + 4 * frames as u64;
            // Old Blender exporters put an uncounted rest frame first.
            if layout.start_of(frames + 1) == length {
                layout.first_frame = layout.start_of(1);
            }
        }
        let needed = layout.start_of(frames);
        // Without a magic number, only its length shows that a file is what its name says.
        if needed > length || extension != "pc2" && layout.start_of(frames + 2) <= length {
            let hint = if needed > length { "; it may be truncated" } else { "" };
            refuse!(
                "{frames} frames of {vertices} vertices end at offset {needed}, but the file has {length} bytes{hint}"
            );
        }
        crate::system::memory_limit::check_frame(vertices, layout.triangles.unwrap_or(0))?;
        Ok(layout)
    }

    fn start_of(&self, frame: usize) -> u64 {
        let triangles = self.triangles.filter(|_| frame > 0).unwrap_or(0) as u64;
        self.first_frame + TRIPLE * (frame as u64 * self.vertices as u64 + triangles)
    }
}

struct CacheFile {
    path: PathBuf,
    file: Mutex<File>,
    layout: Layout,
}

impl CacheFile {
    fn triples(&self, offset: u64, count: usize) -> Result<Vec<[u32; 3]>, DataError> {
        let mut bytes = vec![0; count * TRIPLE as usize];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(&mut bytes))
            .in_file(&self.path)?;
        drop(file);
        Ok(bytes
            .as_chunks::<4>()
            .0
            .as_chunks::<3>()
            .0
            .iter()
            .map(|words| words.map(self.layout.word))
            .collect())
    }

    fn points(&self, frame: usize) -> Result<Vec<Point>, DataError> {
        let triples = self.triples(self.layout.start_of(frame), self.layout.vertices)?;
        Ok(triples.into_iter().map(|triple| triple.map(f32::from_bits)).collect())
    }
}

struct PointCache {
    file: CacheFile,
    mesh: Mesh,
}

pub(crate) fn open(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    let file = File::open(path).in_file(path)?;
    let head = read_head(path)?;
    let length = file.metadata().in_file(path)?.len();
    let layout = Layout::parse(&extension(path), &head, length).in_file(path)?;
    let has_further_frame = layout.start_of(layout.frames + 1) <= length;
    let file = CacheFile { path: path.to_owned(), file: Mutex::new(file), layout };
    let vertices = file.layout.vertices;
    let mut opened = match file.layout.triangles {
        Some(count) => {
            let triangles = file.triples(ANIME_HEADER + TRIPLE * vertices as u64, count)?;
            let mesh = Mesh::new(file.points(0)?, triangles).map_err(Fault::from).in_file(path)?;
            Opened::of(PointCache { file, mesh })
        }
        None => {
            let Some(beside) = mesh_beside(path)? else {
                let beside = path.with_extension("obj");
                let cause = format!(
                    "a point cache has no triangles; put its mesh beside it, as {}",
                    beside.display()
                );
                return Err(DataError::invalid(path, cause));
            };
            let parsed = parse_mesh(&beside, options.wants_appearance())?;
            if parsed.positions.len() != vertices {
                let (name, found) = (beside.display(), parsed.positions.len());
                let cause =
                    format!("the cache has {vertices} vertices, but its mesh {name} has {found}");
                return Err(DataError::invalid(path, cause));
            }
            Opened::around(&beside, parsed, options, |mesh| PointCache { file, mesh })?
        }
    };
    opened.is_quick = true;
    if has_further_frame {
        opened.warnings.push(format!("{}: {TRAILING_DATA}", path.display()));
    }
    Ok(opened)
}

/// The mesh files that have a cache's name.
pub(crate) fn namesakes(cache: &Path) -> Result<Vec<PathBuf>, DataError> {
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut files = listing::visible_files(folder_of(cache))?;
    files.retain(|file| is_mesh(file) && stem(file) == stem(cache));
    Ok(files)
}

/// The mesh of a cache's name, or else the only one in its folder.
pub(super) fn mesh_beside(cache: &Path) -> Result<Option<PathBuf>, DataError> {
    let mut candidates = namesakes(cache)?;
    if candidates.is_empty() {
        candidates = listing::visible_files(folder_of(cache))?;
        candidates.retain(|file| is_mesh(file));
        if candidates.len() != 1 {
            return Ok(None);
        }
    }
    let name = candidates[0].display();
    for other in &candidates[1..] {
        if !read_mesh(other)?.has_connectivity_of(&read_mesh(&candidates[0])?) {
            return Err(DataError::invalid(
                cache,
                format!("both {name} and {} could be its mesh, and they differ", other.display()),
            ));
        }
    }
    Ok(Some(candidates.swap_remove(0)))
}

impl FrameSource for PointCache {
    fn frame_count(&self) -> usize {
        self.file.layout.frames
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.frame_count() {
            return Err(FrameError::no_such_frame(index, self.frame_count()));
        }
        let mut points = self.file.points(index)?;
        if self.file.layout.triangles.is_some() && index > 0 {
            let coordinates = points.as_flattened_mut().iter_mut();
            coordinates
                .zip(self.mesh.positions().as_flattened())
                .for_each(|(offset, first)| *offset += first);
        }
        self.mesh.with_positions(points).map_err(|error| {
            let offset = self.file.layout.start_of(index);
            DataError::invalid(
                &self.file.path,
                format!("frame {index} at offset {offset}: {error}"),
            )
            .into()
        })
    }
}
