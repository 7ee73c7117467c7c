//! What is added to a base: coefficients and mends.

pub(super) mod mending;
pub(super) mod pursuit;
