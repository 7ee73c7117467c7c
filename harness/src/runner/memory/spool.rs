//! A sequence in a nameless temporary file, which is quick to read again. Images are stored as PNG, and the rest as
//! plain numbers.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use meshbench_mesh::png::{self, Effort};
use meshbench_mesh::{
    Atlas, FrameError, FrameSink, FrameSource, Image, ImageSource, Mesh, Texture,
};

/// A handle to an image that takes at most so many bytes is kept as it is. Those of files take none.
const MOST_KEPT_BYTES: u64 = 1000;

/// Where a list of values lies.
#[derive(Clone, Copy, PartialEq)]
struct Extent {
    offset: u64,
    count: usize,
}

/// Frames that follow each other share the extents of what they have in common.
#[derive(Clone)]
struct Record {
    positions: Extent,
    triangles: Extent,
    colours: Option<Extent>,
    /// Its coordinates, corners and indices of images, and the images.
    atlas: Option<([Extent; 3], Vec<Texture>)>,
}

pub(crate) struct Spool {
    records: Vec<Record>,
    file: Arc<Storage>,
    /// The last frame that was written or read, with its index.
    last: Mutex<Option<(usize, Mesh)>>,
}

struct Storage {
    file: Mutex<File>,
    folder: PathBuf,
}

struct StoredImage {
    file: Arc<Storage>,
    extent: Extent,
    size: [usize; 2],
}

fn failure(folder: &Path, cause: io::Error) -> FrameError {
    FrameError::new(format!("could not cache the sequence in {}: {cause}", folder.display()))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Storage {
    fn append<T: bytemuck::Pod>(&self, values: &[T]) -> Result<Extent, FrameError> {
        let mut file = lock(&self.file);
        let failed = |cause| failure(&self.folder, cause);
        let offset = file.seek(SeekFrom::End(0)).map_err(failed)?;
        file.write_all(bytemuck::cast_slice(values)).map_err(failed)?;
        Ok(Extent { offset, count: values.len() })
    }

    fn read<T: bytemuck::Pod>(&self, extent: Extent) -> Result<Vec<T>, FrameError> {
        let mut values = vec![T::zeroed(); extent.count];
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(extent.offset)).map_err(FrameError::new)?;
        file.read_exact(bytemuck::cast_slice_mut(&mut values)).map_err(FrameError::new)?;
        Ok(values)
    }
}

impl ImageSource for StoredImage {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn decode(&self) -> Result<Image, FrameError> {
        png::decode(&self.file.read(self.extent)?)
    }
}

impl Spool {
    /// It takes all its frames before the first is read.
    pub fn new(folder: &Path) -> Result<Self, FrameError> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| failure(folder, cause))?;
        let file = Arc::new(Storage { file: Mutex::new(file), folder: folder.into() });
        Ok(Self { records: Vec::new(), file, last: Mutex::default() })
    }

    pub fn of(source: &dyn FrameSource, folder: &Path) -> Result<Self, FrameError> {
        let mut spool = Self::new(folder)?;
        for index in 0..source.frame_count() {
            spool.push(source.frame(index)?)?;
        }
        Ok(spool)
    }

    fn store_atlas(
        &self,
        atlas: &Atlas,
        before: Option<(&Record, &Mesh)>,
    ) -> Result<([Extent; 3], Vec<Texture>), FrameError> {
        let before = before.and_then(|(record, mesh)| record.atlas.as_ref().zip(mesh.atlas()));
        let layout = match before {
            Some(((layout, _), known)) if known.has_layout_of(atlas) => *layout,
            _ => {
                let triangles = 0..atlas.corners().len();
                let indices: Vec<u16> = triangles.map(|at| atlas.image_of(at) as u16).collect();
                let file = &self.file;
                [
                    file.append(atlas.coordinates())?,
                    file.append(atlas.corners())?,
                    file.append(&indices)?,
                ]
            }
        };
        let mut images = Vec::new();
        for (place, texture) in atlas.images().iter().enumerate() {
            let is_known =
                |known: &Atlas| known.images().get(place).is_some_and(|it| it.is_clone_of(texture));
            images.push(match before {
                Some(((_, stored), known)) if is_known(known) => stored[place].clone(),
                _ => self.store_image(texture)?,
            });
        }
        Ok((layout, images))
    }

    fn store_image(&self, texture: &Texture) -> Result<Texture, FrameError> {
        if texture.held_bytes() <= MOST_KEPT_BYTES {
            return Ok(texture.clone());
        }
        let extent = self.file.append(&png::encode(&*texture.image()?, Effort::Quick)?)?;
        Ok(Texture::lazy(StoredImage {
            file: Arc::clone(&self.file),
            extent,
            size: texture.size(),
        }))
    }

    fn read_atlas(
        &self,
        [coordinates, corners, indices]: [Extent; 3],
        images: &[Texture],
    ) -> Result<Atlas, FrameError> {
        let file = &self.file;
        Atlas::new(file.read(coordinates)?, file.read(corners)?, file.read(indices)?, images.into())
    }
}

impl FrameSink for Spool {
    fn push(&mut self, frame: Mesh) -> Result<(), FrameError> {
        let mut last = lock(&self.last);
        let before = last.as_ref().map(|(index, mesh)| (&self.records[*index], mesh));
        let record = Record {
            positions: self.file.append(frame.positions())?,
            triangles: match before {
                Some((record, mesh)) if mesh.has_connectivity_of(&frame) => record.triangles,
                _ => self.file.append(frame.triangles())?,
            },
            colours: frame.colours().map(|colours| self.file.append(colours)).transpose()?,
            atlas: frame.atlas().map(|atlas| self.store_atlas(atlas, before)).transpose()?,
        };
        *last = Some((self.records.len(), frame));
        self.records.push(record);
        Ok(())
    }
}

impl FrameSource for Spool {
    fn frame_count(&self) -> usize {
        self.records.len()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let count = self.records.len();
        let record =
            self.records.get(index).ok_or_else(|| FrameError::no_such_frame(index, count))?;
        let mut last = lock(&self.last);
        let before = last.as_ref().map(|(index, mesh)| (&self.records[*index], mesh));
        let positions = self.file.read(record.positions)?;
        let mesh = match before {
            Some((known, mesh)) if known.triangles == record.triangles => {
                mesh.bare().with_positions(positions)
            }
            _ => Mesh::new(positions, self.file.read(record.triangles)?),
        };
        let mut mesh = mesh.map_err(FrameError::new)?;
        if let Some(colours) = record.colours {
            mesh = mesh.with_colours(self.file.read(colours)?)?;
        }
        if let Some((layout, images)) = &record.atlas {
            let before = before.and_then(|(known, mesh)| known.atlas.as_ref().zip(mesh.atlas()));
            mesh = mesh.with_atlas(match before {
                Some(((known, _), atlas)) if known == layout => {
                    atlas.with_images(images.clone())?
                }
                _ => self.read_atlas(*layout, images)?,
            })?;
        }
        *last = Some((index, mesh.clone()));
        Ok(mesh)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_come_back_with_their_textures_and_colours_in_any_order() {
        let of = |recipe: &str| meshbench_datasets::synthesize(recipe).unwrap();
        let mut frames = Vec::new();
        for source in [of("textured:frames=3"), of("coloured:frames=2"), of("textured:frames=2")] {
            frames.extend((0..source.frame_count()).map(|index| source.frame(index).unwrap()));
        }
        frames.insert(2, frames[1].bare());
        let mut spool = Spool::new(&std::env::temp_dir()).unwrap();
        frames.iter().for_each(|frame| spool.push(frame.clone()).unwrap());
        for index in [7, 0, 1, 2, 4, 3, 3, 6, 5] {
            assert!(spool.frame(index).unwrap() == frames[index], "{index}");
        }
        assert!(frames[0].atlas().is_some() && frames[4].colours().is_some());
    }
}
