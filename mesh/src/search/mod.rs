//! Exact closest-point search on triangles or points, sixteen queries at a time.
//!
//! Queries that follow one another should lie close together: that is only a matter of speed.

mod crowding;
mod exact;
mod flatten;
mod lanes;
mod moving;
mod oriented;
mod packet;
mod primitive;
mod single;
mod tree;

pub use exact::{closest_on_triangle, squared_distance};
pub use moving::{Grouping, Posed};

use crate::{Bounds, Mesh, Point, Vec3};
use oriented::OrientedTree;
use packet::BatchSearch;
use primitive::FlatTriangle;
use tree::BoxTree;

/// The instruction set of a search. All of them give the same bits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instructions {
    /// The widest that the CPU has: AVX-512, AVX2 or NEON.
    #[default]
    Widest,
    /// AVX2 where the CPU has it, otherwise as `Widest`.
    Avx2,
    /// No SIMD.
    Scalar,
}

impl Instructions {
    fn arch(self) -> pulp::Arch {
        match self {
            Self::Scalar => pulp::Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map_or_else(pulp::Arch::new, pulp::Arch::V3),
            _ => pulp::Arch::new(),
        }
    }
}

/// The answer to one query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hit {
    /// The distance, good to about 1e-7 of the sizes of the triangle and of the distance itself.
    pub distance: f64,
    /// The index of the closest triangle or point.
    pub index: u32,
}

/// A search structure over a mesh's triangles or over points.
pub struct Index {
    tree: BoxTree,
    primitives: Primitives,
    /// A power of two that brings coordinates near 1, so that squares neither overflow nor vanish.
    scale: f64,
    arch: pulp::Arch,
}

enum Primitives {
    Triangles(Vec<FlatTriangle>),
    Points(Vec<Point>),
    /// Triangles that are searched through a tree of their own.
    Oriented(OrientedTree),
}

impl Index {
    /// Indexes the triangles, zero-area ones too. `None` if there are none.
    pub fn of_triangles(mesh: &Mesh) -> Option<Self> {
        Self::of_mesh(mesh, |_| false)
    }

    /// Like [`of_triangles`](Self::of_triangles), but it stays quick on slivers, fans and stacks.
    /// Among triangles that are equally close it may name another, which would change a codec's stream.
    #[doc(hidden)]
    pub fn of_any_triangles(mesh: &Mesh) -> Option<Self> {
        Self::of_mesh(mesh, |tree| crowding::is_crowded(&tree.nodes))
    }

    fn of_mesh(mesh: &Mesh, needs_orienting: fn(&BoxTree) -> bool) -> Option<Self> {
        let (scale, positions) = normalised(mesh.positions());
        let corners = |index: usize| mesh.triangles()[index].map(|v| positions[v as usize]);
        let all = 0..mesh.triangles().len();
        let boxes: Vec<Bounds> = all.clone().map(|t| Bounds::of(&corners(t))).collect();
        let tree = BoxTree::new(&boxes)?;
        let primitives = if needs_orienting(&tree) {
            Primitives::Oriented(OrientedTree::new(all.map(corners)))
        } else {
            Primitives::Triangles(flatten::flatten(tree.order.iter().map(|&t| corners(t as usize))))
        };
        Some(Self { tree, primitives, scale, arch: pulp::Arch::new() })
    }

    /// Indexes points. `None` if there are none.
    pub fn of_points(points: &[Point]) -> Option<Self> {
        let (scale, points) = normalised(points);
        let boxes: Vec<Bounds> = points.iter().map(|&low| Bounds { low, high: low }).collect();
        let tree = BoxTree::new(&boxes)?;
        let sorted = tree.order.iter().map(|&index| points[index as usize]).collect();
        Some(Self { tree, primitives: Primitives::Points(sorted), scale, arch: pulp::Arch::new() })
    }

    /// Searches with another instruction set.
    pub fn using(self, instructions: Instructions) -> Self {
        Self { arch: instructions.arch(), ..self }
    }

    /// The triangles or points along a space-filling curve: a good order for queries taken from them.
    pub fn spatial_order(&self) -> &[u32] {
        &self.tree.order
    }

    /// The closest triangle or point to each query.
    pub fn closest(&self, queries: &[Vec3]) -> Vec<Hit> {
        self.search(queries, false)
    }

    /// Like [`closest`](Self::closest), and quicker for a few queries on each triangle along
    /// [`spatial_order`](Self::spatial_order). The distances are rounded in another way.
    #[doc(hidden)]
    pub fn closest_along_curve(&self, queries: &[Vec3]) -> Vec<Hit> {
        self.search(queries, true)
    }

    /// For queries that are far apart, each with a triangle that lies near it. `mesh` is the one that
    /// was indexed. The distances are in double precision.
    #[doc(hidden)]
    pub fn closest_from(&self, mesh: &Mesh, queries: &[Vec3], mut near: Vec<u32>) -> Vec<Hit> {
        let is_oriented = matches!(self.primitives, Primitives::Oriented(_));
        if is_oriented {
            near = self.closest(queries).iter().map(|hit| hit.index).collect();
        }
        let search = |(&query, index): (&Vec3, u32)| {
            let distance = squared_distance(query, mesh.corners(index as usize)).sqrt();
            let best = Hit { distance, index };
            if is_oriented || distance == 0.0 {
                return best;
            }
            self.arch.dispatch(single::Search {
                nodes: &self.tree.nodes,
                scale: self.scale,
                order: &self.tree.order,
                triangles: single::Triangles::InMeshOrder(mesh.triangles()),
                positions: mesh.positions(),
                query,
                best,
                enough: 0.0,
            })
        };
        queries.iter().zip(near).map(search).collect()
    }

    /// About how many times as long these queries take as on an ordinary mesh. It is a count of
    /// steps, and so the same on every machine.
    #[doc(hidden)]
    pub fn relative_cost(&self, queries: &[Vec3]) -> f64 {
        /// Steps through an oriented tree that take as long as an ordinary query.
        const ORDINARY_STEPS: f64 = 4.0;
        let Primitives::Oriented(tree) = &self.primitives else { return 1.0 };
        let steps = tree.closest(self.arch, self.scale, queries).1;
        (steps as f64 / queries.len().max(1) as f64 / ORDINARY_STEPS).max(1.0)
    }

    fn search(&self, queries: &[Vec3], ends_at_jumps: bool) -> Vec<Hit> {
        let Self { tree, scale, arch, .. } = self;
        let scale = *scale;
        match &self.primitives {
            Primitives::Triangles(primitives) => {
                arch.dispatch(BatchSearch { tree, primitives, scale, queries, ends_at_jumps })
            }
            Primitives::Points(primitives) => {
                arch.dispatch(BatchSearch { tree, primitives, scale, queries, ends_at_jumps })
            }
            Primitives::Oriented(tree) => tree.closest(*arch, scale, queries).0,
        }
    }
}

fn normalised(points: &[Point]) -> (f64, Vec<Point>) {
    let bounds = Bounds::of(points);
    let largest = bounds.low.iter().chain(&bounds.high).fold(0.0f32, |all, c| all.max(c.abs()));
    let scale = if largest.is_normal() {
        1.0 / f64::from(f32::from_bits(largest.to_bits() & f32::INFINITY.to_bits()))
    } else {
        1.0
    };
    (scale, points.iter().map(|point| point.map(|c| (f64::from(c) * scale) as f32)).collect())
}
