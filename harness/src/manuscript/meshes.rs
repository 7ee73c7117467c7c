//! One frame from each chosen stream, side by side and coloured by error on one scale.

use anyhow::{Result, ensure};
use meshbench_mesh::FrameSource;

use super::Drawn;
use super::layout::font_size;
use super::subjects::Subjects;
use crate::picture::print::{Portrait, Studio};
use crate::report::chart::{Gallery, Plate};
use crate::runner::Replayer;
use crate::saved::SavedRun;
use crate::standings::curves::Curves;
use crate::suite::figure::{FigureEntry, Format, Size};

/// The colours span this factor of error, unless both ends are given.
const USUAL_SPAN: f64 = 100.0;

/// The share of all coloured pixels that the scale reaches, so that a stray vertex does not darken the rest.
const SHARE_ON_SCALE: f64 = 0.99;

pub(super) fn draw(
    run: &SavedRun,
    entry: &FigureEntry,
    formats: &[Format],
    replayer: &Replayer,
) -> Result<Drawn> {
    let curves = Curves::of(&run.rows);
    let subjects = Subjects::of(run, &curves, entry, replayer)?;
    let replay = subjects.replay()?;
    let count = replay.frames.frame_count();
    let frame = entry.frame.unwrap_or(count / 2);
    ensure!(
        frame < count,
        "there is no frame {frame}: the frames are counted from 0 to {}",
        count - 1
    );
    let original = replay.frames.frame(frame)?;
    ensure!(!original.triangles().is_empty(), "frame {frame} has no triangles; choose another");

    let diagonal = subjects.all[0].row.diagonal;
    let factor = if entry.model_units { 1.0 } else { 100.0 / diagonal };
    let turn = entry.turn.unwrap_or(0.0);
    let studio = Studio::new(&original, replay.playback().up, turn);
    let mut gallery = empty_gallery(entry, subjects.all.len() + 1, studio.aspect());
    let width = gallery.dots_across()?;
    let mut portraits = Vec::new();
    for subject in &subjects.all {
        let decoded = subjects.decoded(subject)?;
        let caption = vec![subject.label.clone(), subjects.rate_in_words(decoded.bpvf)];
        portraits.push((caption, studio.portrait(&decoded.frames.frame(frame)?, width)?));
    }
    let all: Vec<&Portrait> = portraits.iter().map(|(_, portrait)| portrait).collect();
    gallery.scale = scale(entry, Portrait::quantile(&all, SHARE_ON_SCALE) * factor);

    let caption =
        vec![subjects.sequence.label.unwrap_or("Original").into(), format!("frame {frame}")];
    gallery.plates.push(Plate { caption, picture: studio.portrait(&original, width)?.plain() });
    for (caption, portrait) in portraits {
        let picture = portrait.coloured(gallery.scale.map(|end| end / factor));
        gallery.plates.push(Plate { caption, picture });
    }
    for warning in gallery.warnings(formats) {
        replayer.observer.warn(warning);
    }
    let files = formats.iter().map(|&format| gallery.export(format)).collect::<Result<_>>()?;
    Ok(Drawn { files, notes: Vec::new() })
}

/// The page for so many pictures, each with this height over its width.
fn empty_gallery(entry: &FigureEntry, pictures: usize, aspect: f64) -> Gallery {
    let unit = if entry.model_units { "" } else { " (% of diagonal)" };
    Gallery {
        plates: Vec::new(),
        across: entry.across.map_or(pictures, usize::from).min(pictures),
        aspect,
        scale: [1.0; 2],
        scale_title: entry
            .y_label
            .clone()
            .unwrap_or(format!("Distance to the original surface{unit}")),
        size: entry.size.unwrap_or(Size::PAGE),
        font_size: font_size(entry),
    }
}

/// The errors that get the first and the last colour.
fn scale(entry: &FigureEntry, high_error: f64) -> [f64; 2] {
    // A lossless stream has no error to set the scale by.
    let usual_top = if high_error > 0.0 { high_error } else { 1.0 };
    match entry.y_range.map_or([None; 2], |range| range.0) {
        [Some(low), Some(high)] => [low, high],
        [Some(low), None] => [low, usual_top.max(2.0 * low)],
        [None, high] => [high.unwrap_or(usual_top) / USUAL_SPAN, high.unwrap_or(usual_top)],
    }
}
