//! Paths in a suite file start at its folder, so a saved run still works in another checkout.

use std::path::{Component, Path, PathBuf};

use anyhow::Result;

use super::Suite;

impl Suite {
    /// Takes relative paths to start at this folder.
    pub fn read_from(mut self, folder: &Path) -> Result<Self> {
        let folder = real(folder)?;
        self.sequences.iter_mut().for_each(|entry| entry.base.clone_from(&folder));
        self.external.iter_mut().for_each(|entry| entry.folder = folder.join(&entry.folder));
        Ok(self)
    }

    /// A planned suite, whose paths are absolute, with each made relative to this folder.
    pub fn for_saving_in(mut self, folder: &Path) -> Result<Self> {
        let folder = real(folder)?;
        for entry in &mut self.sequences {
            // A suite that was read back has its paths relative to where it was saved.
            if Path::new(&entry.source).is_absolute() || Path::new(&entry.source).starts_with(".") {
                entry.source =
                    relative(&entry.base.join(&entry.source), &folder)?.to_string_lossy().into();
            }
        }
        for entry in &mut self.external {
            entry.folder = relative(&entry.folder, &folder)?;
        }
        Ok(self)
    }
}

/// The absolute path with links resolved, as far as it exists.
fn real(path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(Path::new(".").join(path))?;
    match (path.canonicalize(), path.parent(), path.components().next_back()) {
        (Ok(resolved), ..) => Ok(resolved),
        (_, Some(parent), Some(last)) => Ok(real(parent)?.join(last)),
        _ => Ok(path),
    }
}

/// It starts with `./`, which tells it from a catalogue name.
fn relative(path: &Path, from: &Path) -> Result<PathBuf> {
    let path = real(path)?;
    let shared = path.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    Ok([Component::CurDir].into_iter().chain(up).chain(path.components().skip(shared)).collect())
}
