//! Opening whatever a path names as a sequence.

use std::path::{Path, PathBuf};

use meshbench_mesh::Sequence;

use crate::error::InFile;
use crate::folder::finding::{Found, has_pattern, is_frame};
use crate::formats::{
    cache, gltf, is_animation, is_gltf, is_mesh, is_scene, is_still, known_extensions, numpy,
    parse_mesh, read_scene, scene,
};
use crate::system::listing::file_name;
use crate::system::memory_limit;
use crate::{DataError, OpenOptions, Opened};

/// Opens a folder of frames, a `%04d` or `*` pattern, one mesh, a point cache, NumPy arrays, or a glTF, Alembic or USD scene.
pub fn open_path(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    if options.fps.is_some_and(|fps| !(fps > 0.0 && fps.is_finite())) {
        return Err(DataError::Request("the frame rate must be a positive number".into()));
    }
    memory_limit::within(options.memory, || open_whole(path, options))?.adjusted(path, options)
}

fn open_whole(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    if has_pattern(path) {
        open_among(path, Found::by_pattern(path)?, options)
    } else if path.metadata().in_file(path)?.is_dir() {
        let mut found = Found::in_folder(path)?;
        if !found.files.iter().any(|file| is_mesh(file) || is_animation(file)) {
            let has_arrays = found.files.iter().any(|file| numpy::is_numpy(file));
            match Found::in_subfolders(path) {
                Ok(nested) if !(has_arrays && nested.files.is_empty()) => found = nested,
                Err(error) if !has_arrays => return Err(error),
                _ => {}
            }
        }
        open_among(path, found, options)
    } else {
        open_file(path, options)
    }
}

fn open_among(origin: &Path, mut found: Found, options: &OpenOptions) -> Result<Opened, DataError> {
    let of_kind = |is_kind: fn(&Path) -> bool| -> Vec<PathBuf> {
        found.files.iter().filter(|file| is_kind(file)).cloned().collect()
    };
    let (meshes, animations) = (of_kind(is_mesh), of_kind(is_animation));
    let mixed = |a: &Path, b: &Path| {
        let (a, b) = (file_name(a), file_name(b));
        let cause = format!(
            "two sequences seem to be mixed here, {a} and {b}; name the file or pattern to read"
        );
        Err(DataError::invalid(origin, cause))
    };
    // Arrays often lie beside frames, for cameras and the like. They count only where no frames are.
    let arrays = match animations.is_empty() && meshes.len() <= 1 {
        true => arrays_of_positions(&found.files),
        false => Vec::new(),
    };
    match &arrays[..] {
        [] => {}
        [(_, 1)] if !meshes.is_empty() => {}
        [(only, _)] => return open_file(only, options),
        [(first, _), (second, _), ..] if arrays.iter().any(|(_, frames)| *frames > 1) => {
            return mixed(first, second);
        }
        _ => {
            found.files = arrays.into_iter().map(|(file, _)| file).collect();
            return found.open(origin, options);
        }
    }
    found.files = match (&animations[..], &meshes[..]) {
        ([], []) => {
            let near =
                found.warnings.first().map(|warning| format!(" ({warning})")).unwrap_or_default();
            let cause = format!("no frames found{near}; the file types are {}", known_extensions());
            return Err(DataError::invalid(origin, cause));
        }
        ([], _) => meshes,
        ([animation], [] | [_]) => {
            let mut opened = open_file(animation, options)?;
            opened.warnings.append(&mut found.warnings);
            return Ok(opened);
        }
        ([animation], [.., frame]) => return mixed(animation, frame),
        ([first, ..], [])
            if animations.iter().all(|file| is_frame(file)) && is_still(first, options) =>
        {
            animations
        }
        ([first, second, ..], _) => return mixed(first, second),
    };
    found.open(origin, options)
}

/// Each with its count of frames. One that cannot be read counts as a frame if its name has a number, and will say so.
fn arrays_of_positions(files: &[PathBuf]) -> Vec<(PathBuf, u64)> {
    let arrays = files.iter().filter(|file| numpy::is_numpy(file));
    let frames = |file: &PathBuf| match numpy::frames_in(file) {
        Ok(frames) => frames,
        Err(_) => file_name(file).contains(|letter: char| letter.is_ascii_digit()).then_some(1),
    };
    arrays.filter_map(|file| Some((file.clone(), frames(file)?))).collect()
}

fn open_file(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    if is_gltf(path) {
        gltf::open(path, options)
    } else if is_scene(path) {
        scene::open(path, read_scene(path, options)?, options)
    } else if numpy::is_numpy(path) {
        numpy::open(path, options)
    } else if is_animation(path) {
        cache::open(path, options)
    } else {
        let parsed = parse_mesh(path, options.wants_appearance())?;
        Opened::around(path, parsed, options, |mesh| Sequence::from_iter([mesh]))
    }
}
