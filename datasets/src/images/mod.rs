//! Image files, as handles that decode them on demand.

mod ktx2;
mod paths;
mod series;

pub(crate) use paths::find_file;
pub(crate) use series::Series;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use meshbench_mesh::jpeg::{self, Channels};
use meshbench_mesh::{FrameError, Image, ImageSource, Texture, png};

use crate::DataError;
use crate::error::{Fault, InFile, refuse};
use crate::system::memory_limit;
use crate::system::text::refuse_impostors;

/// A texel is held as it is decoded, with alpha, and as it is kept.
const BYTES_A_TEXEL: u64 = 7;

/// Which way up a mesh's own format takes an image's rows. It matters only for KTX2, which a graphics card
/// takes with its first row at v = 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Bottom,
    /// As in glTF.
    Top,
}

/// The images that one sequence has named, so that frames which name one file share one handle.
#[derive(Default)]
pub(crate) struct ImageFiles(Mutex<HashMap<(PathBuf, Origin), Vec<Texture>>>);

impl ImageFiles {
    /// One for each layer, of which only KTX2 can have several.
    pub fn layers(&self, path: &Path, origin: Origin) -> Result<Vec<Texture>, DataError> {
        let key = (path.to_owned(), origin);
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(layers) = known().get(&key) {
            return Ok(layers.clone());
        }
        if !path.metadata().in_file(path)?.is_file() {
            return Err(DataError::invalid(path, "the image is not a plain file"));
        }
        let bytes = memory_limit::read(path)?;
        let storage = Storage::OnDisk { checksum: crc32fast::hash(&bytes) };
        let layers = ImageFile::layers(path.to_owned(), &bytes, storage, origin)?;
        Ok(known().entry(key).or_insert(layers).clone())
    }

    pub fn first(&self, path: &Path, origin: Origin) -> Result<Texture, DataError> {
        Ok(self.layers(path, origin)?.swap_remove(0))
    }
}

/// An image inside another file. `name` is what errors call it.
pub(crate) fn embedded(name: PathBuf, bytes: Arc<[u8]>) -> Result<Texture, DataError> {
    let storage = Storage::Held(Arc::clone(&bytes));
    Ok(ImageFile::layers(name, &bytes, storage, Origin::Top)?.swap_remove(0))
}

enum Storage {
    OnDisk { checksum: u32 },
    Held(Arc<[u8]>),
}

enum Format {
    Png,
    Jpeg,
    Ktx2(Box<ktx2::Layers>),
}

struct ImageFile {
    path: PathBuf,
    storage: Storage,
    format: Format,
    size: [usize; 2],
}

struct Layer {
    file: Arc<ImageFile>,
    index: usize,
}

/// From the header alone. The first bytes tell the format, whatever the file is called.
fn identify(bytes: &[u8], origin: Origin) -> Result<(Format, [usize; 2]), Fault> {
    let (format, size) = if bytes.starts_with(png::MAGIC) {
        (Format::Png, png::size(bytes)?)
    } else if bytes.starts_with(jpeg::MAGIC) {
        (Format::Jpeg, jpeg::size(bytes)?)
    } else if bytes.starts_with(ktx2::MAGIC) {
        let layers = ktx2::Layers::of(bytes, origin == Origin::Bottom)?;
        let size = layers.size;
        (Format::Ktx2(layers.into()), size)
    } else {
        refuse_impostors(bytes)?;
        refuse!("it is not a PNG, JPEG or KTX2 image; convert it to PNG");
    };
    let [width, height] = size;
    let need = BYTES_A_TEXEL * (width * height) as u64;
    memory_limit::check(need, format_args!("an image of {width}×{height} texels"))?;
    Ok((format, size))
}

impl ImageFile {
    fn layers(
        path: PathBuf,
        bytes: &[u8],
        storage: Storage,
        origin: Origin,
    ) -> Result<Vec<Texture>, DataError> {
        let (format, size) = identify(bytes, origin).in_file(&path)?;
        let count = if let Format::Ktx2(layers) = &format { layers.count } else { 1 };
        let file = Arc::new(Self { path, storage, format, size });
        let layer = |index| Texture::lazy(Layer { file: Arc::clone(&file), index });
        Ok((0..count).map(layer).collect())
    }

    fn decode(&self, layer: usize) -> Result<Image, Fault> {
        let from_disk;
        let bytes = match &self.storage {
            Storage::Held(bytes) => &bytes[..],
            Storage::OnDisk { checksum } => {
                from_disk = fs::read(&self.path)?;
                if crc32fast::hash(&from_disk) != *checksum {
                    refuse!("the image changed on disk while it was in use");
                }
                &from_disk
            }
        };
        match &self.format {
            Format::Png => Ok(png::decode(bytes)?),
            Format::Jpeg => Ok(jpeg::decode(bytes, Channels::Rgb)?),
            Format::Ktx2(layers) => layers.decode(bytes, layer),
        }
    }
}

impl ImageSource for Layer {
    fn size(&self) -> [usize; 2] {
        self.file.size
    }

    fn decode(&self) -> Result<Image, FrameError> {
        Ok(self.file.decode(self.index).in_file(&self.file.path)?)
    }

    fn held_bytes(&self) -> u64 {
        match &self.file.storage {
            Storage::Held(bytes) => bytes.len() as u64,
            Storage::OnDisk { .. } => 0,
        }
    }
}
