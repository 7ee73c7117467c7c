//! The seams along which a part of a surface meets the rest, and strips of triangles that join one seam to another.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use meshbench_mesh::{Triangle, Vec3};

use crate::relief::encoder::scan::shape::{has_side, side_of};

/// A strip's rungs may be so many times as long as the sides of the outer seam, on average.
const LONGEST_RUNGS: f64 = 1.0;

/// Two seams whose lengths have a greater product are not joined, which bounds the memory.
const MOST_RUNGS: usize = 1 << 22;

/// A chain of vertices in the direction of the part's sides. It is a loop, or runs from border to border.
pub(crate) struct Seam {
    pub vertices: Vec<u32>,
    pub is_loop: bool,
}

/// Fails with the vertices at which seams touch, or at which the triangles do not face alike.
pub(crate) fn seams(
    triangles: &[Triangle],
    across: &[[u32; 3]],
    is_in: &[bool],
) -> Result<Vec<Seam>, Vec<u32>> {
    let mut successors = BTreeMap::new();
    let mut ends = BTreeSet::new();
    let mut knots = Vec::new();
    for triangle in (0..triangles.len()).filter(|&at| is_in[at]) {
        for (corner, &other) in
            across[triangle].iter().enumerate().filter(|(_, it)| !is_in[**it as usize])
        {
            let [from, to] = side_of(triangles[triangle], corner);
            let is_twisted = !has_side(triangles[other as usize], [to, from]);
            knots.extend((successors.insert(from, to).is_some() || is_twisted).then_some(from));
            knots.extend((!ends.insert(to) || is_twisted).then_some(to));
        }
    }
    if !knots.is_empty() {
        return Err(knots);
    }
    let (looped, open): (Vec<u32>, Vec<u32>) =
        successors.keys().partition(|from| ends.contains(from));
    let mut seams = Vec::new();
    for first in open.into_iter().chain(looped) {
        let mut vertices = vec![first];
        while let Some(next) = successors.remove(&vertices[vertices.len() - 1]) {
            vertices.push(next);
        }
        if vertices.len() > 1 {
            let is_loop = vertices.pop_if(|last| *last == first).is_some();
            seams.push(Seam { vertices, is_loop });
        }
    }
    Ok(seams)
}

/// The triangles between a seam and one inside it, with the shortest rungs. `None` if the two do not go together.
pub(crate) fn strip(outer: &Seam, inner: &Seam, points: &[Vec3]) -> Option<Vec<Triangle>> {
    if outer.is_loop != inner.is_loop || outer.vertices.len() * inner.vertices.len() > MOST_RUNGS {
        return None;
    }
    let length = |from: u32, to: u32| (points[from as usize] - points[to as usize]).norm();
    let is_loop = outer.is_loop;
    let mut outer = outer.vertices.clone();
    let mut inner = inner.vertices.clone();
    if is_loop {
        let nearest = (0..inner.len()).min_by_key(|&at| length(outer[0], inner[at]).to_bits())?;
        inner.rotate_left(nearest);
        outer.push(outer[0]);
        inner.push(inner[0]);
    }
    // The least sum of rungs that leads up to each rung.
    let mut sums = vec![vec![0.0; inner.len()]; outer.len()];
    let before = |sums: &[Vec<f64>], i: usize, j: usize| {
        [
            if i > 0 { sums[i - 1][j] } else { f64::INFINITY },
            if j > 0 { sums[i][j - 1] } else { f64::INFINITY },
        ]
    };
    for i in 0..outer.len() {
        for j in usize::from(i == 0)..inner.len() {
            let [along_outer, along_inner] = before(&sums, i, j);
            sums[i][j] = along_outer.min(along_inner) + length(outer[i], inner[j]);
        }
    }
    let (mut i, mut j) = (outer.len() - 1, inner.len() - 1);
    let mean_rung = sums[i][j] / (i + j) as f64;
    let mut triangles = Vec::new();
    let mut rungs = HashSet::new();
    while i + j > 0 {
        if !rungs.insert([outer[i], inner[j]]) {
            return None;
        }
        let [along_outer, along_inner] = before(&sums, i, j);
        if j == 0 || along_outer < along_inner {
            triangles.push([outer[i - 1], outer[i], inner[j]]);
            i -= 1;
        } else {
            triangles.push([inner[j], inner[j - 1], outer[i]]);
            j -= 1;
        }
    }
    // A long side has more rungs, and longer ones.
    let sides = outer.windows(2).map(|ends| length(ends[0], ends[1]));
    let usual_side = sides.clone().map(|side| side * side).sum::<f64>() / sides.sum::<f64>();
    (mean_rung <= LONGEST_RUNGS * usual_side).then_some(triangles)
}
