//! One module a file format.

pub(crate) mod cache;
mod draco;
pub(crate) mod gltf;
pub(crate) mod obj;
mod off;
pub(crate) mod ply;
mod stl;
mod words;

use std::fs;
use std::path::Path;

use meshbench_mesh::{Mesh, Triangle};

use crate::DataError;
use crate::error::{Fault, InFile};
use crate::text::refuse_impostors;

type Parser = fn(&[u8]) -> Result<Mesh, Fault>;

const MESH_FORMATS: [(&str, Parser); 5] = [
    ("obj", obj::parse),
    ("ply", ply::parse),
    ("off", off::parse),
    ("stl", stl::parse),
    ("drc", draco::parse),
];

const ANIMATION_EXTENSIONS: [&str; 5] = ["pc2", "mdd", "anime", "gltf", "glb"];

/// The extension in lower case, or nothing.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn parser_for(path: &Path) -> Option<Parser> {
    let extension = extension(path);
    MESH_FORMATS.into_iter().find(|(name, _)| *name == extension).map(|(_, parser)| parser)
}

pub(crate) fn is_mesh(path: &Path) -> bool {
    parser_for(path).is_some()
}

pub(crate) fn is_animation(path: &Path) -> bool {
    ANIMATION_EXTENSIONS.contains(&extension(path).as_str())
}

pub(crate) fn known_extensions() -> String {
    let all = MESH_FORMATS.iter().map(|(name, _)| name).chain(&ANIMATION_EXTENSIONS);
    all.map(|name| format!(".{name}")).collect::<Vec<_>>().join(", ")
}

pub(crate) fn read_mesh(path: &Path) -> Result<Mesh, DataError> {
    let unknown = || {
        DataError::invalid(path, format!("unknown file type; the types are {}", known_extensions()))
    };
    let parse = parser_for(path).ok_or_else(unknown)?;
    let bytes = fs::read(path).in_file(path)?;
    refuse_impostors(&bytes).and_then(|()| parse(&bytes)).and_then(require_surface).in_file(path)
}

fn require_surface(mesh: Mesh) -> Result<Mesh, Fault> {
    match (mesh.positions().len(), mesh.triangles().len()) {
        (0, _) => Err(Fault("the file holds no vertices".into())),
        (count, 0) => Err(Fault(format!(
            "this is a point cloud ({count} vertices, no faces), but a surface is needed"
        ))),
        _ => Ok(mesh),
    }
}

/// Splits a polygon from its first corner. Positions play no part, so every frame splits alike.
#[inline]
fn push_fan(corners: &[u32], triangles: &mut Vec<Triangle>) -> Result<(), String> {
    if corners.len() < 3 {
        return Err(format!("a face needs three corners and has {}", corners.len()));
    }
    triangles.extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]]));
    Ok(())
}
