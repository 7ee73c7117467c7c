//! A handle to an image, so that a frame can be held or passed on without its texels.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::image::Image;
use crate::FrameError;

/// Something that can be decoded to an image of a known size, any number of times.
pub trait ImageSource: Send + Sync {
    /// The width and height.
    fn size(&self) -> [usize; 2];

    /// Its error names the file.
    fn decode(&self) -> Result<Image, FrameError>;

    /// What it keeps in memory.
    fn held_bytes(&self) -> u64 {
        0
    }
}

/// An image that is in memory, or is decoded when it is asked for. Cloning shares it.
#[derive(Clone)]
pub struct Texture(Origin);

#[derive(Clone)]
enum Origin {
    Held(Arc<Image>),
    Lazy(Arc<Lazy>),
}

struct Lazy {
    source: Box<dyn ImageSource>,
    /// Whoever asks while another still has the image gets that one.
    in_use: Mutex<Weak<Image>>,
}

impl From<Image> for Texture {
    fn from(image: Image) -> Self {
        Self(Origin::Held(Arc::new(image)))
    }
}

impl Texture {
    /// One that is decoded on demand.
    #[doc(hidden)]
    pub fn lazy(source: impl ImageSource + 'static) -> Self {
        Self(Origin::Lazy(Arc::new(Lazy { source: Box::new(source), in_use: Mutex::default() })))
    }

    /// Its width and height, which take no decoding.
    pub fn size(&self) -> [usize; 2] {
        match &self.0 {
            Origin::Held(image) => image.size(),
            Origin::Lazy(lazy) => lazy.source.size(),
        }
    }

    /// Its texels. Fails if its file is damaged or has changed.
    pub fn image(&self) -> Result<Arc<Image>, FrameError> {
        let lazy = match &self.0 {
            Origin::Held(image) => return Ok(Arc::clone(image)),
            Origin::Lazy(lazy) => lazy,
        };
        let mut in_use = lazy.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(image) = in_use.upgrade() {
            return Ok(image);
        }
        let image = Arc::new(lazy.source.decode()?);
        *in_use = Arc::downgrade(&image);
        Ok(image)
    }

    /// Whether both are clones of one handle. Two handles may still have equal texels.
    #[doc(hidden)]
    pub fn is_clone_of(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Origin::Held(a), Origin::Held(b)) => Arc::ptr_eq(a, b),
            (Origin::Lazy(a), Origin::Lazy(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// What the handle keeps in memory.
    #[doc(hidden)]
    pub fn held_bytes(&self) -> u64 {
        match &self.0 {
            Origin::Held(image) => size_of_val(image.texels()) as u64,
            Origin::Lazy(lazy) => lazy.source.held_bytes(),
        }
    }
}

impl PartialEq for Texture {
    /// It may decode both. One that cannot be decoded equals only its own clones.
    fn eq(&self, other: &Self) -> bool {
        let has_equal_texels = || matches!((self.image(), other.image()), (Ok(a), Ok(b)) if a == b);
        self.is_clone_of(other) || (self.size() == other.size() && has_equal_texels())
    }
}

impl std::fmt::Debug for Texture {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [width, height] = self.size();
        write!(formatter, "Texture({width}×{height})")
    }
}
