//! Making a base from the scan.

pub(super) mod creases;
pub(super) mod fit;
pub(super) mod planes;
mod quadric;
pub(super) mod simplify;
