//! The closest point on one triangle, in double precision.

use crate::Vec3;

/// The point of the triangle closest to `point`. A triangle without area counts as its edges.
pub fn closest_on_triangle(point: Vec3, [a, b, c]: [Vec3; 3]) -> Vec3 {
    let normal = (b - a).cross(&(c - a));
    let sides = [(a, b), (b, c), (c, a)];
    // Below this sine the normal is rounding noise, and the edges are as good as the face.
    let has_plane = normal.norm_squared() > 1e-20 * (b - a).norm_squared() * (c - a).norm_squared();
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
