//! What several metrics share.

pub(crate) mod diameter;
pub(crate) mod extremes;
pub(crate) mod notes;
pub(crate) mod pair;
pub(crate) mod polygon;
pub(crate) mod tally;
