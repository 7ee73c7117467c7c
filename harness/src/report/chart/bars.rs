//! Horizontal bars, each divided into shares of a whole.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{
    Axis, Drawing, GRID, LEGEND_ROW, Style, TEXT_SIZE, UNIT, font, left_aligned, shortened, widest,
};

const BARS_WIDTH: i32 = 560;
const HEAD: i32 = 62;
const FOOT: i32 = 44;

pub(crate) fn stacked_bars(
    name: &str,
    title: &str,
    parts: [&str; 3],
    bars: &[(String, [f64; 3])],
) -> Result<Drawing> {
    let left = widest(bars.iter().map(|(name, _)| name.as_str())) + 20;
    let size = [left + BARS_WIDTH + 20, HEAD + LEGEND_ROW * bars.len() as i32 + FOOT + 8];
    Drawing::new(name, size, |_, area| {
        area.draw_text(&shortened(title), &font(16), (left * UNIT, 10 * UNIT))?;
        for (index, part) in parts.into_iter().enumerate() {
            let (x, y) = ((left + 170 * index as i32) * UNIT, 46 * UNIT);
            area.draw(&Rectangle::new(
                [(x, y - 6 * UNIT), (x + 12 * UNIT, y + 6 * UNIT)],
                part_colour(index),
            ))?;
            area.draw_text(part, &left_aligned(), (x + 18 * UNIT, y))?;
        }
        let shares =
            Axis::linear("").fitted([0.0, 100.0].into_iter(), 0.0).ticked_across(BARS_WIDTH);
        let rows = Axis::linear("").fitted([-(bars.len() as f64), 0.0].into_iter(), 0.0);
        let mut chart =
            ChartBuilder::on(&area.margin(HEAD * UNIT, 8 * UNIT, left * UNIT, 20 * UNIT))
                .x_label_area_size(FOOT * UNIT)
                .build_cartesian_2d(shares, rows)?;
        (chart.configure_mesh().disable_y_mesh().x_desc("share of the stream (%)"))
            .label_style(font(TEXT_SIZE))
            .bold_line_style(GRID.stroke_width(4))
            .set_all_tick_mark_size(4 * UNIT)
            .draw()?;
        for (row, (name, amounts)) in bars.iter().enumerate() {
            let (top, total) = (-(row as f64), amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE));
            let end = |parts: usize| 100.0 * amounts[..parts].iter().sum::<f64>() / total;
            chart.draw_series((0..3).map(|part| {
                Rectangle::new(
                    [(end(part), top - 0.15), (end(part + 1), top - 0.85)],
                    part_colour(part),
                )
            }))?;
            let (x, y) = chart.backend_coord(&(0.0, top - 0.5));
            area.draw_text(
                &shortened(name),
                &font(TEXT_SIZE).pos(Pos::new(HPos::Right, VPos::Center)),
                (x - 8 * UNIT, y),
            )?;
        }
        Ok(())
    })
}

/// Dark, warm and light, which differ in grey too.
fn part_colour(part: usize) -> ShapeStyle {
    Style::nth([3, 1, 6][part]).colour().filled()
}
