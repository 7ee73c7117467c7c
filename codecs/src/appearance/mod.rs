//! Textures and vertex colours, for every codec. `docs/streams/appearance.md` gives the stream.
//!
//! One stage codes the images, and another the texture coordinates and vertex colours. The second works on the
//! mesh as the codec's decoder gives it, so a codec that keeps its triangles need know nothing of either.

mod encoder;
mod stream;
mod tools;

pub use encoder::AppearanceStage;
pub(crate) use encoder::{Mask, Precision, WithAppearance};
pub(crate) use stream::{Dresser, Header};
pub use tools::ffmpeg::video_coder_version;
pub use tools::launcher::{Launcher, Scratch, set_launcher};
