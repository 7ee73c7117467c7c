//! As many consecutive frames as fit into a page.

use std::ops::Range;

use anyhow::{Result, ensure};
use meshbench_mesh::{Bounds, FrameSource};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::appearance::{self, PackedAppearance};
use super::packing::{Grid, Moment, PackedMesh};
use crate::observer::{Observer, Task};

pub(super) struct Packer<'a> {
    pub grid: Grid,
    /// The original and then each copy, with whether its vertices are the original's.
    pub sources: Vec<(&'a dyn FrameSource, bool)>,
    /// The bytes that frames may take.
    pub room: u64,
    pub observer: &'a dyn Observer,
}

#[derive(Default)]
pub(super) struct Reel {
    pub frames: Range<usize>,
    /// The elements that hold the numbers.
    pub markup: String,
    /// What the script needs to know of each frame.
    pub index: Vec<Value>,
    /// A distance that few vertices of any frame exceed.
    pub high_distance: f64,
}

struct PackedFrame {
    /// The original's, if it has vertices.
    bounds: Option<Bounds>,
    meshes: Vec<PackedMesh>,
    appearances: Vec<PackedAppearance>,
}

/// The frames that hold one sequence's latest triangles, coordinates and images.
#[derive(Clone, Default)]
struct Latest {
    triangles: usize,
    layout: usize,
    images: Vec<usize>,
}

impl Packer<'_> {
    /// All frames if they fit, or else a range around this one.
    pub fn around(&self, frame: usize) -> Result<Reel> {
        let count = self.sources[0].0.frame_count();
        let mut reel = self.starting_at(0)?;
        let fitting = reel.frames.len();
        let centred = frame.saturating_sub(fitting / 2).min(count - fitting.max(1));
        if centred > 0 {
            reel = self.starting_at(centred)?;
        }
        if !reel.frames.contains(&frame) {
            reel = self.starting_at(frame)?;
        }
        ensure!(
            !reel.frames.is_empty(),
            "not even one frame fits into the page; use a larger --max-size"
        );
        Ok(reel)
    }

    fn starting_at(&self, start: usize) -> Result<Reel> {
        let count = self.sources[0].0.frame_count();
        let task = Task::start(self.observer, "packing", count - start);
        let mut reel = Reel { frames: start..start, ..Reel::default() };
        let mut latest = vec![Latest::default(); self.sources.len()];
        let mut used = 0;
        while reel.frames.end < count {
            let batch =
                reel.frames.end..count.min(reel.frames.end + 2 * rayon::current_num_threads());
            let packed: Vec<_> = batch
                .into_par_iter()
                .map(|frame| self.pack(frame, start))
                .collect::<Result<_>>()?;
            for frame in packed {
                let (markup, entries) = describe(reel.frames.end, &frame, &mut latest);
                let PackedFrame { bounds, meshes, .. } = frame;
                let corners =
                    bounds.map(|bounds| [bounds.centre(), bounds.sides()].map(<[f64; 3]>::from));
                let entry = json!({ "box": corners, "meshes": entries });
                used += (markup.len() + entry.to_string().len() + 1) as u64;
                if used > self.room {
                    return Ok(reel);
                }
                reel.markup += &markup;
                reel.index.push(entry);
                reel.high_distance =
                    meshes.iter().map(|mesh| mesh.high_distance).fold(reel.high_distance, f64::max);
                reel.frames.end += 1;
                task.advance();
            }
        }
        Ok(reel)
    }

    fn pack(&self, frame: usize, start: usize) -> Result<PackedFrame> {
        let mut moments = Vec::new();
        for &(source, corresponds) in &self.sources {
            let previous = (frame > start).then(|| source.frame(frame - 1)).transpose()?;
            moments.push(Moment { mesh: source.frame(frame)?, previous, corresponds });
        }
        let original = &moments[0].mesh;
        let appearance = |moment: &Moment| appearance::pack(&moment.mesh, moment.previous.as_ref());
        Ok(PackedFrame {
            bounds: (!original.is_empty()).then(|| original.bounds()),
            meshes: self.grid.pack(frame, &moments)?,
            appearances: moments.iter().map(appearance).collect::<Result<_>>()?,
        })
    }
}

/// A frame's elements and its entries in the index. `latest` has one for each sequence.
fn describe(frame: usize, packed: &PackedFrame, latest: &mut [Latest]) -> (String, Vec<Value>) {
    let mut markup = String::new();
    let mut entries = Vec::new();
    for (track, (mesh, latest)) in packed.meshes.iter().zip(latest).enumerate() {
        let mut store = |kind: &str, text: &str| {
            markup += &format!(
                "<script type=\"text/plain\" id=\"{kind}-{frame}-{track}\">{text}</script>\n"
            );
        };
        store("numbers", &mesh.numbers);
        if let Some(triangles) = &mesh.triangles {
            store("triangles", triangles);
            latest.triangles = frame;
        }
        let mut entry = json!({ "vertices": mesh.vertices, "basis": mesh.basis, "trianglesFrom": latest.triangles });
        match &packed.appearances[track] {
            PackedAppearance::Nothing => {}
            PackedAppearance::Colours(colours) => {
                store("colours", colours);
                entry["hasColours"] = true.into();
            }
            PackedAppearance::Atlas { layout, images } => {
                if let Some(layout) = layout {
                    store("layout", layout);
                    latest.layout = frame;
                }
                latest.images.resize(images.len(), frame);
                for (place, image) in images.iter().enumerate() {
                    if let Some(image) = image {
                        store(&format!("image{place}"), image);
                        latest.images[place] = frame;
                    }
                }
                entry["atlas"] =
                    json!({ "layoutFrom": latest.layout, "imagesFrom": latest.images });
            }
        }
        entries.push(entry);
    }
    (markup, entries)
}
