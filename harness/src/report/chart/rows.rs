//! The frame of a chart that has one named row for each item, over a horizontal axis.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::drawing::canvas::Canvas;
use super::plot::TICK;
use super::{Area, Axis, GRID, LEGEND_ROW, TEXT_SIZE, THIN_LINE, UNIT, font, shortened, widest};

/// In pixels: the axis's length, and the room for its labels.
pub(super) const WIDTH: i32 = 560;
const FOOT: i32 = 44;

/// In pixels: the room beside the names in all, and the part of it between a name and the axis.
const NAME_ROOM: i32 = 20;
const GAP: i32 = 8;

/// Row `n` lies from −n down to −n − 1 on its vertical axis.
pub(super) type Axes<'a, 'b> = ChartContext<'a, Canvas<'b>, Cartesian2d<Axis, Axis>>;

/// The lengths are in pixels.
pub(super) struct Rows {
    count: usize,
    /// The room to the left of the axis, above the rows, and to their right.
    pub left: i32,
    head: i32,
    right: i32,
}

impl Rows {
    pub fn new<'a>(names: impl ExactSizeIterator<Item = &'a str>, head: i32, right: i32) -> Self {
        Self { count: names.len(), left: widest(names) + NAME_ROOM, head, right }
    }

    pub fn size(&self) -> [i32; 2] {
        [self.left + WIDTH + self.right, self.head + LEGEND_ROW * self.count as i32 + FOOT + GAP]
    }

    /// Draws the axis with its title and its grid. The axis's own line has this width, in drawing units.
    pub fn draw_axes<'a, 'b>(
        &self,
        area: &Area<'b>,
        axis: &Axis,
        line_width: u32,
    ) -> Result<Axes<'a, 'b>> {
        let places = Axis::linear("").fitted([-(self.count as f64), 0.0].into_iter(), 0.0);
        let inside = area.margin(self.head * UNIT, GAP * UNIT, self.left * UNIT, self.right * UNIT);
        let mut axes = ChartBuilder::on(&inside)
            .x_label_area_size(FOOT * UNIT)
            .build_cartesian_2d(axis.clone(), places)?;
        axes.configure_mesh()
            .disable_y_mesh()
            .x_desc(&axis.title)
            .label_style(font(TEXT_SIZE))
            .bold_line_style(GRID.stroke_width(THIN_LINE))
            .axis_style(BLACK.stroke_width(line_width))
            .set_all_tick_mark_size(TICK * UNIT)
            .draw()?;
        Ok(axes)
    }

    /// `y` is the row's middle, in drawing units.
    pub fn draw_name(&self, area: &Area, name: &str, y: i32) -> Result<()> {
        let style = font(TEXT_SIZE).pos(Pos::new(HPos::Right, VPos::Center));
        Ok(area.draw_text(&shortened(name), &style, ((self.left - GAP) * UNIT, y))?)
    }
}
