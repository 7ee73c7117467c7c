//! Charts in a grid under one legend, at a size on paper.

use anyhow::{Result, ensure};

use super::layout::{Key, Layout};
use super::paper::{Paper, font_warning};
use super::plot::{Plot, Rect};
use super::{LEGEND_KEY, LineChart, Series, pgfplots, text_width};
use crate::lists::distinct;
use crate::suite::figure::{Format, Size};
use crate::table::latex::latex_warning;

/// In pixels.
const KEY_ROW: i32 = 18;
const GAP: i32 = 12;
const LEAST_FRAME: i32 = 60;
const TALLEST_CELL: i32 = 400;

/// Without a stated height, a cell is so many twentieths of its width high, plus this room for its titles and labels.
const HEIGHT_TWENTIETHS: i32 = 11;
const TEXT_ROOM: i32 = 80;

/// No legend holds more letters of a name.
const MOST_LETTERS: usize = 200;

pub(crate) struct Panels {
    pub charts: Vec<LineChart>,
    /// One series of each curve, in the legend's order.
    pub keys: Vec<Series>,
    pub across: usize,
    pub size: Size,
    /// In points.
    pub font_size: f64,
    /// What a caption should say.
    pub notes: Vec<String>,
    /// The texts that pgfplots gets as they are.
    pub latex_texts: Vec<String>,
}

impl Panels {
    pub fn export(&self, format: Format) -> Result<Vec<u8>> {
        let layout = self.lay_out()?;
        match format {
            Format::Tex => Ok(pgfplots::picture(&layout).into()),
            _ => layout.draw()?.export(format),
        }
    }

    /// A sentence for each text that will not come out as it was given in one of these formats.
    pub fn warnings(&self, formats: &[Format]) -> Vec<String> {
        let is_only_tex = formats.iter().all(|&format| format == Format::Tex);
        let is_latex = |text: &String| self.latex_texts.contains(text);
        let names = self.keys.iter().map(|key| &key.name);
        let overlong = names
            .clone()
            .filter(|name| self.fitted(name) != **name && !(is_only_tex && is_latex(name)));
        let mut warnings: Vec<String> = overlong
            .map(|name| format!("`{name}` is cut short in the legend; rename it as NAME=LABEL"))
            .collect();
        if !is_only_tex && !self.latex_texts.is_empty() {
            warnings.push(
                "only a .tex file sets labels as LaTeX; the others show them as they were typed"
                    .into(),
            );
        }
        let titles =
            self.charts.iter().flat_map(|chart| [&chart.title, &chart.x.title, &chart.y.title]);
        for text in names.chain(titles) {
            warnings.extend(font_warning(text, formats));
            if formats.contains(&Format::Tex) && !is_latex(text) {
                warnings.extend(latex_warning(text));
            }
        }
        distinct(warnings.iter().map(String::as_str)).into_iter().map(String::from).collect()
    }

    fn width(&self) -> i32 {
        Paper::new(self.size, self.font_size).width
    }

    /// A name that is too long loses its middle, since its end says whose result it is.
    fn fitted(&self, name: &str) -> String {
        let letters: Vec<char> = name.chars().collect();
        let cut = |kept: usize| -> String {
            [&letters[..kept.div_ceil(2)], &['.'; 3], &letters[letters.len() - kept / 2..]]
                .concat()
                .iter()
                .collect()
        };
        let mut forms = [name.to_owned()]
            .into_iter()
            .chain((0..letters.len().min(MOST_LETTERS)).rev().map(cut));
        forms.find(|form| LEGEND_KEY + text_width(form) <= self.width()).unwrap_or_default()
    }

    /// Each key's left end and middle. They stand in columns, unless running on like text saves a row.
    fn key_places(&self) -> Vec<[i32; 2]> {
        let room = self.width() + GAP;
        let widths: Vec<i32> = self
            .keys
            .iter()
            .map(|key| LEGEND_KEY + text_width(&self.fitted(&key.name)) + GAP)
            .collect();
        let mut rows: Vec<Vec<i32>> = Vec::new();
        for &width in &widths {
            match rows.last_mut() {
                Some(row) if row.iter().sum::<i32>() + width <= room => row.push(width),
                _ => rows.push(vec![width]),
            }
        }
        let count = widths.len().div_ceil(rows.len());
        let widest = |column: usize| widths.iter().skip(column).step_by(count).copied().max();
        let columns: Vec<i32> = (0..count).filter_map(widest).collect();
        if columns.iter().sum::<i32>() <= room {
            rows = widths.chunks(count).map(|row| columns[..row.len()].to_vec()).collect();
        }
        let start = (room - rows.iter().map(|row| row.iter().sum()).max().unwrap_or(0)) / 2;
        let mut places = Vec::new();
        for (number, row) in (0..).zip(&rows) {
            let middle = number * KEY_ROW + KEY_ROW / 2;
            places
                .extend((0..row.len()).map(|key| [start + row[..key].iter().sum::<i32>(), middle]));
        }
        places
    }

    fn lay_out(&self) -> Result<Layout<'_>> {
        let Paper { width, height, points_per_pixel } = Paper::new(self.size, self.font_size);
        let key_places = self.key_places();
        let legend = key_places.last().map_or(0, |[_, middle]| middle + KEY_ROW / 2 + GAP / 2);
        let across = self.across.min(self.charts.len());
        let rows = self.charts.len().div_ceil(across) as i32;
        // Each pitch is a cell with the gap after it.
        let column_pitch = (width + GAP) / across as i32;
        let row_pitch = match height {
            Some(height) => (height - legend + GAP) / rows,
            None => (column_pitch * HEIGHT_TWENTIETHS / 20 + TEXT_ROOM).min(TALLEST_CELL),
        };
        let plot = |index: usize, indent: i32| {
            let cell = Rect {
                left: (index % across) as i32 * column_pitch,
                top: legend + (index / across) as i32 * row_pitch,
                width: column_pitch - GAP,
                height: row_pitch - GAP,
            };
            Plot::new(&self.charts[index], cell, indent)
        };
        let indent_in_column_of = |index: usize| {
            let column = (index % across..self.charts.len()).step_by(across);
            column.map(|other| plot(other, 0).indent()).max().unwrap_or(0)
        };
        let plots: Vec<Plot> =
            (0..self.charts.len()).map(|index| plot(index, indent_in_column_of(index))).collect();
        ensure!(
            plots.iter().all(|plot| plot.frame.width.min(plot.frame.height) >= LEAST_FRAME),
            "the figure is too small for its panels and its legend; choose a larger size, or less to draw"
        );
        let size = [width, legend + rows * row_pitch - GAP];
        let keys = self.keys.iter().zip(key_places);
        let keys =
            keys.map(|(series, place)| Key { series, label: self.fitted(&series.name), place });
        Ok(Layout {
            size,
            points_per_pixel,
            font_size: self.font_size,
            keys: keys.collect(),
            plots,
            notes: &self.notes,
            latex_texts: &self.latex_texts,
        })
    }
}
