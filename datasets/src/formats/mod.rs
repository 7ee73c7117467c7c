//! One module a file format.

pub(crate) mod alembic;
pub(crate) mod animation;
pub(crate) mod cache;
mod draco;
pub(crate) mod gltf;
pub(crate) mod materials;
mod numbers;
pub(crate) mod numpy;
pub(crate) mod obj;
mod off;
mod parsed;
pub(crate) mod ply;
mod polygons;
pub(crate) mod scene;
mod stl;
mod upright;
pub(crate) mod usd;
mod window;
mod words;

pub(crate) use parsed::{Attributes, Parsed};

use std::path::Path;

use meshbench_mesh::Mesh;

use crate::error::{Fault, InFile};
use crate::system::text::{read_head, refuse_impostors, to_utf8};
use crate::{DataError, OpenOptions};

/// The flag asks for the appearance too.
type Parser = fn(&[u8], bool) -> Result<Parsed, Fault>;

const MESH_FORMATS: [(&str, Parser); 6] = [
    ("obj", obj::parse),
    ("ply", ply::parse),
    ("off", |bytes, _| off::parse(bytes)),
    ("stl", |bytes, _| stl::parse(bytes)),
    ("drc", draco::parse),
    ("draco", draco::parse),
];

const ANIMATION_EXTENSIONS: [&str; 10] =
    ["pc2", "mdd", "anime", "gltf", "glb", "abc", "usd", "usda", "usdc", "usdz"];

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
    let all = MESH_FORMATS
        .iter()
        .map(|(name, _)| name)
        .chain(&ANIMATION_EXTENSIONS)
        .chain(&numpy::EXTENSIONS);
    all.map(|name| format!(".{name}")).collect::<Vec<_>>().join(", ")
}

pub(crate) fn is_gltf(path: &Path) -> bool {
    ["gltf", "glb"].contains(&extension(path).as_str())
}

/// Whether it is Alembic or USD.
pub(crate) fn is_scene(path: &Path) -> bool {
    is_animation(path) && matches!(extension(path).get(..3), Some("abc" | "usd"))
}

pub(crate) fn read_scene(path: &Path, options: &OpenOptions) -> Result<scene::Scene, DataError> {
    if path.is_file() {
        let head = read_head(path)?;
        // A USDZ file is a zip archive by right.
        if extension(path) != "usdz" || !head.starts_with(b"PK") {
            refuse_impostors(&head).in_file(path)?;
        }
    }
    let read = if extension(path) == "abc" { alembic::scene } else { usd::scene };
    let scene = read(path, options).in_file(path)?;
    scene.check(path, &options.objects)?;
    Ok(scene)
}

/// Whether a file that could hold an animation holds one pose, and so can be a frame of a sequence.
pub(crate) fn is_still(path: &Path, options: &OpenOptions) -> bool {
    if is_scene(path) {
        // One that cannot be read will say so as a frame.
        return !read_scene(path, options).is_ok_and(|scene| scene.times.count() > 1);
    }
    is_gltf(path) && gltf::is_still(path)
}

/// The extension that suits a file's first bytes, for one whose name has none.
pub(crate) fn sniff(head: &[u8]) -> &'static str {
    const MAGICS: [(&[u8], &str); 10] = [
        (b"ply", "ply"),
        (b"glTF", "glb"),
        (b"{", "gltf"),
        (b"DRACO", "drc"),
        (b"solid", "stl"),
        (b"POINTCACHE2", "pc2"),
        (b"Ogawa", "abc"),
        (b"PXR-USDC", "usdc"),
        (b"#usda", "usda"),
        (b"\x93NUMPY", "npy"),
    ];
    let text = to_utf8(head);
    let start = text.trim_ascii_start();
    let first_word = start.split(u8::is_ascii_whitespace).next().unwrap_or_default();
    match MAGICS.into_iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, extension)) => extension,
        None if first_word.ends_with(b"OFF") => "off",
        None if text.contains(&0) => "stl",
        None => "obj",
    }
}

/// One frame of a sequence, which may be empty.
pub(crate) fn parse_frame(path: &Path, options: &OpenOptions) -> Result<Parsed, DataError> {
    if is_gltf(path) {
        return gltf::parse_still(path, options.wants_appearance());
    } else if is_scene(path) {
        return scene::parse_still(&read_scene(path, options)?).in_file(path);
    } else if numpy::is_numpy(path) {
        return numpy::parse_still(path, options);
    }
    let unknown = || {
        DataError::invalid(path, format!("unknown file type; the types are {}", known_extensions()))
    };
    let parse = parser_for(path).ok_or_else(unknown)?;
    let bytes = crate::system::memory_limit::read(path)?;
    // OBJ has no header, so some programs write an empty frame as an empty file.
    if !bytes.is_empty() || extension(path) != "obj" {
        refuse_impostors(&bytes).in_file(path)?;
    }
    parse(&bytes, options.wants_appearance()).in_file(path)
}

/// A mesh on its own, which must have a surface.
pub(crate) fn parse_mesh(path: &Path, with_appearance: bool) -> Result<Parsed, DataError> {
    let options = OpenOptions { textures: with_appearance, ..OpenOptions::default() };
    let parsed = parse_frame(path, &options)?;
    if parsed.positions.is_empty() {
        return Err(DataError::invalid(path, "the file is empty: it holds no vertices"));
    }
    Ok(parsed)
}

pub(crate) fn read_mesh(path: &Path) -> Result<Mesh, DataError> {
    parse_mesh(path, false)?.into_mesh().in_file(path)
}
