//! Making a frame into one surface: equal positions are joined, and so are the two sides of a sheet.

use meshbench_mesh::{Triangle, Vec3};

use super::shape::{Shape, across, has_side, side_of, sorted};
use crate::relief::stream::marks::Marks;

/// For each key, the index of the first that equals it.
fn firsts<K: Ord + Copy>(keys: impl Iterator<Item = K>) -> Vec<u32> {
    let mut keyed: Vec<(K, u32)> = keys.zip(0..).collect();
    keyed.sort_unstable();
    let mut firsts = vec![0; keyed.len()];
    for same in keyed.chunk_by(|a, b| a.0 == b.0) {
        same.iter().for_each(|&(_, index)| firsts[index as usize] = same[0].1);
    }
    firsts
}

/// The triangles over the first vertex of each position.
fn joined(points: &[Vec3], triangles: &[Triangle]) -> Vec<Triangle> {
    let firsts = firsts(
        points.iter().map(|point| [point.x, point.y, point.z].map(|it| (it + 0.0).to_bits())),
    );
    triangles.iter().map(|corners| corners.map(|old| firsts[old as usize])).collect()
}

/// For each triangle, the first with the same corners, and one with those corners that faces the other way.
fn copies(triangles: &[Triangle]) -> Vec<(u32, Option<u32>)> {
    let firsts = firsts(triangles.iter().map(|&corners| sorted(corners)));
    let is_turned =
        |at: usize| !has_side(triangles[firsts[at] as usize], side_of(triangles[at], 0));
    let mut turned = vec![None; triangles.len()];
    for at in (0..triangles.len()).filter(|&at| is_turned(at)) {
        turned[firsts[at] as usize] = Some(at as u32);
    }
    let of = |(at, &first): (usize, &u32)| {
        (first, if is_turned(at) { Some(first) } else { turned[first as usize] })
    };
    firsts.iter().enumerate().map(of).collect()
}

/// For each triangle, one at the same positions that faces the other way.
pub(crate) fn opposites(points: &[Vec3], triangles: &[Triangle]) -> Vec<Option<u32>> {
    copies(&joined(points, triangles)).into_iter().map(|(_, opposite)| opposite).collect()
}

/// Leaves out what has no triangle of its own after the joining.
pub(crate) fn welded(points: Vec<Vec3>, triangles: &[Triangle]) -> Shape {
    let mut triangles = joined(&points, triangles);
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    let mut shape = Shape { points, ..Shape::default() };
    for (at, (first, opposite)) in copies(&triangles).into_iter().enumerate() {
        if first as usize == at {
            shape.push(triangles[at], Marks { has_back: opposite.is_some(), ..Marks::default() });
        }
    }
    if shape.marks.iter().any(|marks| marks.has_back) {
        face_alike(&mut shape);
    }
    shape.part(0..shape.triangles.len())
}

/// Either side of a sheet may have come first, so its triangles are turned to agree with their neighbours.
fn face_alike(shape: &mut Shape) {
    let mut across = across(shape.points.len(), &shape.triangles);
    let all = 0..shape.triangles.len();
    let mut is_settled: Vec<bool> = shape.marks.iter().map(|marks| !marks.has_back).collect();
    let mut pending: Vec<usize> = all.clone().filter(|&at| is_settled[at]).collect();
    let mut seeds = all;
    while let Some(triangle) = pending.pop().or_else(|| seeds.find(|&at| !is_settled[at])) {
        is_settled[triangle] = true;
        for corner in 0..3 {
            let other = across[triangle][corner] as usize;
            if !std::mem::replace(&mut is_settled[other], true) {
                if has_side(shape.triangles[other], side_of(shape.triangles[triangle], corner)) {
                    shape.triangles[other].swap(1, 2);
                    across[other].swap(0, 2);
                }
                pending.push(other);
            }
        }
    }
}
