//! What the name of an output asks for.

use std::path::Path;

use crate::DataError;
use crate::formats::{extension, is_animation, is_mesh};
use crate::system::listing::file_name;
use crate::system::pattern::Numbered;

const FRAMES: [&str; 2] = ["obj", "ply"];
const CACHES: [&str; 2] = ["pc2", "npy"];
const ANIMATIONS: [&str; 7] = ["abc", "usd", "usda", "usdc", "usdz", "glb", "npz"];

/// Endings that nobody gives a folder. Others, as in `walk.v2`, are part of a folder's name.
const FOREIGN: &str = "3dm 3ds 3mf 7z amf ase assbin avi b3d bgeo bin blend bvh bz2 c4d csv dae dwg dxf e57 \
    fbx geo gif gz h5 hdf5 hip html iges igs jpeg jpg json las lwo ma mat max mb mbs mc mcx md2 md3 md5mesh \
    mesh mkv mov mp4 msh mtl nc parquet pcd pdf pickle pkl png pt pth pts safetensors sc skp smd splat step \
    stp svg tar tgz txt u3d vdb vox vrm vrml vtk vtp vtu webm wrl x3d xml xyz xz zip";

pub(crate) enum Output {
    /// Positions, with a mesh beside them.
    Cache,
    Animation,
    Mesh,
    Frames(Numbered),
    Folder,
}

impl Output {
    pub fn of(path: &Path, frames: usize) -> Result<Self, DataError> {
        if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            return Ok(Self::Folder);
        }
        let (name, extension) = (file_name(path), extension(path));
        let is_among = |endings: &[&str]| endings.contains(&extension.as_str());
        let is_foreign = is_mesh(path)
            || is_animation(path)
            || FOREIGN.split(' ').any(|known| known == extension);
        let cause = match Numbered::parse(&name) {
            Some(names) if is_among(&FRAMES) || extension == "glb" => {
                return Ok(Self::Frames(names));
            }
            Some(_) if extension != "pc2" => {
                "a pattern of frames needs the ending .obj, .ply or .glb".into()
            }
            _ if is_among(&CACHES) => return Ok(Self::Cache),
            _ if is_among(&ANIMATIONS) => return Ok(Self::Animation),
            _ if path.is_dir() => return Ok(Self::Folder),
            _ if is_among(&FRAMES) && frames == 1 => return Ok(Self::Mesh),
            _ if is_among(&FRAMES) && is_other_pattern(&name) => {
                "write a frame's number as %04d, #### or $F4".into()
            }
            _ if is_foreign && !is_among(&FRAMES) => {
                format!(
                    ".{extension} cannot be written, and a folder of that name needs a / after it"
                )
            }
            _ => return Ok(Self::Folder),
        };
        let frames = FRAMES.join(" and .");
        let whole = [&CACHES[..], &ANIMATIONS].concat().join(", .");
        let cause = format!("{cause}; only .{frames} frames can be written, and one .{whole} file");
        Err(DataError::invalid(path, cause))
    }
}

/// Such as `*`, `{:04d}` or `%4d`.
fn is_other_pattern(name: &str) -> bool {
    let is_format = |rest: &str| {
        rest.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(['d', 'i', 's'])
    };
    name.contains(['*', '{']) || name.split('%').skip(1).any(is_format)
}
