//! The files that an external command reads, as far as its arguments tell.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use super::command::{Filled, value_start};
use crate::identity::Digest;

/// Their files say what the machine is doing, and hold no part of a codec.
const SYSTEM_FOLDERS: [&str; 3] = ["/dev", "/proc", "/sys"];

/// Every file that a word of the command names, and those in any folder of the suite's that it names in full.
pub(super) fn files_named(command: &Filled, suite_folder: &Path) -> Vec<PathBuf> {
    let mut files = command.namesakes.clone();
    for argument in &command.arguments {
        let whole = [argument.as_str(), &argument[value_start(argument)..]];
        for path in whole.into_iter().chain(words_read(argument)).map(Path::new) {
            if !path.is_absolute() || SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder)) {
                continue;
            }
            if path.is_file() {
                files.push(path.into());
            } else if path.is_dir() && is_inside(path, suite_folder) {
                files.extend(files_under(path));
            }
        }
    }
    let mut seen = BTreeSet::new();
    files.retain(|file| seen.insert(file.clone()));
    files
}

/// The words of a line of shell or a list of paths, without those that output is sent to.
fn words_read(argument: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (index, stretch) in argument.split('>').enumerate() {
        let is_break = |letter: char| letter.is_whitespace() || "\"'=,;:<|&()".contains(letter);
        let found = stretch.split(is_break).filter(|word| !word.is_empty());
        words.extend(found.skip(usize::from(index > 0)));
    }
    words
}

fn is_inside(path: &Path, folder: &Path) -> bool {
    let both = path.canonicalize().ok().zip(folder.canonicalize().ok());
    both.is_some_and(|(path, folder)| path.starts_with(&folder) && path != folder)
}

/// In a fixed order, and without hidden files, Python's caches and the results of runs.
pub(super) fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let mut visited = BTreeSet::new();
    let mut waiting = vec![folder.to_owned()];
    while let Some(folder) = waiting.pop() {
        // Links may lead in a circle.
        if !visited.insert(folder.canonicalize().ok()) || folder.join(".meshbench").is_dir() {
            continue;
        }
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let path = entry.path();
            if name.to_string_lossy().starts_with('.') || name == "__pycache__" {
                continue;
            } else if path.is_dir() {
                waiting.push(path);
            } else if path.is_file() {
                files.push(path);
            }
        }
    }
    files.sort();
    files
}

/// Reads each file once, unless it is written to. A model's weights may take gigabytes.
#[derive(Default)]
pub(super) struct Digests(Mutex<HashMap<PathBuf, (String, Digest)>>);

impl Digests {
    pub fn of(&self, file: &Path) -> Result<Digest> {
        let stamp = stamp_of(&file.metadata().with_context(|| file.display().to_string())?);
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, digest)) = known.get(file).filter(|(before, _)| *before == stamp) {
            return Ok(digest.clone());
        }
        let digest = Digest::of_file(file)?;
        known.insert(file.into(), (stamp, digest.clone()));
        Ok(digest)
    }
}

fn stamp_of(metadata: &Metadata) -> String {
    // A copy may keep its source's time of modification, but never its time of change.
    #[cfg(unix)]
    let change = {
        use std::os::unix::fs::MetadataExt;
        (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let change = metadata.created().ok();
    format!("{:?}", (metadata.len(), metadata.modified().ok(), change))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_a_shell_writes_to_is_not_read() {
        let line = r#"echo x >> "/s/calls"; cat /s/a.cfg 2>/s/log | run --with=/s/b,/s/c"#;
        let paths: Vec<&str> =
            words_read(line).into_iter().filter(|word| word.starts_with('/')).collect();
        assert_eq!(paths, ["/s/a.cfg", "/s/b", "/s/c"]);
    }
}
