//! Where the surface lay in the image one frame before a fresh base, so that the new charts can lie there too.

use meshbench_mesh::{Triangle, Vec3};
use nalgebra::Matrix2x3;

use super::chart::Chart;
use super::flatten::{Place, middle, rigid_fit};
use crate::relief::stream::surface::Hierarchy;

/// A search looks at no more than so many landmarks on either side, which bounds its work.
const MOST_LOOKED_AT: usize = 2048;

/// A triangle that lies more steps than this from its landmark's place belongs somewhere else.
const FARTHEST_ANCHOR: f64 = 16.0;

/// The middle of one triangle of the finest level.
#[derive(Clone, Copy)]
struct Landmark {
    point: Vec3,
    normal: Vec3,
    chart: usize,
    /// In steps, and how that changes along the surface.
    place: Place,
    slopes: Matrix2x3<f64>,
}

/// In the order of `axis`, along which they spread most.
#[derive(Default)]
pub(super) struct Landmarks {
    all: Vec<Landmark>,
    axis: usize,
}

fn normal_of(triangle: Triangle, points: &[Vec3]) -> Vec3 {
    let [a, b, c] = triangle.map(|corner| points[corner as usize]);
    (b - a).cross(&(c - a))
}

impl Landmark {
    fn new(chart: usize, [a, b, c]: [Vec3; 3], [p, q, r]: [Place; 3]) -> Self {
        let normal = (b - a).cross(&(c - a));
        let [second, third] = [normal.cross(&(a - c)), normal.cross(&(b - a))];
        let slopes = (q - p) * second.transpose() + (r - p) * third.transpose();
        Self {
            point: (a + b + c) / 3.0,
            normal,
            chart,
            place: (p + q + r) / 3.0,
            slopes: slopes / (normal.norm_squared() + f64::MIN_POSITIVE),
        }
    }

    /// Where a point nearby lay.
    fn place_of(&self, point: Vec3) -> Place {
        self.place + self.slopes * (point - self.point)
    }
}

impl Landmarks {
    /// One in each triangle of the base's first subdivision. `points` are the finest vertices.
    pub fn of(charts: &[Chart], hierarchy: &Hierarchy, points: &[Vec3], density: f64) -> Self {
        // The last of a triangle's descendants lies at its middle.
        let descendants = 1 << (2 * hierarchy.levels.len().saturating_sub(2));
        let mut all = Vec::new();
        for (index, chart) in charts.iter().enumerate() {
            for at in (descendants - 1..chart.triangles.len()).step_by(descendants) {
                let triangle = hierarchy.finest().triangles[chart.triangles[at] as usize];
                let corners = triangle.map(|corner| points[corner as usize]);
                let places =
                    chart.corners[at].map(|corner| chart.places[corner as usize] / density);
                all.push(Landmark::new(index, corners, places));
            }
        }
        let first = points[0];
        let [low, high] =
            points.iter().fold([first; 2], |[low, high], it| [low.inf(it), high.sup(it)]);
        let axis = (high - low).imax();
        all.sort_by(|a, b| a.point[axis].total_cmp(&b.point[axis]));
        Self { all, axis }
    }

    /// The nearest one that faces the same way, which tells the two sides of a thin part from each other.
    fn nearest_to(&self, triangle: Triangle, points: &[Vec3]) -> Option<Landmark> {
        let (point, normal) = (middle(triangle, points), normal_of(triangle, points));
        let axis = self.axis;
        let first = self.all.partition_point(|mark| mark.point[axis] < point[axis]);
        let (before, after) = self.all.split_at(first);
        let mut best = (f64::INFINITY, None);
        for step in 0..MOST_LOOKED_AT {
            let earlier = before.len().checked_sub(step + 1).map(|at| &before[at]);
            let mut is_open = false;
            for mark in [earlier, after.get(step)].into_iter().flatten() {
                let gap = mark.point - point;
                is_open |= gap[axis] * gap[axis] < best.0;
                if gap.norm_squared() < best.0 && mark.normal.dot(&normal) > 0.0 {
                    best = (gap.norm_squared(), Some(*mark));
                }
            }
            if !is_open {
                break;
            }
        }
        best.1
    }

    /// The chart and the place where the middle of a triangle lay.
    pub fn origin_of(&self, triangle: Triangle, points: &[Vec3]) -> Option<(usize, Place)> {
        let landmark = self.nearest_to(triangle, points)?;
        Some((landmark.chart, landmark.place_of(middle(triangle, points))))
    }

    /// That place, if it was in this chart and near this place.
    pub fn anchor(
        &self,
        chart: usize,
        triangle: Triangle,
        points: &[Vec3],
        near: Place,
    ) -> Option<Place> {
        let (old_chart, place) = self.origin_of(triangle, points)?;
        (old_chart == chart && (place - near).norm() < FARTHEST_ANCHOR).then_some(place)
    }
}

/// Moves a chart of the base onto the old chart that most of its triangles lie nearest to, and gives that one.
/// It takes three triangles. `origins` has each triangle's [`Landmarks::origin_of`].
pub(super) fn move_home(chart: &mut Chart, origins: &[Option<(usize, Place)>]) -> Option<usize> {
    let mut found = Vec::new();
    for (&triangle, &corners) in chart.triangles.iter().zip(&chart.corners) {
        if let Some((old_chart, old_place)) = origins[triangle as usize] {
            found.push((old_chart, [middle(corners, &chart.places), old_place]));
        }
    }
    found.sort_by_key(|(old, _)| *old);
    let most = found.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| run.len());
    let most = most.filter(|run| run.len() >= 3)?;
    let (turn, shift) = rigid_fit(&most.iter().map(|(_, pair)| *pair).collect::<Vec<_>>());
    chart.places.iter_mut().for_each(|place| *place = turn * *place + shift);
    Some(most[0].0)
}
