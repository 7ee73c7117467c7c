//! Opening an input as one file or a few, and reading some of its frames.

use std::path::Path;

use meshbench_datasets::{OpenOptions, open_path};
use meshbench_mesh::painter::Painter;

use crate::{BETWEEN_FILES, with_empty_folder};

/// The names of the files that an input is parted into. The first is opened.
pub type Kind = &'static [&'static str];

/// The kinds of the target `meshes`.
pub const MESHES: [Kind; 4] =
    [&["a.obj", "a.mtl", "a.png"], &["a.ply", "a.png"], &["a.off"], &["a.stl"]];
/// Those of `caches`.
pub const CACHES: [Kind; 5] =
    [&["a.pc2", "a.obj"], &["a.mdd", "a.obj"], &["a.anime"], &["a.npy", "faces.npy"], &["a.npz"]];
/// Those of `gltf`.
pub const GLTF: [Kind; 2] = [&["a.gltf"], &["a.glb"]];
/// Those of `alembic`.
pub const ALEMBIC: [Kind; 1] = [&["a.abc"]];
/// Those of `usd_text`.
pub const USD_TEXT: [Kind; 1] = [&["a.usda", "part.usda", "transforms.usda"]];
/// Those of `usd_binary`.
pub const USD_BINARY: [Kind; 2] = [&["a.usdc", "part.usda", "transforms.usda"], &["a.usdz"]];

/// As `--memory` would leave for reading. What declares more must be refused before it is allocated.
const MEMORY: u64 = 64 << 20;

/// The rest of the first byte picks a glTF file's clip.
pub fn read(kinds: &[Kind], input: &[u8]) {
    let Some((&first, mut rest)) = input.split_first() else { return };
    let names = kinds[usize::from(first) % kinds.len()];
    with_empty_folder(|folder| {
        for name in names {
            let mark = BETWEEN_FILES.as_bytes();
            let end =
                rest.windows(mark.len()).position(|bytes| bytes == mark).unwrap_or(rest.len());
            std::fs::write(folder.join(name), &rest[..end]).unwrap();
            rest = rest.get(end + mark.len()..).unwrap_or_default();
        }
        let clip = (usize::from(first) / kinds.len()).checked_sub(1);
        read_frames(&folder.join(names[0]), clip.map(|clip| (clip % 8).to_string()));
    });
}

fn read_frames(path: &Path, clip: Option<String>) {
    let mut options = OpenOptions::default();
    options.memory = Some(MEMORY);
    options.clip = clip;
    for textures in [false, true] {
        options.textures = textures;
        let Ok(opened) = open_path(path, &options) else { continue };
        let count = opened.source.frame_count();
        for index in [0, count / 2, count - 1] {
            drop(opened.source.frame(index).and_then(|frame| Painter::of(&frame)));
        }
    }
}

/// The first line is a pattern, and each other one the name of a frame.
pub fn read_names(text: &str) {
    const MOST_FILES: usize = 6;
    let mut names =
        text.lines().filter(|name| !name.contains(['/', '\\']) && !name.starts_with('.'));
    let pattern = names.next().unwrap_or_default();
    with_empty_folder(|folder| {
        for name in names.take(MOST_FILES) {
            // The system refuses some names.
            drop(std::fs::write(folder.join(name), "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"));
        }
        read_frames(folder, None);
        read_frames(&folder.join(pattern), None);
    });
}
