//! As many consecutive frames as fit into a page.

use std::ops::Range;

use anyhow::{Result, ensure};
use meshbench_mesh::{Bounds, FrameSource};
use rayon::prelude::*;
use serde_json::{Value, json};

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
        let mut triangles_from = vec![start; self.sources.len()];
        let mut used = 0;
        while reel.frames.end < count {
            let batch =
                reel.frames.end..count.min(reel.frames.end + 2 * rayon::current_num_threads());
            let packed: Vec<_> = batch
                .into_par_iter()
                .map(|frame| self.pack(frame, start))
                .collect::<Result<_>>()?;
            for (bounds, meshes) in packed {
                let (markup, entries) = describe(reel.frames.end, &meshes, &mut triangles_from);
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

    /// With the original's box, if it has vertices.
    fn pack(&self, frame: usize, start: usize) -> Result<(Option<Bounds>, Vec<PackedMesh>)> {
        let mut moments = Vec::new();
        for &(source, corresponds) in &self.sources {
            let previous = (frame > start).then(|| source.frame(frame - 1)).transpose()?;
            moments.push(Moment { mesh: source.frame(frame)?, previous, corresponds });
        }
        let original = &moments[0].mesh;
        Ok(((!original.is_empty()).then(|| original.bounds()), self.grid.pack(frame, &moments)?))
    }
}

/// A frame's elements and its entries in the index. `triangles_from` has, for each sequence, the frame that
/// holds its latest triangles.
fn describe(
    frame: usize,
    meshes: &[PackedMesh],
    triangles_from: &mut [usize],
) -> (String, Vec<Value>) {
    let mut markup = String::new();
    let mut entries = Vec::new();
    for (track, mesh) in meshes.iter().enumerate() {
        let mut store = |kind: &str, text: &str| {
            markup += &format!(
                "<script type=\"text/plain\" id=\"{kind}-{frame}-{track}\">{text}</script>\n"
            );
        };
        store("numbers", &mesh.numbers);
        if let Some(triangles) = &mesh.triangles {
            store("triangles", triangles);
            triangles_from[track] = frame;
        }
        entries.push(json!({ "vertices": mesh.vertices, "basis": mesh.basis, "trianglesFrom": triangles_from[track] }));
    }
    (markup, entries)
}
