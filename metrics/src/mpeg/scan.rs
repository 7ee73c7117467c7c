//! Where the lines of the grid cross a triangle.

use std::cmp::Ordering;
use std::ops::Range;

use meshbench_mesh::{Point, Vec3};

use super::cells::Sample;

/// So many empty lines take about as long as one sample.
const LINES_A_SAMPLE: f64 = 32.0;

/// A triangle in grid units, and the axis of the grid lines that sample it.
pub(super) struct Scan {
    triangle: u32,
    corners: [Vec3; 3],
    depth_axis: usize,
    /// The first and last grid line along each of the other two axes.
    spans: [[f64; 2]; 2],
}

impl Scan {
    /// Keeps a grid line that runs exactly through an edge. A wider margin would add near-duplicates
    /// at every vertex of a mesh that was quantised to this same grid.
    const SLACK: f64 = 1e-9;

    /// Up to this many lines, trying them all is quicker than finding those within the outline.
    const SHORT_SPAN: i64 = 6;

    pub fn new(triangle: u32, mut corners: [Vec3; 3], depth_axis: usize) -> Self {
        // Rounding decides which samples on a shared edge merge, so it must not depend on the corners' order.
        corners.sort_unstable_by(|a, b| {
            a.as_slice().partial_cmp(b.as_slice()).unwrap_or(Ordering::Equal)
        });
        let mut scan = Self { triangle, corners, depth_axis, spans: Default::default() };
        scan.spans = scan.plane_axes().map(|axis| scan.span(axis));
        scan
    }

    fn plane_axes(&self) -> [usize; 2] {
        [(self.depth_axis + 1) % 3, (self.depth_axis + 2) % 3]
    }

    fn span(&self, axis: usize) -> [f64; 2] {
        let [a, b, c] = self.corners.map(|corner| corner[axis]);
        [(a.min(b).min(c) - Self::SLACK).ceil(), (a.max(b).max(c) + Self::SLACK).floor()]
    }

    /// About the count of its samples, with a little for each line that may hold none.
    pub fn work(&self) -> f64 {
        let [u, v] = self.plane_axes();
        let [a, b, c] = self.corners;
        let area = ((b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u])).abs() / 2.0;
        area + self.spans.iter().map(|[low, high]| (high - low + 1.0) / LINES_A_SAMPLE).sum::<f64>()
    }

    /// Equal for copies of a triangle, whichever way round they run.
    pub fn identity(&self) -> [[u64; 3]; 3] {
        self.corners.map(|corner| corner.map(f64::to_bits).into())
    }

    pub fn crossings(&self, samples: &mut Vec<Sample>) {
        // With the axes known to the compiler, a sample is put together in registers.
        match self.depth_axis {
            0 => self.cross(samples, |u, v, depth| [depth, u, v]),
            1 => self.cross(samples, |u, v, depth| [v, depth, u]),
            _ => self.cross(samples, |u, v, depth| [u, v, depth]),
        }
    }

    fn cross(&self, samples: &mut Vec<Sample>, arrange: impl Fn(f32, f32, f32) -> Point) {
        let [u, v] = self.plane_axes();
        let [a, b, c] =
            self.corners.map(|corner| Vec3::new(corner[u], corner[v], corner[self.depth_axis]));
        let (first, second) = (b - a, c - a);
        let per_area = 1.0 / (first.x * second.y - first.y * second.x);
        let [lines_u, lines_v] = self.spans.map(|[low, high]| low as i64..high as i64 + 1);
        let is_tall = lines_v.end - lines_v.start > Self::SHORT_SPAN;
        let outline = is_tall.then(|| Outline::of(first * per_area, second * per_area));
        for i in lines_u {
            let x = i as f64 - a.x;
            let lines = match &outline {
                Some(outline) => within(&lines_v, outline.span_at(x).map(|y| y + a.y)),
                None => lines_v.clone(),
            };
            for j in lines {
                let y = j as f64 - a.y;
                let s = (x * second.y - y * second.x) * per_area;
                let t = (y * first.x - x * first.y) * per_area;
                if (s >= -Self::SLACK) & (t >= -Self::SLACK) & (s + t <= 1.0 + Self::SLACK) {
                    let depth = a.z + first.z * s + second.z * t;
                    samples.push(Sample {
                        point: arrange(i as f32, j as f32, depth as f32),
                        triangle: self.triangle,
                    });
                }
            }
        }
    }
}

/// The lines from `low` to `high`.
#[inline]
fn within(lines: &Range<i64>, [low, high]: [f64; 2]) -> Range<i64> {
    // Counted from the ends, the casts round the right way. A negative count becomes 0.
    let count = (lines.end - lines.start) as u64;
    let from_start = ((high - lines.start as f64 + 1.0) as u64).min(count);
    let from_end = ((lines.end as f64 - low) as u64).min(count);
    lines.end - from_end as i64..lines.start + from_start as i64
}

/// A triangle's sides as lines y = slope·x + offset, moved outward a little. A sliver that lies across
/// the grid covers next to none of its box.
struct Outline {
    lower: [[f64; 2]; 3],
    upper: [[f64; 2]; 3],
}

impl Outline {
    /// In grid steps. It is far more than rounding can move a side.
    const MARGIN: f64 = 1e-4;

    /// From the two sides at the first corner, divided by their cross product.
    fn of(first: Vec3, second: Vec3) -> Self {
        let mut outline = Self { lower: [[0.0, f64::MIN]; 3], upper: [[0.0, f64::MAX]; 3] };
        // Each barycentric coordinate is per_x·x + per_y·y + constant.
        let coordinates = [
            [second.y, -second.x, 0.0],
            [-first.y, first.x, 0.0],
            [first.y - second.y, second.x - first.x, 1.0],
        ];
        for (side, [per_x, per_y, constant]) in coordinates.into_iter().enumerate() {
            let slope = -per_x / per_y;
            let offset = -(constant + 2.0 * Scan::SLACK) / per_y;
            // A side that runs nearly along the lines bounds none of them.
            if slope.abs() < 1.0 / Self::MARGIN {
                if per_y > 0.0 {
                    outline.lower[side] = [slope, offset - Self::MARGIN];
                } else {
                    outline.upper[side] = [slope, offset + Self::MARGIN];
                }
            }
        }
        outline
    }

    #[inline]
    fn span_at(&self, x: f64) -> [f64; 2] {
        let [lower, upper] =
            [self.lower, self.upper].map(|sides| sides.map(|[slope, offset]| slope * x + offset));
        [lower[0].max(lower[1]).max(lower[2]), upper[0].min(upper[1]).min(upper[2])]
    }
}
