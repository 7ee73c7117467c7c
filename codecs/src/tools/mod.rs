//! Coding tools that several codecs share.

pub(crate) mod bytes;
pub(crate) mod connectivity;
pub(crate) mod entropy;
pub(crate) mod layout;
pub(crate) mod prediction;
pub(crate) mod scale;
pub(crate) mod traversal;
