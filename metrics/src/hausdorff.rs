//! An interval around the true Hausdorff distance, by branch and bound (after Tang, Lee and Kim 2009).
//!
//! The distance to one triangle is convex, so over a convex piece it peaks at a corner: that gives
//! an upper bound. Any point's true distance gives a lower one. The piece with the highest upper
//! bound is split until the two meet.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use meshbench_mesh::search::{Hit, closest_on_triangle};
use meshbench_mesh::{Mesh, Vec3};

use crate::tools::pair::{Pair, Surface};
use crate::tools::polygon::{self, Polygon};

/// `surface` seeks the largest distance until none could be larger by this share.
pub(crate) const SEARCH_TOLERANCE: f64 = 0.005;

/// Pieces bounded in one search call.
const PIECES_AT_ONCE: usize = 64;

/// The search may take so many rounds beyond two for each triangle, so that a small mesh is refined to its end.
const SPARE_ROUNDS: usize = 50_000;

/// The search cannot tell distances apart below this share of a triangle's size, so surfaces that coincide stop there.
const RESOLUTION: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
    pub converged: bool,
}

impl Default for Interval {
    fn default() -> Self {
        Self { lower: 0.0, upper: 0.0, converged: true }
    }
}

/// `sampled` holds distances already seen in each direction, which are lower bounds.
pub(crate) fn measure(pair: &Pair, sampled: [f64; 2], tolerance: f64) -> [Interval; 2] {
    pair.both_ways(|direction, from, to| one_way(from, to, sampled[direction], tolerance))
}

fn one_way(from: &Surface, to: &Surface, lower: f64, tolerance: f64) -> Interval {
    let rounds = 2 * (from.mesh.triangles().len() + to.mesh.triangles().len()) + SPARE_ROUNDS;
    let search = |points: &[Vec3], _: &[u32]| to.index.closest(points);
    refine(&from.mesh, from.index.spatial_order(), (&to.mesh, &search), lower, tolerance, rounds)
}

/// Finds each point's closest triangle. It may start from the hint beside the point.
type Search<'a> = &'a dyn Fn(&[Vec3], &[u32]) -> Vec<Hit>;

/// Over these triangles of `from`.
pub(crate) fn refine(
    from: &Mesh,
    triangles: &[u32],
    (to, closest): (&Mesh, Search),
    lower: f64,
    tolerance: f64,
    mut rounds_left: usize,
) -> Interval {
    let triangle_size = to.bounds().diagonal() / (to.triangles().len() as f64).sqrt();
    let mut search = Refinement {
        target: to,
        closest,
        open: BinaryHeap::new(),
        lower,
        settled_upper: 0.0,
        resolution: RESOLUTION * triangle_size,
        tolerance,
    };
    let whole = |&index: &u32| Piece {
        corners: from.corners(index as usize).to_vec(),
        upper: f64::MAX,
        nearest: index,
        depth: 0,
    };
    for some in triangles.chunks(PIECES_AT_ONCE) {
        search.bound(some.iter().map(whole).collect());
    }
    while search.is_open() && rounds_left > 0 {
        let mut halves = Vec::new();
        while search.is_open() && halves.len() < PIECES_AT_ONCE {
            halves.extend(search.open.pop().into_iter().flat_map(|piece| piece.split(to)));
        }
        search.bound(halves);
        rounds_left -= 1;
    }
    let open_upper = search.open.peek().map_or(0.0, |piece| piece.upper);
    Interval {
        lower: search.lower,
        upper: open_upper.max(search.settled_upper).max(search.lower),
        converged: !search.is_open(),
    }
}

struct Refinement<'a> {
    target: &'a Mesh,
    closest: Search<'a>,
    open: BinaryHeap<Piece>,
    lower: f64,
    /// The highest upper bound among the pieces that need no more work.
    settled_upper: f64,
    resolution: f64,
    tolerance: f64,
}

impl Refinement<'_> {
    fn good_enough(&self) -> f64 {
        self.lower + (self.lower * self.tolerance).max(self.resolution)
    }

    fn is_open(&self) -> bool {
        self.open.peek().is_some_and(|piece| piece.upper > self.good_enough())
    }

    /// Raises the lower bound from each polygon's centre and corners, and keeps those still in doubt.
    fn bound(&mut self, polygons: Vec<Piece>) {
        let mut points = Vec::new();
        let mut hints = Vec::new();
        for Piece { corners, nearest, .. } in &polygons {
            points.push(polygon::mean_corner(corners));
            points.extend(corners);
            hints.resize(points.len(), *nearest);
        }
        let hits = (self.closest)(&points, &hints);
        let mesh = self.target;
        let distance = |point: Vec3, triangle: u32| {
            (closest_on_triangle(point, mesh.corners(triangle as usize)) - point).norm()
        };
        for (&point, hit) in points.iter().zip(&hits) {
            if hit.distance > self.lower {
                self.lower = self.lower.max(distance(point, hit.index));
            }
        }
        let mut rest = &hits[..];
        for Piece { corners, depth, .. } in polygons {
            let own;
            (own, rest) = rest.split_at(corners.len() + 1);
            let mut upper = f64::INFINITY;
            for hit in own {
                if upper > self.lower {
                    upper = upper
                        .min(corners.iter().map(|&c| distance(c, hit.index)).fold(0.0, f64::max));
                }
            }
            if upper > self.good_enough() {
                self.open.push(Piece { corners, upper, nearest: own[0].index, depth });
            } else {
                self.settled_upper = self.settled_upper.max(upper);
            }
        }
    }
}

/// A convex part of a source triangle.
struct Piece {
    corners: Polygon,
    upper: f64,
    /// The target triangle closest to its centre.
    nearest: u32,
    depth: u32,
}

impl Piece {
    fn split(self, target: &Mesh) -> impl Iterator<Item = Piece> + use<> {
        let Self { corners, upper, nearest, depth } = self;
        polygon::split(&corners, target.corners(nearest as usize), depth)
            .map(move |corners| Piece { corners, upper, nearest, depth: depth + 1 })
    }
}

impl Ord for Piece {
    fn cmp(&self, other: &Self) -> Ordering {
        self.upper.total_cmp(&other.upper)
    }
}

impl PartialOrd for Piece {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Piece {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Piece {}
