//! One glTF primitive: its triangles, morph targets and skin weights.

use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use meshbench_mesh::{Triangle, Vec3};
use nalgebra::Matrix4;

use super::document::{Document, valid};
use crate::error::{Fault, refuse};

pub(super) struct Shape {
    pub positions: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    pub is_indexed: bool,
    /// Each morph target's displacements; empty if it moves no positions.
    targets: Vec<Vec<Vec3>>,
    /// Sets of four joints and four weights a vertex.
    influences: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Shape {
    /// `None` for points and lines.
    pub fn load(document: &Document, primitive: &Primitive) -> Result<Option<Self>, Fault> {
        let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let vectors = |accessor| -> Result<Vec<Vec3>, Fault> {
            Ok(document.numbers(accessor, 3)?.chunks(3).map(Vec3::from_column_slice).collect())
        };
        let mode = valid(primitive.mode, "primitive mode")?;
        let is_surface = matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan);
        let Some(accessor) = attribute(Semantic::Positions).filter(|_| is_surface) else {
            return Ok(None);
        };
        let positions = vectors(accessor)?;
        let count = positions.len();

        let indices = match primitive.indices {
            Some(accessor) => document.numbers(accessor, 1)?,
            None => (0..count).map(|index| index as f64).collect(),
        };
        if let Some(index) = indices.iter().find(|&&index| index < 0.0 || index >= count as f64) {
            refuse!("index {index} is out of range: its primitive has {count} vertices");
        }
        let triangles =
            assemble(&indices.iter().map(|&index| index as u32).collect::<Vec<_>>(), mode)?;

        let targets = primitive
            .targets
            .iter()
            .flatten()
            .map(|target| target.positions.map_or(Ok(Vec::new()), vectors));
        let targets: Vec<Vec<Vec3>> = targets.collect::<Result<_, _>>()?;
        let sets = (0..).map_while(|set| {
            attribute(Semantic::Joints(set)).zip(attribute(Semantic::Weights(set)))
        });
        let influences = sets.map(|(joints, weights)| {
            Ok((document.numbers(joints, 4)?, document.numbers(weights, 4)?))
        });
        let influences: Vec<(Vec<f64>, Vec<f64>)> = influences.collect::<Result<_, Fault>>()?;
        if targets.iter().any(|target| !target.is_empty() && target.len() != count)
            || influences
                .iter()
                .any(|(joints, weights)| joints.len() != 4 * count || weights.len() != 4 * count)
        {
            refuse!(
                "a primitive's morph targets or skin weights do not match its {count} vertices"
            );
        }
        Ok(Some(Self {
            positions,
            triangles,
            is_indexed: primitive.indices.is_some(),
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
        let (mut skinned, mut total) = (Vec3::zeros(), 0.0);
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

fn assemble(indices: &[u32], mode: Mode) -> Result<Vec<Triangle>, Fault> {
    let windows = indices.windows(3);
    Ok(match mode {
        Mode::TriangleStrip => {
            windows.enumerate().map(|(i, w)| [w[0], w[1 + i % 2], w[2 - i % 2]]).collect()
        }
        Mode::TriangleFan => windows.map(|w| [w[1], w[2], indices[0]]).collect(),
        _ if indices.len().is_multiple_of(3) => indices.as_chunks().0.to_vec(),
        _ => refuse!(
            "a primitive has {} corners, which is no whole number of triangles",
            indices.len()
        ),
    })
}
