//! The PCA family. Each member cuts a block of frames into parts, takes a map out of every frame of
//! a part, and codes the rest as a few spatial fields times a few temporal vectors. They differ in
//! how they cut, what they take out, and which way they lay the matrix.

mod block;
mod budget;
mod family;
mod low_rank;
mod members;
mod parts;
mod plain;
mod recipe;

pub(crate) use members::clustered::CLUSTERED_PCA;
pub(crate) use members::coddyac::CODDYAC;
pub(crate) use members::local::LOCAL_PCA;
pub(crate) use members::segmented::SEGMENTED_PCA;
pub(crate) use members::shapes::{PCA, PCA_LPC};
