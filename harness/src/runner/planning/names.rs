//! Giving each of a suite's sequences its full path and a name of its own.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::{Library, Location};

use crate::suite::{Coding, SequenceEntry, with_slashes};

pub(super) fn resolve_sequences(coding: &mut Coding, library: &Library) -> Result<()> {
    ensure!(!coding.sequences.is_empty(), "the suite has no `sequences`; list some, or pass --seq");
    let frames = coding.frames.take();
    let textures = std::mem::take(&mut coding.textures);
    let mut resolved: Vec<(SequenceEntry, String)> = Vec::new();
    for given in &coding.sequences {
        let mut entry = SequenceEntry { frames: given.frames.or(frames), ..given.clone() };
        entry.textures |= textures;
        if let Some(images) = &mut entry.images {
            *images = std::path::absolute(given.base.join(&images))?;
        }
        let mut short_name = given.source.clone();
        if let Location::Path(path) = library.locate(&given.source, &given.base)? {
            let path = std::path::absolute(path)?;
            short_name = name_of_path(&path);
            entry.source =
                path.to_str().with_context(|| format!("{} is not UTF-8", path.display()))?.into();
        }
        if !resolved.iter().any(|(earlier, _)| *earlier == entry) {
            resolved.push((entry, short_name));
        }
    }
    let mut names = HashSet::new();
    let mut named = Vec::new();
    for (entry, short_name) in &resolved {
        let is_shared = resolved
            .iter()
            .filter(|(other, name)| other.name.is_none() && name == short_name)
            .count()
            > 1;
        let name = entry.name.clone().unwrap_or_else(|| {
            if is_shared { distinct_tail(entry, &resolved) } else { short_name.clone() }
        });
        if name.trim().is_empty() || !names.insert(name.clone()) {
            bail!(
                "two sequences are called `{name}`, or one has no name; give each its own `name` in the suite"
            );
        }
        named.push(SequenceEntry { name: Some(name), ..entry.clone() });
    }
    coding.sequences = named;
    Ok(())
}

/// A folder's name, a file's stem, or for a pattern the name of its folder.
fn name_of_path(path: &Path) -> String {
    let path = path.canonicalize().ok().filter(|_| path.ends_with("..")).unwrap_or(path.to_owned());
    let name = match path.metadata() {
        Ok(found) if found.is_dir() => path.file_name(),
        Ok(_) => path.file_stem(),
        Err(_) => path.parent().and_then(Path::file_name),
    };
    name.unwrap_or(path.as_os_str()).to_string_lossy().into()
}

/// The fewest trailing parts of a path that no other sequence's path ends with.
fn distinct_tail(entry: &SequenceEntry, all: &[(SequenceEntry, String)]) -> String {
    let parts: Vec<_> = Path::new(&entry.source).components().collect();
    let mut tails =
        (0..parts.len()).rev().map(|start| parts[start..].iter().collect::<std::path::PathBuf>());
    let tail = tails.find(|tail| {
        all.iter().filter(|(other, _)| Path::new(&other.source).ends_with(tail)).count() == 1
    });
    tail.map_or(entry.source.clone(), |tail| with_slashes(tail.components()))
}
