//! Finding principal components, and coding their basis vectors.

pub(crate) mod basis;
pub(crate) mod principal;
