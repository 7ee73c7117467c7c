//! Encoding, decoding and measuring one sequence, for the command line and for Python alike.

pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod measure;
pub(crate) mod view;
