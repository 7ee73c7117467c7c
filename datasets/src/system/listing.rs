//! What a folder holds.

use std::fs;
use std::path::{Path, PathBuf};

use crate::DataError;
use crate::error::InFile;

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// By name, without hidden ones such as macOS's `._` copies.
fn visible(folder: &Path, is_dir: bool) -> Result<Vec<PathBuf>, DataError> {
    let entries = fs::read_dir(folder).in_file(folder)?;
    let mut paths: Vec<PathBuf> =
        entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>().in_file(folder)?;
    paths.retain(|path| !file_name(path).starts_with('.') && path.is_dir() == is_dir);
    paths.sort();
    Ok(paths)
}

pub(crate) fn visible_files(folder: &Path) -> Result<Vec<PathBuf>, DataError> {
    visible(folder, false)
}

pub(crate) fn visible_folders(folder: &Path) -> Result<Vec<PathBuf>, DataError> {
    let mut folders = visible(folder, true)?;
    folders.retain(|folder| file_name(folder) != "__MACOSX");
    Ok(folders)
}
