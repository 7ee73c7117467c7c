//! Coding fields, which have one number for each vertex, by prediction from coarse vertices to fine ones.

pub(crate) mod hierarchy;
pub(crate) mod kriging;
pub(crate) mod pass;
