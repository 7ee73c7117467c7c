//! A patch: a fresh base for a region, while the rest of the last base stays.
//!
//! Some vertices are removed with their triangles. A small mesh takes their place, and its border joins the *rim*,
//! which is where kept triangles meet removed ones.

use std::collections::VecDeque;

use meshbench_mesh::{Adjacency, Mesh, Triangle};

use super::surface::Hierarchy;
use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel};
use crate::tools::twins::{next, twins};

/// The removed vertices beside one are counted up to this many.
const MOST_REMOVED: usize = 3;

/// Stands for a vertex that has no index yet.
const NONE: u32 = u32::MAX;

/// What an encoder knows of a patch.
#[derive(Default)]
pub(crate) struct Cut {
    /// For each vertex of the last base.
    pub is_removed: Vec<bool>,
    /// For each vertex of the patch, the rim's vertex that it is, if any.
    pub olds: Vec<Option<u32>>,
}

/// The new base. What is kept comes first, in its old order.
pub(super) struct Joined {
    pub triangles: Vec<Triangle>,
    /// The old indices of what is kept.
    pub kept_triangles: Vec<u32>,
    pub kept_vertices: Vec<u32>,
    /// The patch's index of each further vertex.
    pub new_vertices: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct PatchModel {
    /// By how many earlier neighbours are removed, and whether one is kept.
    is_removed: [[BitModel; 2]; MOST_REMOVED + 1],
    follows_rim: BitModel,
    is_old: BitModel,
}

/// For each vertex, where the first of the chosen sides that starts there ends.
fn successors(
    triangles: &[Triangle],
    vertices: usize,
    is_chosen: impl Fn(usize) -> bool,
) -> Vec<u32> {
    let corners = triangles.as_flattened();
    let mut successors = vec![NONE; vertices];
    for side in (0..corners.len()).rev().filter(|&side| is_chosen(side)) {
        successors[corners[side] as usize] = corners[next(side)];
    }
    successors
}

impl PatchModel {
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        last: &Hierarchy,
        patch: &Mesh,
        cut: &Cut,
    ) -> Result<Joined> {
        let base = &last.levels[0];
        let is_removed = self.code_removals(channel, &last.neighbours[0], &cut.is_removed);
        let is_kept =
            |triangle: usize| base.triangles[triangle].iter().all(|&at| !is_removed[at as usize]);
        let twins = twins(&base.triangles);
        let is_rim = |side: usize| {
            !is_kept(side / 3) && twins[side].is_some_and(|twin| is_kept(twin as usize / 3))
        };
        let olds = self.code_olds(
            channel,
            patch,
            &successors(&base.triangles, base.vertices, is_rim),
            &cut.olds,
        )?;

        let kept_triangles: Vec<u32> =
            (0..base.triangles.len() as u32).filter(|&at| is_kept(at as usize)).collect();
        let mut kept_vertices: Vec<u32> =
            kept_triangles.iter().flat_map(|&at| base.triangles[at as usize]).collect();
        kept_vertices.sort_unstable();
        kept_vertices.dedup();
        let mut of_old = vec![NONE; base.vertices];
        (0..).zip(&kept_vertices).for_each(|(new, &old)| of_old[old as usize] = new);
        let mut of_patch: Vec<u32> =
            olds.iter().map(|old| old.map_or(NONE, |old| of_old[old as usize])).collect();
        let new_vertices = inward_order(patch, &olds);
        for (new, &vertex) in (kept_vertices.len() as u32..).zip(&new_vertices) {
            of_patch[vertex as usize] = new;
        }
        let kept = kept_triangles
            .iter()
            .map(|&at| base.triangles[at as usize].map(|old| of_old[old as usize]));
        let new = patch.triangles().iter().map(|corners| corners.map(|at| of_patch[at as usize]));
        Ok(Joined {
            triangles: kept.chain(new).collect(),
            kept_triangles,
            kept_vertices,
            new_vertices,
        })
    }

    fn code_removals(
        &mut self,
        channel: &mut impl Channel,
        neighbours: &Adjacency,
        wanted: &[bool],
    ) -> Vec<bool> {
        let mut is_removed = Vec::<bool>::new();
        for vertex in 0..neighbours.vertex_count() {
            let mut counts = [0; 2];
            for &flag in
                neighbours.of(vertex).iter().filter_map(|&other| is_removed.get(other as usize))
            {
                counts[usize::from(flag)] += 1;
            }
            let model = &mut self.is_removed[counts[1].min(MOST_REMOVED)][counts[0].min(1)];
            is_removed.push(channel.bit(model, wanted.get(vertex) == Some(&true)));
        }
        is_removed
    }

    /// Goes along the patch's borders, which mostly follow the rim. `rim` has each old vertex's successor there.
    fn code_olds(
        &mut self,
        channel: &mut impl Channel,
        patch: &Mesh,
        rim: &[u32],
        wanted: &[Option<u32>],
    ) -> Result<Vec<Option<u32>>> {
        let starts = (0..).zip(rim).filter(|(_, to)| **to != NONE);
        let mut on_rim: Vec<u32> = starts.flat_map(|(from, &to)| [from, to]).collect();
        on_rim.sort_unstable();
        on_rim.dedup();
        let twins = twins(patch.triangles());
        let count = patch.positions().len();
        let mut border = successors(patch.triangles(), count, |side| twins[side].is_none());
        let mut olds = vec![None; count];
        for mut vertex in 0..count {
            let mut expected = NONE;
            while border[vertex] != NONE {
                let wanted = wanted.get(vertex).copied().flatten();
                if expected != NONE && channel.bit(&mut self.follows_rim, wanted == Some(expected))
                {
                    olds[vertex] = Some(expected);
                } else if channel.bit(&mut self.is_old, wanted.is_some()) {
                    let place = on_rim.partition_point(|&old| Some(old) < wanted);
                    olds[vertex] = on_rim.get(channel.index(on_rim.len(), place)).copied();
                    ensure(olds[vertex].is_some(), "its patch joins a vertex that is not there")?;
                }
                expected = olds[vertex].map_or(NONE, |old| rim[old as usize]);
                vertex = std::mem::replace(&mut border[vertex], NONE) as usize;
            }
        }
        Ok(olds)
    }
}

/// The patch's own vertices, from the rim inward, so that each lies across an edge from a known triangle.
fn inward_order(patch: &Mesh, olds: &[Option<u32>]) -> Vec<u32> {
    let corners = patch.triangles().as_flattened();
    let twins = twins(patch.triangles());
    let mut is_known: Vec<bool> = olds.iter().map(Option::is_some).collect();
    let mut is_reached = vec![false; patch.triangles().len()];
    let is_on_rim = |&side: &usize| {
        twins[side].is_none()
            && is_known[corners[side] as usize]
            && is_known[corners[next(side)] as usize]
    };
    let mut queue: VecDeque<usize> =
        (0..corners.len()).filter(is_on_rim).map(|side| side / 3).collect();
    // What touches no rim starts from its first triangle.
    let mut seeds = 0..is_reached.len();
    let mut order = Vec::new();
    while let Some(triangle) = queue.pop_front().or_else(|| seeds.next()) {
        if std::mem::replace(&mut is_reached[triangle], true) {
            continue;
        }
        for side in 3 * triangle..3 * triangle + 3 {
            if !std::mem::replace(&mut is_known[corners[side] as usize], true) {
                order.push(corners[side]);
            }
            queue.extend(twins[side].map(|twin| twin as usize / 3));
        }
    }
    order
}
