//! Keeping a run within its memory budget.

pub(crate) mod budget;
pub(crate) mod need;
pub(crate) mod schedule;
pub(crate) mod spool;
