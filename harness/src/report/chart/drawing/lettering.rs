//! The built-in font, DejaVu Sans: its widths, and its letters as outlines.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use ttf_parser::{Face, OutlineBuilder};

pub(crate) const FAMILY: &str = "DejaVu Sans";
const UNITS_PER_EM: f64 = 2048.0;

static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is valid"));

fn advance(character: char) -> f64 {
    FACE.glyph_index(character)
        .and_then(|glyph| FACE.glyph_hor_advance(glyph))
        .map_or(UNITS_PER_EM, f64::from)
}

pub(crate) fn has_letters_of(text: &str) -> bool {
    text.chars().all(|character| FACE.glyph_index(character).is_some())
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(advance).sum::<f64>() * size / UNITS_PER_EM
}

/// The outlines that a drawing has used. Each is stored once.
#[derive(Default)]
pub(crate) struct Glyphs(BTreeMap<u16, String>);

impl Glyphs {
    /// Text as shapes, starting on the baseline at `x`, `y`. `None` if the font lacks a letter.
    pub fn set(&mut self, text: &str, size: f64, x: f64, y: f64) -> Option<String> {
        let mut letters = String::new();
        let mut pen = 0.0;
        for character in text.chars() {
            let glyph = FACE.glyph_index(character)?;
            let mut path = Path::default();
            if FACE.outline_glyph(glyph, &mut path).is_some() {
                self.0.insert(glyph.0, path.0);
                letters += &format!("<use href=\"#g{}\" x=\"{pen}\"/>", glyph.0);
            }
            pen += advance(character);
        }
        Some(format!(
            "<g transform=\"translate({x:.0} {y:.0}) scale({:.5})\">{letters}</g>",
            size / UNITS_PER_EM
        ))
    }

    pub fn definitions(&self) -> String {
        format!(
            "<defs>{}</defs>\n",
            self.0
                .iter()
                .map(|(glyph, path)| format!("<path id=\"g{glyph}\" d=\"{path}\"/>"))
                .collect::<String>()
        )
    }
}

/// Fonts have y up and SVG has it down.
#[derive(Default)]
struct Path(String);

impl Path {
    fn add(&mut self, command: char, points: &[[f32; 2]]) {
        self.0.push(command);
        self.0 += &points
            .iter()
            .map(|[x, y]| format!("{x:.0} {:.0}", 0.0 - y))
            .collect::<Vec<_>>()
            .join(" ");
    }
}

impl OutlineBuilder for Path {
    fn move_to(&mut self, x: f32, y: f32) {
        self.add('M', &[[x, y]]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.add('L', &[[x, y]]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.add('Q', &[[x1, y1], [x, y]]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.add('C', &[[x1, y1], [x2, y2], [x, y]]);
    }

    fn close(&mut self) {
        self.add('Z', &[]);
    }
}
