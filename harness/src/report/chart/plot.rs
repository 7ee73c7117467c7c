//! A chart's axes, titles and curves, fitted into a rectangle.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::label;
use super::drawing::canvas::Canvas;
use super::{Area, Axis, GRID, LineChart, TEXT_SIZE, THIN_LINE, UNIT, font, shortened, text_width};

/// In pixels.
pub(super) const TEXT_LINE: i32 = 16;
pub(super) const TICK: i32 = 4;
const TICK_LABELS_BELOW: i32 = 24;

/// The share of the values' span that is left free at each end of an axis.
const AXIS_MARGIN: f64 = 0.04;

/// In pixels.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rect {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
}

pub(super) struct Plot<'a> {
    pub chart: &'a LineChart,
    pub x: Axis,
    pub y: Axis,
    /// The lines of each title.
    pub title: Vec<String>,
    pub x_title: Vec<String>,
    pub y_title: Vec<String>,
    /// All that it may draw on, and the part inside the axes.
    cell: Rect,
    pub frame: Rect,
}

/// Lines no wider than this, as far as the spaces allow. A unit in brackets stays together if it can.
pub(super) fn wrapped(text: &str, room: i32) -> Vec<String> {
    let text = shortened(text);
    if let Some((name, unit)) = text.split_once(" (")
        && text_width(&text) > room
        && text_width(name).max(text_width(unit)) < room
    {
        return vec![name.into(), format!("({unit}")];
    }
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}")) <= room => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

impl<'a> Plot<'a> {
    /// The axes begin at least `indent` from the cell's left side, so that plots can be lined up.
    pub fn new(chart: &'a LineChart, cell: Rect, indent: i32) -> Self {
        let shown = || {
            chart.series.iter().flat_map(|series| series.places()).filter(|&at| chart.admits(at))
        };
        let height_of = |lines: &[String]| TEXT_LINE * lines.len() as i32;
        let title = wrapped(&chart.title, cell.width);
        let x_title = wrapped(&chart.x.title, cell.width * 4 / 5);
        let above = height_of(&title).max(TEXT_LINE / 4) + TEXT_LINE / 4;
        let height = cell.height - above - TICK_LABELS_BELOW - height_of(&x_title);

        let y = chart.y.clone().fitted(shown().map(|at| at[1]), AXIS_MARGIN).ticked_upward(height);
        let y_title = wrapped(&y.title, height + 2 * above.min(TEXT_LINE));
        let labels = y.ticks.iter().map(|&tick| text_width(&label(tick))).max().unwrap_or(0);
        let indent = indent.max(height_of(&y_title) + labels + 3 * TICK);

        let mut x = chart.x.clone().fitted(shown().map(|at| at[0]), AXIS_MARGIN);
        let mut width = cell.width - indent - TICK;
        x = x.ticked_across(width);
        if let Some(last) = x.ticks.last() {
            // Half of the last label may reach past the axis.
            width -= (x.map(last, (0, width)) + text_width(&label(*last)) / 2 - width).max(0);
        }
        let frame = Rect { left: cell.left + indent, top: cell.top + above, width, height };
        Self { chart, x, y, title, x_title, y_title, cell, frame }
    }

    pub fn indent(&self) -> i32 {
        self.frame.left - self.cell.left
    }

    /// A rising or falling line, cut off a frame's size beyond the frame. TeX cannot hold places far outside.
    pub fn near_frame(&self, line: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let axes = [&self.x, &self.y];
        let shares = |at: [f64; 2]| [0, 1].map(|side| axes[side].share(at[side]));
        let is_near = |at: &[f64; 2]| shares(*at).iter().all(|share| (-1.0..=2.0).contains(share));
        if line.iter().all(is_near) {
            return line.into();
        }
        let mut kept = Vec::new();
        for pair in line.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(shares);
            let mut start = 0f64;
            let mut end = 1f64;
            for side in 0..2 {
                let [a, b] = [-1.0, 2.0].map(|edge| (edge - from[side]) / (to[side] - from[side]));
                start = start.max(a.min(b));
                end = end.min(a.max(b));
            }
            let at = |along: f64| match along {
                0.0 => pair[0],
                1.0 => pair[1],
                _ => [0, 1].map(|side| {
                    axes[side].value_at_share(from[side] + along * (to[side] - from[side]))
                }),
            };
            if start < end {
                kept.extend([at(start), at(end)]);
            }
        }
        kept.dedup();
        kept
    }

    pub fn draw(&self, canvas: Canvas, area: &Area) -> Result<()> {
        let axes = self.draw_axes(area)?;
        self.draw_titles(area)?;
        self.draw_curves(canvas, area, |&[x, y]| axes.backend_coord(&(x, y)))
    }

    /// With their ticks and the grid.
    fn draw_axes<'b>(
        &self,
        area: &Area<'b>,
    ) -> Result<ChartContext<'_, Canvas<'b>, Cartesian2d<Axis, Axis>>> {
        let Rect { top, width, height, .. } = self.frame;
        let corner = (self.cell.left * UNIT, top * UNIT);
        let size = ((self.indent() + width) * UNIT, (height + TICK_LABELS_BELOW) * UNIT);
        let mut axes = ChartBuilder::on(&area.clone().shrink(corner, size))
            .x_label_area_size(TICK_LABELS_BELOW * UNIT)
            .y_label_area_size(self.indent() * UNIT)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        axes.configure_mesh()
            .label_style(font(TEXT_SIZE))
            .bold_line_style(GRID.stroke_width(THIN_LINE))
            .axis_style(BLACK.stroke_width(THIN_LINE))
            .set_all_tick_mark_size(TICK * UNIT)
            .draw()?;
        Ok(axes)
    }

    /// The tag that opens a curve's group. Where an axis has limits, it cuts the curve off at the frame.
    fn clipping(&self, canvas: Canvas) -> String {
        if !self.x.is_limited() && !self.y.is_limited() {
            return "<g>".into();
        }
        let Rect { left, top, width, height } = self.frame;
        let [x, y, across, down] = [left, top, width, height].map(|pixels| pixels * UNIT);
        // Charts on one page share their ids, so an id says all that its rectangle is.
        let id = format!("in-{x}-{y}-{across}-{down}");
        canvas.markup(format!(
            "<clipPath id=\"{id}\"><rect x=\"{x}\" y=\"{y}\" width=\"{across}\" height=\"{down}\"/></clipPath>"
        ));
        format!("<g clip-path=\"url(#{id})\">")
    }

    /// `place` takes a point to drawing units.
    fn draw_curves(
        &self,
        canvas: Canvas,
        area: &Area,
        place: impl Fn(&[f64; 2]) -> (i32, i32),
    ) -> Result<()> {
        let clip = self.clipping(canvas);
        // The first curve is drawn last, so that nothing covers it.
        for series in self.chart.series.iter().rev() {
            series.grouped(canvas, || {
                canvas.markup(clip.clone());
                let line = self.near_frame(&series.line).iter().map(&place).collect();
                series.draw_line(canvas, area, line)?;
                canvas.markup("</g>".into());
                for mark in series.marks.iter().filter(|mark| self.chart.admits(mark.at)) {
                    series.draw_mark(canvas, area, mark, place(&mark.at))?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn draw_titles(&self, area: &Area) -> Result<()> {
        let Rect { left, top, width, height } = self.frame;
        let centred = font(TEXT_SIZE).pos(Pos::new(HPos::Center, VPos::Top));
        let below = top + height + TICK_LABELS_BELOW;
        for (lines, first) in [(&self.title, self.cell.top + 1), (&self.x_title, below)] {
            for (row, line) in (0..).zip(lines) {
                // A long line moves left of the axes' middle, and not off the cell.
                let x =
                    (left + width / 2).min(self.cell.left + self.cell.width - text_width(line) / 2);
                area.draw_text(line, &centred, (x * UNIT, (first + row * TEXT_LINE) * UNIT))?;
            }
        }
        let turned = centred.transform(FontTransform::Rotate270);
        for (row, line) in (0..).zip(&self.y_title) {
            let x = self.cell.left + 1 + row * TEXT_LINE;
            area.draw_text(line, &turned, (x * UNIT, (top + height / 2) * UNIT))?;
        }
        Ok(())
    }
}
