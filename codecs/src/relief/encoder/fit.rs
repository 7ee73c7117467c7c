//! Moving a base's vertices until its subdivision lies on the scan.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use super::matching::{Matches, Rules, Target};
use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::conjugate_gradients;
use crate::relief::tools::subdivision::Rows;

/// The weight of sliding along the scan in the first round. It falls from round to round.
const FIRST_SLIDING: f64 = 0.02;

/// Damping holds back the moves that subdivision smooths away. It is this share of a vertex's stiffness, plus a floor.
const DAMPING: f64 = 0.02;
const LEAST_DAMPING: f64 = 0.05;

/// About this share of a vertex's lumped stiffness lies on the diagonal, which the preconditioner inverts.
const DIAGONAL_SHARE: f64 = 0.3;
const ITERATIONS: usize = 8;

/// Subdivision backward: what each vertex of a level contributes to those of the next.
pub(super) struct Adjoint(pub Vec<Rows>);

impl Adjoint {
    pub fn of(hierarchy: &Hierarchy) -> Self {
        Self(
            hierarchy
                .levels
                .windows(2)
                .map(|pair| pair[1].weights.transposed(pair[0].vertices))
                .collect(),
        )
    }

    /// From the finest level to the base.
    pub fn gather<T: Copy + Default + std::ops::AddAssign + std::ops::Mul<f64, Output = T>>(
        &self,
        mut values: Vec<T>,
    ) -> Vec<T> {
        for rows in self.0.iter().rev() {
            let sum = |vertex: usize| {
                let mut sum = T::default();
                for &(child, weight) in rows.row(vertex) {
                    sum += values[child as usize] * f64::from(weight);
                }
                sum
            };
            values = (0..rows.count()).map(sum).collect();
        }
        values
    }
}

/// Gives the vertices, and the integral of squared distance before the last step.
pub(super) fn fit(
    hierarchy: &Hierarchy,
    mut control: Vec<Vec3>,
    target: &Target,
    rounds: usize,
) -> Option<(Vec<Vec3>, f64)> {
    let adjoint = Adjoint::of(hierarchy);
    let mut error = 0.0;
    for round in 0..rounds {
        let rules = Rules { stride: 1, sliding: FIRST_SLIDING / (1 + round) as f64, fading: None };
        let matches =
            Matches::between(hierarchy.finest(), &hierarchy.subdivide(&control), target, rules)?;
        error = matches.error;
        relax(hierarchy, &adjoint, &matches.stiffness, matches.pulls, &mut control);
    }
    Some((control, error))
}

/// Moves the control points to the least of a quadratic in the finest vertices.
fn relax(
    hierarchy: &Hierarchy,
    adjoint: &Adjoint,
    stiffness: &[Matrix3<f64>],
    pulls: Vec<Vec3>,
    control: &mut [Vec3],
) {
    let lumped = adjoint.gather(stiffness.to_vec());
    let dampings: Vec<f64> =
        lumped.iter().map(|lumped| DAMPING * lumped.trace() + LEAST_DAMPING).collect();
    let invert = |(lumped, damping): (&Matrix3<f64>, &f64)| {
        (lumped * DIAGONAL_SHARE + Matrix3::identity() * *damping).try_inverse().unwrap_or_default()
    };
    let inverses: Vec<Matrix3<f64>> = lumped.iter().zip(&dampings).map(invert).collect();
    let times = |moves: &[Vec3]| {
        let fine = hierarchy.subdivide(moves).into_iter().zip(stiffness);
        let mut forces = adjoint.gather(fine.map(|(step, stiffness)| stiffness * step).collect());
        for ((force, step), damping) in forces.iter_mut().zip(moves).zip(&dampings) {
            *force += step * *damping;
        }
        forces
    };
    let moves = conjugate_gradients::solve(times, &inverses, adjoint.gather(pulls), ITERATIONS);
    for (point, step) in control.iter_mut().zip(moves) {
        *point += step;
    }
}
