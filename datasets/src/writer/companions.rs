//! The images and material libraries that are written beside textured frames.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use meshbench_mesh::png::{self, Effort};
use meshbench_mesh::{Atlas, Texture};

use crate::DataError;
use crate::error::InFile;
use crate::formats::obj;
use crate::system::listing::{file_name, visible_files};
use crate::temporary::Temporary;

pub(super) struct Companions {
    /// Where they will lie.
    folder: PathBuf,
    /// Where they wait until all frames are written.
    staging: Option<Temporary>,
    /// The last frame's images with their files, since one image may serve every frame.
    known: Vec<(Texture, String)>,
}

impl Companions {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), staging: None, known: Vec::new() }
    }

    /// Writes the images of the frame with this stem, and gives their names.
    pub fn images(&mut self, stem: &str, atlas: &Atlas) -> io::Result<Vec<String>> {
        let mut named = Vec::new();
        for texture in atlas.images() {
            let name = match self.known.iter().find(|(known, _)| known.is_clone_of(texture)) {
                Some((_, name)) => name.clone(),
                None => {
                    let encoded = texture.image().and_then(|it| png::encode(&it, Effort::Quick));
                    self.write(stem, "png", &encoded.map_err(io::Error::other)?)?
                }
            };
            named.push((texture.clone(), name));
        }
        self.known = named;
        Ok(self.known.iter().map(|(_, name)| name.clone()).collect())
    }

    /// Writes the images and their MTL file, and gives the name of that.
    pub fn library(&mut self, stem: &str, atlas: &Atlas) -> io::Result<String> {
        let text = obj::write::library(&self.images(stem, atlas)?);
        self.write(stem, "mtl", text.as_bytes())
    }

    /// A file that is already there was not named as output, so another name is taken unless it has these bytes.
    fn write(&mut self, stem: &str, ending: &str, bytes: &[u8]) -> io::Result<String> {
        let staging = match &mut self.staging {
            Some(staging) => staging,
            none => {
                let mut nearest = self.folder.ancestors().filter(|folder| folder.is_dir());
                none.insert(Temporary::folder_in(nearest.next().unwrap_or(Path::new(".")))?)
            }
        };
        let names = (1..).map(|number| match number {
            1 => format!("{stem}.{ending}"),
            _ => format!("{stem}-{number}.{ending}"),
        });
        let is_free = |name: &String| {
            let present = self.folder.join(name);
            let is_same = || present.is_file() && fs::read(&present).is_ok_and(|it| it == bytes);
            !staging.path().join(name).exists()
                && (present.symlink_metadata().is_err() || is_same())
        };
        let name = names.into_iter().find(is_free).unwrap_or_default();
        fs::write(staging.path().join(&name), bytes)?;
        Ok(name)
    }

    /// Moves them into a folder, which is their own or is about to become that.
    pub fn move_into(self, folder: &Path) -> Result<(), DataError> {
        let Some(staging) = &self.staging else { return Ok(()) };
        for file in visible_files(staging.path())? {
            fs::rename(&file, folder.join(file_name(&file))).in_file(folder)?;
        }
        Ok(())
    }
}
