//! One glTF primitive: its triangles, morph targets and skin weights.

use meshbench_mesh::{Triangle, Vec3};
use nalgebra::Matrix4;

use super::base_colour::BaseColour;
use super::document::Document;
use super::schema::{Accessor, Draco, Primitive};
use crate::error::{Fault, refuse};
use crate::formats::draco;

const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;

/// Where a primitive's vertices come from: accessors, or Draco data.
struct Source<'a> {
    document: &'a Document,
    primitive: &'a Primitive,
    compressed: Option<(&'a Draco, draco_core::Mesh)>,
}

impl<'a> Source<'a> {
    fn new(
        document: &'a Document,
        primitive: &'a Primitive,
        positions: usize,
    ) -> Result<Self, Fault> {
        let mut compressed = None;
        if let Some(draco) = &primitive.extensions.draco
            && document.get::<Accessor>("accessors", positions)?.buffer_view.is_none()
        {
            compressed =
                Some((draco, document.view(draco.buffer_view, |bytes, _| draco::decode(bytes))?));
        }
        Ok(Self { document, primitive, compressed })
    }

    fn attribute(&self, name: &str, width: usize) -> Result<Option<Vec<f64>>, Fault> {
        let Some(&accessor) = self.primitive.attributes.get(name) else { return Ok(None) };
        let packed = self
            .compressed
            .as_ref()
            .and_then(|(draco, mesh)| Some((draco.attributes.get(name)?, mesh)));
        let Some((&id, mesh)) = packed else {
            return self.document.numbers(accessor, width).map(Some);
        };
        let found = mesh.attribute_by_unique_id(id as u32);
        let Some(attribute) = found.filter(|found| usize::from(found.num_components()) == width)
        else {
            refuse!("its Draco data lacks {name}");
        };
        let numbers =
            attribute.read_f32s(mesh.num_points(), width).into_iter().map(f64::from).collect();
        self.document.get::<Accessor>("accessors", accessor)?.finish(numbers, width).map(Some)
    }

    /// The corners, and the mode that they are in.
    fn indices(&self, mode: u32, vertices: usize) -> Result<(Vec<f64>, u32), Fault> {
        Ok(match (&self.compressed, self.primitive.indices) {
            (Some((_, mesh)), _) => {
                (mesh.faces().iter().flatten().map(|point| point.0.into()).collect(), TRIANGLES)
            }
            (None, Some(accessor)) => (self.document.numbers(accessor, 1)?, mode),
            (None, None) => ((0..vertices).map(|index| index as f64).collect(), mode),
        })
    }
}

pub(super) struct Shape {
    pub positions: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    pub is_indexed: bool,
    /// Empty unless the appearance is asked for.
    pub base_colour: BaseColour,
    /// Whether its last corners make no whole triangle.
    pub has_short_face: bool,
    /// Each morph target's displacements; empty if it moves no positions.
    targets: Vec<Vec<Vec3>>,
    /// Sets of four joints and four weights a vertex.
    influences: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Shape {
    /// `None` for points and lines.
    pub fn load(
        document: &Document,
        primitive: &Primitive,
        is_skinned: bool,
    ) -> Result<Option<Self>, Fault> {
        let vectors = |numbers: Vec<f64>| -> Vec<Vec3> {
            numbers.chunks(3).map(Vec3::from_column_slice).collect()
        };
        let mode = primitive.mode.unwrap_or(TRIANGLES);
        if mode > FAN {
            refuse!("unknown primitive mode {mode}");
        }
        let Some(&accessor) = primitive.attributes.get("POSITION").filter(|_| mode >= TRIANGLES)
        else {
            return Ok(None);
        };
        let source = Source::new(document, primitive, accessor)?;
        let positions = vectors(source.attribute("POSITION", 3)?.unwrap_or_default());
        let count = positions.len();

        let (indices, mode) = source.indices(mode, count)?;
        if let Some(index) = indices.iter().find(|&&index| index < 0.0 || index >= count as f64) {
            refuse!("index {index} is out of range: its primitive has {count} vertices");
        }
        let triangles =
            assemble(&indices.iter().map(|&index| index as u32).collect::<Vec<_>>(), mode);

        let mut targets = Vec::new();
        for target in &primitive.targets {
            let moves = target.get("POSITION").map(|&accessor| document.numbers(accessor, 3));
            targets.push(vectors(moves.transpose()?.unwrap_or_default()));
        }
        let mut influences = Vec::new();
        while is_skinned
            && let Some(joints) = source.attribute(&format!("JOINTS_{}", influences.len()), 4)?
            && let Some(weights) = source.attribute(&format!("WEIGHTS_{}", influences.len()), 4)?
        {
            influences.push((joints, weights));
        }
        if targets.iter().any(|target| !target.is_empty() && target.len() != count)
            || influences
                .iter()
                .any(|(joints, weights)| joints.len() != 4 * count || weights.len() != 4 * count)
        {
            refuse!(
                "a primitive's morph targets or skin weights do not match its {count} vertices"
            );
        }
        let attribute = |name: &str, width| source.attribute(name, width);
        let base_colour = match document.with_appearance {
            true => BaseColour::load(document, primitive, count, &attribute)?,
            false => BaseColour::default(),
        };
        Ok(Some(Self {
            base_colour,
            positions,
            triangles,
            is_indexed: primitive.indices.is_some() || source.compressed.is_some(),
            has_short_face: indices.len() < 3
                || mode == TRIANGLES && !indices.len().is_multiple_of(3),
            targets,
            influences,
        }))
    }

    /// Morphs a vertex, then skins it; without a skin it follows its node.
    pub fn posed(
        &self,
        vertex: usize,
        weights: &[f64],
        joints: &[Matrix4<f64>],
        node: &Matrix4<f64>,
    ) -> Result<Vec3, Fault> {
        let morphs = self
            .targets
            .iter()
            .zip(weights)
            .filter_map(|(target, weight)| Some(target.get(vertex)? * *weight));
        let point = (self.positions[vertex] + morphs.sum::<Vec3>()).push(1.0);
        let mut skinned = Vec3::zeros();
        let mut total = 0.0;
        for (indices, weights) in self.influences.iter().filter(|_| !joints.is_empty()) {
            for slot in (4 * vertex..4 * vertex + 4).filter(|&slot| weights[slot] != 0.0) {
                let Some(joint) = joints.get(indices[slot] as usize) else {
                    refuse!(
                        "joint {} is out of range: the skin has {}",
                        indices[slot],
                        joints.len()
                    );
                };
                skinned += (joint * point).xyz() * weights[slot];
                total += weights[slot];
            }
        }
        Ok(if total > 0.0 { skinned / total } else { (node * point).xyz() })
    }
}

fn assemble(indices: &[u32], mode: u32) -> Vec<Triangle> {
    let windows = indices.windows(3);
    match mode {
        STRIP => windows.enumerate().map(|(i, w)| [w[0], w[1 + i % 2], w[2 - i % 2]]).collect(),
        FAN => windows.map(|w| [w[1], w[2], indices[0]]).collect(),
        _ => indices.as_chunks().0.to_vec(),
    }
}
