//! What every reader and writer needs from the system: text, listings, whole files and a limit on memory.

pub(crate) mod atomic;
pub(crate) mod listing;
pub(crate) mod memory_limit;
pub(crate) mod numbering;
pub(crate) mod pattern;
pub(crate) mod text;
