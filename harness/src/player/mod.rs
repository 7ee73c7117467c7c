//! One page that plays an original beside decoded copies of it, and needs no other file.

mod appearance;
mod packing;
mod reel;

use std::ops::Range;

use anyhow::{Context, Result};
use meshbench_mesh::painter::BT_709;
use meshbench_mesh::{FrameSource, Playback, Survey};
use meshbench_metrics::{Column, Measurement, Metric, Settings, measure};
use serde_json::{Value, json};

use crate::observer::{Observer, Watched};
use crate::picture::{LUMA_SCALE, error_colour, view_directions};
use crate::table::escape::xml;
use crate::usage::MEGABYTE;
use packing::{Grid, LEVELS_PER_OCTAVE};
use reel::{Packer, Reel};

/// The grid's step is the least RMS error of any frame over this.
const STEPS_PER_ERROR: f64 = 16.0;

/// As shares of the original's size: the step however large the errors are, and the finest that 32 bits hold.
const COARSEST_STEP: f64 = 1.0 / (1 << 16) as f64;
const FINEST_STEP: f64 = 1.0 / (1 << 29) as f64;

/// The first is the one that picks the frames, if not all fit.
const TIMELINES: [Column; 3] = [Column::SurfaceRms, Column::Hausdorff, Column::Rmse];

/// Room in bytes for the parts of the index that are known only after packing.
const RESERVE: u64 = 1000;

/// In an order in which each follows those that it imports.
const SCRIPTS: [&str; 8] = [
    include_str!("frames.js"),
    include_str!("camera.js"),
    include_str!("colours.js"),
    include_str!("renderer.js"),
    include_str!("painter.js"),
    include_str!("stage.js"),
    include_str!("timeline.js"),
    include_str!("controls.js"),
];

/// The least distance that the page tells from zero is a step divided by this.
const PARTS_OF_A_STEP: f64 = 16.0;

/// A sequence with its caption.
pub(crate) struct Track<'a> {
    pub name: String,
    pub frames: &'a dyn FrameSource,
}

pub(crate) struct Show<'a> {
    pub original: Track<'a>,
    pub copies: Vec<Track<'a>>,
    pub playback: Playback,
    /// What the user calls the first frame.
    pub first_number: usize,
}

pub(crate) struct Page {
    pub html: String,
    /// Says which frames it has, if it lacks some.
    pub shortfall: Option<String>,
}

impl Show<'_> {
    /// A page of at most this many bytes.
    pub fn page(&self, most_bytes: u64, observer: &dyn Observer) -> Result<Page> {
        let survey = Survey::of(self.original.frames)?;
        let measured = self.measure(&survey, observer)?;
        let grid = grid_for(&survey, &measured);
        let mut sources = vec![(self.original.frames, false)];
        for (copy, measured) in self.copies.iter().zip(&measured) {
            sources.push((copy.frames, measured.value(Column::Rmse).is_some()));
        }
        let mut index = self.index(&survey, &measured, grid);
        let frameless = self.html(&index, &Reel::default()).len() as u64;
        let room = most_bytes.saturating_sub(frameless + RESERVE);
        let worst = worst_frame(&measured);
        let reel = Packer { grid, sources, room, observer }.around(worst.unwrap_or(0))?;

        let shortfall = (reel.frames.len() < survey.frames).then(|| {
            let around = if worst.is_some() { ", around the worst one" } else { "" };
            format!(
                "the page has frames {} of {}{around}, to stay within {} MB; choose others with --frames, or raise --max-size",
                self.numbered(&reel.frames),
                self.numbered(&(0..survey.frames)),
                most_bytes as f64 / MEGABYTE
            )
        });
        index["start"] = json!(reel.frames.start);
        index["frames"] = json!(reel.index);
        index["highDistance"] = json!(reel.high_distance);
        index["shortfall"] = json!(shortfall);
        Ok(Page { html: self.html(&index, &reel), shortfall })
    }

    fn numbered(&self, frames: &Range<usize>) -> String {
        format!("{}..{}", self.first_number + frames.start, self.first_number + frames.end)
    }

    fn measure(&self, survey: &Survey, observer: &dyn Observer) -> Result<Vec<Measurement>> {
        let mut settings = Settings::of(&[Metric::Rmse, Metric::Surface]);
        if !survey.appearance.is_empty() {
            settings.metrics.push(Metric::Colour);
        }
        let mut all = Vec::new();
        for Track { name, frames } in &self.copies {
            let watched = Watched::new(*frames, format!("measuring {name}"), observer);
            let measured =
                measure(self.original.frames, &watched, &settings).with_context(|| name.clone())?;
            let lack = measured
                .columns
                .get(&Column::SurfaceRms)
                .and_then(|reading| reading.as_ref().err());
            for warning in measured.warnings.iter().cloned().chain(lack.map(ToString::to_string)) {
                observer.warn(format_args!("{name}: {warning}"));
            }
            all.push(measured);
        }
        Ok(all)
    }

    /// All that the script needs besides the frames. `frames.js` has its type.
    fn index(&self, survey: &Survey, measured: &[Measurement], grid: Grid) -> Value {
        let copy = |(track, measured): (&Track, &Measurement)| {
            json!({
                "name": track.name,
                "corresponds": measured.value(Column::Rmse).is_some(),
                "errors": TIMELINES.map(|column| by_frame(measured, column)),
                "luma": by_frame(measured, Column::YDb),
            })
        };
        let [up, away] =
            view_directions(survey.first.bounds().sides(), self.playback.up).map(<[f64; 3]>::from);
        let colours: Vec<[u8; 3]> =
            (0..=255).map(|share| error_colour(f64::from(share) / 255.0)).collect();
        json!({
            "original": self.original.name,
            "copies": self.copies.iter().zip(measured).map(copy).collect::<Vec<_>>(),
            "metrics": TIMELINES.map(Column::title),
            "frameCount": survey.frames,
            "firstNumber": self.first_number,
            "frameRate": self.playback.frame_rate.unwrap_or(Playback::USUAL_FRAME_RATE),
            "diagonal": survey.first.bounds().diagonal(),
            "up": up,
            "away": away,
            "grid": grid,
            "levelsPerOctave": LEVELS_PER_OCTAVE,
            "colours": colours,
            "coordinateParts": appearance::COORDINATE_PARTS,
            "lumaWeights": BT_709[0],
            "lumaTop": LUMA_SCALE[1],
        })
    }

    fn html(&self, index: &Value, reel: &Reel) -> String {
        // The modules become one, so their imports are already met.
        let lines = SCRIPTS.iter().flat_map(|script| script.lines());
        let script: Vec<&str> = lines.filter(|line| !line.starts_with("import ")).collect();
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>meshbench: {}</title>\n<style>\n{}</style>\n{}\
             <script type=\"application/json\" id=\"index\">{}</script>\n{}<script type=\"module\">\n{}\n</script>\n</html>\n",
            xml(&self.original.name),
            include_str!("page.css"),
            include_str!("page.html"),
            index.to_string().replace('<', "\\u003c"),
            reel.markup,
            script.join("\n")
        )
    }
}

/// Empty if the column is undefined.
fn by_frame(measured: &Measurement, column: Column) -> &[Option<f64>] {
    match measured.columns.get(&column) {
        Some(Ok(reading)) => &reading.by_frame,
        _ => &[],
    }
}

fn worst_frame(measured: &[Measurement]) -> Option<usize> {
    let frames = measured.iter().flat_map(|copy| by_frame(copy, TIMELINES[0]).iter().enumerate());
    let errors = frames.filter_map(|(frame, error)| Some((frame, (*error)?)));
    errors.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(frame, _)| frame)
}

fn grid_for(survey: &Survey, measured: &[Measurement]) -> Grid {
    let errors = measured
        .iter()
        .flat_map(|copy| [Column::SurfaceRms, Column::Rmse].map(|column| by_frame(copy, column)));
    let least =
        errors.flatten().flatten().copied().filter(|&error| error > 0.0).fold(f64::MAX, f64::min);
    let finest = (FINEST_STEP * survey.bounds.diagonal()).max(f64::from(f32::MIN_POSITIVE));
    let step = (least / STEPS_PER_ERROR).min(COARSEST_STEP * survey.largest_diagonal).max(finest);
    Grid { origin: survey.bounds.centre().into(), step, least_distance: step / PARTS_OF_A_STEP }
}
