//! The colour of a surface: images, and the coordinates that lay them on triangles.

mod atlas;
mod image;
pub mod jpeg;
pub mod png;
mod texture;

pub use atlas::{Atlas, MAX_IMAGES};
pub use image::{Image, MAX_IMAGE_SIDE, Rgb};
pub use texture::{ImageSource, Texture};
