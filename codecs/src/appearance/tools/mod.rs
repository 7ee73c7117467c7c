//! What lies under both the encoder and the decoder of images.

pub(super) mod coder;
pub(super) mod ffmpeg;
pub(super) mod launcher;
pub(super) mod yuv;
