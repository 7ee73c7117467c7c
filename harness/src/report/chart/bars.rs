//! Horizontal bars, each divided into shares of a whole.

use anyhow::Result;
use plotters::prelude::*;

use super::rows::{Axes, Rows, WIDTH};
use super::{Area, Axis, Drawing, MARGIN, Style, UNIT, font, left_aligned, shortened};

/// In pixels: the room above the bars and to their right, and the size of the title.
const HEAD: i32 = 62;
const RIGHT: i32 = 20;
const TITLE_SIZE: i32 = 16;

/// In pixels: the legend's middle, the width that its keys share, and half the side of a key's square.
const LEGEND_MIDDLE: i32 = 46;
const KEYS_WIDTH: i32 = 510;
const HALF_KEY: i32 = 6;

/// Where a bar starts and ends, as shares of its row's height.
const BAR_EDGES: [f64; 2] = [0.15, 0.85];

/// Dark, warm and light looks, which differ in grey too.
const PART_STYLES: [usize; 5] = [3, 1, 6, 2, 0];

/// A bar has an amount for each of the parts, and any further ones are zero.
pub(crate) fn stacked_bars(
    name: &str,
    title: &str,
    parts: &[&str],
    bars: &[(String, [f64; 5])],
) -> Result<Drawing> {
    let rows = Rows::new(bars.iter().map(|(name, _)| name.as_str()), HEAD, RIGHT);
    let shares = Axis::linear("share of the stream (%)").fitted([0.0, 100.0].into_iter(), 0.0);
    Drawing::new(name, rows.size(), |_, area| {
        area.draw_text(&shortened(title), &font(TITLE_SIZE), (rows.left * UNIT, MARGIN * UNIT))?;
        draw_legend(area, parts, rows.left)?;
        let mut axes = rows.draw_axes(area, &shares.ticked_across(WIDTH), 1)?;
        for (row, (name, amounts)) in bars.iter().enumerate() {
            let top = -(row as f64);
            draw_bar(&mut axes, &amounts[..parts.len()], top)?;
            let (_, middle) = axes.backend_coord(&(0.0, top - 0.5));
            rows.draw_name(area, name, middle)?;
        }
        Ok(())
    })
}

fn draw_legend(area: &Area, parts: &[&str], left: i32) -> Result<()> {
    let half = HALF_KEY * UNIT;
    let y = LEGEND_MIDDLE * UNIT;
    for (index, part) in parts.iter().enumerate() {
        let x = (left + KEYS_WIDTH / parts.len() as i32 * index as i32) * UNIT;
        area.draw(&Rectangle::new([(x, y - half), (x + 2 * half, y + half)], part_colour(index)))?;
        area.draw_text(part, &left_aligned(), (x + 3 * half, y))?;
    }
    Ok(())
}

fn draw_bar(axes: &mut Axes, amounts: &[f64], top: f64) -> Result<()> {
    let total = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let end = |parts: usize| 100.0 * amounts[..parts].iter().sum::<f64>() / total;
    let [upper, lower] = BAR_EDGES.map(|edge| top - edge);
    let piece =
        |part| Rectangle::new([(end(part), upper), (end(part + 1), lower)], part_colour(part));
    axes.draw_series((0..amounts.len()).map(piece))?;
    Ok(())
}

fn part_colour(part: usize) -> ShapeStyle {
    Style::nth(PART_STYLES[part]).colour().filled()
}
