//! The colours of grid samples.

use meshbench_mesh::painter::Painter;
use meshbench_mesh::{Point, Rgb, Vec3};

use super::cells::{Cells, Nearest, Sample};

/// Of samples that are equally near, MPEG averages at most so many.
const MOST_TIES: usize = 30;

/// Gives a sample's weights of its triangle's second and third corner.
struct Chart {
    /// The two axes across the grid lines that sample the triangle.
    axes: [usize; 2],
    first_corner: [f64; 2],
    slopes: [[f64; 2]; 2],
}

impl Chart {
    fn of([a, b, c]: [Vec3; 3], depth_axis: usize) -> Self {
        let axes @ [u, v] = [(depth_axis + 1) % 3, (depth_axis + 2) % 3];
        let (second, third) = (b - a, c - a);
        let per_area = 1.0 / (second[u] * third[v] - second[v] * third[u]);
        let slopes = [
            [third[v] * per_area, -third[u] * per_area],
            [-second[v] * per_area, second[u] * per_area],
        ];
        Self { axes, first_corner: [a[u], a[v]], slopes }
    }

    #[inline]
    fn weights(&self, point: &Point) -> [f64; 2] {
        let x = f64::from(point[self.axes[0]]) - self.first_corner[0];
        let y = f64::from(point[self.axes[1]]) - self.first_corner[1];
        self.slopes.map(|[by_x, by_y]| x * by_x + y * by_y)
    }
}

/// `corners` gives a triangle on the grid. Samples that were merged get their mean, rounded down.
pub(super) fn of_samples(
    cells: &Cells,
    painter: &Painter,
    normals: &[Vec3],
    corners: impl Fn(usize) -> [Vec3; 3],
) -> Vec<Rgb> {
    let chart = |(triangle, normal): (usize, &Vec3)| Chart::of(corners(triangle), normal.iamax());
    let charts: Vec<Chart> = normals.iter().enumerate().map(chart).collect();
    let colour_of = |point: &Point, triangle: u32| {
        painter.colour_at(triangle as usize, charts[triangle as usize].weights(point))
    };
    let samples = cells.samples();
    let mut colours: Vec<Rgb> =
        samples.iter().map(|sample| colour_of(&sample.point, sample.triangle)).collect();
    let mut merged = cells.merged().to_vec();
    merged.sort_unstable();
    for twins in merged.chunk_by(|a, b| a.0 == b.0) {
        let kept = twins[0].0 as usize;
        let others = twins.iter().map(|&(_, triangle)| colour_of(&samples[kept].point, triangle));
        let (sums, count) = sum_of(others.chain([colours[kept]]));
        colours[kept] = sums.map(|sum| (sum / count) as u8);
    }
    colours
}

/// The colour of the nearest sample, or the rounded mean of all that are as near.
#[inline]
pub(super) fn of_nearest(cells: &Cells, colours: &[Rgb], query: &Sample, nearest: Nearest) -> Rgb {
    if !nearest.is_tied {
        return colours[nearest.index as usize];
    }
    let tied = cells.as_near_as(query.point, nearest.index);
    let (sums, count) = sum_of(tied.iter().take(MOST_TIES).map(|&index| colours[index]));
    sums.map(|sum| ((sum + count / 2) / count) as u8)
}

fn sum_of(colours: impl Iterator<Item = Rgb>) -> ([u64; 3], u64) {
    let mut sums = [0; 3];
    let mut count = 0;
    for colour in colours {
        sums = [0, 1, 2].map(|channel| sums[channel] + u64::from(colour[channel]));
        count += 1;
    }
    (sums, count)
}
