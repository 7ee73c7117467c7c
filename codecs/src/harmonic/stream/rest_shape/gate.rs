//! What the known vertices of the rest shape say of the next.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use crate::tools::field::Wings;
use crate::tools::traversal::REGULAR_VALENCE;

pub(super) const REGRESSORS: usize = 12;

/// Neighbours looked at around one vertex, which bounds the work at a hub.
const WIDEST: usize = 16;

/// A triangle with a shorter normal, in square steps, has no axes of its own.
pub(super) const LEAST_NORMAL: f64 = 1e-3;

/// Keeps a mean over no neighbours at zero.
const LEAST_WEIGHT: f64 = 1e-9;

pub(super) struct Known<'a> {
    wings: &'a Wings,
    spaces: &'a [u32],
    pub points: Vec<Vec3>,
}

/// The next vertex lies across an edge from a known triangle.
pub(super) struct Gate {
    /// The middle of that edge.
    pub origin: Vec3,
    /// Its rows run along the edge, away from the triangle, and along the triangle's normal.
    pub axes: Matrix3<f64>,
    /// Whether the edge is the triangle's longest, as a quad's diagonal is.
    pub is_longest: bool,
    /// Whether the vertex lies across further such edges.
    pub has_others: bool,
    /// The length of the edges nearby.
    pub size: f64,
    /// How far the regressors disagree, by axis.
    pub disagreement: Vec3,
    /// Places where the vertex might be, on those axes.
    pub regressors: [Vec3; REGRESSORS],
}

/// The known neighbours of a known vertex.
struct Ring {
    /// From the vertex to each, summed.
    sum: Vec3,
    mean: Vec3,
    reach: f64,
    /// One over the count of those that are still to come.
    closeness: f64,
}

impl<'a> Known<'a> {
    pub fn new(wings: &'a Wings, spaces: &'a [u32]) -> Self {
        Self { wings, spaces, points: Vec::with_capacity(spaces.len()) }
    }

    pub fn push(&mut self, point: Vec3) {
        self.points.push(point);
    }

    fn is_known(&self, vertex: u32) -> bool {
        (vertex as usize) < self.points.len()
            && self.spaces[vertex as usize] == self.spaces[self.points.len()]
    }

    /// The known neighbours, among the first few.
    pub fn around(&self, centre: u32) -> impl DoubleEndedIterator<Item = u32> {
        let all = self.wings.neighbours.of(centre as usize);
        all[..all.len().min(WIDEST)].iter().copied().filter(|&other| self.is_known(other))
    }

    fn valence(&self, vertex: u32) -> f64 {
        self.wings.neighbours.of(vertex as usize).len() as f64
    }

    fn ring(&self, centre: u32) -> Ring {
        let mut sum = Vec3::zeros();
        let mut squares = 0.0;
        let mut count = 0.0;
        for other in self.around(centre) {
            let offset = self.points[other as usize] - self.points[centre as usize];
            sum += offset;
            squares += offset.norm_squared();
            count += 1.0;
        }
        let known = f64::max(count, 1.0);
        let closeness = 1.0 / f64::max(self.valence(centre) - count, 1.0);
        Ring { sum, mean: sum / known, reach: (squares / known).sqrt(), closeness }
    }

    pub fn gate(&self) -> Option<Gate> {
        let vertex = self.points.len() as u32;
        let at = |index: u32| self.points[index as usize];
        let ready = self
            .wings
            .at(vertex)
            .filter(|corners| corners.iter().all(|&corner| self.is_known(corner)));
        // The edge whose opposite angle is widest is the likeliest to be a quad's diagonal.
        let sharpness = |&[left, right, behind]: &[u32; 3]| {
            (at(left) - at(behind)).dot(&(at(right) - at(behind)))
        };
        let widest = ready.clone().min_by(|a, b| sharpness(a).total_cmp(&sharpness(b)))?;
        let [mut left, mut right, behind] = *widest;
        let mut near = self.ring(left);
        let mut far = self.ring(right);
        if far.closeness > near.closeness {
            std::mem::swap(&mut left, &mut right);
            std::mem::swap(&mut near, &mut far);
        }
        let origin = (at(left) + at(right)) / 2.0;
        let edge = at(right) - at(left);
        let forward = origin - at(behind);
        let normal = edge.cross(&forward);
        let axes = match normal.try_normalize(LEAST_NORMAL) {
            Some(normal) => {
                let along = edge.normalize();
                Matrix3::from_rows(
                    &[along, normal.cross(&along), normal].map(|axis| axis.transpose()),
                )
            }
            None => Matrix3::identity(),
        };

        let mut others = Vec3::zeros();
        let mut other_count = 0.0;
        for &[left, right, behind] in ready.filter(|&other| !std::ptr::eq(other, widest)) {
            others += at(left) + at(right) - at(behind) - origin;
            other_count += 1.0;
        }
        // A neighbour lies about in the middle of its own, which says most when few of them are missing.
        let mut mean = Vec3::zeros();
        let mut count = 0.0;
        let mut closing = Vec3::zeros();
        let mut total = LEAST_WEIGHT;
        for other in self.around(vertex) {
            mean += at(other) - origin;
            count += 1.0;
            if other != left && other != right {
                let ring = self.ring(other);
                closing += (at(other) - ring.sum * ring.closeness - origin) * ring.closeness;
                total += ring.closeness;
            }
        }
        let longest =
            (at(left) - at(behind)).norm_squared().max((at(right) - at(behind)).norm_squared());
        let length = edge.norm();
        let size = (edge.norm() + near.reach + far.reach) / 3.0;
        // How much wider than usual a vertex's angles are.
        let angle = |corner: u32| REGULAR_VALENCE / self.valence(corner) - 1.0;
        let regressors = [
            axes * forward,
            axes * others / f64::max(other_count, 1.0),
            axes * mean / f64::max(count, 1.0),
            axes * closing / total,
            axes * near.sum * -near.closeness,
            axes * far.sum * -far.closeness,
            axes * near.mean,
            axes * far.mean,
            axes * self.ring(behind).mean,
            Vec3::new(angle(left) - angle(right), angle(left) + angle(right), 0.0) * length,
            Vec3::new(length, length, 0.0),
            Vec3::new(length, size, 0.0) * angle(vertex),
        ];
        let rival =
            if other_count > 0.0 { regressors[1] } else { regressors[4] - axes * edge / 2.0 };
        Some(Gate {
            origin,
            axes,
            is_longest: edge.norm_squared() > longest,
            has_others: other_count > 0.0,
            size,
            disagreement: (regressors[0] - rival).abs(),
            regressors,
        })
    }
}
