//! One named point a row, along one axis.

use anyhow::Result;
use plotters::prelude::*;

use super::rows::{Rows, WIDTH};
use super::{Axis, Drawing, GRID, Series, TEXT_SIZE, THIN_LINE, UNIT, font, shortened};

/// In pixels: the room above the rows and to their right, and the title's top.
const HEAD: i32 = 36;
const RIGHT: i32 = 30;
const TITLE_TOP: i32 = 12;

/// The share of the values' span that is left free at each end of the axis.
const MARGIN: f64 = 0.06;

/// Each series has one mark, of which only the first coordinate counts.
pub(crate) fn dot_plot(name: &str, title: &str, axis: Axis, dots: &[Series]) -> Result<Drawing> {
    let rows = Rows::new(dots.iter().map(|series| series.name.as_str()), HEAD, RIGHT);
    let values = dots.iter().map(|series| series.marks[0].at[0]);
    let axis = axis.fitted(values, MARGIN).ticked_across(WIDTH);
    Drawing::new(name, rows.size(), |canvas, area| {
        area.draw_text(&shortened(title), &font(TEXT_SIZE), (rows.left * UNIT, TITLE_TOP * UNIT))?;
        let axes = rows.draw_axes(area, &axis, THIN_LINE)?;
        for (row, series) in dots.iter().enumerate() {
            let mark = &series.marks[0];
            let (x, y) = axes.backend_coord(&(mark.at[0], -(row as f64) - 0.5));
            area.draw(&PathElement::new(
                [(rows.left * UNIT, y), (x, y)],
                GRID.stroke_width(THIN_LINE),
            ))?;
            series.grouped(canvas, || {
                rows.draw_name(area, &series.name, y)?;
                series.draw_mark(canvas, area, mark, (x, y))
            })?;
        }
        Ok(())
    })
}
