//! Finding a sequence's frame files in a folder or by a pattern, and putting them in order.

use std::path::{Path, PathBuf};

use super::frame_files;
use crate::formats::{is_gltf, is_mesh, is_scene};
use crate::system::atomic::folder_of;
use crate::system::listing::{file_name, visible_files, visible_folders};
use crate::system::numbering::{self, Disorder};
use crate::system::pattern::{self, Numbered};
use crate::{DataError, OpenOptions, Opened};

/// So many patterns are tried for a message's advice, as each lists the folder.
const MOST_PATTERNS: usize = 60;

/// The files that a folder or a pattern names.
#[derive(Default)]
pub(crate) struct Found {
    pub files: Vec<PathBuf>,
    /// Whether each is in a folder of its own, whose name then has the frame's number.
    is_nested: bool,
    /// Whether a `%d` has said that the numbers are whole.
    are_whole: bool,
    pub warnings: Vec<String>,
}

pub(crate) fn is_frame(path: &Path) -> bool {
    is_mesh(path) || is_gltf(path) || is_scene(path)
}

/// Whether the file's name is a pattern, or that of a folder above it which does not exist.
pub(crate) fn has_pattern(path: &Path) -> bool {
    patterned_part(path).is_some()
}

fn patterned_part(path: &Path) -> Option<&Path> {
    let missing = path.ancestors().take_while(|part| !part.exists());
    missing.filter(|part| pattern::is_pattern(&file_name(part))).last()
}

impl Found {
    pub fn in_folder(folder: &Path) -> Result<Self, DataError> {
        Ok(Self { files: visible_files(folder)?, ..Self::default() })
    }

    /// The one frame of each folder in a folder.
    pub fn in_subfolders(folder: &Path) -> Result<Self, DataError> {
        let mut found = Self { is_nested: true, ..Self::default() };
        let mut lacking = Vec::new();
        let is_numbered =
            |inner: &PathBuf| file_name(inner).contains(|letter: char| letter.is_ascii_digit());
        for inner in visible_folders(folder)?.into_iter().filter(is_numbered) {
            let mut frames = visible_files(&inner)?;
            frames.retain(|file| is_frame(file));
            match &frames[..] {
                [] => lacking.push(inner),
                [_] => found.files.extend(frames),
                [first, second, ..] => {
                    let name = file_name(first);
                    let mut patterns = vec![folder.join("*").join(&name)];
                    patterns.extend(
                        pattern::generalisations(&name)
                            .iter()
                            .map(|name| folder.join("*").join(name)),
                    );
                    let cause = format!(
                        "it holds no frames, and its folder {} has several, {name} and {}{}",
                        file_name(&inner),
                        file_name(second),
                        advice(patterns).unwrap_or("; name that folder if it is a sequence".into())
                    );
                    return Err(DataError::invalid(folder, cause));
                }
            }
        }
        found.warn_of(folder, &lacking, "no frame in");
        Ok(found)
    }

    pub fn by_pattern(path: &Path) -> Result<Self, DataError> {
        let part = patterned_part(path).unwrap_or(path);
        let (name, is_nested) = (file_name(part), part != path);
        let mut found =
            Self { is_nested, are_whole: Numbered::parse(&name).is_some(), ..Self::default() };
        let list = if is_nested { visible_folders } else { visible_files };
        let (fitting, mut others): (Vec<_>, Vec<_>) = list(folder_of(part))?
            .into_iter()
            .partition(|entry| pattern::matches(&name, &file_name(entry)));
        others.retain(|entry| pattern::nearly_matches(&name, &file_name(entry)));
        found.warn_of(path, &others, "the pattern leaves out");
        if !is_nested {
            return Ok(Self { files: fitting, ..found });
        }

        let mut lacking = Vec::new();
        for folder in fitting {
            let inner = folder.join(path.strip_prefix(part).unwrap_or(path));
            let mut files = visible_files(folder_of(&inner)).unwrap_or_default();
            files.retain(|file| {
                is_frame(file) && pattern::matches(&file_name(&inner), &file_name(file))
            });
            if files.is_empty() {
                lacking.push(folder);
            }
            found.files.extend(files);
        }
        found.warn_of(path, &lacking, "no frame in");
        Ok(found)
    }

    fn warn_of(&mut self, origin: &Path, entries: &[PathBuf], what: &str) {
        let Some(first) = entries.first() else { return };
        let more = if entries.len() > 1 {
            format!(" and {} more", entries.len() - 1)
        } else {
            String::new()
        };
        self.warnings.push(format!("{}: {what} {}{more}", origin.display(), file_name(first)));
    }

    /// What tells the files apart: their names, or those of their folders.
    fn names(&self) -> Vec<String> {
        let parts =
            |file: &PathBuf| file.iter().map(|part| part.to_string_lossy().into_owned()).collect();
        let paths: Vec<Vec<String>> = self.files.iter().map(parts).collect();
        let last = paths[0].len() - 1;
        let differs =
            |&depth: &usize| paths.iter().any(|path| path.get(depth) != paths[0].get(depth));
        let depth = (0..last).find(differs).filter(|_| self.is_nested).unwrap_or(last);
        paths.into_iter().map(|path| path.get(depth).cloned().unwrap_or_default()).collect()
    }

    /// There must be at least one file. `origin` is the folder or pattern that they came from.
    pub fn open(mut self, origin: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
        let names = self.names();
        let order = numbering::order(&names, self.are_whole)
            .map_err(|disorder| DataError::invalid(origin, self.explain(&names, disorder)))?;
        if let Some(&place) = order.gaps.first() {
            let between = format!(
                "between {} and {}",
                names[order.indices[place]],
                names[order.indices[place + 1]]
            );
            self.warnings.push(match order.gaps.len() {
                1 => format!("{}: there is a gap in the numbering {between}", origin.display()),
                count => format!(
                    "{}: there are {count} gaps in the numbering, the first {between}",
                    origin.display()
                ),
            });
        }
        let files = order.indices.iter().map(|&index| self.files[index].clone()).collect();
        Ok(Opened { warnings: self.warnings, ..frame_files::open(files, options)? })
    }

    fn explain(&self, names: &[String], disorder: Disorder) -> String {
        let (Disorder::Mixed(pair) | Disorder::SameNumber(pair) | Disorder::Ambiguous(pair)) =
            disorder;
        let [a, b] = pair.map(|index| &names[index]);
        let cause = match disorder {
            Disorder::Mixed(_) => {
                format!("two sequences seem to be mixed here, one with {a} and one with {b}")
            }
            Disorder::SameNumber(_) => format!("{a} and {b} have the same frame number"),
            Disorder::Ambiguous(_) => {
                return format!(
                    "the order of {a} and {b} depends on whether their numbers are fractions; pad those to one length"
                );
            }
        };
        let around = |index: usize| {
            let file = &self.files[index];
            let patterns = pattern::generalisations(&names[index]).into_iter();
            patterns.map(move |name| match self.is_nested {
                true => folder_of(folder_of(file)).join(name).join(file_name(file)),
                false => file.with_file_name(name),
            })
        };
        cause
            + &advice(pair.into_iter().flat_map(around).collect())
                .unwrap_or("; move one of them away".into())
    }
}

/// The end of a message, with the pattern that gives the longest sequence, if any gives one.
fn advice(patterns: Vec<PathBuf>) -> Option<String> {
    let frames = |pattern: &PathBuf| {
        let mut found = Found::by_pattern(pattern).ok()?;
        found.files.retain(|file| is_frame(file));
        let is_sequence =
            found.files.len() > 1 && numbering::order(&found.names(), found.are_whole).is_ok();
        is_sequence.then_some(found.files.len())
    };
    let tried =
        patterns.iter().take(MOST_PATTERNS).filter_map(|pattern| Some((pattern, frames(pattern)?)));
    let (best, _) = tried.min_by_key(|&(_, count)| std::cmp::Reverse(count))?;
    Some(format!("; pick one with a pattern such as '{}'", best.display()))
}
