//! The images of frames whose files do not name their own.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use meshbench_mesh::Texture;

use super::paths::{IMAGE_FOLDERS, entry_in_any_case};
use super::{ImageFiles, Origin};
use crate::DataError;
use crate::error::InFile;
use crate::system::atomic::folder_of;
use crate::system::listing::{file_name, visible_files};
use crate::system::{numbering, pattern};

const ENDINGS: [&str; 4] = ["png", "jpg", "jpeg", "ktx2"];

pub(crate) fn is_image(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ENDINGS.iter().any(|it| ending.eq_ignore_ascii_case(it)))
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) enum Series {
    /// Each frame's image has the name of its mesh.
    ByName(HashMap<String, PathBuf>),
    /// One for each frame, or one for all.
    InOrder(Vec<Texture>),
}

impl Series {
    /// From the file, folder or pattern that the user named.
    pub fn given(path: &Path, frames: &[PathBuf], files: &ImageFiles) -> Result<Self, DataError> {
        let name = file_name(path);
        let mut images = if !path.exists() && pattern::is_pattern(&name) {
            let mut beside = visible_files(folder_of(path))?;
            beside.retain(|file| pattern::matches(&name, &file_name(file)));
            beside
        } else if path.metadata().in_file(path)?.is_dir() {
            visible_files(path)?
        } else {
            return Self::in_order(path, vec![path.to_owned()], frames.len(), files);
        };
        images.retain(|file| is_image(file));
        if images.is_empty() {
            return Err(DataError::invalid(path, "no PNG, JPEG or KTX2 images were found"));
        }
        match Self::by_name(&images, frames, files)? {
            Some(series) => Ok(series),
            None => Self::in_order(path, images, frames.len(), files),
        }
    }

    /// From the frames' own folder, or a folder of images inside it. Only with `takes_any` do images count that are
    /// not named after frames.
    pub fn beside(
        frames: &[PathBuf],
        takes_any: bool,
        files: &ImageFiles,
    ) -> Result<Option<Self>, DataError> {
        let own = folder_of(&frames[0]);
        let inner = IMAGE_FOLDERS.iter().filter_map(|name| entry_in_any_case(own, name));
        for folder in inner.filter(|folder| folder.is_dir()).chain([own.to_owned()]) {
            let (images, others): (Vec<_>, Vec<_>) =
                visible_files(&folder)?.into_iter().partition(|file| is_image(file));
            if let Some(series) = Self::by_name(&images, frames, files)? {
                return Ok(Some(series));
            }
            let is_anothers = |image: &PathBuf| others.iter().any(|file| stem(file) == stem(image));
            let has_layers = Self::has_layers(&images, files)?;
            if takes_any && images.first().is_some_and(|first| has_layers || !is_anothers(first)) {
                return Self::in_order(&folder, images, frames.len(), files).map(Some);
            }
        }
        Ok(None)
    }

    /// The names of files with several layers count the files, and not the frames.
    fn has_layers(images: &[PathBuf], files: &ImageFiles) -> Result<bool, DataError> {
        match images.iter().find(|image| file_name(image).to_lowercase().ends_with(".ktx2")) {
            Some(first) => Ok(files.layers(first, Origin::Bottom)?.len() > 1),
            None => Ok(false),
        }
    }

    /// `None` if no image has a frame's name.
    fn by_name(
        images: &[PathBuf],
        frames: &[PathBuf],
        files: &ImageFiles,
    ) -> Result<Option<Self>, DataError> {
        // Of two images with one name the later wins, so a PNG is taken before a JPEG.
        let named: HashMap<_, _> =
            images.iter().map(|image| (stem(image), image.clone())).collect();
        let has_namesake = frames.iter().any(|frame| named.contains_key(&stem(frame)));
        Ok((has_namesake && !Self::has_layers(images, files)?).then_some(Self::ByName(named)))
    }

    fn in_order(
        origin: &Path,
        images: Vec<PathBuf>,
        frames: usize,
        files: &ImageFiles,
    ) -> Result<Self, DataError> {
        let names: Vec<String> = images.iter().map(|image| file_name(image)).collect();
        let Ok(order) = numbering::order(&names, false) else {
            let cause =
                "its images make no one numbered series; name the frames' own with --images";
            return Err(DataError::invalid(origin, cause));
        };
        let mut all = Vec::new();
        let mut in_last_file = 1;
        for index in order.indices {
            let layers = files.layers(&images[index], Origin::Bottom)?;
            in_last_file = layers.len();
            all.extend(layers);
        }
        if all.len() != 1 && !(frames..frames + in_last_file).contains(&all.len()) {
            let count = all.len();
            let gap = order.gaps.first().map(|_| ", and their numbering has a gap").unwrap_or("");
            let cause = format!(
                "there are {count} images for {frames} frames{gap}; each frame needs one, or all need the same"
            );
            return Err(DataError::invalid(origin, cause));
        }
        Ok(Self::InOrder(all))
    }

    /// Of the frame with this index and this file.
    pub fn image(
        &self,
        index: usize,
        frame: &Path,
        files: &ImageFiles,
    ) -> Result<Texture, DataError> {
        let named = match self {
            Self::InOrder(all) => return Ok(all[index.min(all.len() - 1)].clone()),
            Self::ByName(named) => named,
        };
        if let Some(image) = named.get(&stem(frame)) {
            return files.first(image, Origin::Bottom);
        }
        let ending = named.values().min().and_then(|other| other.extension()).unwrap_or_default();
        let name = file_name(&frame.with_extension(ending));
        Err(DataError::invalid(frame, format!("its image {name} is missing")))
    }
}
