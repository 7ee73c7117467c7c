//! The frame that is to be coded.

pub(super) mod shape;
pub(super) mod target;
pub(super) mod walk;
pub(super) mod welding;
