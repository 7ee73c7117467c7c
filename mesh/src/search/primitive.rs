//! Branch-free distances from many queries to one triangle or point.

use pulp::Simd;

use super::lanes::{Register, per_axis};
use crate::{Point, Vec3, narrow, widen};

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
    origin: Point,
    axes: [Point; 3],
    base: f32,
    /// From the origin to the apex.
    left: Side,
    /// From the end of the base to the apex, mirrored in x.
    right: Side,
}

struct Side {
    cos: f32,
    sin: f32,
    length: f32,
}

impl Side {
    fn new(x: f64, y: f64, length_squared: f64) -> Self {
        if length_squared == 0.0 {
            return Self { cos: 1.0, sin: 0.0, length: 0.0 };
        }
        let length = length_squared.sqrt();
        let inverse = 1.0 / length;
        Self { cos: (x * inverse) as f32, sin: (y * inverse) as f32, length: length as f32 }
    }

    /// How far inside the side's line the point is, and its squared distance to the side.
    #[inline(always)]
    fn measure<S: Simd>(&self, simd: S, x: Register<S>, y: Register<S>) -> [Register<S>; 2] {
        let (cos, sin) = (Register::splat(simd, self.cos), Register::splat(simd, self.sin));
        let inside = x * sin - y * cos;
        [inside, to_segment(simd, x.mul_add(cos, y * sin), inside, self.length)]
    }
}

#[inline(always)]
fn to_segment<S: Simd>(
    simd: S,
    along: Register<S>,
    across: Register<S>,
    length: f32,
) -> Register<S> {
    let beyond = along - along.max(Register::splat(simd, 0.0)).min(Register::splat(simd, length));
    beyond.mul_add(beyond, across * across)
}

impl FlatTriangle {
    #[inline]
    pub fn new(corners: [Point; 3]) -> Self {
        let [a, b, c] = per_axis!(|corner| widen(corners[corner]));
        let squared = [(b - a).norm_squared(), (c - b).norm_squared(), (a - c).norm_squared()];
        let longer = usize::from(squared[1] > squared[0]);
        let first = if squared[2] > squared[longer] { 2 } else { longer };
        let (second, third) = ([1, 2, 0][first], [2, 0, 1][first]);
        let origin = widen(corners[first]);
        let (to_end, to_apex) = (widen(corners[second]) - origin, widen(corners[third]) - origin);

        let base = squared[first].sqrt();
        let x_axis = if base > 0.0 { to_end * (1.0 / base) } else { Vec3::x() };
        let apex_x = to_apex.dot(&x_axis);
        let rise = to_apex - x_axis * apex_x;
        let (y_axis, apex_y) = match rise.norm() {
            height if height > 1e-9 * base => (rise * (1.0 / height), height),
            _ => (any_perpendicular(x_axis), 0.0),
        };
        Self {
            origin: corners[first],
            axes: [narrow(x_axis), narrow(y_axis), narrow(x_axis.cross(&y_axis))],
            base: base as f32,
            left: Side::new(apex_x, apex_y, squared[third]),
            right: Side::new(base - apex_x, apex_y, squared[second]),
        }
    }
}

fn any_perpendicular(unit: Vec3) -> Vec3 {
    unit.cross(&if unit.x.abs() < 0.5 { Vec3::x() } else { Vec3::y() }).normalize()
}

impl Primitive for FlatTriangle {
    #[inline(always)]
    fn origin(&self) -> Point {
        self.origin
    }

    #[inline(always)]
    fn distance_squared<S: Simd>(&self, simd: S, query: [Register<S>; 3]) -> Register<S> {
        let [x, y, z] = per_axis!(|row| {
            Register::dot(query, per_axis!(|axis| Register::splat(simd, self.axes[row][axis])))
        });
        let zero = Register::splat(simd, 0.0);
        let [inside_left, to_left] = self.left.measure(simd, x, y);
        let [inside_right, to_right] =
            self.right.measure(simd, Register::splat(simd, self.base) - x, y);
        let to_outline = to_segment(simd, x, y, self.base).min(to_left).min(to_right);
        z.mul_add(z, zero.if_below(y.min(inside_left).min(inside_right), zero, to_outline))
    }
}
