//! A figure's size on paper, in the pixels that charts are laid out in.

use super::TEXT_SIZE;
use super::drawing::lettering;
use crate::suite::figure::{Format, Size};

const POINTS_PER_MILLIMETRE: f64 = 72.0 / 25.4;

/// Its pixels are such that text of [`TEXT_SIZE`] has the size that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Paper {
    pub width: i32,
    pub height: Option<i32>,
    pub points_per_pixel: f64,
}

impl Paper {
    pub fn new(size: Size, font_size: f64) -> Self {
        let points_across = size.width * POINTS_PER_MILLIMETRE;
        let width = (points_across * f64::from(TEXT_SIZE) / font_size).round() as i32;
        let points_per_pixel = points_across / f64::from(width.max(1));
        let pixels =
            |height: f64| (height * POINTS_PER_MILLIMETRE / points_per_pixel).round() as i32;
        Self { width, height: size.height.map(pixels), points_per_pixel }
    }
}

/// For a text that some of these formats draw in the built-in font, and will not show whole.
pub(crate) fn font_warning(text: &str, formats: &[Format]) -> Option<String> {
    let uses_font = formats.iter().any(|&format| format != Format::Tex);
    (uses_font && !lettering::has_letters_of(text)).then(|| {
        format!("the built-in font lacks letters of `{text}`, so only an SVG can show them")
    })
}
