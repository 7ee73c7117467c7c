//! The sparse normal equations of one Gauss-Newton step, in blocks of twelve unknowns a node.

use std::collections::BTreeSet;

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Llt, SymbolicLlt};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Mat, Side};
use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Matrix3x4, SMatrix, Vector4};

/// For each node: a 3 × 3 matrix and a translation, as in Eq. 2.
const UNKNOWNS: usize = 12;

/// A little damping holds nodes that nothing else does. It is this share of the diagonal, and never zero.
const DAMPING: f64 = 1e-6;
const LEAST_DAMPING: f64 = 1e-13;

/// A longer step, in the solver's units, shows that the factorisation has broken down.
const LONGEST_STEP: f64 = 1e3;

/// A node's unknowns are the columns of its matrix, then its translation.
pub(super) type Block = SMatrix<f64, UNKNOWNS, UNKNOWNS>;

/// A point that depends on a node as `[matrix | translation] × lever`.
pub(super) type Term = (usize, Vector4<f64>);

pub(super) struct NormalEquations {
    /// For each node, itself and the later nodes that it is coupled with, in order.
    partners: Vec<Vec<usize>>,
    blocks: Vec<Vec<Block>>,
    right_side: Vec<Matrix3x4<f64>>,
    pattern: SymbolicSparseColMat<usize>,
    /// Worked out at the first solve.
    symbolic: Option<SymbolicLlt<usize>>,
}

impl NormalEquations {
    /// `pairs` has the smaller node first.
    pub fn new(nodes: usize, pairs: &BTreeSet<(usize, usize)>) -> Self {
        let mut partners: Vec<Vec<usize>> = (0..nodes).map(|node| vec![node]).collect();
        pairs.iter().for_each(|&(first, second)| partners[first].push(second));
        let mut starts = vec![0];
        let mut rows = Vec::new();
        for column in 0..UNKNOWNS * nodes {
            rows.extend(
                partners[column / UNKNOWNS]
                    .iter()
                    .flat_map(|partner| UNKNOWNS * partner..UNKNOWNS * partner + UNKNOWNS)
                    .filter(|&row| row >= column),
            );
            starts.push(rows.len());
        }
        let pattern = SymbolicSparseColMat::new_checked(
            UNKNOWNS * nodes,
            UNKNOWNS * nodes,
            starts,
            None,
            rows,
        );
        let blocks = partners.iter().map(|list| vec![Block::zeros(); list.len()]).collect();
        Self {
            partners,
            blocks,
            right_side: vec![Matrix3x4::zeros(); nodes],
            pattern,
            symbolic: None,
        }
    }

    /// Adds δᵀ·stiffness·δ − 2·pull·δ, where δ is the move of the sum of these terms.
    #[inline(always)]
    pub fn add(&mut self, terms: &[Term], stiffness: &Matrix3<f64>, pull: Vec3) {
        for (node, lever) in terms {
            self.right_side[*node] += pull * lever.transpose();
            for (other, other_lever) in terms.iter().filter(|(other, _)| other >= node) {
                let Ok(slot) = self.partners[*node].binary_search(other) else { continue };
                let block = &mut self.blocks[*node][slot].data.0;
                let other_lever = other_lever.data.0[0];
                let stiffness = stiffness.data.0;
                for axis in 0..3 {
                    let mut column = [0.0; UNKNOWNS];
                    for row in 0..UNKNOWNS {
                        column[row] = other_lever[row / 3] * stiffness[axis][row % 3];
                    }
                    for (part, factor) in lever.data.0[0].into_iter().enumerate() {
                        let mut sums = block[3 * part + axis];
                        for row in 0..UNKNOWNS {
                            sums[row] += column[row] * factor;
                        }
                        block[3 * part + axis] = sums;
                    }
                }
            }
        }
    }

    /// Adds the square of a residual of one node, given its gradient.
    pub fn add_single(&mut self, node: usize, gradient: Matrix3x4<f64>, residual: f64) {
        let flat = SMatrix::<f64, UNKNOWNS, 1>::from_column_slice(gradient.as_slice());
        self.blocks[node][0] += flat * flat.transpose();
        self.right_side[node] -= gradient * residual;
    }

    /// Each node's step, or `None` if the factorisation fails. The equations are left empty.
    pub fn solve(&mut self) -> Option<Vec<Matrix3x4<f64>>> {
        let mut values = Vec::with_capacity(self.pattern.compute_nnz());
        for blocks in &mut self.blocks {
            let damping = blocks[0].diagonal().map(|entry| DAMPING * entry + LEAST_DAMPING);
            blocks[0] += Block::from_diagonal(&damping);
            for column in 0..UNKNOWNS {
                values.extend(blocks.iter().flat_map(|block| block.data.0[column]).skip(column));
            }
            blocks.fill(Block::zeros());
        }
        let right_side = Mat::from_fn(UNKNOWNS * self.blocks.len(), 1, |row, _| {
            self.right_side[row / UNKNOWNS][row % UNKNOWNS]
        });
        self.right_side.fill(Matrix3x4::zeros());
        if self.symbolic.is_none() {
            self.symbolic = SymbolicLlt::try_new(self.pattern.as_ref(), Side::Lower).ok();
        }
        let factor = Llt::try_new_with_symbolic(
            self.symbolic.clone()?,
            SparseColMatRef::new(self.pattern.as_ref(), &values),
            Side::Lower,
        )
        .ok()?;
        let solution = factor.solve(right_side);
        let steps = solution.col_as_slice(0);
        steps
            .iter()
            .all(|step| step.abs() < LONGEST_STEP)
            .then(|| steps.chunks(UNKNOWNS).map(Matrix3x4::from_column_slice).collect())
    }
}
