//! Paths in a suite file start at its folder, so a saved run still works in another checkout.

use std::path::{Component, Path, PathBuf};

use anyhow::Result;

use super::{Origin, Part, Rivals, Suite};

impl Suite {
    /// Takes relative paths to start at this folder.
    pub fn read_from(mut self, folder: &Path) -> Result<Self> {
        let folder = real(folder)?;
        for Part { coding, .. } in &mut self.parts {
            coding.sequences.iter_mut().for_each(|entry| entry.base.clone_from(&folder));
            coding.external.iter_mut().for_each(|entry| entry.folder = folder.join(&entry.folder));
        }
        for file in self.presenting.points.iter_mut().flat_map(|entry| &mut entry.file) {
            *file = folder.join(&file);
        }
        for run in self.presenting.with.iter_mut().filter_map(Rivals::folder_mut) {
            *run = folder.join(&run);
        }
        if let Some(origin) = &mut self.tracking.origin {
            origin.file = folder.join(&origin.file);
            for images in origin.overrides.iter_mut().flat_map(|flags| &mut flags.reading.images) {
                *images = folder.join(&images);
            }
        }
        Ok(self)
    }

    /// A planned suite, whose paths are absolute, with each made relative to this folder.
    pub fn for_saving_in(mut self, folder: &Path) -> Result<Self> {
        let folder = real(folder)?;
        for entry in self.parts.iter_mut().flat_map(|part| &mut part.coding.sequences) {
            // A suite that was read back has its paths relative to where it was saved.
            if Path::new(&entry.source).is_absolute() || Path::new(&entry.source).starts_with(".") {
                entry.source = relative(&entry.base.join(&entry.source), &folder)?;
            }
            if let Some(images) = &mut entry.images {
                *images = relative(&entry.base.join(&images), &folder)?.into();
            }
        }
        for entry in self.parts.iter_mut().flat_map(|part| &mut part.coding.external) {
            entry.folder = relative(&entry.folder, &folder)?.into();
        }
        for file in self.presenting.points.iter_mut().flat_map(|entry| &mut entry.file) {
            *file = relative(file, &folder)?.into();
        }
        for run in self.presenting.with.iter_mut().filter_map(Rivals::folder_mut) {
            *run = relative(run, &folder)?.into();
        }
        if let Some(Origin { file, overrides }) = &mut self.tracking.origin {
            for images in overrides.iter_mut().flat_map(|flags| &mut flags.reading.images) {
                *images = relative(images, &folder)?.into();
            }
            // The paths in a suite that is a link start beside the link, so it is not followed.
            let place = relative(file.parent().unwrap_or(file), &folder)?;
            *file = format!("{place}/{}", file.file_name().unwrap_or_default().display()).into();
        }
        Ok(self)
    }
}

/// The absolute path with links resolved, as far as it exists.
pub(crate) fn real(path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(Path::new(".").join(path))?;
    match (path.canonicalize(), path.parent(), path.components().next_back()) {
        (Ok(resolved), ..) => Ok(resolved),
        (_, Some(parent), Some(last)) => Ok(real(parent)?.join(last)),
        _ => Ok(path),
    }
}

/// It starts with `./`, which tells it from a catalogue name, and has `/` on every system.
fn relative(path: &Path, from: &Path) -> Result<String> {
    let path = real(path)?;
    let shared = path.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        // No relative path leads to another Windows drive.
        return Ok(path.to_string_lossy().trim_start_matches(r"\\?\").replace('\\', "/"));
    }
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    Ok(with_slashes(
        [Component::CurDir].into_iter().chain(up).chain(path.components().skip(shared)),
    ))
}

pub(crate) fn with_slashes<'a>(parts: impl Iterator<Item = Component<'a>>) -> String {
    let name = |part: Component<'a>| match part {
        Component::RootDir => "".into(),
        other => other.as_os_str().to_string_lossy(),
    };
    parts.map(name).collect::<Vec<_>>().join("/")
}
