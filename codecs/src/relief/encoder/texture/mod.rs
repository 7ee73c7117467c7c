//! A group's texture. The encoder decodes its own geometry, so it paints the very atlas that a decoder derives.
//!
//! The constants here and under `stream/atlas` were tuned on basketball and card.

mod texels;
mod transfer;

use std::ops::Range;

use meshbench_mesh::{MAX_IMAGE_SIDE, Mesh};

use super::ablation::Without;
use super::scan::shape::area_of;
use crate::error::Result;
use crate::relief::stream::Version;
use crate::relief::stream::atlas::Canvas;
use crate::relief::stream::group::Group;
use crate::tools::bytes::Reader;
use crate::tools::parallel::in_order;
use crate::tools::scale::Scale;
use crate::{AppearanceStage, CodecError, Input, Payload, Workload};
use transfer::transfer;

/// The texels to a step along the surface.
const DENSITY: f64 = 1.3;

/// The quantiser's step in luma, over the change in luma across one step of the surface, at one texel to a step.
const LUMA_STEP_FACTOR: f64 = 1.4;

/// An image may have so many texels for each of the source's, up to the second number, since resampling at the
/// source's own density blurs. A larger source is finer than any step needs, and gets as many as it has.
const TEXELS_A_TEXEL: usize = 8;
const AMPLE_TEXELS: usize = 2_500_000;

/// It may also have so many for each vertex, and in any case the second number.
const TEXELS_A_VERTEX: usize = 32;
const ALWAYS_ALLOWED_TEXELS: usize = 1 << 15;

/// Charts fill about the first share of an image, and are trusted to fit if they need no more than the second.
const FILL: f64 = 0.5;
const TIGHTEST: f64 = 0.36;

/// An image's sides are multiples of this, and its width is at least the second.
const SIDE_UNIT: usize = 8;
const LEAST_WIDTH: usize = 64;

/// Where the charts do not fit, the density falls by this factor, so many times before the image may grow.
const RETREAT: f32 = 0.85;
const RETREATS: usize = 4;

/// The most texels in an image of its own. Only a mesh that is all specks gets more.
pub(crate) fn most_texels(workload: Workload) -> usize {
    let source = workload.appearance.most_texels;
    (TEXELS_A_TEXEL * source)
        .min(AMPLE_TEXELS)
        .max(source)
        .max(TEXELS_A_VERTEX * workload.vertices)
        .clamp(ALWAYS_ALLOWED_TEXELS, MAX_IMAGE_SIDE * MAX_IMAGE_SIDE / 2)
}

/// Hands the images of a group to the stage, and gives its canvas. `geometry` has the group's two layers.
pub(crate) fn paint_group(
    input: &Input,
    scale: Scale,
    range: Range<usize>,
    geometry: &Payload,
    without: Without,
    stage: &mut AppearanceStage,
) -> Result<Payload> {
    let mut is_textured = Vec::new();
    let mut area = 0.0f64;
    for index in range.clone() {
        let frame = input.frames.frame(index)?;
        is_textured.push(frame.has_appearance() && !frame.triangles().is_empty());
        area = area.max(area_of(&frame) / scale.step().powi(2));
    }
    let mut section = Payload::default();
    if !is_textured.contains(&true) {
        return Ok(section);
    }
    let mut reader = Reader::new(&geometry.bytes);
    let layers = [reader.section()?, reader.section()?];
    let most = most_texels(Workload::of(&input.survey));
    let density = DENSITY.min((TIGHTEST * most as f64 / area).sqrt()) * stage.texture_scale();
    let side = (area * density * density / FILL).sqrt() as usize;
    let width = side.clamp(LEAST_WIDTH, MAX_IMAGE_SIDE).next_multiple_of(SIDE_UNIT);
    let size = [width, (most / width).max(width).min(MAX_IMAGE_SIDE)];
    let follows = without != Without::Following;
    let canvas =
        fitted(Canvas { density: density as f32, size, follows, is_textured }, layers, scale)?;
    canvas.write(&mut section);

    // A bit should lower the colours' error as much in the texture as in the geometry. A texel's error counts
    // over its area, so a denser atlas takes a coarser step.
    let (size, density) = (canvas.size, f64::from(canvas.density));
    stage.start_painting(LUMA_STEP_FACTOR * stage.luma_gradient() * scale.step() * density)?;
    let mut group = Group::open(layers, (scale, Version::Second), Some(canvas))?;
    let frames = range.map(|index| Ok((index, group.next_frame()?.ok_or_else(no_room)?)));
    let paint = |(index, decoded): (usize, Mesh)| {
        if decoded.atlas().is_none() {
            return Ok(None);
        }
        let source = input.frames.frame(index)?;
        Ok(Some((index, transfer(&source, &decoded, size, density / scale.step())?)))
    };
    in_order(frames, paint, |painted| match painted {
        Some((index, (image, mask))) => stage.add_painted(index, image, mask),
        None => Ok(()),
    })?;
    Ok(section)
}

fn no_room() -> CodecError {
    CodecError::Failed("the charts of a frame fit in no image".into())
}

/// Cuts a canvas to the height that the group's charts take. If they do not fit, it gets a lower density first.
fn fitted(mut canvas: Canvas, layers: [&[u8]; 2], scale: Scale) -> Result<Canvas> {
    for attempt in 0.. {
        if let Some(height) = height_on(layers, scale, &canvas)? {
            canvas.size[1] = height.next_multiple_of(SIDE_UNIT);
            return Ok(canvas);
        }
        if canvas.size == [MAX_IMAGE_SIDE; 2] {
            break;
        }
        canvas.density *= RETREAT;
        if attempt >= RETREATS {
            canvas.size = canvas.size.map(|side| (2 * side).min(MAX_IMAGE_SIDE));
        }
    }
    Err(no_room())
}

/// The rows that the group's charts take, if they fit.
fn height_on(layers: [&[u8]; 2], scale: Scale, canvas: &Canvas) -> Result<Option<usize>> {
    let mut group = Group::open(layers, (scale, Version::Second), Some(canvas.clone()))?;
    for _ in &canvas.is_textured {
        if group.next_frame()?.is_none() {
            return Ok(None);
        }
    }
    Ok(Some(group.height))
}
