//! Sequences that have one file for each frame: finding the files, ordering them and reading them.

pub(crate) mod finding;
pub(crate) mod frame_files;
