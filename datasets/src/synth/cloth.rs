//! A flag: rows of scattered points stitched together, waving from one edge.

use meshbench_mesh::Vec3;

use super::waves::Waves;
use super::{Random, Shape};

const WIDTH: f64 = 1.5;

/// A row of at least so many points gets between these shares of an even count.
const FEWEST_TO_VARY: usize = 8;
const ROW_SHARES: [f64; 2] = [0.85, 1.15];

/// An inner point is moved by up to this share of a cell.
const JITTER: f64 = 0.25;

/// How far a point moves along each axis, for each unit of its distance from the pole.
const FREEDOM: Vec3 = Vec3::new(0.04, 0.06, 0.2);

/// The number of ripples, how much finer they are than the gusts, and their share of that movement.
const RIPPLES: u32 = 20;
const RIPPLE_FREQUENCY: f64 = 1.5;
const RIPPLE_SHARE: f64 = 0.6;

pub(super) fn shape(vertices: usize, random: &mut Random) -> Shape {
    let rows = ((vertices as f64 / WIDTH).sqrt() as usize).max(2);
    let mut positions = Vec::with_capacity(vertices);
    let mut starts = vec![0];
    for row in 0..rows {
        let fair_share = (vertices - positions.len()) / (rows - row);
        let is_last = row + 1 == rows;
        let count = if is_last || fair_share < FEWEST_TO_VARY {
            fair_share
        } else {
            (fair_share as f64 * random.between(ROW_SHARES[0], ROW_SHARES[1])) as usize
        };
        let mut scattered = |index: usize, count: usize| {
            let jitter = if index == 0 || index + 1 == count {
                0.0
            } else {
                random.between(-JITTER, JITTER)
            };
            (index as f64 + jitter) / (count - 1) as f64
        };
        positions.extend(
            (0..count).map(|column| {
                Vec3::new(WIDTH * scattered(column, count), scattered(row, rows), 0.0)
            }),
        );
        starts.push(positions.len());
    }

    let mut triangles = Vec::new();
    for ends in starts.windows(3) {
        let mut below = ends[0];
        let mut above = ends[1];
        while below + 1 < ends[1] || above + 1 < ends[2] {
            let length = |a: usize, b: usize| (positions[a] - positions[b]).norm_squared();
            let along_below = above + 1 == ends[2]
                || (below + 1 < ends[1] && length(below + 1, above) < length(below, above + 1));
            triangles.push(
                [below, if along_below { below + 1 } else { above + 1 }, above]
                    .map(|index| index as u32),
            );
            *if along_below { &mut below } else { &mut above } += 1;
        }
    }
    Shape { positions, triangles }
}

pub(super) fn motion(random: &mut Random) -> impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<> {
    let gusts = Waves::new(4, random);
    let ripples = Waves::new(RIPPLES, random);
    move |rest, time| {
        let wave = |&point: &Vec3| {
            let freedom = FREEDOM * point.x;
            let blown = point + gusts.at(point, time).component_mul(&freedom);
            blown
                + ripples.at(blown * RIPPLE_FREQUENCY, time).component_mul(&freedom) * RIPPLE_SHARE
        };
        rest.iter().map(wave).collect()
    }
}
