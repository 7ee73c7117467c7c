//! Affine maps, and fitting them to pairs of points.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

/// A fit stretches or shrinks no direction by more than this, so that its inverse is tame.
const MOST_STRETCH: f64 = 4.0;

/// Directions thinner than about the root of this share of a cluster follow its rotation.
const THINNESS: f64 = 1e-3;

/// This much of the identity settles a rotation that the points leave open.
pub(crate) const TIE_BREAK: f64 = 1e-9;

/// A 3 × 3 SVD converges in far fewer, unless it is given a NaN.
pub(crate) const SVD_ITERATIONS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Affine {
    pub linear: Matrix3<f64>,
    pub shift: Vec3,
}

/// The family that a fit is from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freedom {
    Translation,
    Rigid,
    Affine,
}

impl Affine {
    pub fn identity() -> Self {
        Self { linear: Matrix3::identity(), shift: Vec3::zeros() }
    }

    /// The translation from the origin to a frame's centroid.
    pub fn to_centroid(frame: &[Vec3]) -> Self {
        Self { shift: frame.iter().sum::<Vec3>() / frame.len() as f64, ..Self::identity() }
    }

    #[inline]
    pub fn apply(&self, point: Vec3) -> Vec3 {
        self.linear * point + self.shift
    }

    /// Only a damaged stream has a singular map, and then any answer will do.
    pub fn inverse(&self) -> Self {
        let linear = self.linear.try_inverse().unwrap_or_else(Matrix3::identity);
        Self { linear, shift: -(linear * self.shift) }
    }

    /// Least squares from `from` to `to` over these vertices. A flat or tiny set leaves some
    /// directions open, and those follow the best rotation in place of collapsing.
    pub fn fit(freedom: Freedom, members: &[u32], from: &[Vec3], to: &[Vec3]) -> Self {
        let source = centroid(members, from);
        let target = centroid(members, to);
        let mut spread = Matrix3::zeros();
        let mut cross = Matrix3::zeros();
        for &vertex in members.iter().filter(|_| freedom != Freedom::Translation) {
            let offset = from[vertex as usize] - source;
            spread += offset * offset.transpose();
            cross += (to[vertex as usize] - target) * offset.transpose();
        }
        let linear = fit_linear(freedom, spread, cross).unwrap_or_else(Matrix3::identity);
        Self { linear, shift: target - linear * source }
    }
}

pub(crate) fn centroid(members: &[u32], positions: &[Vec3]) -> Vec3 {
    members.iter().map(|&vertex| positions[vertex as usize]).sum::<Vec3>()
        / members.len().max(1) as f64
}

fn fit_linear(freedom: Freedom, spread: Matrix3<f64>, cross: Matrix3<f64>) -> Option<Matrix3<f64>> {
    let size = Some(spread.trace()).filter(|&size| size > 0.0)?;
    let (spread, cross) = (spread / size, cross / size);
    let rotation = nearest_rotation(cross + Matrix3::identity() * TIE_BREAK)?;
    if freedom == Freedom::Rigid {
        return Some(rotation);
    }
    let linear =
        (cross + rotation * THINNESS) * (spread + Matrix3::identity() * THINNESS).try_inverse()?;
    let mut parts = linear.try_svd(true, true, f64::EPSILON, SVD_ITERATIONS)?;
    parts
        .singular_values
        .apply(|stretch| *stretch = stretch.clamp(1.0 / MOST_STRETCH, MOST_STRETCH));
    parts.recompose().ok()
}

pub(crate) fn nearest_rotation(matrix: Matrix3<f64>) -> Option<Matrix3<f64>> {
    let parts = matrix.try_svd(true, true, f64::EPSILON, SVD_ITERATIONS)?;
    let (u, v_t) = parts.u.zip(parts.v_t)?;
    Some(u * Matrix3::from_diagonal(&Vec3::new(1.0, 1.0, (u * v_t).determinant().signum())) * v_t)
}
