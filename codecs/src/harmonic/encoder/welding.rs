//! The encoder's connectivity: vertices that coincide in every frame are joined, and coded once.

use std::collections::HashMap;

use meshbench_mesh::{Adjacency, Mesh, Triangle};

use crate::error::Result;
use crate::harmonic::stream::topology::order;
use crate::harmonic::stream::topology::seams::{self, Originals};
use crate::tools::{connectivity, labels};
use crate::{Correspondence, Input, Part, Payload};

pub(super) struct Welding {
    /// The sections of the connectivity, and of the seams and the order.
    pub payload: Payload,
    /// As the decoder will have it.
    pub welded: Mesh,
    /// An original vertex for each welded one.
    pub originals: Vec<u32>,
}

impl Welding {
    pub fn of(input: &Input, keeps_order: bool) -> Result<Self> {
        let first = &input.survey.first;
        let mut classes: Vec<u32> = (0..first.positions().len() as u32).collect();
        for group in input.survey.seams.iter().flat_map(|seams| seams.groups()) {
            for &vertex in group {
                classes[vertex as usize] = group[0];
            }
        }
        labels::tidy(&mut classes);
        let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
        let joined =
            first.triangles().iter().map(|corners| corners.map(|old| classes[old as usize]));
        let joined = Mesh::new(vec![[0.0; 3]; count], joined.collect())?;

        let mut payload = Payload::default();
        let (welded, old_classes) = payload
            .put_coded(Part::Connectivity, |channel| connectivity::encode(channel, &joined))?;
        let mut new_classes = vec![0; count];
        for (new, &old) in (0..).zip(&old_classes) {
            new_classes[old as usize] = new;
        }
        let welded_of: Vec<u32> =
            classes.iter().map(|&class| new_classes[class as usize]).collect();
        let copies =
            Adjacency::of_pairs(count, welded_of.iter().copied().zip(0..welded_of.len() as u32));
        let originals = (0..count).map(|vertex| copies.of(vertex)[0]).collect();
        let corners = if count == classes.len() {
            Vec::new()
        } else {
            original_corners(first, &welded, &welded_of)
        };

        let sources = payload.put_coded(Part::Connectivity, |channel| {
            let (cut, sources) =
                seams::code(channel, &welded, Some(&Originals { corners, copies }))?;
            order::code(channel, cut, &welded, keeps_order.then_some(&sources[..]))?;
            Ok(sources)
        })?;
        if !keeps_order {
            payload.correspondence = Correspondence::Renumbered(sources);
        }
        Ok(Self { payload, welded, originals })
    }
}

/// The connectivity coder reorders and rotates the triangles. This finds each one's original again.
fn original_corners(original: &Mesh, welded: &Mesh, welded_of: &[u32]) -> Vec<u32> {
    let turned =
        |corners: Triangle, turn: usize| [0, 1, 2].map(|corner| corners[(corner + turn) % 3]);
    let least_turn =
        |corners: Triangle| (0..3).min_by_key(|&turn| turned(corners, turn)).unwrap_or(0);
    let mut waiting: HashMap<Triangle, Vec<Triangle>> = HashMap::new();
    for &corners in original.triangles() {
        let joined = corners.map(|old| welded_of[old as usize]);
        let turn = least_turn(joined);
        waiting.entry(turned(joined, turn)).or_default().push(turned(corners, turn));
    }
    let mut find = |&corners: &Triangle| {
        let turn = least_turn(corners);
        let found = waiting.get_mut(&turned(corners, turn)).and_then(Vec::pop);
        turned(found.expect("the connectivity coder keeps every triangle"), 3 - turn)
    };
    welded.triangles().iter().flat_map(&mut find).collect()
}
