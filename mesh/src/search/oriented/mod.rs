//! A sixteen-way tree of oriented boxes (after Gottschalk, Lin and Manocha 1996), for meshes whose
//! axis-aligned boxes overlap. One query at a time meets sixteen boxes or sixteen triangles.

mod build;

use pulp::{Simd, WithSimd};

use super::Hit;
use super::lanes::{Lanes, Register, WIDTH, parts, per_axis, set_bits};
use super::primitive::{SHAPE_LENGTH, Shape, to_shape};
use crate::{Point, Vec3, narrow, widen};

/// Copies of a triangle ask the same few queries in turn, so this many answers are remembered.
const REMEMBERED: usize = 4;

pub(super) struct OrientedTree {
    root: Child,
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
}

#[derive(Clone, Copy)]
enum Child {
    Node(u32),
    Leaf(u32),
}

struct Node {
    centres: [Lanes; 3],
    axes: [[Lanes; 3]; 3],
    half_sides: [Lanes; 3],
    children: [Child; WIDTH],
    count: usize,
}

/// Unused lanes repeat the first triangle.
struct Leaf {
    origins: [Lanes; 3],
    shapes: Shape<Lanes>,
    triangles: [u32; WIDTH],
}

impl OrientedTree {
    /// The hits, and how many nodes and leaves were opened for them.
    pub fn closest(&self, arch: pulp::Arch, scale: f64, queries: &[Vec3]) -> (Vec<Hit>, usize) {
        arch.dispatch(Batch { tree: self, scale, queries })
    }
}

struct Batch<'a> {
    tree: &'a OrientedTree,
    scale: f64,
    queries: &'a [Vec3],
}

impl WithSimd for Batch<'_> {
    type Output = (Vec<Hit>, usize);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let mut hits: Vec<Hit> = Vec::with_capacity(self.queries.len());
        let mut pending = Vec::new();
        let mut steps = 0;
        for (index, query) in self.queries.iter().enumerate() {
            let mut recent = index.saturating_sub(REMEMBERED)..index;
            if let Some(earlier) = recent.find(|&earlier| self.queries[earlier] == *query) {
                hits.push(hits[earlier]);
                continue;
            }
            let mut search = Search::new(simd, query * self.scale);
            steps += search.walk(self.tree, &mut pending);
            let distance = f64::from(search.best.sqrt()) / self.scale;
            hits.push(Hit { distance, index: search.winner });
        }
        (hits, steps)
    }
}

struct Search<S: Simd> {
    simd: S,
    /// The query is the sum of these two, so that it keeps its detail far from the origin.
    rounded: Point,
    remainder: Point,
    /// The smallest squared distance so far, and the triangle that gave it.
    best: f32,
    winner: u32,
}

impl<S: Simd> Search<S> {
    #[inline(always)]
    fn new(simd: S, query: Vec3) -> Self {
        let rounded = narrow(query);
        let remainder = narrow(query - widen(rounded));
        Self { simd, rounded, remainder, best: f32::INFINITY, winner: 0 }
    }

    /// Depth first, and the nearest box first. Gives the count of steps.
    #[inline(always)]
    fn walk(&mut self, tree: &OrientedTree, pending: &mut Vec<(f32, Child)>) -> usize {
        let mut steps = 0;
        pending.push((0.0, tree.root));
        while let Some((gap, child)) = pending.pop() {
            if gap >= self.best {
                continue;
            }
            steps += 1;
            match child {
                Child::Leaf(index) => self.test(&tree.leaves[index as usize]),
                Child::Node(index) => {
                    let node = &tree.nodes[index as usize];
                    let gaps = self.gaps_to_boxes(node);
                    let is_used = (1 << node.count) - 1;
                    let near = gaps.at_most(self.simd, &Lanes::splat(self.best)) & is_used;
                    let least = Lanes::splat(gaps.min(self.simd));
                    let nearest = near & gaps.at_most(self.simd, &least);
                    for lanes in [near & !nearest, nearest] {
                        for lane in set_bits(lanes) {
                            pending.push((gaps.0[lane], node.children[lane]));
                        }
                    }
                }
            }
        }
        steps
    }

    #[inline(always)]
    fn relative_to(&self, origins: &[Lanes; 3], part: usize) -> [Register<S>; 3] {
        per_axis!(|axis| {
            Register::splat(self.simd, self.rounded[axis]) - origins[axis].load(self.simd, part)
                + Register::splat(self.simd, self.remainder[axis])
        })
    }

    /// Squared gaps between the query and each of a node's boxes.
    #[inline(always)]
    fn gaps_to_boxes(&self, node: &Node) -> Lanes {
        let (simd, zero) = (self.simd, Register::splat(self.simd, 0.0));
        let mut gaps = Lanes::splat(0.0);
        for part in 0..parts::<S>() {
            let offset = self.relative_to(&node.centres, part);
            let gap = per_axis!(|row| {
                let direction = per_axis!(|axis| node.axes[row][axis].load(simd, part));
                let along = Register::dot(offset, direction);
                (along.max(zero - along) - node.half_sides[row].load(simd, part)).max(zero)
            });
            gaps.store(part, Register::dot(gap, gap));
        }
        gaps
    }

    #[inline(always)]
    fn test(&mut self, leaf: &Leaf) {
        let simd = self.simd;
        let mut distances = Lanes::splat(0.0);
        for part in 0..parts::<S>() {
            let mut shape = [Register::splat(simd, 0.0); SHAPE_LENGTH];
            for (register, lanes) in shape.iter_mut().zip(&leaf.shapes) {
                *register = lanes.load(simd, part);
            }
            distances.store(part, to_shape(simd, &shape, self.relative_to(&leaf.origins, part)));
        }
        let least = distances.min(simd);
        if least < self.best {
            let lane = distances.at_most(simd, &Lanes::splat(least)).trailing_zeros() as usize;
            self.best = least;
            self.winner = leaf.triangles[lane % WIDTH];
        }
    }
}
