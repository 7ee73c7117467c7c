//! Telling curves apart by colour, marker and dash together, so that colour is never needed alone.

use std::f64::consts::TAU;

use plotters::style::{Color, RGBColor};

use super::drawing::UNIT;

/// From Okabe and Ito's and Tol's palettes for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x88, 0x22, 0x55),
];

/// Corners, the turn of the first, the outer radius and the radius of every second corner.
const MARKERS: [(u32, f64, f64, f64); 7] = [
    (12, 0.0, 3.6, 3.6),
    (4, 0.125, 4.6, 4.6),
    (3, 0.0, 5.2, 5.2),
    (4, 0.0, 4.8, 4.8),
    (3, 0.5, 5.2, 5.2),
    (10, 0.0, 5.8, 2.5),
    (8, 0.125, 5.8, 2.0),
];

/// The lengths of dashes and gaps in turn, in drawing units.
const DASHES: [&[i32]; 5] = [&[], &[28, 14], &[7, 10], &[28, 10, 7, 10], &[14, 20]];

/// The markers that can be drawn hollow come first.
const PLAIN_MARKERS: usize = 5;

/// A faded colour lies halfway to the grey of this level.
const FADED_GREY: u8 = 224;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Style {
    colour: RGBColor,
    marker: usize,
    dashes: usize,
}

impl Style {
    /// Marker and dashes are counted round and round.
    pub fn new([red, green, blue]: [u8; 3], marker: usize, dashes: usize) -> Self {
        let colour = RGBColor(red, green, blue);
        Self { colour, marker: marker % MARKERS.len(), dashes: dashes % DASHES.len() }
    }

    /// Neighbours differ in colour, marker and dashes. The three counts share no factor, so 280 looks differ.
    pub fn nth(index: usize) -> Self {
        Self::new(COLOURS[index % COLOURS.len()].rgb().into(), index, index)
    }

    /// The same marker in a paler colour, with a dashed line.
    pub fn faded(self) -> Self {
        let rgb: [u8; 3] = self.colour.rgb().into();
        Self::new(rgb.map(|part| part / 2 + FADED_GREY / 2), self.marker, 1)
    }

    pub(super) fn hollow(self) -> Self {
        Self { marker: self.marker % PLAIN_MARKERS, ..self }
    }

    pub(super) fn colour(self) -> RGBColor {
        self.colour
    }

    pub fn css_colour(self) -> String {
        let RGBColor(red, green, blue) = self.colour();
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    pub(super) fn dashes(self) -> &'static [i32] {
        DASHES[self.dashes]
    }

    /// The nearest of pgfplots' marks, how it is turned, and its size in pixels.
    pub(super) fn pgf_marker(self) -> (&'static str, u32, f64) {
        [
            ("*", 0, 3.6),
            ("square*", 0, 3.3),
            ("triangle*", 0, 5.2),
            ("square*", 45, 3.4),
            ("triangle*", 180, 5.2),
            ("star", 0, 5.2),
            ("x", 0, 5.2),
        ][self.marker]
    }

    pub(super) fn marker(self, (x, y): (i32, i32), scale: f64) -> Vec<(i32, i32)> {
        let (corners, turn, outer, inner) = MARKERS[self.marker];
        let corner = |index: u32| {
            let (sin, cos) = (TAU * (turn + f64::from(index) / f64::from(corners))).sin_cos();
            let radius =
                f64::from(UNIT) * scale * if index.is_multiple_of(2) { outer } else { inner };
            (x + (radius * sin).round() as i32, y - (radius * cos).round() as i32)
        };
        (0..=corners).map(corner).collect()
    }
}
