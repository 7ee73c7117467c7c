//! One mesh file a frame.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use meshbench_mesh::{FrameError, FrameSource, Mesh, same_triangles};

use crate::appearance::AppearanceReader;
use crate::error::{Fault, InFile};
use crate::formats::{Parsed, is_scene, numpy, parse_frame, read_scene};
use crate::opened::unread_in;
use crate::{DataError, LateWarnings, OpenOptions, Opened};

struct FrameFiles {
    files: Vec<PathBuf>,
    options: OpenOptions,
    /// Without its appearance.
    first: Mesh,
    appearance: Option<AppearanceReader>,
    splits: Mutex<Splits>,
    warnings: LateWarnings,
}

/// Polygons are split as the first frame with the same faces has them, in whatever order frames are read.
#[derive(Default)]
struct Splits {
    /// For each set of faces in the frames before `scanned`, the first frame that has it.
    firsts: HashMap<(u64, usize), usize>,
    scanned: usize,
    last_used: Option<(usize, Mesh)>,
}

fn faces_key(parsed: &Parsed) -> Option<(u64, usize)> {
    Some((parsed.faces.fingerprint()?, parsed.positions.len()))
}

/// At least one file, in order.
pub(crate) fn open(files: Vec<PathBuf>, options: &OpenOptions) -> Result<Opened, DataError> {
    let parsed = parse_frame(&files[0], options)?;
    let mut attributes = parsed.attributes;
    if parsed.positions.is_empty() {
        let last = files.last().and_then(|last| parse_frame(last, options).ok());
        attributes = last.map(|last| last.attributes).unwrap_or_default();
    }
    let appearance = options.appearance_reader(&files)?;
    let first = match &appearance {
        Some(reader) => reader.mesh(0, parsed, None)?,
        None => parsed.into_mesh().in_file(&files[0])?,
    };
    let (unread, first) = (unread_in(&first, attributes), first.bare());
    let late_warnings = LateWarnings::default();
    let scene = is_scene(&files[0]).then(|| read_scene(&files[0], options)).transpose()?;
    let has_arrays = numpy::is_numpy(&files[0]);
    let picks = options.objects.clone();
    let (options, warnings) = (options.clone(), late_warnings.clone());
    let splits = Mutex::default();
    let source = FrameFiles { files, options, first, appearance, splits, warnings };
    let mut opened = Opened { late_warnings, unread, ..Opened::of(source) };
    if let Some(scene) = scene {
        opened.playback = scene.playback;
        opened.objects = scene.contents.paths();
    } else if has_arrays {
        opened.objects = picks;
    }
    Ok(opened)
}

impl FrameFiles {
    fn read(&self, index: usize) -> Result<Mesh, DataError> {
        let path = &self.files[index];
        let parsed = parse_frame(path, &self.options)?;
        self.warnings.note(path, &parsed);
        let model = faces_key(&parsed).map(|key| self.first_with(key, index)).transpose()?;
        let Some(reader) = &self.appearance else {
            let mesh = match model {
                Some(model) => model.with_positions(parsed.positions).map_err(Fault::from),
                None => parsed.into_mesh(),
            };
            return mesh.and_then(|mesh| self.in_first_order(mesh)).in_file(path);
        };
        let own = reader.mesh(index, parsed, model.as_ref().map(Mesh::positions))?;
        let geometry = match model {
            Some(model) => model.with_positions(own.positions().to_vec()).map_err(Fault::from),
            None => Ok(own.bare()),
        };
        let geometry = geometry.and_then(|mesh| self.in_first_order(mesh)).in_file(path)?;
        Ok(geometry.dressed_as(&own).unwrap_or(own))
    }

    /// Some exporters list the same triangles in another order in each frame.
    fn in_first_order(&self, mesh: Mesh) -> Result<Mesh, Fault> {
        let is_reordered = mesh.positions().len() == self.first.positions().len()
            && !mesh.has_connectivity_of(&self.first)
            && same_triangles(mesh.triangles(), self.first.triangles());
        Ok(if is_reordered { self.first.with_positions(mesh.positions().to_vec())? } else { mesh })
    }

    /// The first frame with these faces, which frame `index` has.
    fn first_with(&self, key: (u64, usize), index: usize) -> Result<Mesh, DataError> {
        let mut splits = self.splits.lock().unwrap_or_else(PoisonError::into_inner);
        while !splits.firsts.contains_key(&key) && splits.scanned < index {
            let earlier = splits.scanned;
            // A fault in a frame outside the range that was asked for is none of this frame's.
            if let Some(found) =
                parse_frame(&self.files[earlier], &self.options).ok().as_ref().and_then(faces_key)
            {
                splits.firsts.entry(found).or_insert(earlier);
            }
            splits.scanned += 1;
        }
        let first = *splits.firsts.entry(key).or_insert(index);
        if let Some((known, mesh)) = &splits.last_used
            && *known == first
        {
            return Ok(mesh.clone());
        }
        let mesh = parse_frame(&self.files[first], &self.options)?
            .into_mesh()
            .in_file(&self.files[first])?;
        splits.last_used = Some((first, mesh.clone()));
        Ok(mesh)
    }
}

impl FrameSource for FrameFiles {
    fn frame_count(&self) -> usize {
        self.files.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.files.len() {
            return Err(FrameError::no_such_frame(index, self.files.len()));
        }
        Ok(self.read(index)?)
    }
}
