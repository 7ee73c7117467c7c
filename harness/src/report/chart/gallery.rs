//! Pictures in rows with their captions, over one colour bar, at a size on paper.

use anyhow::{Result, ensure};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::label;
use super::drawing::PRINT_DPI;
use super::drawing::element::Placed;
use super::paper::{Paper, font_warning};
use super::plot::{TEXT_LINE, wrapped};
use super::{Area, Axis, Drawing, TEXT_SIZE, THIN_LINE, UNIT, font};
use crate::picture::error_colour;
use crate::picture::print::Bitmap;
use crate::suite::figure::{Format, Size};

/// In pixels, of which the text's size is [`TEXT_SIZE`].
const GAP: i32 = 8;
const BAR_HEIGHT: i32 = 9;
const TICK: i32 = 3;
const WIDEST_BAR: i32 = 380;
const NARROWEST_PICTURE: i32 = 30;

/// Without a stated height, a row of pictures is no taller than this, which is about 55 mm in 8-point type.
const TALLEST_PICTURE: i32 = 250;

const BAR_STEPS: i32 = 128;

/// The height of the colour bar with its labels and its title.
const FOOT: i32 = BAR_HEIGHT + TICK + 2 * TEXT_LINE + 2;

pub(crate) struct Plate {
    /// Its lines.
    pub caption: Vec<String>,
    pub picture: Bitmap,
}

pub(crate) struct Gallery {
    pub plates: Vec<Plate>,
    pub across: usize,
    /// Each picture's height over its width.
    pub aspect: f64,
    /// The errors that get the first and the last colour.
    pub scale: [f64; 2],
    pub scale_title: String,
    pub size: Size,
    /// In points.
    pub font_size: f64,
}

/// Where the pictures go, in pixels.
struct Grid {
    across: usize,
    /// From one plate to the next, across and down.
    pitch: [i32; 2],
    /// The height of a row without its captions.
    room: i32,
    picture_size: [i32; 2],
    /// Of all rows together.
    height: i32,
}

impl Grid {
    /// The middle of a picture's lower edge.
    fn foot_of(&self, index: usize) -> [i32; 2] {
        let column = (index % self.across) as i32;
        let row = (index / self.across) as i32;
        [column * self.pitch[0] + (self.pitch[0] - GAP) / 2, row * self.pitch[1] + self.room]
    }
}

impl Gallery {
    fn paper(&self) -> Paper {
        Paper::new(self.size, self.font_size)
    }

    /// Of a plate with the gap after it.
    fn pitch(&self) -> i32 {
        (self.paper().width + GAP) / self.across as i32
    }

    /// The dots across that a picture needs for print.
    pub fn dots_across(&self) -> Result<usize> {
        let mut width = self.pitch() - GAP;
        ensure!(
            width >= NARROWEST_PICTURE,
            "the figure is too narrow for its pictures; choose a larger size, or fewer across"
        );
        if self.size.height.is_none() {
            width = width.min((f64::from(TALLEST_PICTURE) / self.aspect) as i32);
        }
        Ok((f64::from(width) * self.paper().points_per_pixel / 72.0 * f64::from(PRINT_DPI))
            as usize)
    }

    pub fn warnings(&self, formats: &[Format]) -> Vec<String> {
        let texts = self.plates.iter().flat_map(|plate| &plate.caption).chain([&self.scale_title]);
        texts.filter_map(|text| font_warning(text, formats)).collect()
    }

    pub fn export(&self, format: Format) -> Result<Vec<u8>> {
        let paper = self.paper();
        let lines_of = |plate: &Plate| -> Vec<String> {
            plate.caption.iter().flat_map(|line| wrapped(line, self.pitch() - GAP)).collect()
        };
        let captions: Vec<Vec<String>> = self.plates.iter().map(lines_of).collect();
        let grid = self.grid(captions.iter().map(Vec::len).max().unwrap_or(0))?;
        let mut drawing = Drawing::new("figure", [paper.width, grid.height + FOOT], |_, area| {
            draw_captions(area, &captions, &grid)?;
            self.draw_bar(area, paper.width, grid.height)
        })?;
        drawing.points_per_pixel = Some(paper.points_per_pixel);
        for (index, plate) in self.plates.iter().enumerate() {
            let [middle, bottom] = grid.foot_of(index);
            let [width, height] = grid.picture_size;
            drawing.pictures.push(Placed {
                corner: [middle - width / 2, bottom - height],
                size: grid.picture_size,
                bitmap: plate.picture.clone(),
            });
        }
        drawing.export(format)
    }

    /// For captions of at most so many lines.
    fn grid(&self, caption_lines: usize) -> Result<Grid> {
        let caption_height = TEXT_LINE * caption_lines as i32 + GAP;
        let rows = self.plates.len().div_ceil(self.across) as i32;
        let filling = (f64::from(self.pitch() - GAP) * self.aspect) as i32;
        let room = match self.paper().height {
            Some(height) => (height - FOOT) / rows - caption_height,
            None => filling.min(TALLEST_PICTURE),
        };
        let picture_height = room.min(filling);
        let picture_width = (f64::from(picture_height) / self.aspect) as i32;
        ensure!(
            picture_height.max(picture_width) >= NARROWEST_PICTURE,
            "the figure is too low for its pictures; choose a larger size"
        );
        let row_pitch = room + caption_height;
        Ok(Grid {
            across: self.across,
            pitch: [self.pitch(), row_pitch],
            room,
            picture_size: [picture_width, picture_height],
            height: rows * row_pitch,
        })
    }

    fn draw_bar(&self, area: &Area, width: i32, top: i32) -> Result<()> {
        let length = (width * 4 / 5).min(WIDEST_BAR);
        let place = |share: f64| {
            ((f64::from(width - length) / 2.0 + share * f64::from(length)) * f64::from(UNIT)) as i32
        };
        let bottom = top + BAR_HEIGHT;
        for step in 0..BAR_STEPS {
            let share = f64::from(step) / f64::from(BAR_STEPS);
            let [red, green, blue] = error_colour(share + 0.5 / f64::from(BAR_STEPS));
            // Each step runs on to the end, so that no viewer shows a seam between two.
            let corners = [(place(share), top * UNIT), (place(1.0), bottom * UNIT)];
            area.draw(&Rectangle::new(corners, RGBColor(red, green, blue).filled()))?;
        }
        let axis = Axis::log("").within(self.scale.map(Some)).fitted(self.scale.into_iter(), 0.0);
        let axis = axis.ticked_across(length);
        for &tick in &axis.ticks {
            let x = place(axis.share(tick));
            let ends = [(x, bottom * UNIT), (x, (bottom + TICK) * UNIT)];
            area.draw(&PathElement::new(ends, BLACK.stroke_width(THIN_LINE)))?;
            centred(area, &label(tick), [x / UNIT, bottom + TICK + 1])?;
        }
        centred(area, &self.scale_title, [width / 2, bottom + TICK + 1 + TEXT_LINE])
    }
}

fn draw_captions(area: &Area, captions: &[Vec<String>], grid: &Grid) -> Result<()> {
    for (index, lines) in captions.iter().enumerate() {
        let [middle, bottom] = grid.foot_of(index);
        for (row, line) in (0..).zip(lines) {
            centred(area, line, [middle, bottom + 2 + row * TEXT_LINE])?;
        }
    }
    Ok(())
}

fn centred(area: &Area, text: &str, [x, top]: [i32; 2]) -> Result<()> {
    let style = font(TEXT_SIZE).pos(Pos::new(HPos::Center, VPos::Top));
    Ok(area.draw_text(text, &style, (x * UNIT, top * UNIT))?)
}
