//! The things that a drawing is made of.

use super::lettering::{self, Glyphs};
use crate::picture::print::Bitmap;
use crate::table::escape::{line, xml};

#[derive(Clone)]
pub(crate) enum Element {
    Markup(String),
    Interaction(String),
    Label(Label),
}

#[derive(Clone)]
pub(crate) struct Label {
    pub text: String,
    pub at: (i32, i32),
    pub size: f64,
    /// How much of the text lies before `at`.
    pub share_left: f64,
    /// How far below `at` its baseline is.
    pub baseline: f64,
    pub is_upright: bool,
}

impl Label {
    /// With glyphs, the letters are shapes and the text lies over them unseen, to be found and copied.
    pub fn to_svg(&self, glyphs: Option<&mut Glyphs>) -> String {
        let text = line(&self.text);
        let size = self.size;
        let (x, y) = self.at;
        let left = f64::from(x) - self.share_left * lettering::width(&text, size);
        let baseline = f64::from(y) + self.baseline;
        let shapes = glyphs.and_then(|glyphs| glyphs.set(&text, size, left, baseline));
        let unseen = if shapes.is_some() { " fill-opacity=\"0\"" } else { "" };
        let anchor = ["start", "middle", "end"][(2.0 * self.share_left) as usize];
        let svg = format!(
            "{}<text x=\"{x}\" y=\"{baseline:.0}\" font-size=\"{size:.0}\" text-anchor=\"{anchor}\"{unseen}>{}</text>",
            shapes.unwrap_or_default(),
            xml(&text)
        );
        if self.is_upright {
            svg
        } else {
            format!("<g transform=\"rotate(-90 {x} {y})\">{svg}</g>")
        }
    }
}

/// A picture with its top left corner and its size, in pixels of the drawing.
#[derive(Clone)]
pub(crate) struct Placed {
    pub corner: [i32; 2],
    pub size: [i32; 2],
    pub bitmap: Bitmap,
}
