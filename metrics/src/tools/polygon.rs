//! Cutting convex parts of a triangle, so that the distance over each can be bounded.

use meshbench_mesh::Vec3;

/// A cut nearer to a polygon's edge than this share of its length would part nothing.
const LEAST_CUT: f64 = 1e-9;

/// Each so-manyth cut is a halving.
const HALVING_PERIOD: u32 = 4;

pub(crate) type Polygon = Vec<Vec3>;

/// The two halves of a polygon that has been cut `depth` times before. Cutting along the outline of
/// the nearest triangle on the other surface settles flat regions in a few steps, where halving would
/// have to trace every edge. Regular halving ensures that the parts shrink.
pub(crate) fn split(
    corners: &[Vec3],
    outline: [Vec3; 3],
    depth: u32,
) -> impl Iterator<Item = Polygon> + use<> {
    let (end, span) = longest_chord(corners);
    let cut = outline_cut(corners, outline, LEAST_CUT * span.norm())
        .filter(|_| !(depth + 1).is_multiple_of(HALVING_PERIOD));
    let (on, normal) = cut.unwrap_or((end + span / 2.0, span));
    let halves = [normal, -normal].map(|normal| clip(corners, on, normal));
    halves.into_iter().filter(|half| !half.is_empty())
}

/// One end, and the way from it to the other.
pub(crate) fn longest_chord(corners: &[Vec3]) -> (Vec3, Vec3) {
    let chords = corners.iter().flat_map(|&a| corners.iter().map(move |b| (a, b - a)));
    chords.max_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared())).unwrap_or_default()
}

pub(crate) fn mean_corner(corners: &[Vec3]) -> Vec3 {
    corners.iter().sum::<Vec3>() / corners.len() as f64
}

/// The triangles of a fan from the first corner, each with its area.
pub(crate) fn fan(corners: &[Vec3]) -> impl Iterator<Item = ([Vec3; 3], f64)> + Clone {
    corners[1..].windows(2).map(|side| {
        let [a, b, c] = [corners[0], side[0], side[1]];
        ([a, b, c], (b - a).cross(&(c - a)).norm() / 2.0)
    })
}

/// Of the planes through the triangle's sides that cross the polygon, the one that cuts off most.
fn outline_cut(corners: &[Vec3], [a, b, c]: [Vec3; 3], margin: f64) -> Option<(Vec3, Vec3)> {
    let face = (b - a).cross(&(c - a));
    let crossing = [(a, b), (b, c), (c, a)].into_iter().filter_map(|(from, to)| {
        let outward = (to - from).cross(&face).try_normalize(0.0)?;
        let heights = corners.iter().map(|corner| (corner - from).dot(&outward));
        let (low, high) =
            heights.fold((0.0f64, 0.0f64), |(low, high), h| (low.min(h), high.max(h)));
        (low < -margin && high > margin).then_some((high, from, outward))
    });
    crossing.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, on, normal)| (on, normal))
}

/// The part of a convex polygon behind a plane.
fn clip(corners: &[Vec3], on: Vec3, normal: Vec3) -> Polygon {
    let mut kept = Vec::with_capacity(corners.len() + 1);
    for (index, &from) in corners.iter().enumerate() {
        let to = corners[(index + 1) % corners.len()];
        let here = (from - on).dot(&normal);
        let there = (to - on).dot(&normal);
        if here <= 0.0 {
            kept.push(from);
        }
        if (here < 0.0 && there > 0.0) || (here > 0.0 && there < 0.0) {
            kept.push(from + (to - from) * (here / (here - there)));
        }
    }
    kept
}
