//! Closest points, found by walking over a surface from a triangle that lies nearby.
//!
//! A walk takes two or three steps, where a search of the whole surface takes dozens. It can end in the wrong
//! hollow, so such a search checks each point that the walk leaves far off.

use std::cell::OnceCell;
use std::hint::select_unpredictable;

use meshbench_mesh::search::{Grouping, Hit, Posed};
use meshbench_mesh::{Mesh, Point, Triangle, Vec3, narrow};

use super::shape::across;

/// A walk ends after so many triangles.
const LONGEST_WALK: usize = 12;

/// Below this squared sine of a corner's angle, a triangle counts as its sides.
const NEEDLE: f64 = 1e-12;

/// What holds for a list of triangles in any pose.
pub(crate) struct Terrain {
    pub triangles: Vec<Triangle>,
    /// See [`across`].
    pub across: Vec<[u32; 3]>,
    grouping: Grouping,
}

/// A terrain in one pose.
pub(crate) struct Ground<'a> {
    terrain: &'a Terrain,
    pub points: &'a [Vec3],
    /// For the check. It is made when it is first needed.
    positions: &'a [Point],
    posed: OnceCell<Option<Posed<'a>>>,
}

/// The point of a surface that is closest to a query.
#[derive(Clone, Copy)]
pub(crate) struct Foot {
    pub triangle: u32,
    /// The weights of that triangle's corners.
    pub shares: [f64; 3],
    /// From the foot to the query.
    pub rise: Vec3,
}

/// `None` if a point is not finite.
pub(crate) fn narrowed(points: &[Vec3]) -> Option<Vec<Point>> {
    let positions: Vec<Point> = points.iter().copied().map(narrow).collect();
    positions.as_flattened().iter().all(|place| place.is_finite()).then_some(positions)
}

impl Terrain {
    /// `None` if it has no triangles, or is not finite.
    pub fn new(points: &[Vec3], triangles: &[Triangle]) -> Option<Self> {
        let mesh = Mesh::new(narrowed(points)?, triangles.to_vec()).ok()?;
        let across = across(points.len(), triangles);
        Some(Self { triangles: triangles.to_vec(), across, grouping: Grouping::of(&mesh)? })
    }

    /// `positions` are the points, narrowed.
    pub fn posed<'a>(&'a self, points: &'a [Vec3], positions: &'a [Point]) -> Ground<'a> {
        Ground { terrain: self, points, positions, posed: OnceCell::new() }
    }
}

impl Ground<'_> {
    /// Any point within `enough` that a walk from `start` ends at, or else the closest of all.
    #[inline(always)]
    pub fn foot(&self, query: Vec3, start: u32, enough: f64) -> Foot {
        let foot = self.walk(query, start);
        if foot.rise.norm_squared() <= enough * enough { foot } else { self.checked(query, foot) }
    }

    #[inline(never)]
    fn checked(&self, query: Vec3, foot: Foot) -> Foot {
        let known = Hit { distance: foot.rise.norm(), index: foot.triangle };
        let posed = self.posed.get_or_init(|| self.terrain.grouping.posed(self.positions));
        match posed.as_ref().map_or(known, |posed| posed.closest(query, known, 0.0)).index {
            same if same == foot.triangle => foot,
            other => self.foot_on(other, query),
        }
    }

    #[inline(always)]
    fn walk(&self, query: Vec3, start: u32) -> Foot {
        let mut last = start;
        let mut here = start;
        for _ in 0..LONGEST_WALK {
            let shadow = Shadow::of(self.corners(here), query);
            if let Some(foot) = shadow.foot(here) {
                return foot;
            }
            let next = self.terrain.across[here as usize][shadow.exit()];
            if next == last || next == here {
                return self.foot_on_side(here, query);
            }
            last = here;
            here = next;
        }
        self.foot_on(here, query)
    }

    #[inline(always)]
    fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.terrain.triangles[triangle as usize];
        [self.points[a as usize], self.points[b as usize], self.points[c as usize]]
    }

    fn foot_on(&self, triangle: u32, query: Vec3) -> Foot {
        let inside = Shadow::of(self.corners(triangle), query).foot(triangle);
        inside.unwrap_or_else(|| self.foot_on_side(triangle, query))
    }

    fn foot_on_side(&self, triangle: u32, query: Vec3) -> Foot {
        let corners = self.corners(triangle);
        let on_side = |from: usize, to: usize| {
            let (side, lever) = (corners[to] - corners[from], query - corners[from]);
            let share =
                (lever.dot(&side) / (side.norm_squared() + f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            let mut shares = [0.0; 3];
            shares[from] = 1.0 - share;
            shares[to] = share;
            Foot { triangle, shares, rise: lever - side * share }
        };
        let nearer =
            |a: Foot, b: Foot| if a.rise.norm_squared() <= b.rise.norm_squared() { a } else { b };
        nearer(nearer(on_side(0, 1), on_side(1, 2)), on_side(2, 0))
    }
}

/// A query, projected onto a triangle's plane.
struct Shadow {
    /// From the first corner to the other two, and to the query.
    sides: [Vec3; 2],
    lever: Vec3,
    /// The shares of the three corners, times their sum.
    weights: [f64; 3],
    sum: f64,
    has_plane: bool,
}

impl Shadow {
    #[inline(always)]
    fn of([a, b, c]: [Vec3; 3], query: Vec3) -> Self {
        let (first, second, lever) = (b - a, c - a, query - a);
        let (aa, ab, bb) = (first.dot(&first), first.dot(&second), second.dot(&second));
        let (along_first, along_second) = (lever.dot(&first), lever.dot(&second));
        let sum = aa * bb - ab * ab;
        let s = bb * along_first - ab * along_second;
        let t = aa * along_second - ab * along_first;
        Self {
            sides: [first, second],
            lever,
            weights: [sum - s - t, s, t],
            sum,
            has_plane: sum > NEEDLE * aa * bb,
        }
    }

    /// `None` unless it falls inside.
    #[inline(always)]
    fn foot(&self, triangle: u32) -> Option<Foot> {
        let [a, b, c] = self.weights;
        if !(self.has_plane & (a >= 0.0) & (b >= 0.0) & (c >= 0.0)) {
            return None;
        }
        let per_sum = 1.0 / self.sum;
        let shares = [a * per_sum, b * per_sum, c * per_sum];
        Some(Foot {
            triangle,
            shares,
            rise: self.lever - self.sides[0] * shares[1] - self.sides[1] * shares[2],
        })
    }

    /// The side that it lies furthest beyond.
    #[inline(always)]
    fn exit(&self) -> usize {
        let [a, b, c] = self.weights;
        let (side, least) = select_unpredictable(a < b, (1, a), (2, b));
        select_unpredictable(c < least, 0, side)
    }
}

#[cfg(test)]
mod tests {
    use meshbench_mesh::search::squared_distance;

    use super::*;

    #[test]
    fn a_checked_walk_from_any_triangle_ends_where_brute_force_does() {
        let mut rng = fastrand::Rng::with_seed(4);
        for recipe in ["cloth:vertices=400", "debris:vertices=300", "figure:vertices=300"] {
            let mesh = meshbench_datasets::synthesize(recipe).unwrap().frame(5).unwrap();
            let points: Vec<Vec3> =
                mesh.positions().iter().copied().map(meshbench_mesh::widen).collect();
            let terrain = Terrain::new(&points, mesh.triangles()).unwrap();
            let ground = terrain.posed(&points, mesh.positions());
            let (count, size) = (mesh.triangles().len(), mesh.bounds().diagonal());
            for _ in 0..2000 {
                let [a, b, c] = mesh.corners(rng.usize(..count));
                let spread = size * libm::exp10(-4.0 * rng.f64());
                let query = a.lerp(&b, rng.f64()).lerp(&c, rng.f64())
                    + Vec3::from_fn(|_, _| spread * (rng.f64() - 0.5));
                let foot = ground.foot(query, rng.u32(..count as u32), 0.0);
                let least = (0..count)
                    .map(|at| squared_distance(query, mesh.corners(at)))
                    .fold(f64::MAX, f64::min);
                assert!((foot.rise.norm() - least.sqrt()).abs() < 1e-9 * size, "{recipe}");
                let corners = mesh.corners(foot.triangle as usize);
                let place: Vec3 =
                    corners.iter().zip(foot.shares).map(|(corner, share)| corner * share).sum();
                assert!((place + foot.rise - query).norm() < 1e-9 * size, "{recipe}");
            }
        }
    }
}
