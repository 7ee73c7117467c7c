//! What a base says of each triangle besides its corners: which sides are creases, and whether it has a back.

use meshbench_mesh::{Triangle, Vec3};

use crate::tools::entropy::{BitModel, Channel};
use crate::tools::twins::{next, twins};

/// An edge's bend is classed by how many of these its cosine is below.
const COSINES: [f64; 3] = [0.95, 0.8, 0.4];

/// The known creases at an end of an edge are counted up to this many.
const MOST_CREASES: usize = 2;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Marks {
    /// For the side from each corner to the next.
    pub creases: [bool; 3],
    /// Whether the triangle is there a second time, facing the other way.
    pub has_back: bool,
}

#[derive(Clone, Default)]
pub(super) struct MarkModel {
    /// By the bend, and by the creases at either end.
    creases: [[[BitModel; MOST_CREASES + 1]; MOST_CREASES + 1]; COSINES.len() + 1],
    /// By whether an earlier neighbour has a back, and whether one has none.
    backs: [[BitModel; 2]; 2],
}

impl MarkModel {
    /// Adds the marks of the triangles that have none yet. An encoder has them in `wanted`.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        (triangles, points): (&[Triangle], &[Vec3]),
        marks: &mut Vec<Marks>,
        wanted: &[Marks],
    ) {
        let first = marks.len();
        marks.resize(triangles.len(), Marks::default());
        let twins = twins(triangles);
        let of = |triangle: usize| wanted.get(triangle - first).copied().unwrap_or_default();
        if channel.flag(wanted.iter().any(|marks| marks.creases.contains(&true))) {
            let corners = triangles.as_flattened();
            let ends = |side: usize| [side, next(side)].map(|corner| corners[corner] as usize);
            let mut counts = vec![0; points.len()];
            for side in 0..corners.len() {
                // A side is taken once, and only an edge between two new triangles is coded.
                let Some(twin) = twins[side].map(|twin| twin as usize).filter(|&twin| twin > side)
                else {
                    continue;
                };
                if side / 3 >= first {
                    let [a, b] = ends(side).map(|end| MOST_CREASES.min(counts[end]));
                    let bend = bend_class([side, twin].map(|at| triangles[at / 3]), points);
                    let model = &mut self.creases[bend][a.min(b)][a.max(b)];
                    let is_crease = channel.bit(model, of(side / 3).creases[side % 3]);
                    marks[side / 3].creases[side % 3] = is_crease;
                }
                if marks[side / 3].creases[side % 3] {
                    marks[twin / 3].creases[twin % 3] = true;
                    ends(side).into_iter().for_each(|end| counts[end] += 1);
                }
            }
        }
        if channel.flag(wanted.iter().any(|marks| marks.has_back)) {
            for triangle in first..triangles.len() {
                let around = twins[3 * triangle..][..3].iter().flatten().map(|&it| it as usize / 3);
                let mut seen = [0; 2];
                for other in around.filter(|&other| other < triangle) {
                    seen[usize::from(marks[other].has_back)] = 1;
                }
                let model = &mut self.backs[seen[1]][seen[0]];
                marks[triangle].has_back = channel.bit(model, of(triangle).has_back);
            }
        }
    }
}

fn bend_class(triangles: [Triangle; 2], points: &[Vec3]) -> usize {
    let [one, other] = triangles.map(|triangle| {
        let [a, b, c] = triangle.map(|corner| points[corner as usize]);
        (b - a).cross(&(c - a))
    });
    let lengths = one.norm() * other.norm();
    COSINES.iter().filter(|&&cosine| one.dot(&other) < cosine * lengths).count()
}
