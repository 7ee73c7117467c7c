//! Subdivision, and the numerical methods under both the stream and the encoder.

pub(crate) mod conjugate_gradients;
pub(crate) mod logistic;
pub(crate) mod subdivision;
