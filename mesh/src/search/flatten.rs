//! Laying triangles flat, several at a time.

use super::primitive::{FlatTriangle, SHAPE_LENGTH, Shape};
use crate::Point;

const WIDTH: usize = 16;

/// An apex that is lower than this share of the base gives no direction.
const LOWEST_APEX: f64 = 1e-9;

/// The coordinates of a triangle's corners, and the numbers of its origin and its shape.
const COORDINATES: usize = 9;
const FIELDS: usize = 3 + SHAPE_LENGTH;

type Vector = [f64; 3];

pub(super) fn flatten(
    mut triangles: impl ExactSizeIterator<Item = [Point; 3]>,
) -> Vec<FlatTriangle> {
    let mut flat = Vec::with_capacity(triangles.len());
    crate::with_widest_simd(
        #[inline(always)]
        || {
            while triangles.len() > 0 {
                let count = triangles.len().min(WIDTH);
                let mut corners = [[0.0; WIDTH]; COORDINATES];
                for (lane, triangle) in triangles.by_ref().take(WIDTH).enumerate() {
                    for (lanes, &place) in corners.iter_mut().zip(triangle.as_flattened()) {
                        lanes[lane] = place;
                    }
                }
                let fields = flatten_lanes(&corners);
                flat.extend((0..count).map(|lane| FlatTriangle {
                    origin: std::array::from_fn(|axis| fields[axis][lane]),
                    shape: std::array::from_fn(|field| fields[3 + field][lane]),
                }));
            }
        },
    );
    flat
}

/// The origin and then the shape. Every choice is a selection, so the loop compiles to SIMD.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "loops over lanes compile to SIMD")]
fn flatten_lanes(corners: &[[f32; WIDTH]; COORDINATES]) -> [[f32; WIDTH]; FIELDS] {
    let mut fields = [[0.0; WIDTH]; FIELDS];
    for lane in 0..WIDTH {
        let mut points = [[0.0; 3]; 3];
        for field in 0..COORDINATES {
            points[field / 3][field % 3] = f64::from(corners[field][lane]);
        }
        let (origin, shape) = flatten_one(points);
        for axis in 0..3 {
            fields[axis][lane] = origin[axis] as f32;
        }
        for field in 0..SHAPE_LENGTH {
            fields[3 + field][lane] = shape[field] as f32;
        }
    }
    fields
}

#[inline(always)]
fn flatten_one([a, b, c]: [Vector; 3]) -> (Vector, Shape<f64>) {
    let squares = [square(minus(b, a)), square(minus(c, b)), square(minus(a, c))];
    let is_second = squares[1] > squares[0];
    let is_third = squares[2] > if is_second { squares[1] } else { squares[0] };
    // The corners are turned so that the longest side comes first.
    let origin = select(is_third, c, select(is_second, b, a));
    let to_end = minus(select(is_third, a, select(is_second, c, b)), origin);
    let to_apex = minus(select(is_third, b, select(is_second, a, c)), origin);
    let [first, second, third] = squares;
    let [of_base, of_right, of_left] = select(
        is_third,
        [third, first, second],
        select(is_second, [second, third, first], squares),
    );

    let base = of_base.sqrt();
    let x = select(base > 0.0, times(to_end, 1.0 / base), [1.0, 0.0, 0.0]);
    let apex_x = dot(to_apex, x);
    let rise = minus(to_apex, times(x, apex_x));
    let height = square(rise).sqrt();
    let has_height = height > LOWEST_APEX * base;
    let any_perpendicular = cross(x, select(x[0].abs() < 0.5, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]));
    let y = select(has_height, rise, any_perpendicular);
    let y = times(y, 1.0 / square(y).sqrt());
    let z = cross(x, y);
    let apex_y = if has_height { height } else { 0.0 };
    // An apex that is put on the base leaves shorter sides. Their old lengths would shrink their directions.
    let beyond_apex = base - apex_x;
    let left = side(apex_x, apex_y, if has_height { of_left } else { apex_x * apex_x });
    let right =
        side(beyond_apex, apex_y, if has_height { of_right } else { beyond_apex * beyond_apex });
    #[rustfmt::skip]
    let shape = [
        x[0], x[1], x[2], y[0], y[1], y[2], z[0], z[1], z[2],
        base, left[0], left[1], left[2], right[0], right[1], right[2],
    ];
    (origin, shape)
}

/// The cosine and sine of a side's direction, and its length.
#[inline(always)]
fn side(x: f64, y: f64, length_squared: f64) -> Vector {
    let length = length_squared.sqrt();
    let inverse = 1.0 / length;
    select(length > 0.0, [x * inverse, y * inverse, length], [1.0, 0.0, 0.0])
}

#[inline(always)]
fn select(condition: bool, then: Vector, otherwise: Vector) -> Vector {
    [
        if condition { then[0] } else { otherwise[0] },
        if condition { then[1] } else { otherwise[1] },
        if condition { then[2] } else { otherwise[2] },
    ]
}

#[inline(always)]
fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
fn times(a: Vector, factor: f64) -> Vector {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

#[inline(always)]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn square(a: Vector) -> f64 {
    dot(a, a)
}

#[inline(always)]
fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
