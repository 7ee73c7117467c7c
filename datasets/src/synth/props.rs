//! A scene as an exporter writes it: a figure that is split along texture seams, among props that stand still.

use std::collections::HashMap;

use meshbench_mesh::{Triangle, Vec3};

use super::figure::{self, Dance, Skin};
use super::waves::turn;
use super::{Random, Shape};

const PROPS: usize = 6;
const CHARTS: usize = 14;

const FACES: usize = 6;

/// The props stand on a circle of this radius, each moved on by up to this share of the gap to the next.
const CIRCLE: f64 = 1.4;
const JITTER: f64 = 0.6;

/// Half of a prop's side, and how far that varies.
const HALF_SIDE: f64 = 0.22;
const SIDE_SPREAD: f64 = 0.1;

/// The cube from −1 to 1, with so many cells along each side. Unless it is joined, each face has vertices of its own.
pub(super) fn cube(cells: usize, is_joined: bool) -> Shape {
    let mut shape = Shape::default();
    let mut indices = HashMap::new();
    for face in 0..FACES {
        let mut vertex = |u: usize, v: usize| {
            let mut cell = if face < 3 { [cells, u, v] } else { [0, v, u] };
            cell.rotate_right(face % 3);
            *indices.entry((cell, if is_joined { 0 } else { face })).or_insert_with(|| {
                shape
                    .positions
                    .push(Vec3::from(cell.map(|at| 2.0 * at as f64 / cells as f64 - 1.0)));
                shape.positions.len() as u32 - 1
            })
        };
        let mut triangles = Vec::new();
        for (u, v) in (0..cells * cells).map(|cell| (cell % cells, cell / cells)) {
            let [a, b, c, d] =
                [vertex(u, v), vertex(u + 1, v), vertex(u + 1, v + 1), vertex(u, v + 1)];
            triangles.extend([[a, b, c], [a, c, d]]);
        }
        shape.triangles.extend(triangles);
    }
    shape
}

/// Each triangle goes to the nearest chart, and vertices are numbered by first use, chart by chart.
fn split(shape: &Shape, random: &mut Random) -> Shape {
    let count = shape.positions.len() as f64;
    let seeds = [(); CHARTS].map(|()| shape.positions[random.between(0.0, count) as usize]);
    let chart_of = |triangle: &Triangle| {
        let distance = |chart: &usize| {
            (shape.positions[triangle[0] as usize] - seeds[*chart]).norm_squared().to_bits()
        };
        (0..CHARTS).min_by_key(distance).unwrap_or(0)
    };
    let mut triangles = shape.triangles.clone();
    triangles.sort_by_cached_key(chart_of);
    let mut positions = Vec::new();
    let mut indices = HashMap::new();
    for triangle in &mut triangles {
        let chart = chart_of(triangle);
        for corner in triangle {
            *corner = *indices.entry((*corner, chart)).or_insert_with(|| {
                positions.push(shape.positions[*corner as usize]);
                positions.len() as u32 - 1
            });
        }
    }
    Shape { positions, triangles }
}

/// Boxes and rounded stones, in turn.
fn prop(number: usize, cells: usize, random: &mut Random) -> Shape {
    let angle =
        std::f64::consts::TAU * (number as f64 + random.between(0.0, JITTER)) / PROPS as f64;
    let sides = (random.vector() * SIDE_SPREAD).add_scalar(HALF_SIDE);
    let place = Vec3::new(CIRCLE * libm::cos(angle), sides.y, CIRCLE * libm::sin(angle));
    let mut shape = cube(cells, false);
    let attitude = turn(Vec3::y() * random.between(-1.0, 1.0));
    for point in &mut shape.positions {
        let shaped = if number.is_multiple_of(2) { *point } else { point.normalize() };
        *point = place + attitude * shaped.component_mul(&sides);
    }
    shape
}

pub(super) fn animation(
    vertices: usize,
    random: &mut Random,
) -> (Shape, impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<>) {
    let dance = Dance::new(random);
    let mut shape = split(&figure::shape((vertices / 2).max(4), random), random);
    let skin = Skin::new(&shape.positions);
    let moving = shape.positions.len();
    let cells = (vertices.saturating_sub(moving) / (FACES * PROPS)).isqrt().max(2) - 1;
    for number in 0..PROPS {
        shape.append(prop(number, cells, random));
    }
    let motion = move |rest: &[Vec3], time: f64| {
        [&dance.pose(&rest[..moving], &skin, time), &rest[moving..]].concat()
    };
    (shape, motion)
}
