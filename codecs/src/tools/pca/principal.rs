//! Principal components, for encoders. A decoder only ever sees them quantised.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use crate::CodecError;
use crate::error::Result;

/// An eigenvalue under this share of the largest is rounding noise in double precision.
const NOISE: f64 = 1e-15;

/// A basis vector with less than this outside the earlier ones would get huge coefficients, so the fit is damped.
const LEAST_PIVOT: f64 = 0.3;

/// The damping of the last vector starts here, and grows by this factor until the pivots suffice.
const FIRST_RIDGE: f64 = 1e-3;
const RIDGE_GROWTH: f64 = 4.0;

/// The right singular vectors of `samples`, each as long as its singular value, strongest first,
/// down to those of this energy. It works on the matrix's shorter side.
pub(crate) fn directions(samples: &Mat<f64>, least_energy: f64) -> Result<Vec<Vec<f64>>> {
    let is_tall = samples.nrows() >= samples.ncols();
    let gram = if is_tall { samples.transpose() * samples } else { samples * samples.transpose() };
    let eigen = gram
        .self_adjoint_eigen(Side::Lower)
        .map_err(|error| CodecError::Failed(format!("PCA did not converge: {error:?}")))?;
    let (energies, size) = (eigen.S().column_vector(), gram.nrows());
    let floor = least_energy.max(NOISE * energies[size - 1]);
    let count = (0..size).filter(|&index| energies[index] > floor).count();
    let kept = eigen.U().subcols(size - count, count);
    let vectors = if is_tall {
        Mat::from_fn(size, count, |row, k| kept[(row, k)] * energies[size - count + k].sqrt())
    } else {
        samples.transpose() * kept
    };
    // A library may return either sign.
    let signed = |column: &[f64]| {
        let largest =
            column.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
        column.iter().map(|value| value * largest.signum()).collect()
    };
    Ok((0..count).rev().map(|k| signed(vectors.col_as_slice(k))).collect())
}

/// Column `k` holds each sample's least-squares coefficient for `basis[k]`. Quantised vectors are
/// not quite orthogonal, and this fit makes up for much of their error.
pub(crate) fn fit(samples: &Mat<f64>, basis: &[Vec<f32>]) -> Mat<f64> {
    let vectors =
        Mat::from_fn(basis.len(), samples.ncols(), |k, column| f64::from(basis[k][column]));
    let gram = &vectors * vectors.transpose();
    // Weak vectors can be quantised onto one another. The ridge makes the later one give way.
    let mut ridge = 0.0;
    loop {
        let damped = Mat::from_fn(basis.len(), basis.len(), |i, j| {
            gram[(i, j)] + if i == j { ridge * (i as f64).powi(2) } else { 0.0 }
        });
        match damped.llt(Side::Lower) {
            Ok(factor)
                if (0..basis.len()).all(|k| factor.L()[(k, k)] > LEAST_PIVOT) || ridge > 1.0 =>
            {
                return samples * factor.solve(&vectors).transpose();
            }
            _ => ridge = (RIDGE_GROWTH * ridge).max(FIRST_RIDGE / (basis.len() as f64).powi(2)),
        }
    }
}
