//! One named point a row, along one axis.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Axis, Drawing, GRID, LEGEND_ROW, Series, TEXT_SIZE, UNIT, font, shortened, widest};

const WIDTH: i32 = 560;
const HEAD: i32 = 36;
const FOOT: i32 = 44;

/// Each series has one mark, of which only the first coordinate counts.
pub(crate) fn dot_plot(name: &str, title: &str, axis: Axis, rows: &[Series]) -> Result<Drawing> {
    let left = widest(rows.iter().map(|series| series.name.as_str())) + 20;
    let size = [left + WIDTH + 30, HEAD + LEGEND_ROW * rows.len() as i32 + FOOT + 8];
    let values = rows.iter().map(|series| series.marks[0].at[0]);
    let axis = axis.fitted(values, 0.06).ticked_across(WIDTH);
    Drawing::new(name, size, |canvas, area| {
        area.draw_text(&shortened(title), &font(TEXT_SIZE), (left * UNIT, 12 * UNIT))?;
        let places = Axis::linear("").fitted([-(rows.len() as f64), 0.0].into_iter(), 0.0);
        let mut chart =
            ChartBuilder::on(&area.margin(HEAD * UNIT, 8 * UNIT, left * UNIT, 30 * UNIT))
                .x_label_area_size(FOOT * UNIT)
                .build_cartesian_2d(axis.clone(), places)?;
        (chart.configure_mesh().disable_y_mesh().x_desc(&axis.title))
            .label_style(font(TEXT_SIZE))
            .bold_line_style(GRID.stroke_width(4))
            .axis_style(BLACK.stroke_width(4))
            .set_all_tick_mark_size(4 * UNIT)
            .draw()?;
        let right_aligned = font(TEXT_SIZE).pos(Pos::new(HPos::Right, VPos::Center));
        for (row, series) in rows.iter().enumerate() {
            let mark = &series.marks[0];
            let (x, y) = chart.backend_coord(&(mark.at[0], -(row as f64) - 0.5));
            area.draw(&PathElement::new([(left * UNIT, y), (x, y)], GRID.stroke_width(4)))?;
            series.grouped(canvas, || {
                area.draw_text(&shortened(&series.name), &right_aligned, ((left - 8) * UNIT, y))?;
                series.draw_mark(canvas, area, mark, (x, y))
            })?;
        }
        Ok(())
    })
}
