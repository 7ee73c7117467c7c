//! The nodes that a glTF scene shows, and their meshes at any time.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES, MeshError, Point, Triangle, Vec3, narrow};
use nalgebra::{Matrix4, Quaternion, UnitQuaternion};

use super::clip::{Property, Track};
use super::document::Document;
use super::schema::{self, Instancing, Node, Skin};
use super::shape::Shape;
use crate::error::{Fault, refuse};
use crate::formats::Attributes;
use crate::formats::upright::SCALE_KEY;
use crate::system::memory_limit;

#[derive(Clone)]
struct Pose {
    matrix: Option<Matrix4<f64>>,
    translation: Vec3,
    rotation: Quaternion<f64>,
    scale: Vec3,
    weights: Vec<f64>,
}

impl Pose {
    fn at_rest(node: &Node) -> Self {
        Self {
            matrix: node.matrix.map(|columns| Matrix4::from_column_slice(&columns.map(f64::from))),
            translation: node.translation.unwrap_or([0.0; 3]).map(f64::from).into(),
            rotation: node.rotation.unwrap_or([0.0, 0.0, 0.0, 1.0]).map(f64::from).into(),
            scale: node.scale.unwrap_or([1.0; 3]).map(f64::from).into(),
            weights: node.weights.iter().flatten().map(|&weight| weight.into()).collect(),
        }
    }

    fn set(&mut self, property: Property, value: &[f64]) {
        match property {
            Property::Translation => self.translation.copy_from_slice(value),
            Property::Rotation => self.rotation.coords.copy_from_slice(value),
            Property::Scale => self.scale.copy_from_slice(value),
            Property::Weights => self.weights = value.to_vec(),
        }
    }

    fn to_matrix(&self) -> Matrix4<f64> {
        self.matrix.unwrap_or_else(|| {
            let rotation = UnitQuaternion::new_normalize(self.rotation).to_homogeneous();
            rotation.prepend_nonuniform_scaling(&self.scale).append_translation(&self.translation)
        })
    }
}

pub(super) struct Part {
    node: usize,
    /// Its joints' nodes and inverse bind matrices.
    skin: Arc<[(usize, Matrix4<f64>)]>,
    /// Where one of a node's instances stands within it.
    instance: Option<Matrix4<f64>>,
    pub shape: Arc<Shape>,
}

pub(super) struct NodeTree {
    rest: Vec<Pose>,
    /// Every node with its parent, parents first.
    hierarchy: Vec<(usize, Option<usize>)>,
    pub parts: Vec<Part>,
    pub attributes: Attributes,
    /// The scale to metres that our writer has added, and that is undone.
    added_scale: f64,
}

impl NodeTree {
    /// The default scene, or if that shows no triangles, the first that does.
    pub fn load(document: &Document) -> Result<Self, Fault> {
        let nodes: Vec<Node> = (0..document.list("nodes").len())
            .map(|index| document.get("nodes", index))
            .collect::<Result<_, _>>()?;
        let mut is_top = vec![true; nodes.len()];
        for &child in
            nodes.iter().flat_map(|node| &node.children).filter(|&&child| child < nodes.len())
        {
            is_top[child] = false;
        }
        let tops: Vec<usize> = (0..nodes.len()).filter(|&node| is_top[node]).collect();
        let mut tree = Self {
            rest: nodes.iter().map(Pose::at_rest).collect(),
            hierarchy: descend(&nodes, &tops, |_| true)?,
            parts: Vec::new(),
            attributes: Attributes::default(),
            // A node's matrix is read in single precision.
            added_scale: document.note(SCALE_KEY).map_or(1.0, |scale| f64::from(scale as f32)),
        };
        let default = document.root["scene"].as_u64().map(|index| index as usize);
        for index in default.into_iter().chain(0..document.list("scenes").len()) {
            if tree.parts.is_empty() {
                tree.load_parts(
                    document,
                    &nodes,
                    &document.get::<schema::Scene>("scenes", index)?.nodes,
                )?;
            }
        }
        if tree.parts.is_empty() {
            tree.load_parts(document, &nodes, &tops)?;
        }
        // A file may be a library of meshes that no node shows.
        if nodes.iter().all(|node| node.mesh.is_none()) {
            let showing = |mesh| Node { mesh: Some(mesh), ..Node::default() };
            let library: Vec<Node> = (0..document.list("meshes").len()).map(showing).collect();
            let first = tree.rest.len();
            tree.rest.extend(library.iter().map(Pose::at_rest));
            let all: Vec<Node> = nodes.into_iter().chain(library).collect();
            tree.load_parts(document, &all, &Vec::from_iter(first..all.len()))?;
        }
        Ok(tree)
    }

    fn load_parts(
        &mut self,
        document: &Document,
        nodes: &[Node],
        shown: &[usize],
    ) -> Result<(), Fault> {
        let is_visible = |node: &Node| {
            node.extensions.visibility.as_ref().is_none_or(|it| it.visible != Some(false))
        };
        let mut shapes: HashMap<(usize, bool), Vec<Arc<Shape>>> = HashMap::new();
        let mut vertices = 0;
        let mut triangles = 0;
        for (index, _) in descend(nodes, shown, is_visible)? {
            let node = &nodes[index];
            let Some(mesh_index) = node.mesh else { continue };
            let mesh: schema::Mesh = document.get("meshes", mesh_index)?;
            if node.weights.is_none() {
                self.rest[index].weights =
                    mesh.weights.iter().map(|&weight| weight.into()).collect();
            }
            let key = (mesh_index, node.skin.is_some());
            if let Entry::Vacant(slot) = shapes.entry(key) {
                let mut loaded = Vec::new();
                for primitive in &mesh.primitives {
                    self.attributes.texture |= primitive.attributes.contains_key("TEXCOORD_0");
                    self.attributes.normals |= primitive.attributes.contains_key("NORMAL");
                    self.attributes.colours |= primitive.attributes.contains_key("COLOR_0");
                    loaded.extend(Shape::load(document, primitive, key.1)?.map(Arc::new));
                }
                slot.insert(loaded);
            }
            let skin: Arc<[_]> =
                node.skin.map_or(Ok(Vec::new()), |skin| load_skin(document, skin))?.into();
            let instances = match &node.extensions.instancing {
                Some(instancing) => load_instances(document, instancing)?,
                None => vec![None],
            };
            for shape in &shapes[&key] {
                vertices += instances.len() * shape.positions.len();
                triangles += instances.len() * shape.triangles.len();
            }
            if vertices > MAX_VERTICES || triangles > MAX_TRIANGLES {
                return Err(MeshError::TooLarge.into());
            }
            memory_limit::check_frame(vertices, triangles)?;
            let parts = self.parts.len() + instances.len() * shapes[&key].len();
            memory_limit::check(
                2 * (parts * size_of::<Part>()) as u64,
                format_args!("placing {parts} copies"),
            )?;
            for instance in instances {
                let part = |shape| Part {
                    node: index,
                    skin: Arc::clone(&skin),
                    instance,
                    shape: Arc::clone(shape),
                };
                self.parts.extend(shapes[&key].iter().map(part));
            }
        }
        Ok(())
    }

    /// For each node, whether its motion moves a vertex.
    pub fn moving_nodes(&self) -> Vec<bool> {
        let mut matters = vec![false; self.rest.len()];
        for part in &self.parts {
            for node in part.skin.iter().map(|(joint, _)| *joint).chain([part.node]) {
                matters[node] = true;
            }
        }
        for &(node, parent) in self.hierarchy.iter().rev() {
            if let Some(parent) = parent {
                matters[parent] |= matters[node];
            }
        }
        matters
    }

    pub fn has_matrix(&self, node: usize) -> bool {
        self.rest[node].matrix.is_some()
    }

    pub fn triangles(&self) -> Vec<Triangle> {
        let mut triangles = Vec::new();
        let mut offset = 0;
        for Part { shape, .. } in &self.parts {
            triangles.extend(
                shape.triangles.iter().map(|triangle| triangle.map(|vertex| vertex + offset)),
            );
            offset += shape.positions.len() as u32;
        }
        triangles
    }

    pub fn positions_at(&self, tracks: &[Track], time: f64) -> Result<Vec<Point>, Fault> {
        let mut poses = self.rest.clone();
        for track in tracks {
            poses[track.node].set(track.property, &track.at(time));
        }
        let mut world: Vec<Matrix4<f64>> = poses.iter().map(Pose::to_matrix).collect();
        for &(node, parent) in &self.hierarchy {
            world[node] = parent.map_or(world[node], |parent| world[parent] * world[node]);
        }
        let mut positions = Vec::new();
        for part in &self.parts {
            let joints: Vec<Matrix4<f64>> =
                part.skin.iter().map(|(node, inverse_bind)| world[*node] * inverse_bind).collect();
            let place =
                part.instance.map_or(world[part.node], |instance| world[part.node] * instance);
            for vertex in 0..part.shape.positions.len() {
                let posed = part.shape.posed(vertex, &poses[part.node].weights, &joints, &place)?;
                positions.push(narrow(posed / self.added_scale));
            }
        }
        Ok(positions)
    }
}

/// The nodes under `tops` with their parents, depth first. A node that is not `kept` hides its children.
fn descend(
    nodes: &[Node],
    tops: &[usize],
    is_kept: impl Fn(&Node) -> bool,
) -> Result<Vec<(usize, Option<usize>)>, Fault> {
    let mut seen = vec![false; nodes.len()];
    let mut pending: Vec<_> = tops.iter().rev().map(|&top| (top, None)).collect();
    let mut order = Vec::new();
    while let Some((index, parent)) = pending.pop() {
        let Some(node) = nodes.get(index) else { refuse!("there is no node {index}") };
        if std::mem::replace(&mut seen[index], true) {
            refuse!("node {index} has two parents or is its own ancestor");
        }
        if is_kept(node) {
            order.push((index, parent));
            pending.extend(node.children.iter().rev().map(|&child| (child, Some(index))));
        }
    }
    Ok(order)
}

fn load_skin(document: &Document, index: usize) -> Result<Vec<(usize, Matrix4<f64>)>, Fault> {
    let Skin { joints, inverse_bind_matrices } = document.get("skins", index)?;
    let inverse_binds: Vec<Matrix4<f64>> = match inverse_bind_matrices {
        Some(accessor) => {
            document.numbers(accessor, 16)?.chunks(16).map(Matrix4::from_column_slice).collect()
        }
        None => vec![Matrix4::identity(); joints.len()],
    };
    if inverse_binds.len() < joints.len() {
        refuse!(
            "a skin has {} joints but {} inverse bind matrices",
            joints.len(),
            inverse_binds.len()
        );
    }
    if let Some(joint) = joints.iter().find(|&&joint| joint >= document.list("nodes").len()) {
        refuse!("there is no node {joint}");
    }
    Ok(joints.into_iter().zip(inverse_binds).collect())
}

fn load_instances(
    document: &Document,
    instancing: &Instancing,
) -> Result<Vec<Option<Matrix4<f64>>>, Fault> {
    let mut poses: Vec<Pose> = Vec::new();
    for (name, property, width) in [
        ("TRANSLATION", Property::Translation, 3),
        ("ROTATION", Property::Rotation, 4),
        ("SCALE", Property::Scale, 3),
    ] {
        let Some(&accessor) = instancing.attributes.get(name) else { continue };
        let numbers = document.numbers(accessor, width)?;
        let copies = numbers.len() / width;
        let bytes = copies * (size_of::<Pose>() + size_of::<Option<Matrix4<f64>>>());
        memory_limit::check(bytes as u64, format_args!("placing {copies} copies"))?;
        poses.resize(poses.len().max(copies), Pose::at_rest(&Node::default()));
        for (pose, value) in poses.iter_mut().zip(numbers.chunks(width)) {
            pose.set(property, value);
        }
    }
    Ok(if poses.is_empty() {
        vec![None]
    } else {
        poses.iter().map(|pose| Some(pose.to_matrix())).collect()
    })
}
