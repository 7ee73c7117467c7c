//! What the fuzz targets share with the program that writes their seeds. `CONTRIBUTING.md` says how to run them.
//!
//! An input's first byte picks one of a target's kinds of input. An error is a right answer to any
//! input, so a target fails only by a panic, an overflow, a hang or a huge allocation.

pub mod files;
#[path = "../../tests/support/limited_allocator.rs"]
mod limited_allocator;
pub mod streams;

use std::path::Path;
use std::sync::LazyLock;

/// It parts an input that stands for several files.
pub const BETWEEN_FILES: &str = "\n--next--\n";

/// The kinds of input of the target `texts`.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Text {
    Suite,
    Spec,
    SavedRun,
    Points,
    Catalogue,
    FrameNames,
}

impl Text {
    /// In the order of their numbers.
    pub const ALL: [Self; 6] =
        [Self::Suite, Self::Spec, Self::SavedRun, Self::Points, Self::Catalogue, Self::FrameNames];
}

/// The folder is the same for every input, since making one takes longer than most inputs do.
pub fn with_empty_folder(work: impl FnOnce(&Path)) {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    work(FOLDER.path());
    for file in std::fs::read_dir(FOLDER.path()).unwrap() {
        std::fs::remove_file(file.unwrap().path()).unwrap();
    }
}
