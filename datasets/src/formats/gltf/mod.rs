//! glTF and GLB scenes, with node, skin and morph animation baked into frames on demand.

mod accessor;
mod base_colour;
mod clip;
mod document;
mod node_tree;
mod packed;
mod parts;
mod schema;
mod shape;
pub(crate) mod write;

use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSource, Mesh, Playback, Point, UpAxis};

use super::Parsed;
use super::materials::RawAppearance;
use super::upright::{RATE_KEY, UNIT_KEY, UP_KEY};
use crate::error::{Fault, InFile, refuse};
use crate::system::atomic::folder_of;
use crate::{DataError, MAX_FRAMES, OpenOptions, Opened};
use clip::{Property, Track};
use document::Document;
use node_tree::NodeTree;

/// Key times have single precision, so one that falls short of a frame by this share of it counts as at the frame.
const NEARLY_A_FRAME: f64 = 1e-3;

/// The starts of the names of extensions that either leave the geometry alone or are handled here.
const KNOWN_EXTENSIONS: [&str; 12] = [
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "EXT_lights_",
    "KHR_mesh_quantization",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "EXT_mesh_gpu_instancing",
    "KHR_animation_pointer",
    "KHR_node_visibility",
];

struct Loaded {
    tree: NodeTree,
    tracks: Vec<Track>,
    appearance: RawAppearance,
    playback: Playback,
    clip_warning: Option<String>,
    unknown_extension: Option<String>,
}

impl Loaded {
    fn from(path: &Path, clip: Option<&str>, with_appearance: bool) -> Result<Self, DataError> {
        let bytes = crate::system::memory_limit::read(path)?;
        let document = Document::parse(&bytes, folder_of(path), with_appearance);
        document.and_then(|document| Self::of(document, clip)).in_file(path)
    }

    fn of(document: Document, clip: Option<&str>) -> Result<Self, Fault> {
        let mut required =
            document.list("extensionsRequired").iter().filter_map(|name| name.as_str());
        let unknown =
            required.find(|name| !KNOWN_EXTENSIONS.iter().any(|known| name.starts_with(known)));
        let tree = NodeTree::load(&document).map_err(|fault| match unknown {
            Some(name) => Fault(format!(
                "{}; the file needs the extension {name}, which is not read",
                fault.0
            )),
            None => fault,
        })?;
        let moving = tree.moving_nodes();
        let matters = |node: usize| moving.get(node) == Some(&true);
        let (tracks, clip_warning) = clip::load(&document, clip, matters)?;
        let is_overruled = |track: &Track| {
            matters(track.node)
                && track.property != Property::Weights
                && tree.has_matrix(track.node)
        };
        if tracks.iter().any(is_overruled) {
            refuse!("an animated node has a matrix in place of translation, rotation and scale");
        }
        let playback = playback_of(&document);
        let shapes = tree.parts.iter().filter(|_| document.with_appearance).map(|part| &part.shape);
        let parts: Vec<_> =
            shapes.map(|it| (&it.base_colour, [it.positions.len(), it.triangles.len()])).collect();
        let appearance = base_colour::joined(&document, &parts)?;
        Ok(Self {
            tree,
            tracks,
            appearance,
            playback,
            clip_warning,
            unknown_extension: unknown.map(String::from),
        })
    }

    fn duration(&self) -> f64 {
        self.tracks.iter().map(Track::end).fold(0.0, f64::max)
    }

    /// It takes the appearance along.
    fn first_frame(&mut self) -> Result<Parsed, Fault> {
        let mut parsed = Parsed::of(
            in_own_axes(self.tree.positions_at(&self.tracks, 0.0)?, self.playback),
            self.tree.triangles(),
        );
        parsed.attributes = self.tree.attributes;
        parsed.appearance = std::mem::take(&mut self.appearance);
        if self.tree.parts.iter().any(|part| part.shape.base_colour.is_tiled) {
            parsed.remark("an image is meant to repeat, but outside it the nearest edge is used");
        }
        parsed.faces.short =
            self.tree.parts.iter().filter(|part| part.shape.has_short_face).count();
        Ok(parsed)
    }
}

/// glTF has Y up, in metres. Our writer leaves notes where the sequence had other axes, units or a rate.
fn playback_of(document: &Document) -> Playback {
    let notes = &document.root["asset"]["extras"];
    let mut playback = Playback::default();
    playback.frame_rate = document.note(RATE_KEY);
    playback.up = Some(if notes[UP_KEY] == "z" { UpAxis::Z } else { UpAxis::Y });
    playback.metres_per_unit = document.note(UNIT_KEY).or(Some(1.0));
    playback
}

fn in_own_axes(mut positions: Vec<Point>, playback: Playback) -> Vec<Point> {
    if playback.up == Some(UpAxis::Z) {
        for point in &mut positions {
            *point = [point[0], -point[2], point[1]];
        }
    }
    positions
}

/// Whether a file can be one frame of a sequence. One that cannot be read will say so as a frame.
pub(crate) fn is_still(path: &Path) -> bool {
    !Loaded::from(path, None, false).is_ok_and(|loaded| loaded.duration() > 0.0)
}

pub(super) fn parse_still(path: &Path, with_appearance: bool) -> Result<Parsed, DataError> {
    let mut loaded = Loaded::from(path, None, with_appearance)?;
    let mut parsed = loaded.first_frame().in_file(path)?;
    if loaded.duration() > 0.0 {
        parsed.remark("it is animated, and only its first pose is read");
    }
    if loaded.unknown_extension.is_some() {
        parsed.remark("it needs an extension that is not read");
    }
    Ok(parsed)
}

pub(crate) fn open(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    let mut loaded = Loaded::from(path, options.clip.as_deref(), options.wants_appearance())?;
    let fps = options.fps.or(loaded.playback.frame_rate).unwrap_or(Playback::USUAL_FRAME_RATE);
    let duration = loaded.duration();
    let frames = (duration * fps + NEARLY_A_FRAME).floor() + 1.0;
    if frames > MAX_FRAMES as f64 {
        let cause = format!("{duration} s at {fps} frames a second is over {MAX_FRAMES} frames");
        return Err(DataError::invalid(path, cause));
    }
    let parsed = loaded.first_frame().in_file(path)?;
    if parsed.faces.triangles.is_empty() {
        let cause = "the scene has no triangles: a point cloud or lines, where a surface is needed";
        return Err(DataError::invalid(path, cause));
    }

    let Loaded { tree, tracks, mut playback, clip_warning, unknown_extension, .. } = loaded;
    playback.frame_rate = Some(fps);
    let mut warnings = Vec::from_iter(clip_warning);
    warnings.extend(late_start(&tree, &tracks, fps, options));
    if !options.weld && tree.parts.iter().any(|part| !part.shape.is_indexed) {
        warnings.push(
            "its triangles share no vertices, which hampers every codec; --weld joins them".into(),
        );
    }
    if let Some(name) = unknown_extension {
        warnings.push(format!(
            "it needs the extension {name}, which is not read and may change the geometry"
        ));
    }
    let baked = |first| Baked {
        path: path.to_owned(),
        tree,
        tracks,
        first,
        frames: frames as usize,
        fps,
        playback,
    };
    let mut opened = Opened::around(path, parsed, options, baked)?;
    opened.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", path.display())));
    opened.playback = playback;
    Ok(opened)
}

/// A clip that is cut from a longer timeline keeps its times, and stands still until its first key.
fn late_start(
    tree: &NodeTree,
    tracks: &[Track],
    fps: f64,
    options: &OpenOptions,
) -> Option<String> {
    /// Many programs number their frames from 1, and one more frame of the first pose does little harm.
    const HARMLESS_FRAMES: usize = 1;
    let moving = tree.moving_nodes();
    let of_meshes = tracks.iter().filter(|track| moving[track.node]);
    let start = of_meshes.filter_map(Track::start_of_motion).reduce(f64::min)?;
    let frame = (start * fps + NEARLY_A_FRAME) as usize;
    let first_read = options.frames.as_ref().map_or(0, |frames| frames.start);
    (frame > first_read.saturating_add(HARMLESS_FRAMES)).then(|| {
        format!(
            "its first key is at frame {frame}, so the frames before it are all alike and flatter every rate; \
             --frames {frame}.. leaves them out"
        )
    })
}

struct Baked {
    path: PathBuf,
    tree: NodeTree,
    tracks: Vec<Track>,
    first: Mesh,
    frames: usize,
    fps: f64,
    playback: Playback,
}

impl FrameSource for Baked {
    fn frame_count(&self) -> usize {
        self.frames
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.frames {
            return Err(FrameError::no_such_frame(index, self.frames));
        }
        let positions = self.tree.positions_at(&self.tracks, index as f64 / self.fps);
        let frame = positions.and_then(|positions| {
            Ok(self.first.with_positions(in_own_axes(positions, self.playback))?)
        });
        Ok(frame.map_err(|fault| fault.at(format_args!("frame {index}"))).in_file(&self.path)?)
    }
}
