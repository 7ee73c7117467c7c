//! Carrying the last frame over to this one.

pub(super) mod carrying;
pub(super) mod tracking;
