//! Scattered queries on a mesh that moves, where building an [`Index`](super::Index) for each frame
//! would cost more than the queries.

use super::Hit;
use super::single::{Search, Triangles};
use super::tree::{BoxTree, Node};
use crate::{Bounds, Mesh, Point, Triangle, Vec3};

/// How a connectivity's triangles are grouped. It suits any pose, and nearby ones best.
pub struct Grouping {
    tree: BoxTree,
    /// In the leaves' order.
    triangles: Vec<Triangle>,
    vertices: usize,
}

/// A [`Grouping`] with its boxes around one pose.
pub struct Posed<'a> {
    grouping: &'a Grouping,
    positions: &'a [Point],
    nodes: Vec<Node>,
    arch: pulp::Arch,
}

impl Grouping {
    /// `None` if the mesh has no triangles.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let box_of =
            |triangle: &Triangle| Bounds::of(&triangle.map(|v| mesh.positions()[v as usize]));
        let tree = BoxTree::new(&mesh.triangles().iter().map(box_of).collect::<Vec<_>>())?;
        let triangles = tree.order.iter().map(|&index| mesh.triangles()[index as usize]).collect();
        Some(Self { tree, triangles, vertices: mesh.positions().len() })
    }

    /// `None` unless there is one position for each of the mesh's vertices.
    pub fn posed<'a>(&'a self, positions: &'a [Point]) -> Option<Posed<'a>> {
        if positions.len() != self.vertices {
            return None;
        }
        let mut nodes = self.tree.nodes.clone();
        let mut boxes = vec![Bounds::EMPTY; nodes.len()];
        let point = |vertex: u32| Bounds {
            low: positions[vertex as usize],
            high: positions[vertex as usize],
        };
        // Children come after their parent, so going backward finds their boxes done.
        for (index, node) in nodes.iter_mut().enumerate().rev() {
            let mut all = Bounds::EMPTY;
            for lane in 0..node.count {
                let child = node.first as usize + lane;
                let bounds = if node.is_leaf {
                    let [a, b, c] = self.triangles[child];
                    point(a).union(point(b)).union(point(c))
                } else {
                    boxes[child]
                };
                node.set(lane, bounds);
                all = all.union(bounds);
            }
            boxes[index] = all;
        }
        Some(Posed { grouping: self, positions, nodes, arch: pulp::Arch::new() })
    }
}

impl Posed<'_> {
    /// Whether so many boxes overlap in this pose that every search would be slow.
    #[doc(hidden)]
    pub fn is_crowded(&self) -> bool {
        super::crowding::is_crowded(&self.nodes)
    }

    /// The closest triangle, given one that is known to lie this near. The search ends early at any
    /// triangle within `enough`.
    pub fn closest(&self, query: Vec3, known: Hit, enough: f64) -> Hit {
        if known.distance <= enough {
            return known;
        }
        let Self { grouping, positions, nodes, arch } = self;
        let triangles = Triangles::InLeafOrder(&grouping.triangles);
        let order = &grouping.tree.order;
        arch.dispatch(Search {
            nodes,
            scale: 1.0,
            order,
            triangles,
            positions,
            query,
            best: known,
            enough,
        })
    }
}
