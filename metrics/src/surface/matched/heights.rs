//! Each triangle's height over the plane of its partner, integrated exactly, sixteen at a time.

use meshbench_mesh::{Mesh, Triangle};

use crate::tools::MEAN_SQUARE_DIVISOR;
use crate::tools::extremes::{larger, smaller};

pub(crate) const WIDTH: usize = 16;

/// The unit of length stays in this range, so that it and its inverse are finite in single precision.
const UNIT_RANGE: [f64; 2] = [1e-30, 1e30];

/// These keep a triangle without area, and one without heights, from dividing by zero.
const LEAST_AREA: f32 = 1e-18;
const LEAST_HEIGHT: f32 = 1e-30;

type Lanes = [f32; WIDTH];

/// Sixteen triangles, in the unit of [`Heights`]. Pairs hold the original's and the other's.
#[derive(Default)]
pub(crate) struct Chunk {
    pub areas: [Lanes; 2],
    /// Of unit length, or shorter where a triangle has next to no area.
    pub normals: [[Lanes; 3]; 2],
    /// The mean of the corners' squared moves.
    pub moves: Lanes,
}

pub(crate) struct Heights {
    pub chunks: Vec<Chunk>,
    /// A power of two near the mesh's size, so that single precision neither overflows nor vanishes.
    pub unit: f64,
    /// The sums of the chunks' areas.
    pub areas: [f64; 2],
    /// Over each side, in model units: the height's magnitude, its square, and the squared move.
    pub means: [[f64; 3]; 2],
    /// Over each side: the share of the area that may be rounding, and the same weighted by the squared move.
    pub rounding: [[f64; 2]; 2],
}

/// By side, and lane by lane.
#[derive(Default)]
struct Sums {
    /// The area, and the integrals behind [`Heights::means`].
    integrals: [[[f64; WIDTH]; 4]; 2],
    /// What an area's rounding grows with: alone, and times the squared move.
    squared_sides: [[Lanes; 2]; 2],
}

impl Heights {
    pub fn between(meshes: [&Mesh; 2]) -> Self {
        let unit =
            meshes[0].bounds().diagonal().clamp(UNIT_RANGE[0], UNIT_RANGE[1]).log2().round().exp2();
        let triangles = meshes[0].triangles();
        let mut chunks = Vec::with_capacity(triangles.len().div_ceil(WIDTH));
        let mut sums = Sums::default();
        meshbench_mesh::with_widest_simd(
            #[inline(always)]
            || {
                for some in triangles.chunks(WIDTH) {
                    let corners = [gather(meshes[0], some, unit), gather(meshes[1], some, unit)];
                    chunks.push(integrate(&corners, &mut sums));
                }
            },
        );
        let totals = sums.integrals.map(|side| side.map(|lanes| lanes.iter().sum::<f64>()));
        let rounding = [0, 1].map(|side| {
            let [plain, moved] = sums.squared_sides[side].map(|lanes| lanes.iter().sum::<f32>());
            let share = |sum: f32| f64::from(sum * f32::EPSILON) / totals[side][0];
            [share(plain), share(moved) * unit * unit]
        });
        let means = totals.map(|[area, magnitude, square, moved]| {
            [magnitude * unit, square * unit * unit, moved * unit * unit].map(|sum| sum / area)
        });
        Self { chunks, unit, areas: totals.map(|[area, ..]| area), means, rounding }
    }
}

/// By corner and axis. Lanes without a triangle have no area.
#[inline(always)]
fn gather(mesh: &Mesh, triangles: &[Triangle], unit: f64) -> [[Lanes; 3]; 3] {
    let (positions, scale) = (mesh.positions(), (1.0 / unit) as f32);
    let mut corners = [[[0.0; WIDTH]; 3]; 3];
    for (lane, triangle) in triangles.iter().enumerate().take(WIDTH) {
        for (corner, &vertex) in corners.iter_mut().zip(triangle) {
            let [x, y, z] = positions[vertex as usize];
            corner[0][lane] = x;
            corner[1][lane] = y;
            corner[2][lane] = z;
        }
    }
    for value in corners.as_flattened_mut().as_flattened_mut() {
        *value *= scale;
    }
    corners
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "loops over lanes compile to SIMD")]
fn integrate(corners: &[[[Lanes; 3]; 3]; 2], sums: &mut Sums) -> Chunk {
    let mut chunk = Chunk::default();
    let mut shifts = [[[0.0; WIDTH]; 3]; 3];
    for corner in 0..3 {
        for axis in 0..3 {
            for lane in 0..WIDTH {
                let shift = corners[1][corner][axis][lane] - corners[0][corner][axis][lane];
                shifts[corner][axis][lane] = shift;
                chunk.moves[lane] += shift * shift * (1.0 / 3.0);
            }
        }
    }
    for side in 0..2 {
        let [a, b, c] = &corners[side];
        for lane in 0..WIDTH {
            let u = [b[0][lane] - a[0][lane], b[1][lane] - a[1][lane], b[2][lane] - a[2][lane]];
            let v = [c[0][lane] - a[0][lane], c[1][lane] - a[1][lane], c[2][lane] - a[2][lane]];
            let normal =
                [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
            let area =
                (normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]).sqrt();
            chunk.areas[side][lane] = area;
            let squares = u[0] * u[0] + u[1] * u[1] + u[2] * u[2];
            let squares = squares + v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
            sums.squared_sides[side][0][lane] += squares;
            sums.squared_sides[side][1][lane] += squares * chunk.moves[lane];
            for axis in 0..3 {
                chunk.normals[side][axis][lane] = normal[axis] * (1.0 / (area + LEAST_AREA));
            }
        }
    }
    for side in 0..2 {
        let mut heights = [[0.0; WIDTH]; 3];
        for corner in 0..3 {
            for axis in 0..3 {
                for lane in 0..WIDTH {
                    heights[corner][lane] +=
                        shifts[corner][axis][lane] * chunk.normals[1 - side][axis][lane];
                }
            }
        }
        for lane in 0..WIDTH {
            let [magnitude, square] =
                means_of_linear(heights[0][lane], heights[1][lane], heights[2][lane]);
            let area = f64::from(chunk.areas[side][lane]);
            sums.integrals[side][0][lane] += area;
            sums.integrals[side][1][lane] += area * f64::from(magnitude);
            sums.integrals[side][2][lane] += area * f64::from(square);
            sums.integrals[side][3][lane] += area * f64::from(chunk.moves[lane]);
        }
    }
    chunk
}

/// Over a triangle, the mean magnitude and mean square of the linear function with these corner values.
#[inline(always)]
fn means_of_linear(a: f32, b: f32, c: f32) -> [f32; 2] {
    let sum = a + b + c;
    let square = (a * a + b * b + c * c + sum * sum) * (1.0 / MEAN_SQUARE_DIVISOR as f32);
    // With the middle value made positive, only the lowest can be negative, and its corner is added back twice.
    let middle = larger(smaller(a, b), smaller(larger(a, b), c));
    let sign = 1f32.copysign(middle);
    let a = a * sign;
    let b = b * sign;
    let c = c * sign;
    let depth = larger(-smaller(smaller(a, b), c), 0.0);
    let high = larger(larger(a, b), c);
    let corner = depth
        * (depth / (depth + middle.abs() + LEAST_HEIGHT))
        * (depth / (depth + high + LEAST_HEIGHT));
    [(sum * sign + 2.0 * corner) * (1.0 / 3.0), square]
}
