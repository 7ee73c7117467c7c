//! What each coefficient does to the finest level: its *atom*.

use super::adjoint::Adjoint;
use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::subdivision::Rows;

/// An atom's rim below this is wide and faint, and the next matching makes up for leaving it out.
const FAINTEST: f32 = 0.012;

/// Subdivides values that are zero at most vertices.
pub(crate) struct Spreader<'a> {
    adjoint: &'a Adjoint,
    /// All zero between two atoms.
    sums: Vec<f32>,
    atom: Vec<(u32, f32)>,
    touched: Vec<u32>,
}

impl<'a> Spreader<'a> {
    pub fn new(hierarchy: &Hierarchy, adjoint: &'a Adjoint) -> Self {
        Self {
            adjoint,
            sums: vec![0.0; hierarchy.finest().vertices],
            atom: Vec::new(),
            touched: Vec::new(),
        }
    }

    /// Adds a row with how far the finest vertices move if these of a level do.
    pub fn push(
        &mut self,
        rows: &mut Rows,
        depth: usize,
        moves: impl Iterator<Item = (usize, f64)>,
    ) {
        let Self { adjoint, sums, atom, touched } = self;
        atom.extend(moves.map(|(vertex, share)| (vertex as u32, share as f32)));
        for children in &adjoint.0[depth..] {
            let most = atom.iter().map(|&(parent, _)| children.row(parent as usize).len()).sum();
            touched.resize(touched.len().max(most), 0);
            let mut count = 0;
            for (parent, value) in atom.drain(..) {
                for &(child, weight) in children.row(parent as usize) {
                    touched[count] = child;
                    count += usize::from(sums[child as usize] == 0.0);
                    sums[child as usize] += value * weight;
                }
            }
            atom.extend(
                touched[..count]
                    .iter()
                    .map(|&child| (child, std::mem::take(&mut sums[child as usize]))),
            );
        }
        rows.push(atom.drain(..).filter(|(_, value)| value.abs() > FAINTEST));
    }
}

/// For each level with offsets, a row for each vertex.
pub(crate) fn of_offsets(hierarchy: &Hierarchy, adjoint: &Adjoint) -> Vec<Rows> {
    let mut spreader = Spreader::new(hierarchy, adjoint);
    let level = |depth: usize| {
        let mut rows = Rows::default();
        for vertex in 0..hierarchy.levels[depth].vertices {
            let is_coded = vertex >= hierarchy.first_coded(depth);
            spreader.push(&mut rows, depth, hierarchy.spread(depth, vertex).filter(|_| is_coded));
        }
        rows
    };
    (0..hierarchy.neighbours.len()).map(level).collect()
}
