//! USD stages. `openusd` composes their layers, which it gets without their bulk; we read the geometry.

mod arcs;
mod attributes;
mod binary;
mod clip_notes;
mod clips;
mod dual;
mod layers;
mod mesh;
mod numbers;
mod packing;
mod paths;
mod rig;
mod skeleton;
mod skin;
mod text;
mod track;
mod walk;
mod wanted;
pub(crate) mod write_binary;
pub(crate) mod write_text;
mod xform;

use std::path::Path;

use meshbench_mesh::{Playback, UpAxis};
use openusd::sdf::Value;
use openusd::usd::{InterpolationType, Stage};

use super::scene::{Picks, Scene, Times};
use crate::OpenOptions;
use crate::error::{Fault, refuse};
use attributes::Tracks;
use layers::{Layers, anchored, fault};
use numbers::Stored;
use walk::{Above, Found, Walk};

/// Composition recurses through every arc.
const STACK_BYTES: usize = 256 << 20;

/// USD's own defaults.
const USUAL_RATE: f64 = 24.0;
const USUAL_UNIT: f64 = 0.01;

pub(crate) fn scene(path: &Path, options: &OpenOptions) -> Result<Scene, Fault> {
    let path = std::path::absolute(path)?;
    path.metadata()?;
    let Some(path) = path.to_str() else { refuse!("a USD file's path must be valid Unicode") };
    std::thread::scope(|scope| {
        let composer = std::thread::Builder::new().stack_size(STACK_BYTES);
        let outcome = composer.spawn_scoped(scope, || compose(path, options))?.join();
        outcome
            .unwrap_or_else(|_| Err(Fault("it is damaged: its layers cannot be composed".into())))
    })
}

fn compose(path: &str, options: &OpenOptions) -> Result<Scene, Fault> {
    let layers = Layers::default();
    arcs::check(&anchored(path, Path::new("")), &options.objects, &layers)?;
    let builder =
        Stage::builder().resolver(layers.clone()).interpolation_type(InterpolationType::Held);
    let stage = builder.open(path);
    layers.check()?;
    let stage = stage.map_err(fault)?;
    let tracks = Tracks::new(layers.clone());
    let mut walk = Walk { picks: Picks(&options.objects), tracks, found: Found::default() };
    let roots = stage.prim(openusd::sdf::Path::abs_root()).children().map_err(fault);
    let walked = roots
        .and_then(|roots| roots.iter().try_for_each(|root| walk.visit(root, &Above::default())));
    layers.check()?;
    let mut errors = stage.composition_errors().into_iter().map(|error| error.to_string());
    if let Some(error) = errors.find(|error| !error.contains(".mtlx")) {
        refuse!("{}", error.replace(layers::SUFFIX, "").replace('\n', " "));
    }
    walked?;
    let (times, playback) = timing(&stage, walk.tracks.span, options.fps)?;
    let is_quick = layers
        .with_shelf(|shelf| shelf.0.iter().all(|stored| matches!(stored, Stored::Binary { .. })));
    Ok(Scene { contents: walk.found.contents, times, playback, warnings: Vec::new(), is_quick })
}

/// Frames span the stage's range of time codes, or else that of its samples.
fn timing(
    stage: &Stage,
    sampled: Option<[f64; 2]>,
    asked: Option<f64>,
) -> Result<(Times, Playback), Fault> {
    let positive = |key: &str| match stage.stage_metadata(key).map_err(fault)? {
        Some(Value::Double(number)) if number.is_normal() && number > 0.0 => Ok(Some(number)),
        None => Ok(None),
        Some(_) => refuse!("its {key} is not a positive number"),
    };
    let (codes, frames) = (positive("timeCodesPerSecond")?, positive("framesPerSecond")?);
    let codes = codes.or(frames).unwrap_or(USUAL_RATE);
    // Time codes are frames, unless they are plainly seconds or ticks.
    let rate =
        asked.or(frames).unwrap_or(if (5.0..=240.0).contains(&codes) { codes } else { USUAL_RATE });
    let authored = [stage.start_time_code(), stage.end_time_code()];
    let span =
        if stage.has_authored_time_code_range() { authored } else { sampled.unwrap_or([0.0; 2]) };
    let mut playback = Playback::default();
    playback.frame_rate = Some(rate);
    playback.first_frame = span[0] * rate / codes;
    playback.metres_per_unit = positive("metersPerUnit")?.or(Some(USUAL_UNIT));
    playback.up = match stage.stage_metadata("upAxis").map_err(fault)? {
        Some(Value::Token(axis)) if axis.as_str() == "Z" => Some(UpAxis::Z),
        Some(Value::String(axis)) if axis == "Z" => Some(UpAxis::Z),
        _ => Some(UpAxis::Y),
    };
    Ok((Times::spanning(span, codes / rate)?, playback))
}

/// What our writers say of a stage.
fn stage_numbers(frames: usize, playback: Playback) -> [(&'static str, f64); 5] {
    let rate = super::animation::rate_of(playback);
    [
        ("startTimeCode", playback.first_frame),
        ("endTimeCode", playback.first_frame + frames.saturating_sub(1) as f64),
        ("framesPerSecond", rate),
        ("timeCodesPerSecond", rate),
        ("metersPerUnit", playback.metres_per_unit.unwrap_or(1.0)),
    ]
}

fn up_axis(playback: Playback) -> &'static str {
    if playback.up == Some(UpAxis::Z) { "Z" } else { "Y" }
}
