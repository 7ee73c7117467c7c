//! Branch-free distances to triangles and points.

use pulp::Simd;

use super::lanes::{Register, per_axis};
use crate::Point;

pub(super) trait Primitive {
    /// The point that queries are made relative to.
    fn origin(&self) -> Point;

    /// Squared distances from queries given relative to the origin.
    fn distance_squared<S: Simd>(&self, simd: S, query: [Register<S>; 3]) -> Register<S>;
}

impl Primitive for Point {
    #[inline(always)]
    fn origin(&self) -> Point {
        *self
    }

    #[inline(always)]
    fn distance_squared<S: Simd>(&self, _: S, query: [Register<S>; 3]) -> Register<S> {
        Register::dot(query, query)
    }
}

/// A triangle laid flat in an orthonormal frame: its longest side runs from the origin along x and
/// its apex has y ≥ 0. Nothing is divided by the area, so needles lose no accuracy.
pub(super) struct FlatTriangle {
    pub origin: Point,
    pub shape: Shape<f32>,
}

/// The three axes, the base's length, and then the cosine, sine and length of two sides: from the
/// origin to the apex, and from the end of the base to the apex, mirrored in x.
pub(super) type Shape<T> = [T; SHAPE_LENGTH];

pub(super) const SHAPE_LENGTH: usize = 16;

/// Where the base's length stands in a shape. The two sides follow it.
const BASE: usize = 9;

/// How far inside a side's line the point is, and its squared distance to the side.
#[inline(always)]
fn to_side<S: Simd>(
    simd: S,
    [cos, sin, length]: [Register<S>; 3],
    x: Register<S>,
    y: Register<S>,
) -> [Register<S>; 2] {
    let inside = x * sin - y * cos;
    [inside, to_segment(simd, x.mul_add(cos, y * sin), inside, length)]
}

#[inline(always)]
fn to_segment<S: Simd>(
    simd: S,
    along: Register<S>,
    across: Register<S>,
    length: Register<S>,
) -> Register<S> {
    let beyond = along - along.max(Register::splat(simd, 0.0)).min(length);
    beyond.mul_add(beyond, across * across)
}

impl Primitive for FlatTriangle {
    #[inline(always)]
    fn origin(&self) -> Point {
        self.origin
    }

    #[inline(always)]
    fn distance_squared<S: Simd>(&self, simd: S, query: [Register<S>; 3]) -> Register<S> {
        let mut shape = [Register::splat(simd, 0.0); SHAPE_LENGTH];
        for (register, &value) in shape.iter_mut().zip(&self.shape) {
            *register = Register::splat(simd, value);
        }
        to_shape(simd, &shape, query)
    }
}

/// Squared distances, lane by lane, from queries that are relative to the triangles' origins.
#[inline(always)]
pub(super) fn to_shape<S: Simd>(
    simd: S,
    shape: &Shape<Register<S>>,
    query: [Register<S>; 3],
) -> Register<S> {
    let [x, y, z] = per_axis!(|row| Register::dot(query, per_axis!(|axis| shape[3 * row + axis])));
    let zero = Register::splat(simd, 0.0);
    let base = shape[BASE];
    let [inside_left, to_left] =
        to_side(simd, [shape[BASE + 1], shape[BASE + 2], shape[BASE + 3]], x, y);
    let [inside_right, to_right] =
        to_side(simd, [shape[BASE + 4], shape[BASE + 5], shape[BASE + 6]], base - x, y);
    let to_outline = to_segment(simd, x, y, base).min(to_left).min(to_right);
    z.mul_add(z, zero.if_below(y.min(inside_left).min(inside_right), zero, to_outline))
}
