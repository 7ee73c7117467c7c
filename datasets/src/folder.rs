//! One mesh file a frame, in the order of the numbers in their names.

use std::fs;
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSource, Mesh};

use crate::error::{Fault, InFile, refuse};
use crate::formats::read_mesh;
use crate::{DataError, Opened};

pub(crate) struct FrameFiles(pub Vec<PathBuf>);

impl FrameSource for FrameFiles {
    fn frame_count(&self) -> usize {
        self.0.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        Ok(read_mesh(
            self.0.get(index).ok_or_else(|| FrameError::no_such_frame(index, self.0.len()))?,
        )?)
    }
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The files of a folder by name, without hidden ones such as macOS's `._` copies.
pub(crate) fn visible_files(folder: &Path) -> Result<Vec<PathBuf>, DataError> {
    let entries = fs::read_dir(folder).in_file(folder)?;
    let mut files: Vec<PathBuf> =
        entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>().in_file(folder)?;
    files.retain(|file| !file_name(file).starts_with('.') && !file.is_dir());
    files.sort();
    Ok(files)
}

/// Orders at least one mesh file into a sequence. `origin` is the folder or pattern they came from.
pub(crate) fn open_frames(origin: &Path, files: Vec<PathBuf>) -> Result<Opened, DataError> {
    let numbers = frame_numbers(&files).in_file(origin)?;
    let mut frames: Vec<(u128, PathBuf)> = numbers.into_iter().zip(files).collect();
    frames.sort();
    let mut gaps = Vec::new();
    for pair in frames.windows(2) {
        let (before, after) = (file_name(&pair[0].1), file_name(&pair[1].1));
        match pair[1].0 - pair[0].0 {
            0 => {
                return Err(DataError::invalid(
                    origin,
                    format!("{before} and {after} have the same frame number"),
                ));
            }
            1 => {}
            _ => gaps.push(format!("between {before} and {after}")),
        }
    }
    let warnings = gaps.first().map(|first| match gaps.len() {
        1 => format!("{}: there is a gap in the numbering {first}", origin.display()),
        count => format!(
            "{}: there are {count} gaps in the numbering, the first {first}",
            origin.display()
        ),
    });
    let source = Box::new(FrameFiles(frames.into_iter().map(|(_, file)| file).collect()));
    Ok(Opened { source, warnings: Vec::from_iter(warnings) })
}

/// The one number in which the names differ.
fn frame_numbers(files: &[PathBuf]) -> Result<Vec<u128>, Fault> {
    let names: Vec<(String, Vec<u128>)> =
        files.iter().map(|file| split_numbers(&file_name(file))).collect();
    let (shape, first_numbers) = &names[0];
    let mut varying = None;
    for (file, (other_shape, numbers)) in files.iter().zip(&names) {
        let mut differing =
            (0..numbers.len()).filter(|&at| numbers.get(at) != first_numbers.get(at));
        if other_shape != shape || differing.any(|at| *varying.get_or_insert(at) != at) {
            refuse!(
                "two sequences seem to be mixed here, one with {} and one with {}; pick one with a pattern such as 'folder/name_*.obj'",
                file_name(&files[0]),
                file_name(file)
            );
        }
    }
    Ok(names.iter().map(|(_, numbers)| varying.map_or(0, |at| numbers[at])).collect())
}

/// The lower-case name with a slash for each run of digits, and those numbers.
fn split_numbers(name: &str) -> (String, Vec<u128>) {
    let (mut shape, mut numbers) = (String::new(), Vec::<u128>::new());
    for character in name.to_lowercase().chars() {
        match (character.to_digit(10), numbers.last_mut()) {
            (Some(digit), Some(number)) if shape.ends_with('/') => {
                *number = number.saturating_mul(10).saturating_add(digit.into());
            }
            (Some(digit), _) => {
                shape.push('/');
                numbers.push(digit.into());
            }
            (None, _) => shape.push(character),
        }
    }
    (shape, numbers)
}
