//! Coding how the welded mesh is cut back into the original's vertices.

use std::collections::HashMap;

use meshbench_mesh::{Adjacency, MAX_VERTICES, Mesh};

use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel};

/// A vertex's state is its cuts so far, up to two, and whether this is its last edge.
const STATES: usize = 6;

/// The mesh with all its vertices.
pub(crate) struct Cut {
    /// Its positions mean nothing.
    pub mesh: Mesh,
    /// The welded vertex of each.
    pub welded: Vec<u32>,
}

/// The encoder's knowledge, in the original's indices.
pub(crate) struct Originals {
    /// The vertex at each corner of the welded triangles.
    pub corners: Vec<u32>,
    /// The vertices that each welded one stands for.
    pub copies: Adjacency,
}

/// Also gives an encoder each vertex's original index.
pub(crate) fn code(
    channel: &mut impl Channel,
    welded: &Mesh,
    originals: Option<&Originals>,
) -> Result<(Cut, Vec<u32>)> {
    let count = welded.positions().len();
    let copies_of =
        |vertex: usize| originals.map_or(&[0][..], |originals| originals.copies.of(vertex));
    if !channel.flag((0..count).any(|vertex| copies_of(vertex).len() > 1)) {
        let cut = Cut { mesh: welded.clone(), welded: (0..count as u32).collect() };
        return Ok((cut, (0..count).map(|vertex| copies_of(vertex)[0]).collect()));
    }
    let original_at = |corner: usize| originals.map_or(0, |originals| originals.corners[corner]);
    let mut fans = code_fans(channel, welded, original_at);
    let corners = welded.triangles().as_flattened();
    let corners_at =
        Adjacency::of_pairs(count, corners.iter().copied().zip(0..corners.len() as u32));
    let mut is_new = BitModel::default();
    let mut has_more = BitModel::default();
    let mut indices = vec![0; corners.len()];
    let mut sources = Vec::new();
    let mut welded_of = Vec::new();
    let mut is_met =
        vec![false; originals.map_or(1, |_| (0..count).map(|at| copies_of(at).len()).sum())];
    for vertex in 0..count {
        let start = sources.len();
        for corner in corners_at.of(vertex).iter().map(|&corner| corner as usize) {
            let first = root(&mut fans, corner);
            let original = original_at(corner);
            indices[corner] = if first < corner {
                indices[first]
            } else if sources.len() == start || channel.bit(&mut is_new, !is_met[original as usize])
            {
                is_met[original as usize] = true;
                sources.push(original);
                sources.len() as u32 - 1
            } else {
                let known = &sources[start..];
                let place = known.iter().position(|&other| other == original).unwrap_or(0);
                (start + channel.index(known.len(), place).min(known.len() - 1)) as u32
            };
        }
        // Copies that no triangle uses.
        let mut unused =
            copies_of(vertex).iter().filter(|&&copy| !is_met[copy as usize]).peekable();
        while sources.len() == start || channel.bit(&mut has_more, unused.peek().is_some()) {
            sources.push(unused.next().copied().unwrap_or(0));
            channel
                .check()
                .and(ensure(sources.len() <= MAX_VERTICES, "it has too many vertices"))?;
        }
        welded_of.resize(sources.len(), vertex as u32);
    }
    channel.check()?;
    let mesh = Mesh::new(vec![[0.0; 3]; sources.len()], indices.as_chunks().0.to_vec())?;
    Ok((Cut { mesh, welded: welded_of }, sources))
}

/// For each edge between two triangles, whether they share a vertex at each end. Gives a forest of the
/// corners that are thereby joined, each rooted at its first.
fn code_fans(
    channel: &mut impl Channel,
    welded: &Mesh,
    original_at: impl Fn(usize) -> u32,
) -> Vec<usize> {
    let corners = welded.triangles().as_flattened();
    let next = |corner: usize| corner - corner % 3 + (corner + 1) % 3;
    let mut open = HashMap::new();
    let mut edges = Vec::new();
    let mut undecided = vec![0u32; welded.positions().len()];
    for corner in 0..corners.len() {
        let (from, to) = (corners[corner], corners[next(corner)]);
        if let Some(twin) = open.remove(&(to, from)) {
            edges.push([[corner, next(twin)], [next(corner), twin]]);
            undecided[from as usize] += 1;
            undecided[to as usize] += 1;
        } else {
            open.insert((from, to), corner);
        }
    }
    let mut fans: Vec<usize> = (0..corners.len()).collect();
    let mut cuts = vec![0usize; undecided.len()];
    let mut models = [[[BitModel::default(); STATES]; STATES]; 3];
    for ends in edges {
        let vertices = ends.map(|[corner, _]| corners[corner] as usize);
        // A seam that has reached a vertex mostly leaves it again, by its last edge if not before.
        let states =
            vertices.map(|vertex| 2 * cuts[vertex].min(2) + usize::from(undecided[vertex] == 1));
        // 0 at the first end. At the second, 1 or 2 tells whether the first was cut.
        let mut other_end = 0;
        for ([one, other], vertex) in ends.into_iter().zip(vertices) {
            let model = &mut models[other_end][states[0]][states[1]];
            let is_cut = channel.bit(model, original_at(one) != original_at(other));
            other_end = 1 + usize::from(is_cut);
            undecided[vertex] -= 1;
            cuts[vertex] += usize::from(is_cut);
            if !is_cut {
                let [one, other] = [one, other].map(|corner| root(&mut fans, corner));
                fans[one.max(other)] = one.min(other);
            }
        }
    }
    fans
}

fn root(parents: &mut [usize], mut item: usize) -> usize {
    while parents[item] != item {
        parents[item] = parents[parents[item]];
        item = parents[item];
    }
    item
}
