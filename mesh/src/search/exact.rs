//! The closest point on one triangle, in double precision.

use crate::Vec3;

/// Below this squared sine of a corner's angle, the normal is rounding noise, and the edges are as good as the face.
const NO_PLANE: f64 = 1e-20;

/// Below the first, barycentric coordinates are not used at all. Below the second, the height is taken too.
const NEEDLE: f64 = 1e-9;
const THIN: f64 = 1e-3;

/// The point of the triangle closest to `point`. A triangle without area counts as its edges.
pub fn closest_on_triangle(point: Vec3, [a, b, c]: [Vec3; 3]) -> Vec3 {
    let normal = (b - a).cross(&(c - a));
    let sides = [(a, b), (b, c), (c, a)];
    let has_plane =
        normal.norm_squared() > NO_PLANE * (b - a).norm_squared() * (c - a).norm_squared();
    let is_inside =
        |&(from, to): &(Vec3, Vec3)| (to - from).cross(&(point - from)).dot(&normal) > 0.0;
    if has_plane && sides.iter().all(is_inside) {
        return point - normal * ((point - a).dot(&normal) / normal.norm_squared());
    }
    let nearer = |p: Vec3, q: Vec3| {
        if (p - point).norm_squared() <= (q - point).norm_squared() { p } else { q }
    };
    let [p, q, r] = sides.map(|(from, to)| closest_on_segment(point, from, to));
    nearer(nearer(p, q), r)
}

fn closest_on_segment(point: Vec3, from: Vec3, to: Vec3) -> Vec3 {
    let along = (point - from).dot(&(to - from));
    let length_squared = (to - from).norm_squared();
    if along <= 0.0 {
        from
    } else if along >= length_squared {
        to
    } else {
        from + (to - from) * (along / length_squared)
    }
}

/// The squared distance from a point to a triangle.
#[inline(always)]
pub fn squared_distance(point: Vec3, [a, b, c]: [Vec3; 3]) -> f64 {
    let first = b - a;
    let second = c - a;
    let offset = point - a;
    let aa = first.dot(&first);
    let ab = first.dot(&second);
    let bb = second.dot(&second);
    let area = aa * bb - ab * ab;
    if area <= NEEDLE * aa * bb {
        return (closest_on_triangle(point, [a, b, c]) - point).norm_squared();
    }
    let along_first = offset.dot(&first);
    let along_second = offset.dot(&second);
    let s = bb * along_first - ab * along_second;
    let t = aa * along_second - ab * along_first;
    if s >= 0.0 && t >= 0.0 && s + t <= area {
        let to_foot = (offset - (first * s + second * t) / area).norm_squared();
        if area > THIN * aa * bb {
            return to_foot;
        }
        // On a sliver, rounding moves the foot along the plane. The height is free of that.
        let normal = first.cross(&second);
        return to_foot.min(offset.dot(&normal).powi(2) / normal.norm_squared());
    }
    let to_side = |offset: Vec3, side: Vec3, share: f64| {
        (offset - side * share.clamp(0.0, 1.0)).norm_squared()
    };
    let (third, from_b) = (c - b, point - b);
    let sides = [
        to_side(offset, first, along_first / aa),
        to_side(offset, second, along_second / bb),
        to_side(from_b, third, from_b.dot(&third) / third.dot(&third)),
    ];
    let nearer = if sides[0] < sides[1] { sides[0] } else { sides[1] };
    if nearer < sides[2] { nearer } else { sides[2] }
}
