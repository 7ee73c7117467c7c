//! The arithmetic and the residual coder under both the stream and the encoder.

pub(crate) mod dct;
pub(crate) mod lanes;
pub(crate) mod residuals;
pub(crate) mod scale_model;
