//! Finding a file by the name that an exporter wrote, often on another system.

use std::fs;
use std::path::{Path, PathBuf};

/// Where images are often put, beside the meshes that use them.
pub(super) const IMAGE_FOLDERS: [&str; 2] = ["textures", "images"];

/// Takes backslashes, quotes and any letter case. A path that leads nowhere here is tried by its last part alone.
pub(crate) fn find_file(folder: &Path, written: &str) -> Option<PathBuf> {
    let exact = folder.join(written);
    if exact.is_file() {
        return Some(exact);
    }
    let slashed = written.trim().trim_matches('"').replace('\\', "/");
    let parts: Vec<&str> = slashed.split('/').filter(|part| !part.is_empty()).collect();
    let name = *parts.last()?;
    let start = if slashed.starts_with('/') { Path::new("/") } else { folder };
    let in_subfolder = |inner: &&str| in_any_case(folder, &[inner, name]);
    in_any_case(start, &parts)
        .or_else(|| (1..parts.len()).find_map(|first| in_any_case(folder, &parts[first..])))
        .or_else(|| IMAGE_FOLDERS.iter().find_map(in_subfolder))
}

fn in_any_case(start: &Path, parts: &[&str]) -> Option<PathBuf> {
    let mut path = start.to_owned();
    for part in parts {
        path = entry_in_any_case(&path, part)?;
    }
    path.is_file().then_some(path)
}

pub(super) fn entry_in_any_case(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let lower = name.to_lowercase();
    let entries = fs::read_dir(folder).ok()?.flatten();
    let alike = entries.filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == lower);
    alike.map(|entry| entry.path()).min()
}
