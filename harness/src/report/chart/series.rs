//! One curve of a chart: its line, its markers and its key in a legend.

use anyhow::Result;
use plotters::prelude::*;

use super::drawing::canvas::Canvas;
use super::{Area, LEGEND_KEY, Style, UNIT, left_aligned};
use crate::table::escape::xml;

/// In drawing units.
pub(super) const LINE_WIDTH: u32 = 6;
pub(super) const HOLLOW_SCALE: f64 = 1.15;

/// In pixels.
pub(super) const KEY_LINE: i32 = 36;

#[derive(Clone)]
pub(crate) struct Mark {
    pub at: [f64; 2],
    /// Shows when it is pointed at.
    pub hint: String,
    /// Shows when it is clicked.
    pub command: Option<String>,
}

impl From<([f64; 2], String)> for Mark {
    fn from((at, hint): ([f64; 2], String)) -> Self {
        Self { at, hint, command: None }
    }
}

#[derive(Clone)]
pub(crate) struct Series {
    pub name: String,
    pub style: Style,
    pub line: Vec<[f64; 2]>,
    pub marks: Vec<Mark>,
    /// Hollow markers set published figures apart from measurements.
    pub is_published: bool,
}

impl Series {
    pub fn new(
        name: &str,
        style: Style,
        line: Vec<[f64; 2]>,
        points: Vec<([f64; 2], String)>,
    ) -> Self {
        let marks = points.into_iter().map(Mark::from).collect();
        Self { name: name.into(), style, line, marks, is_published: false }
    }

    pub fn places(&self) -> impl Iterator<Item = [f64; 2]> {
        self.line.iter().copied().chain(self.marks.iter().map(|mark| mark.at))
    }

    /// In a group that the page can hide or fade.
    pub(super) fn grouped(&self, canvas: Canvas, draw: impl FnOnce() -> Result<()>) -> Result<()> {
        canvas.markup(format!("<g data-curve=\"{}\">", xml(&self.name)));
        draw()?;
        canvas.markup("</g>".into());
        Ok(())
    }

    pub(super) fn draw_line(
        &self,
        canvas: Canvas,
        area: &Area,
        path: Vec<(i32, i32)>,
    ) -> Result<()> {
        let dashes: Vec<String> = self.style.dashes().iter().map(i32::to_string).collect();
        let dashes = if dashes.is_empty() { "none".into() } else { dashes.join(" ") };
        canvas.markup(format!("<g stroke-dasharray=\"{dashes}\">"));
        area.draw(&PathElement::new(path, self.style.colour().stroke_width(LINE_WIDTH)))?;
        canvas.markup("</g>".into());
        Ok(())
    }

    pub(super) fn draw_mark(
        &self,
        canvas: Canvas,
        area: &Area,
        mark: &Mark,
        (x, y): (i32, i32),
    ) -> Result<()> {
        self.draw_marker(area, (x, y))?;
        let command =
            mark.command.as_ref().map(|command| format!(" data-command=\"{}\"", xml(command)));
        canvas.interaction(format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"28\" fill-opacity=\"0\" data-hint=\"{}\"{}/>",
            xml(&mark.hint),
            command.unwrap_or_default()
        ));
        Ok(())
    }

    fn draw_marker(&self, area: &Area, at: (i32, i32)) -> Result<()> {
        let colour = self.style.colour();
        if !self.is_published {
            return Ok(area.draw(&Polygon::new(self.style.marker(at, 1.0), colour.filled()))?);
        }
        let outline = self.style.hollow().marker(at, HOLLOW_SCALE);
        area.draw(&Polygon::new(outline.clone(), WHITE.filled()))?;
        Ok(area.draw(&PathElement::new(outline, colour.stroke_width(LINE_WIDTH)))?)
    }

    /// Its look and a name, from this place in pixels to the right.
    pub(super) fn draw_key(
        &self,
        canvas: Canvas,
        area: &Area,
        name: &str,
        at: [i32; 2],
    ) -> Result<()> {
        let [left, y] = at.map(|pixels| pixels * UNIT);
        canvas.markup(format!("<g class=\"key\" data-curve=\"{}\">", xml(&self.name)));
        if !self.line.is_empty() {
            self.draw_line(canvas, area, vec![(left, y), (left + KEY_LINE * UNIT, y)])?;
        }
        if !self.marks.is_empty() {
            self.draw_marker(area, (left + KEY_LINE / 2 * UNIT, y))?;
        }
        area.draw_text(name, &left_aligned(), (left + LEGEND_KEY * UNIT, y))?;
        canvas.markup("</g>".into());
        Ok(())
    }
}
