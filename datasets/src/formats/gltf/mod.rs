//! glTF and GLB scenes, with node, skin and morph animation baked into frames on demand.

mod clip;
mod document;
mod shape;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gltf::json::animation::Property;
use gltf::json::{self, Index};
use meshbench_mesh::{
    FrameError, FrameSource, MAX_TRIANGLES, MAX_VERTICES, Mesh, MeshError, Point, Vec3, narrow,
};
use nalgebra::{Matrix4, Quaternion, UnitQuaternion};

use crate::atomic::folder_of;
use crate::error::{Fault, InFile, refuse};
use crate::{DataError, MAX_FRAMES, OpenOptions, Opened};
use clip::Track;
use document::Document;
use shape::Shape;

const DEFAULT_FPS: f64 = 30.0;

pub(crate) fn open(path: &Path, options: &OpenOptions) -> Result<Opened, DataError> {
    let document =
        Document::parse(&fs::read(path).in_file(path)?, folder_of(path)).in_file(path)?;
    let (tracks, clip_warning) = clip::load(&document, options.clip.as_deref()).in_file(path)?;
    let fps = options.fps.unwrap_or(DEFAULT_FPS);
    let duration = tracks.iter().map(Track::end).fold(0.0, f64::max);
    let frames = (duration * fps + 1e-3).floor() + 1.0;
    if frames > MAX_FRAMES as f64 {
        return Err(DataError::invalid(
            path,
            format!("{duration} s at {fps} frames a second is over {MAX_FRAMES} frames"),
        ));
    }
    let scene = Scene::load(&document, tracks).in_file(path)?;
    let mut warnings = Vec::from_iter(clip_warning);
    if !options.weld && scene.parts.iter().any(|part| !part.shape.is_indexed) {
        warnings.push(
            "its triangles share no vertices, which hampers every codec; --weld joins them".into(),
        );
    }
    let first = scene.first_frame().in_file(path)?;
    Ok(Opened {
        source: Box::new(Baked {
            path: path.to_owned(),
            scene,
            first,
            frames: frames as usize,
            fps,
        }),
        warnings: warnings
            .into_iter()
            .map(|warning| format!("{}: {warning}", path.display()))
            .collect(),
    })
}

#[derive(Clone)]
struct Pose {
    matrix: Option<Matrix4<f64>>,
    translation: Vec3,
    rotation: Quaternion<f64>,
    scale: Vec3,
    weights: Vec<f64>,
}

impl Pose {
    fn at_rest(node: &json::Node, document: &Document) -> Self {
        let mesh_weights = node.mesh.and_then(|mesh| document.root.get(mesh)?.weights.as_ref());
        Self {
            matrix: node.matrix.map(|columns| Matrix4::from_column_slice(&columns.map(f64::from))),
            translation: node.translation.unwrap_or([0.0; 3]).map(f64::from).into(),
            rotation: node.rotation.unwrap_or_default().0.map(f64::from).into(),
            scale: node.scale.unwrap_or([1.0; 3]).map(f64::from).into(),
            weights: node
                .weights
                .as_ref()
                .or(mesh_weights)
                .into_iter()
                .flatten()
                .map(|&w| f64::from(w))
                .collect(),
        }
    }

    fn to_matrix(&self) -> Matrix4<f64> {
        self.matrix.unwrap_or_else(|| {
            let rotation = UnitQuaternion::new_normalize(self.rotation).to_homogeneous();
            rotation.prepend_nonuniform_scaling(&self.scale).append_translation(&self.translation)
        })
    }
}

struct Part {
    node: usize,
    skin: Option<usize>,
    shape: Arc<Shape>,
}

struct Scene {
    rest: Vec<Pose>,
    /// Every node with its parent, parents first.
    hierarchy: Vec<(usize, Option<usize>)>,
    /// For each skin, its joints' nodes and inverse bind matrices.
    skins: Vec<Vec<(usize, Matrix4<f64>)>>,
    parts: Vec<Part>,
    tracks: Vec<Track>,
}

impl Scene {
    fn load(document: &Document, tracks: Vec<Track>) -> Result<Self, Fault> {
        let root = &document.root;
        let children: Vec<usize> =
            root.nodes.iter().flat_map(|node| &node.children).flatten().map(Index::value).collect();
        let mut is_child = vec![false; root.nodes.len()];
        children
            .into_iter()
            .filter(|&child| child < root.nodes.len())
            .for_each(|child| is_child[child] = true);
        let tops: Vec<Index<json::Node>> = (0..root.nodes.len())
            .filter(|&node| !is_child[node])
            .map(|node| Index::new(node as u32))
            .collect();
        let shown = match root.scene {
            Some(scene) => &document.get(scene, "scene")?.nodes,
            None => root.scenes.first().map_or(&tops, |scene| &scene.nodes),
        };
        let rest: Vec<Pose> = root.nodes.iter().map(|node| Pose::at_rest(node, document)).collect();
        if tracks.iter().any(|track| {
            track.property != Property::MorphTargetWeights && rest[track.node].matrix.is_some()
        }) {
            refuse!("an animated node has a matrix in place of translation, rotation and scale");
        }
        Ok(Self {
            rest,
            hierarchy: descend(document, &tops)?,
            skins: root
                .skins
                .iter()
                .map(|skin| load_skin(document, skin))
                .collect::<Result<_, _>>()?,
            parts: load_parts(document, shown)?,
            tracks,
        })
    }

    fn first_frame(&self) -> Result<Mesh, Fault> {
        let total = |count: fn(&Shape) -> usize| {
            self.parts.iter().map(|part| count(&part.shape)).sum::<usize>()
        };
        if total(|shape| shape.positions.len()) > MAX_VERTICES
            || total(|shape| shape.triangles.len()) > MAX_TRIANGLES
        {
            return Err(MeshError::TooLarge.into());
        }
        let (mut triangles, mut offset) = (Vec::new(), 0);
        for part in &self.parts {
            triangles.extend(
                part.shape.triangles.iter().map(|triangle| triangle.map(|vertex| vertex + offset)),
            );
            offset += part.shape.positions.len() as u32;
        }
        if triangles.is_empty() {
            refuse!(
                "the scene has no triangles: a point cloud or lines, where a surface is needed"
            );
        }
        Ok(Mesh::new(self.positions_at(0.0)?, triangles)?)
    }

    fn positions_at(&self, time: f64) -> Result<Vec<Point>, Fault> {
        let mut poses = self.rest.clone();
        for track in &self.tracks {
            let (pose, value) = (&mut poses[track.node], track.at(time));
            match track.property {
                Property::Translation => pose.translation.copy_from_slice(&value),
                Property::Rotation => pose.rotation.coords.copy_from_slice(&value),
                Property::Scale => pose.scale.copy_from_slice(&value),
                Property::MorphTargetWeights => pose.weights = value,
            }
        }
        let mut world: Vec<Matrix4<f64>> = poses.iter().map(Pose::to_matrix).collect();
        for &(node, parent) in &self.hierarchy {
            world[node] = parent.map_or(world[node], |parent| world[parent] * world[node]);
        }
        let mut positions = Vec::new();
        for part in &self.parts {
            let skin = part.skin.iter().flat_map(|&skin| &self.skins[skin]);
            let joints: Vec<Matrix4<f64>> =
                skin.map(|(node, inverse_bind)| world[*node] * inverse_bind).collect();
            for vertex in 0..part.shape.positions.len() {
                positions.push(narrow(part.shape.posed(
                    vertex,
                    &poses[part.node].weights,
                    &joints,
                    &world[part.node],
                )?));
            }
        }
        Ok(positions)
    }
}

/// The nodes under `tops` with their parents, depth first.
fn descend(
    document: &Document,
    tops: &[Index<json::Node>],
) -> Result<Vec<(usize, Option<usize>)>, Fault> {
    let mut seen = vec![false; document.root.nodes.len()];
    let mut pending: Vec<_> = tops.iter().rev().map(|&top| (top, None)).collect();
    let mut order = Vec::new();
    while let Some((index, parent)) = pending.pop() {
        let node = document.get(index, "node")?;
        if std::mem::replace(&mut seen[index.value()], true) {
            refuse!("node {index} has two parents or is its own ancestor");
        }
        order.push((index.value(), parent));
        pending.extend(
            node.children.iter().flatten().rev().map(|&child| (child, Some(index.value()))),
        );
    }
    Ok(order)
}

fn load_parts(document: &Document, shown: &[Index<json::Node>]) -> Result<Vec<Part>, Fault> {
    let mut shapes: HashMap<usize, Vec<Arc<Shape>>> = HashMap::new();
    let mut parts = Vec::new();
    for (node, _) in descend(document, shown)? {
        let json::Node { mesh: Some(mesh), skin, .. } = document.root.nodes[node] else { continue };
        let skin = skin.map(|skin| document.get(skin, "skin").map(|_| skin.value())).transpose()?;
        if let Entry::Vacant(slot) = shapes.entry(mesh.value()) {
            let primitives = document.get(mesh, "mesh")?.primitives.iter();
            let loaded: Vec<_> = primitives
                .map(|primitive| Shape::load(document, primitive))
                .collect::<Result<_, _>>()?;
            slot.insert(loaded.into_iter().flatten().map(Arc::new).collect());
        }
        parts.extend(shapes[&mesh.value()].iter().map(|shape| Part {
            node,
            skin,
            shape: Arc::clone(shape),
        }));
    }
    Ok(parts)
}

fn load_skin(document: &Document, skin: &json::Skin) -> Result<Vec<(usize, Matrix4<f64>)>, Fault> {
    let inverse_binds: Vec<Matrix4<f64>> = match skin.inverse_bind_matrices {
        Some(accessor) => {
            document.numbers(accessor, 16)?.chunks(16).map(Matrix4::from_column_slice).collect()
        }
        None => vec![Matrix4::identity(); skin.joints.len()],
    };
    if inverse_binds.len() < skin.joints.len() {
        refuse!(
            "a skin has {} joints but {} inverse bind matrices",
            skin.joints.len(),
            inverse_binds.len()
        );
    }
    let joints = skin.joints.iter().zip(inverse_binds);
    joints
        .map(|(&joint, matrix)| document.get(joint, "node").map(|_| (joint.value(), matrix)))
        .collect()
}

struct Baked {
    path: PathBuf,
    scene: Scene,
    first: Mesh,
    frames: usize,
    fps: f64,
}

impl FrameSource for Baked {
    fn frame_count(&self) -> usize {
        self.frames
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.frames {
            return Err(FrameError::no_such_frame(index, self.frames));
        }
        let positions = self.scene.positions_at(index as f64 / self.fps);
        let frame = positions.and_then(|positions| Ok(self.first.with_positions(positions)?));
        Ok(frame
            .map_err(|fault| Fault(format!("frame {index}: {}", fault.0)))
            .in_file(&self.path)?)
    }
}
