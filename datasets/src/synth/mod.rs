//! Seeded sequences that need no download. They use only correctly rounded arithmetic and the
//! `libm` crate, so a recipe has the same digest on every machine.
//!
//! The constants of the shapes and motions are our choice, and model nothing measured. The digests of the sequences
//! depend on every one of them.

mod blob;
mod cloth;
mod debris;
mod figure;
mod isosurface;
mod paint;
mod props;
mod random;
mod remesh;
mod waves;

use meshbench_mesh::{FrameError, FrameSource, Mesh, Playback, Triangle, Vec3, narrow};

use crate::{DataError, MAX_FRAMES};
use random::Random;

/// The name and description of each kind of synthesized sequence.
pub const SYNTHESIZED_KINDS: &[(&str, &str)] = &[
    ("figure", "a skinned articulated figure"),
    ("cloth", "a waving cloth with a border"),
    ("soft-body", "a bouncing, wobbling blob"),
    ("rigid", "a tumbling rigid body"),
    ("remeshed", "the figure, meshed anew in every frame"),
    ("debris", "rigid fragments that tumble, bounce and come to rest"),
    ("seamed", "the figure, split along seams, among still props"),
    ("textured", "the soft body, with an atlas and an image for each frame"),
    ("coloured", "the soft body, with a colour for each vertex"),
];

/// The first five of [`SYNTHESIZED_KINDS`]. Its length is part of its type, so it cannot grow.
pub const SYNTHESIZED: [(&str, &str); 5] = *SYNTHESIZED_KINDS.first_chunk().unwrap();

/// The key, default and range of each setting.
const SETTINGS: [(&str, u64, [u64; 2]); 3] = [
    ("vertices", 2000, [4, 1 << 24]),
    ("frames", 64, [1, MAX_FRAMES as u64]),
    ("seed", 1, [0, u64::MAX]),
];

/// A surface at rest.
#[derive(Default)]
struct Shape {
    positions: Vec<Vec3>,
    triangles: Vec<Triangle>,
}

impl Shape {
    fn append(&mut self, other: Self) {
        let shift = self.positions.len() as u32;
        self.positions.extend(other.positions);
        self.triangles.extend(other.triangles.iter().map(|corners| corners.map(|at| at + shift)));
    }
}

/// About what making a shape takes at its peak.
const BYTES_A_VERTEX: u64 = 300;

/// Makes the sequence of a recipe such as `cloth` or `cloth:vertices=5000,frames=100,seed=2`.
/// The kinds `textured` and `coloured` come with their appearance.
pub fn synthesize(recipe: &str) -> Result<Box<dyn FrameSource>, DataError> {
    let (kind, settings) = recipe.split_once(':').unwrap_or((recipe, ""));
    let refusal = |cause| DataError::Request(format!("synth:{recipe}: {cause}"));
    let [vertices, frames, seed] = parse_settings(settings).map_err(refusal)?;
    crate::system::memory_limit::check(
        BYTES_A_VERTEX * vertices,
        format_args!("making {vertices} vertices"),
    )
    .map_err(|fault| refusal(fault.0))?;
    let (vertices, frames) = (vertices as usize, frames as usize);
    // The motion is drawn first, so that it does not depend on the vertex count.
    let mut random = Random::new(seed);
    match kind {
        "figure" => {
            let dance = figure::Dance::new(&mut random);
            let shape = figure::shape(vertices, &mut random);
            let skin = figure::Skin::new(&shape.positions);
            fixed(frames, shape, move |rest, time| dance.pose(rest, &skin, time))
        }
        "cloth" => {
            let motion = cloth::motion(&mut random);
            fixed(frames, cloth::shape(vertices, &mut random), motion)
        }
        "soft-body" => {
            let motion = blob::wobble(&mut random);
            fixed(frames, blob::shape(vertices, &mut random), motion)
        }
        "textured" | "coloured" => {
            let motion = blob::wobble(&mut random);
            let pattern = paint::Pattern::new(&mut random);
            painted(frames, blob::shape(vertices, &mut random), motion, pattern, kind == "textured")
        }
        "rigid" => {
            let motion = blob::tumble(&mut random);
            fixed(frames, blob::shape(vertices, &mut random), motion)
        }
        "debris" => {
            let (shape, motion) = debris::animation(vertices, &mut random);
            fixed(frames, shape, motion)
        }
        "seamed" => {
            let (shape, motion) = props::animation(vertices, &mut random);
            fixed(frames, shape, motion)
        }
        "remeshed" => {
            let dance = figure::Dance::new(&mut random);
            let make = move |index: usize| {
                let shape =
                    figure::shape(vertices, &mut Random::new(seed ^ (index as u64 + 1) << 32));
                let posed = dance.pose(
                    &shape.positions,
                    &figure::Skin::new(&shape.positions),
                    time_of(index),
                );
                Mesh::new(posed.into_iter().map(narrow).collect(), shape.triangles)
                    .map_err(FrameError::new)
            };
            Ok(Box::new(Synthesized { frames, make }))
        }
        _ => {
            let kinds =
                SYNTHESIZED_KINDS.iter().map(|(kind, _)| *kind).collect::<Vec<_>>().join(", ");
            Err(DataError::Request(format!(
                "unknown synthesized sequence `{kind}`; the kinds are {kinds}"
            )))
        }
    }
}

fn parse_settings(text: &str) -> Result<[u64; 3], String> {
    let mut values = SETTINGS.map(|(_, default, _)| default);
    for setting in text.split(',').filter(|setting| !setting.trim().is_empty()) {
        let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
        let Some(slot) = SETTINGS.iter().position(|(name, ..)| *name == key.trim()) else {
            return Err(format!(
                "unknown setting `{key}`; the settings are {}",
                SETTINGS.map(|(name, ..)| name).join(", ")
            ));
        };
        let [low, high] = SETTINGS[slot].2;
        let value = value.trim().parse().ok().filter(|value| (low..=high).contains(value));
        values[slot] =
            value.ok_or(format!("`{key}` must be a whole number from {low} to {high}"))?;
    }
    Ok(values)
}

fn time_of(frame: usize) -> f64 {
    frame as f64 / Playback::USUAL_FRAME_RATE
}

fn fixed(
    frames: usize,
    Shape { positions, triangles }: Shape,
    motion: impl Fn(&[Vec3], f64) -> Vec<Vec3> + Send + Sync + 'static,
) -> Result<Box<dyn FrameSource>, DataError> {
    let rest = Mesh::new(positions.iter().copied().map(narrow).collect(), triangles)
        .map_err(FrameError::new)?;
    let make = move |index| {
        rest.with_positions(motion(&positions, time_of(index)).into_iter().map(narrow).collect())
            .map_err(FrameError::new)
    };
    Ok(Box::new(Synthesized { frames, make }))
}

fn painted(
    frames: usize,
    shape: Shape,
    motion: impl Fn(&[Vec3], f64) -> Vec<Vec3> + Send + Sync + 'static,
    pattern: paint::Pattern,
    has_atlas: bool,
) -> Result<Box<dyn FrameSource>, DataError> {
    if has_atlas {
        let atlas = paint::CubeAtlas::new(&shape, pattern)?;
        let bare = fixed(frames, shape, motion)?;
        let make = move |index| atlas.dress(&bare.frame(index)?, time_of(index));
        return Ok(Box::new(Synthesized { frames, make }));
    }
    let rest = shape.positions.clone();
    let bare = fixed(frames, shape, motion)?;
    let make = move |index| {
        let colours = rest.iter().map(|&point| pattern.colour(point, time_of(index)));
        bare.frame(index)?.with_colours(colours.collect())
    };
    Ok(Box::new(Synthesized { frames, make }))
}

/// The sequence without its appearance, and the name of what it had.
pub(crate) fn bare(
    recipe: &str,
    source: Box<dyn FrameSource>,
) -> (Box<dyn FrameSource>, Option<&'static str>) {
    let unread = match recipe.split(':').next() {
        Some("textured") => "texture coordinates",
        Some("coloured") => "colours",
        _ => return (source, None),
    };
    let frames = source.frame_count();
    let make = move |index| Ok(source.frame(index)?.bare());
    (Box::new(Synthesized { frames, make }), Some(unread))
}

struct Synthesized<F> {
    frames: usize,
    make: F,
}

impl<F: Fn(usize) -> Result<Mesh, FrameError> + Send + Sync> FrameSource for Synthesized<F> {
    fn frame_count(&self) -> usize {
        self.frames
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index < self.frames {
            (self.make)(index)
        } else {
            Err(FrameError::no_such_frame(index, self.frames))
        }
    }
}
