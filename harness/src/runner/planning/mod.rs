//! From a suite to the list of its jobs, with their data at hand.

pub(crate) mod data;
mod grid;
mod names;
pub(crate) mod plan;
mod textures;
