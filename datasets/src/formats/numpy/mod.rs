//! NumPy's `.npy` and `.npz` files, as learned codecs and face animation keep sequences.

mod array;
mod bundle;
mod roles;
pub(crate) mod write;

use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSource, MAX_TRIANGLES, MAX_VERTICES, Mesh, Point};

use super::parsed::TRAILING_DATA;
use super::{Parsed, cache, extension, parse_mesh};
use crate::error::{Fault, InFile, refuse};
use crate::system::memory_limit;
use crate::{DataError, MAX_FRAMES, OpenOptions, Opened};
use array::Array;
use bundle::{Bundle, Member, listed};
use roles::{FACE_NAMES, as_faces, as_positions};

pub(crate) const EXTENSIONS: [&str; 2] = ["npy", "npz"];

pub(crate) fn is_numpy(path: &Path) -> bool {
    EXTENSIONS.contains(&extension(path).as_str())
}

/// The most frames of any array in a file that looks like positions. Folders hold other arrays too, such as cameras.
pub(crate) fn frames_in(path: &Path) -> Result<Option<u64>, Fault> {
    let members = Bundle::open(path)?.members;
    let positions = members.iter().filter(|member| member.looks_like_positions());
    Ok(positions.filter_map(|member| Some(as_positions(&member.header)?[0])).max())
}

struct Positions {
    array: Array,
    frames: usize,
    vertices: usize,
}

impl Positions {
    fn of(bundle: &Bundle, member: &Member) -> Result<Self, Fault> {
        let [frames, vertices] = as_positions(&member.header).unwrap_or_default();
        if frames > MAX_FRAMES as u64 || vertices > MAX_VERTICES as u64 {
            refuse!(
                "{} is {}, over the limit of {MAX_FRAMES} frames or {MAX_VERTICES} vertices",
                member.name,
                member.header
            );
        }
        memory_limit::check_frame(vertices as usize, 0)?;
        Ok(Self {
            array: bundle.load(member)?,
            frames: frames as usize,
            vertices: vertices as usize,
        })
    }

    fn frame(&self, index: usize) -> Result<Vec<Point>, Fault> {
        let count = 3 * self.vertices as u64;
        let numbers = self.array.numbers(index as u64 * count, count, |number| number as f32)?;
        Ok(numbers.as_chunks().0.to_vec())
    }
}

/// What a file of arrays gives a sequence.
struct Found {
    positions: Positions,
    /// With the first frame's positions.
    first: Parsed,
}

fn find(path: &Path, picks: &[String]) -> Result<Found, DataError> {
    let bundle = Bundle::open(path).in_file(path)?;
    let is_missing = |pick: &&String| bundle.members.iter().all(|member| !member.is_among(&[pick]));
    if let Some(pick) = picks.iter().find(is_missing) {
        return Err(DataError::NoSuchObject { path: path.to_owned(), object: pick.clone() });
    }
    let (mut first, origin) = match bundle.faces(picks).in_file(path)? {
        Some(member) => (faces_in(&bundle, member).in_file(path)?, member.name.clone()),
        None => {
            // A file without any positions should say so, and not ask for a mesh.
            if !bundle.members.iter().any(Member::looks_like_positions) {
                bundle.positions(picks, 0).in_file(path)?;
            }
            faces_beside(path, &bundle)?
        }
    };
    let used =
        first.faces.triangles.as_flattened().iter().max().map_or(0, |&last| last as usize + 1);
    let needed = used.max(first.positions.len());
    let member = bundle.positions(picks, needed as u64).in_file(path)?;
    let positions = Positions::of(&bundle, member).in_file(path)?;
    let vertices = positions.vertices;
    if vertices < needed || !first.positions.is_empty() && vertices != needed {
        let from_one = !first.faces.triangles.as_flattened().contains(&0) && needed == vertices + 1;
        let hint =
            if from_one { "; its indices seem to count from 1, and must count from 0" } else { "" };
        let Member { name, header, .. } = member;
        let cause = format!(
            "{name} is {header}, so {vertices} vertices a frame, but {origin} has {needed}{hint}"
        );
        return Err(DataError::invalid(path, cause));
    } else if used < vertices / 2 {
        first.remark("most of its vertices are in no triangle; its axes must be frames, vertices and coordinates, in that order");
    }
    if positions.array.has_trailing_data() {
        first.remark(TRAILING_DATA);
    }
    first.positions = positions.frame(0).in_file(path)?;
    Ok(Found { positions, first })
}

/// Faces without positions.
fn faces_in(bundle: &Bundle, member: &Member) -> Result<Parsed, Fault> {
    let Member { name, header, .. } = member;
    let Some(corners) = as_faces(header).filter(|_| header.count() <= 3 * MAX_TRIANGLES as u64)
    else {
        refuse!(
            "{name} is {header}, where triangles need the shape T×3, with T up to {MAX_TRIANGLES}"
        );
    };
    memory_limit::check_frame(0, header.count() as usize / 2)?;
    let as_index =
        |number: f64| if f64::from(number as u32) == number { number as u32 } else { u32::MAX };
    let indices = bundle.load(member)?.numbers(0, header.count(), as_index)?;
    if let Some(place) = indices.iter().position(|&index| index as usize >= MAX_VERTICES) {
        refuse!(
            "face {} of {name} has an index that is negative, fractional or too large",
            place / corners
        );
    }
    let mut parsed = Parsed::default();
    indices.chunks_exact(corners).for_each(|face| parsed.faces.push(face));
    Ok(parsed)
}

/// A mesh of the file's name comes first, then an array of faces, and then the folder's only mesh.
fn faces_beside(path: &Path, own: &Bundle) -> Result<(Parsed, String), DataError> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let names = FACE_NAMES.map(|name| format!("{stem}_{name}.npy")).into_iter();
    let mut arrays = names
        .chain(FACE_NAMES.map(|name| format!("{name}.npy")))
        .map(|name| path.with_file_name(name));
    let array = arrays.find(|file| file.is_file() && file != path);
    if let Some(file) =
        array.filter(|_| cache::namesakes(path).is_ok_and(|meshes| meshes.is_empty()))
    {
        let bundle = Bundle::open(&file).in_file(&file)?;
        if let [only] = &bundle.members[..] {
            return Ok((faces_in(&bundle, only).in_file(&file)?, file.display().to_string()));
        }
    }
    let Some(file) = cache::mesh_beside(path)? else {
        let cause = format!(
            "it has no triangles, only {}; put its mesh beside it, as {} or as faces.npy",
            listed(&own.members),
            path.with_extension("obj").display()
        );
        return Err(DataError::invalid(path, cause));
    };
    Ok((parse_mesh(&file, false)?, format!("its mesh {}", file.display())))
}

/// A file as one frame of a sequence that has a file for each.
pub(super) fn parse_still(path: &Path, options: &OpenOptions) -> Result<Parsed, DataError> {
    let Found { positions, mut first } = find(path, &options.objects)?;
    if positions.frames > 1 {
        first.remark("it is animated, and only its first pose is read");
    }
    Ok(first)
}

pub(crate) fn open(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    let Found { positions, first } = find(path, &options.objects)?;
    let opened = Opened::around(path, first, options, |mesh| Frames {
        path: path.to_owned(),
        positions,
        mesh,
    })?;
    Ok(Opened { is_quick: true, objects: options.objects.clone(), ..opened })
}

struct Frames {
    path: PathBuf,
    positions: Positions,
    mesh: Mesh,
}

impl FrameSource for Frames {
    fn frame_count(&self) -> usize {
        self.positions.frames
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.frame_count() {
            return Err(FrameError::no_such_frame(index, self.frame_count()));
        }
        let frame =
            self.positions.frame(index).and_then(|points| Ok(self.mesh.with_positions(points)?));
        Ok(frame.map_err(|fault| fault.at(format_args!("frame {index}"))).in_file(&self.path)?)
    }
}
