//! The ways to code images.

/// The order is that of their numbers in a stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coder {
    Hevc,
    Av1,
    SvtAv1,
    Jpeg,
    Png,
}

impl Coder {
    pub const ALL: [Self; 5] = [Self::Hevc, Self::Av1, Self::SvtAv1, Self::Jpeg, Self::Png];

    /// The values of the parameter `texture`.
    pub const NAMES: [&str; 5] = ["hevc", "av1", "svt-av1", "jpeg", "png"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn is_lossless(self) -> bool {
        self == Self::Png
    }

    /// Whether it goes through ffmpeg.
    pub fn is_video(self) -> bool {
        !matches!(self, Self::Jpeg | Self::Png)
    }
}

/// The most images in one clip, which is coded without the others.
pub(crate) const MOST_IMAGES_A_CLIP: usize = 32;

/// HEVC's quantiser step is 1 at this QP, and doubles with every six more.
pub(crate) const UNIT_QP: f64 = 4.0;
pub(crate) const QP_AN_OCTAVE: f64 = 6.0;
pub(crate) const HIGHEST_QP: f64 = 51.0;
