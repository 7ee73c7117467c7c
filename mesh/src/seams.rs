//! Vertices that coincide throughout a sequence, as they do where an exporter has split a surface.

use crate::{Mesh, Point};

/// The groups of two or more vertices that have one position in every frame.
#[derive(Debug, Clone)]
pub struct Seams(Vec<Vec<u32>>);

impl Seams {
    /// Those of one frame.
    pub(crate) fn of(frame: &Mesh) -> Self {
        Self(split((0..frame.positions().len() as u32).collect(), frame.positions()))
    }

    /// Keeps what also coincides in this frame, which must have as many vertices.
    pub(crate) fn narrow(&mut self, frame: &Mesh) {
        let points = frame.positions();
        let has_parted = |group: &mut Vec<u32>| {
            group[1..].iter().any(|&other| points[other as usize] != points[group[0] as usize])
        };
        let parted: Vec<Vec<u32>> = self.0.extract_if(.., has_parted).collect();
        self.0.extend(parted.into_iter().flat_map(|group| split(group, points)));
    }

    /// Each group's vertices, in increasing order.
    pub fn groups(&self) -> impl Iterator<Item = &[u32]> {
        self.0.iter().map(Vec::as_slice)
    }
}

fn split(vertices: Vec<u32>, points: &[Point]) -> Vec<Vec<u32>> {
    // Adding zero makes −0 equal to 0.
    let key = |vertex: u32| points[vertex as usize].map(|value| (value + 0.0).to_bits());
    let mut keyed: Vec<_> = vertices.into_iter().map(|vertex| (key(vertex), vertex)).collect();
    keyed.sort_unstable();
    let groups = keyed.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
    groups.map(|group| group.iter().map(|&(_, vertex)| vertex).collect()).collect()
}
