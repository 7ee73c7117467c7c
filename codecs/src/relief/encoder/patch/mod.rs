//! A fresh base for a region.

pub(super) mod patching;
pub(super) mod region;
mod seams;
