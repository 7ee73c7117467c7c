//! Plots one above the other on a shared axis of runs, with flags at the runs where something happened.

use anyhow::Result;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;

use super::drawing::canvas::Canvas;
use super::plot::{Plot, Rect};
use super::{
    Area, Drawing, LEGEND_KEY, LEGEND_ROW, LineChart, MARGIN, SIDE_ROOM, Series, THIN_LINE, UNIT,
    left_aligned, shortened, text_width,
};
use crate::table::escape::xml;

/// In pixels.
const WIDTH: i32 = 980;
const PLOT_HEIGHT: i32 = 190;
const LANE: i32 = 18;
const CROSS: i32 = 4;

/// Flags that find no room in these rows keep their line and their hint.
const MOST_LANES: usize = 12;
const LONGEST_LABEL: usize = 48;

/// In pixels: the room inside a label's box, between two labels, and after a key of the legend.
const PADDING: i32 = 4;
const LABEL_GAP: i32 = 6;
const KEY_GAP: i32 = 20;

/// The gravest comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tone {
    Failed,
    Worse,
    Better,
    Neutral,
}

impl Tone {
    fn colour(self) -> RGBColor {
        match self {
            Self::Failed => RGBColor(0xc4, 0x16, 0x1c),
            Self::Worse => RGBColor(0xb0, 0x5a, 0x00),
            Self::Better => RGBColor(0x00, 0x7a, 0x55),
            Self::Neutral => RGBColor(0x66, 0x66, 0x66),
        }
    }
}

pub(crate) struct Flag {
    /// Counted from 1, like the axis.
    pub run: usize,
    pub tone: Tone,
    /// Empty where the flag before it says it all.
    pub label: String,
}

pub(crate) struct Timeline {
    /// Each has the same limits on its x axis.
    pub plots: Vec<LineChart>,
    pub keys: Vec<Series>,
    pub flags: Vec<Flag>,
    /// What each run shows when it is pointed at.
    pub hints: Vec<String>,
}

/// A flag's label with its place, in pixels.
struct Placed {
    text: String,
    left: i32,
    right: i32,
    lane: usize,
}

impl Timeline {
    pub fn draw(mut self, name: &str) -> Result<Drawing> {
        for plot in &mut self.plots {
            plot.prune();
        }
        let (keys, legend) = self.key_places();
        let cell = |index: usize, top: i32| Rect {
            left: MARGIN,
            top: top + index as i32 * PLOT_HEIGHT,
            width: WIDTH - SIDE_ROOM,
            height: PLOT_HEIGHT,
        };
        let plots_from = |top: i32, indent: i32| -> Vec<Plot> {
            let plots = self.plots.iter().enumerate();
            plots.map(|(index, chart)| Plot::new(chart, cell(index, top), indent)).collect()
        };
        let indent = plots_from(0, 0).iter().map(Plot::indent).max().unwrap_or(0);
        let first = plots_from(0, indent).remove(0);
        let Rect { left, width, .. } = first.frame;
        // In drawing units.
        let x_of = |run: f64| first.x.map(&run, (left * UNIT, (left + width) * UNIT));
        let labels = self.place_labels(|run| x_of(run as f64) / UNIT);
        let lanes = labels.iter().flatten().map(|label| label.lane + 1).max().unwrap_or(0);
        let top = legend + lanes as i32 * LANE + 2 * CROSS;
        let plots = plots_from(top, indent);
        let bottom = plots.last().map_or(top, |plot| plot.frame.top + plot.frame.height);

        let draw = |canvas: Canvas, area: &Area| {
            for (key, &place) in self.keys.iter().zip(&keys) {
                key.draw_key(canvas, area, &shortened(&key.name), place)?;
            }
            self.draw_hints(canvas, x_of, [top - 2 * CROSS, bottom]);
            self.draw_flags(canvas, area, &labels, x_of, top, &plots)?;
            plots.iter().try_for_each(|plot| plot.draw(canvas, area))
        };
        Drawing::new(name, [WIDTH, top + plots.len() as i32 * PLOT_HEIGHT + 2 * PADDING], draw)
    }

    /// An unseen strip for each run, which shows its hint when it is pointed at.
    fn draw_hints(&self, canvas: Canvas, x_of: impl Fn(f64) -> i32, [top, bottom]: [i32; 2]) {
        for (run, hint) in (1..).map(f64::from).zip(&self.hints) {
            let [from, to] = [run - 0.5, run + 0.5].map(&x_of);
            canvas.interaction(format!(
                "<rect x=\"{from}\" y=\"{}\" width=\"{}\" height=\"{}\" fill-opacity=\"0\" data-hint=\"{}\"/>",
                top * UNIT,
                (to - from).max(1),
                (bottom - top) * UNIT,
                xml(hint)
            ));
        }
    }

    /// All poles come first, so that none crosses out a label. `top` is that of the first plot.
    fn draw_flags(
        &self,
        canvas: Canvas,
        area: &Area,
        labels: &[Option<Placed>],
        x_of: impl Fn(f64) -> i32,
        top: i32,
        plots: &[Plot],
    ) -> Result<()> {
        // The pointer passes through to the hints.
        canvas.markup("<g pointer-events=\"none\">".into());
        let middle_of = |label: &Placed| top - 2 * CROSS - label.lane as i32 * LANE - LANE / 2;
        for (flag, label) in self.flags.iter().zip(labels) {
            let start = label.as_ref().map_or(top, middle_of);
            draw_pole(canvas, area, flag.tone, x_of(flag.run as f64), [start, top], plots)?;
        }
        for (flag, label) in self.flags.iter().zip(labels) {
            if let Some(label) = label {
                draw_label(area, label, flag.tone, middle_of(label))?;
            }
        }
        canvas.markup("</g>".into());
        Ok(())
    }

    /// Each key's left end and middle, and the height of them all.
    fn key_places(&self) -> (Vec<[i32; 2]>, i32) {
        let mut places = Vec::new();
        let mut next = [MARGIN, LEGEND_ROW / 2 + PADDING];
        for key in &self.keys {
            let width = LEGEND_KEY + text_width(&shortened(&key.name)) + KEY_GAP;
            if next[0] + width > WIDTH {
                next = [MARGIN, next[1] + LEGEND_ROW];
            }
            places.push(next);
            next[0] += width;
        }
        (places, next[1] + LEGEND_ROW)
    }

    /// The gravest flags choose first. Going from right to left keeps a pole from crossing a lower label.
    fn place_labels(&self, x_of: impl Fn(usize) -> i32) -> Vec<Option<Placed>> {
        let place_all = |order: &[usize]| {
            let mut placed: Vec<Option<Placed>> = self.flags.iter().map(|_| None).collect();
            for &index in order {
                let Flag { run, label, .. } = &self.flags[index];
                let mut text: String = label.chars().take(LONGEST_LABEL).collect();
                text.extend((text.len() < label.len()).then_some('…'));
                let width = text_width(&text) + 2 * PADDING;
                let left = x_of(*run).min(WIDTH - PADDING - width);
                let is_free = |lane: &usize| {
                    let mut others = placed.iter().flatten().filter(|other| other.lane == *lane);
                    others.all(|other| {
                        other.right + LABEL_GAP < left || left + width + LABEL_GAP < other.left
                    })
                };
                let lane = (0..MOST_LANES).find(is_free);
                placed[index] = lane.map(|lane| Placed { text, left, right: left + width, lane });
            }
            placed
        };
        let mut order: Vec<usize> = (0..self.flags.len())
            .rev()
            .filter(|&index| !self.flags[index].label.is_empty())
            .collect();
        let placed = place_all(&order);
        if placed.iter().flatten().count() == order.len() {
            return placed;
        }
        order.sort_by_key(|&index| self.flags[index].tone);
        place_all(&order)
    }
}

/// A flag's text in its box, whose middle is `y` pixels down.
fn draw_label(area: &Area, label: &Placed, tone: Tone, y: i32) -> Result<()> {
    let corners = [(label.left, y - LANE / 2 + 1), (label.right, y + LANE / 2 - 1)];
    let corners = corners.map(|(x, y)| (x * UNIT, y * UNIT));
    area.draw(&Rectangle::new(corners, WHITE.filled()))?;
    area.draw(&Rectangle::new(corners, tone.colour().stroke_width(THIN_LINE)))?;
    area.draw_text(&label.text, &left_aligned(), ((label.left + PADDING) * UNIT, y * UNIT))?;
    Ok(())
}

/// A line from a flag's label down through every plot. `x` is in drawing units.
fn draw_pole(
    canvas: Canvas,
    area: &Area,
    tone: Tone,
    x: i32,
    [start, top]: [i32; 2],
    plots: &[Plot],
) -> Result<()> {
    let line = |from: (i32, i32), to: (i32, i32), width: u32| {
        area.draw(&PathElement::new([from, to], tone.colour().stroke_width(width)))
    };
    canvas.markup(format!("<g class=\"flag {}\">", format!("{tone:?}").to_lowercase()));
    line((x, start * UNIT), (x, (top + CROSS) * UNIT), THIN_LINE)?;
    for Plot { frame, .. } in plots {
        let y = frame.top * UNIT;
        line((x, y), (x, y + frame.height * UNIT), THIN_LINE)?;
        if tone == Tone::Failed {
            let arm = CROSS * UNIT;
            line((x - arm, y - arm), (x + arm, y + arm), 2 * THIN_LINE)?;
            line((x - arm, y + arm), (x + arm, y - arm), 2 * THIN_LINE)?;
        }
    }
    canvas.markup("</g>".into());
    Ok(())
}
