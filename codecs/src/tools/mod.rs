//! Coding tools that several codecs share.

pub(crate) mod affine;
pub(crate) mod bytes;
pub(crate) mod clustering;
pub(crate) mod connectivity;
pub(crate) mod entropy;
pub(crate) mod field;
pub(crate) mod fixed_length;
pub(crate) mod float;
pub(crate) mod labels;
pub(crate) mod layout;
pub(crate) mod motion;
pub(crate) mod parallel;
pub(crate) mod pca;
pub(crate) mod product;
pub(crate) mod published;
pub(crate) mod scale;
pub(crate) mod series;
pub(crate) mod simd;
pub(crate) mod study;
pub(crate) mod traversal;
pub(crate) mod twins;
