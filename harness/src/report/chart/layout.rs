//! A figure once everything in it has its place. It is then drawn, or written as pgfplots source.

use anyhow::Result;

use super::plot::Plot;
use super::{Drawing, Series};

pub(super) struct Layout<'a> {
    /// In pixels.
    pub size: [i32; 2],
    pub points_per_pixel: f64,
    /// In points.
    pub font_size: f64,
    pub keys: Vec<Key<'a>>,
    pub plots: Vec<Plot<'a>>,
    /// What a caption should say.
    pub notes: &'a [String],
    /// The texts that pgfplots gets as they are.
    pub latex_texts: &'a [String],
}

/// One entry of the legend.
pub(super) struct Key<'a> {
    pub series: &'a Series,
    /// The series' name, shortened to fit the figure.
    pub label: String,
    /// Its left end and its middle, in pixels.
    pub place: [i32; 2],
}

impl Layout<'_> {
    pub fn draw(&self) -> Result<Drawing> {
        let mut drawing = Drawing::new("figure", self.size, |canvas, area| {
            for key in &self.keys {
                key.series.draw_key(canvas, area, &key.label, key.place)?;
            }
            self.plots.iter().try_for_each(|plot| plot.draw(canvas, area))
        })?;
        drawing.points_per_pixel = Some(self.points_per_pixel);
        Ok(drawing)
    }
}
