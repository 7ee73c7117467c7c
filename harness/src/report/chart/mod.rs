//! Charts, laid out by plotters.

mod axis;
mod bars;
mod dots;
mod drawing;
mod gallery;
mod layout;
mod panels;
mod paper;
mod pgfplots;
mod plot;
mod rows;
mod series;
mod style;
mod timeline;

pub(crate) use axis::Axis;
pub(crate) use bars::stacked_bars;
pub(crate) use dots::dot_plot;
pub(crate) use drawing::Drawing;
pub(crate) use gallery::{Gallery, Plate};
pub(crate) use panels::Panels;
pub(crate) use series::{Mark, Series};
pub(crate) use style::Style;
pub(crate) use timeline::{Flag, Timeline, Tone};

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use drawing::canvas::Canvas;
use drawing::{UNIT, lettering};
use plot::{Plot, Rect};

/// In pixels.
const PLOT_SIZE: [i32; 2] = [720, 480];
const LEGEND_ROW: i32 = 21;
const LEGEND_KEY: i32 = 44;
const TEXT_SIZE: i32 = 13;

const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);

/// The width of grid lines, axes and frames, in drawing units: one pixel.
const THIN_LINE: u32 = UNIT as u32;

/// In pixels: the room around a chart, the part of the width that is not its plot's, and the room after a legend.
const MARGIN: i32 = 10;
const SIDE_ROOM: i32 = 24;
const AFTER_LEGEND: i32 = 12;

/// A longer name loses its middle, and keeps so many letters of its start.
const LONGEST_NAME: usize = 64;
const KEPT_START: usize = 36;

type Area<'a> = DrawingArea<Canvas<'a>, Shift>;

pub(crate) struct LineChart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

fn font(size: i32) -> TextStyle<'static> {
    (lettering::FAMILY, size * UNIT).into()
}

fn left_aligned() -> TextStyle<'static> {
    font(TEXT_SIZE).pos(Pos::new(HPos::Left, VPos::Center))
}

/// In pixels.
fn text_width(text: &str) -> i32 {
    lettering::width(text, TEXT_SIZE.into()).ceil() as i32
}

fn widest<'a>(names: impl Iterator<Item = &'a str>) -> i32 {
    names.map(|name| text_width(&shortened(name))).max().unwrap_or(0)
}

fn shortened(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= LONGEST_NAME {
        return name.into();
    }
    let kept_end = LONGEST_NAME - KEPT_START - 1;
    [&letters[..KEPT_START], &['…'], &letters[letters.len() - kept_end..]].concat().iter().collect()
}

impl LineChart {
    /// Drops the points that have no place on its axes, such as zero on a logarithmic one, and counts them.
    pub fn prune(&mut self) -> usize {
        let can_show = |[x, y]: &[f64; 2]| self.x.can_show(*x) && self.y.can_show(*y);
        let mut dropped = 0;
        for series in &mut self.series {
            series.line.retain(can_show);
            dropped += series.marks.extract_if(.., |mark| !can_show(&mark.at)).count();
        }
        self.series.retain(|series| series.places().next().is_some());
        dropped
    }

    /// Whether a point has a place on its axes at all.
    pub fn can_show(&self, [x, y]: [f64; 2]) -> bool {
        self.x.can_show(x) && self.y.can_show(y)
    }

    /// Whether a point lies within the axes' limits.
    pub fn admits(&self, [x, y]: [f64; 2]) -> bool {
        self.x.admits(x) && self.y.admits(y)
    }

    /// With its legend beside it. `None` if it has nothing to show.
    pub fn draw(mut self, name: &str) -> Result<Option<Drawing>> {
        self.prune();
        if self.series.is_empty() {
            return Ok(None);
        }
        let names = self.series.iter().map(|series| series.name.as_str());
        let width = PLOT_SIZE[0] + LEGEND_KEY + widest(names) + AFTER_LEGEND;
        let height = PLOT_SIZE[1].max(LEGEND_ROW * (self.series.len() as i32 + 3));
        let cell = Rect {
            left: MARGIN,
            top: MARGIN,
            width: PLOT_SIZE[0] - SIDE_ROOM,
            height: height - 2 * MARGIN,
        };
        let draw = |canvas: Canvas, area: &Area| {
            Plot::new(&self, cell, 0).draw(canvas, area)?;
            for (row, series) in (2..).zip(&self.series) {
                series.draw_key(
                    canvas,
                    area,
                    &shortened(&series.name),
                    [PLOT_SIZE[0], row * LEGEND_ROW],
                )?;
            }
            Ok(())
        };
        Drawing::new(name, [width, height], draw).map(Some)
    }
}
