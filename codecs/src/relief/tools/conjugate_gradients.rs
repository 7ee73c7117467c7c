//! Preconditioned conjugate gradients, for systems that are only ever multiplied by.

use nalgebra::{SMatrix, SVector};

/// The iterations end once the squared residual has fallen to this share.
const TOLERANCE: f64 = 1e-8;

/// Solves `times(x) = right` from zero. `inverses` approximate the inverse's diagonal blocks, and an
/// unknown whose block is zero stays zero.
pub(crate) fn solve<const N: usize>(
    times: impl Fn(&[SVector<f64, N>]) -> Vec<SVector<f64, N>>,
    inverses: &[SMatrix<f64, N, N>],
    mut rest: Vec<SVector<f64, N>>,
    iterations: usize,
) -> Vec<SVector<f64, N>> {
    type Vector<const N: usize> = Vec<SVector<f64, N>>;
    let precondition = |rest: &Vector<N>| -> Vector<N> {
        inverses.iter().zip(rest).map(|(inverse, rest)| inverse * rest).collect()
    };
    let dot = |a: &Vector<N>, b: &Vector<N>| a.iter().zip(b).map(|(a, b)| a.dot(b)).sum::<f64>();
    let mut solution = vec![SVector::zeros(); rest.len()];
    let mut direction = precondition(&rest);
    let mut size = dot(&rest, &direction);
    let enough = TOLERANCE * size;
    for _ in 0..iterations {
        let product = times(&direction);
        let stride = size / dot(&direction, &product);
        if size <= enough || !stride.is_finite() {
            break;
        }
        for index in 0..rest.len() {
            solution[index] += direction[index] * stride;
            rest[index] -= product[index] * stride;
        }
        let eased = precondition(&rest);
        let last = std::mem::replace(&mut size, dot(&rest, &eased));
        for (direction, eased) in direction.iter_mut().zip(eased) {
            *direction = eased + *direction * (size / last);
        }
    }
    solution
}
