//! An image in memory.

use crate::FrameError;

/// Red, green and blue as they are stored, with no gamma applied.
pub type Rgb = [u8; 3];

/// The most texels along either side of an image.
pub const MAX_IMAGE_SIDE: usize = 16_384;

/// Texels in rows, from the top left.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    size: [usize; 2],
    texels: Vec<Rgb>,
}

impl Image {
    /// Fails unless the texels fill this width and height, which are from 1 to [`MAX_IMAGE_SIDE`].
    pub fn new(size: [usize; 2], texels: Vec<Rgb>) -> Result<Self, FrameError> {
        let [width, height] = checked_size(size)?;
        if texels.len() != width * height {
            let count = texels.len();
            return Err(FrameError::new(format!("{count} texels do not fill {width}×{height}")));
        }
        Ok(Self { size, texels })
    }

    /// One texel.
    pub fn plain(colour: Rgb) -> Self {
        Self { size: [1, 1], texels: vec![colour] }
    }

    /// Its width and height.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// All rows, from the top.
    #[inline]
    pub fn texels(&self) -> &[Rgb] {
        &self.texels
    }
}

/// Refuses a size before anything is allocated for it.
pub(super) fn checked_size([width, height]: [usize; 2]) -> Result<[usize; 2], FrameError> {
    if [width, height].iter().all(|side| (1..=MAX_IMAGE_SIDE).contains(side)) {
        return Ok([width, height]);
    }
    Err(FrameError::new(format!(
        "the image has {width}×{height} texels, and a side must have from 1 to {MAX_IMAGE_SIDE}"
    )))
}

impl std::fmt::Debug for Image {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Image({}×{})", self.size[0], self.size[1])
    }
}
