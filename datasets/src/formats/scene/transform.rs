//! What is asked of a transform's matrix.

use meshbench_mesh::{Point, with_widest_simd};
use nalgebra::{Matrix3, Matrix4, Rotation3};

/// Where the decomposition ends. A 3 × 3 matrix converges in far fewer iterations.
const SVD_TOLERANCE: f64 = 1e-14;
const SVD_ITERATIONS: usize = 100;

pub(crate) fn place(placement: &Matrix4<f64>, points: &[Point], out: &mut Vec<Point>) {
    let rows: [[f64; 4]; 3] =
        [0, 1, 2].map(|row| [0, 1, 2, 3].map(|column| placement[(row, column)]));
    let start = out.len();
    out.extend_from_slice(points);
    with_widest_simd(
        #[inline(always)]
        || {
            for point in &mut out[start..] {
                let x = f64::from(point[0]);
                let y = f64::from(point[1]);
                let z = f64::from(point[2]);
                for (coordinate, row) in point.iter_mut().zip(rows) {
                    *coordinate = (row[0] * x + row[1] * y + row[2] * z + row[3]) as f32;
                }
            }
        },
    );
}

/// A mirrored copy's faces are turned over, so that they still face outward.
pub(crate) fn is_mirror(placement: &Matrix4<f64>) -> bool {
    placement.fixed_view::<3, 3>(0, 0).determinant() < 0.0
}

/// The rotation of the polar decomposition. A mirror's stretch is taken to be negative.
pub(crate) fn nearest_rotation(linear: Matrix3<f64>) -> Option<Rotation3<f64>> {
    if !linear.determinant().is_normal() {
        return None;
    }
    let parts = linear.try_svd(true, true, SVD_TOLERANCE, SVD_ITERATIONS)?;
    Some(Rotation3::from_matrix_unchecked(parts.u? * parts.v_t? * linear.determinant().signum()))
}
