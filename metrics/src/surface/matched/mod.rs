//! Surface distance where the vertices correspond, from far fewer samples.
//!
//! A point's height over the plane of its own triangle in the other mesh is nearly its distance, and
//! has an exact integral. Samples only estimate what the true distance differs by: a control variate.
//! No point is further from the other surface than it has moved, so most cannot hold the maximum.

mod heights;
pub(super) mod residual;

use meshbench_mesh::search::{Grouping, Hit, Posed, squared_distance};
use meshbench_mesh::{Mesh, Triangle, Vec3, widen};

use super::lattice::Barycentric;
use crate::hausdorff;
pub(super) use heights::{Heights, WIDTH};

/// The vertices that have moved more than this share of the most are searched first.
const FIRST_BAR: f64 = 0.7;

/// The search for the farthest point takes so many rounds, and one more for each so many triangles.
const FEWEST_ROUNDS: usize = 100;
const TRIANGLES_A_ROUND: usize = 32;

/// Two poses of one connectivity.
pub(crate) struct Matched<'a> {
    /// Both have the original's list of triangles.
    meshes: [&'a Mesh; 2],
    trees: [Posed<'a>; 2],
    /// How far each vertex has moved, squared.
    moves: Vec<f64>,
}

impl<'a> Matched<'a> {
    pub fn new(meshes: [&'a Mesh; 2], grouping: &'a Grouping) -> Option<Self> {
        let [a, b] = meshes.map(Mesh::positions);
        let moves = a.iter().zip(b).map(|(&a, &b)| (widen(a) - widen(b)).norm_squared()).collect();
        Some(Self { meshes, trees: [grouping.posed(a)?, grouping.posed(b)?], moves })
    }

    pub(super) fn triangles(&self) -> &[Triangle] {
        self.meshes[0].triangles()
    }

    /// `None` if a side has no area, or the moves overflow.
    pub(super) fn heights(&self) -> Option<Heights> {
        let heights = Heights::between(self.meshes);
        heights.means.as_flattened().iter().all(|mean| mean.is_finite()).then_some(heights)
    }

    /// A point's distance, and the size of its height.
    #[inline]
    pub(super) fn probe(
        &self,
        from: usize,
        heights: &Heights,
        triangle: usize,
        place: Barycentric,
    ) -> [f64; 2] {
        let normal = &heights.chunks[triangle / WIDTH].normals[1 - from];
        let normal = widen(normal.each_ref().map(|lanes| lanes[triangle % WIDTH]));
        let point = place.on(self.meshes[from].corners(triangle));
        let height = normal.dot(&(point - place.on(self.meshes[1 - from].corners(triangle))));
        [self.closest(from, point, triangle as u32, 0.0).distance, height.abs()]
    }

    /// On the other side, starting from one triangle there.
    #[inline]
    fn closest(&self, from: usize, point: Vec3, index: u32, enough: f64) -> Hit {
        let distance =
            squared_distance(point, self.meshes[1 - from].corners(index as usize)).sqrt();
        self.trees[1 - from].closest(point, Hit { distance, index }, enough)
    }

    /// The largest distance of any vertex, if that is above `largest`.
    pub(super) fn farthest_vertex(&self, from: usize, mut largest: f64) -> f64 {
        let mut is_done = vec![false; self.moves.len()];
        let most_moved = self
            .moves
            .iter()
            .fold(0.0, |most: f64, &moved| if moved > most { moved } else { most });
        // Those that have moved most go first, and raise the bar for the rest.
        for bar in [FIRST_BAR * most_moved, 0.0] {
            for (index, triangle) in (0..).zip(self.triangles()) {
                for &vertex in triangle {
                    let moved = self.moves[vertex as usize];
                    if moved > largest * largest
                        && moved >= bar
                        && !std::mem::replace(&mut is_done[vertex as usize], true)
                    {
                        largest = largest.max(
                            self.closest(from, self.meshes[from].vertex(vertex), index, largest)
                                .distance,
                        );
                    }
                }
            }
            if largest * largest >= bar {
                break;
            }
        }
        largest
    }

    /// The largest distance of any point, if that is above `largest`.
    pub fn farthest_point(&self, from: usize, largest: f64) -> f64 {
        let bar = (largest * (1.0 + hausdorff::SEARCH_TOLERANCE)).powi(2);
        if self.moves.iter().all(|&moved| moved <= bar) {
            return largest;
        }
        let (source, target) = (self.meshes[from], self.meshes[1 - from]);
        let is_in_doubt = |&index: &u32| {
            let is_far = |&vertex: &u32| {
                self.moves[vertex as usize] > bar
                    && squared_distance(source.vertex(vertex), target.corners(index as usize)) > bar
            };
            self.triangles()[index as usize].iter().any(is_far)
        };
        let doubtful: Vec<u32> = (0..self.triangles().len() as u32).filter(is_in_doubt).collect();
        let search = |points: &[Vec3], hints: &[u32]| {
            points
                .iter()
                .zip(hints)
                .map(|(&point, &hint)| self.closest(from, point, hint, 0.0))
                .collect()
        };
        let rounds = FEWEST_ROUNDS + self.triangles().len() / TRIANGLES_A_ROUND;
        hausdorff::refine(
            source,
            &doubtful,
            (target, &search),
            largest,
            hausdorff::SEARCH_TOLERANCE,
            rounds,
        )
        .lower
    }
}
