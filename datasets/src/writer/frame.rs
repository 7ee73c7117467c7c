//! Writing one frame as one file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use meshbench_mesh::{Mesh, Playback};

use super::companions::Companions;
use crate::formats::animation::AnimationWriter;
use crate::formats::gltf::write::GlbWriter;
use crate::formats::{extension, obj, ply};

#[derive(Clone, Copy)]
pub(super) enum FrameFormat {
    Obj,
    Ply,
    Glb(Playback),
}

impl FrameFormat {
    pub fn of(path: &Path, playback: Playback) -> Self {
        match extension(path).as_str() {
            "ply" => Self::Ply,
            "glb" => Self::Glb(playback),
            _ => Self::Obj,
        }
    }

    /// `name` is the one that the file will have, after which its companions are named.
    pub fn write(
        self,
        frame: &Mesh,
        (file, name): (&File, &str),
        companions: &mut Companions,
    ) -> io::Result<()> {
        // Few programs read a name with spaces in an OBJ or an MTL file.
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let stem = stem
            .trim_start_matches(['.', '-'])
            .replace(|it: char| it.is_whitespace() || it == '#', "_");
        let stem = if stem.is_empty() { "texture" } else { &stem };
        let mut out = BufWriter::new(file);
        match self {
            Self::Obj => {
                let library = frame.atlas().map(|atlas| companions.library(stem, atlas));
                obj::write::write(frame, library.transpose()?.as_deref(), &mut out)?;
            }
            Self::Ply => {
                let images = frame.atlas().map(|atlas| companions.images(stem, atlas));
                ply::write(frame, &images.transpose()?.unwrap_or_default(), &mut out)?;
            }
            Self::Glb(playback) => {
                let mut writer = GlbWriter::new(file.try_clone()?, tempfile::tempfile()?, playback);
                writer.push(frame)?;
                Box::new(writer).finish()?;
            }
        }
        out.flush()
    }
}
