//! Skinning by dual quaternions, after Kavan et al. 2008. Scale and shear are blended apart, and come first.

use meshbench_mesh::Vec3;
use nalgebra::{DualQuaternion, Matrix3, Matrix4, UnitDualQuaternion};

use crate::formats::scene::nearest_rotation;

/// A blend whose rotation is shorter than this has no direction.
const LEAST_LENGTH: f64 = 1e-12;

pub(super) struct DualJoint {
    stretch: Matrix3<f64>,
    motion: DualQuaternion<f64>,
}

impl DualJoint {
    /// A joint that flattens its points has no rotation, and takes no part in the motion.
    pub fn of(matrix: &Matrix4<f64>) -> Self {
        let linear = matrix.fixed_view::<3, 3>(0, 0).into_owned();
        let Some(turn) = nearest_rotation(linear) else {
            return Self { stretch: Matrix3::identity(), motion: DualQuaternion::default() };
        };
        let motion = UnitDualQuaternion::from_parts(matrix.column(3).xyz().into(), turn.into());
        Self { stretch: turn.inverse() * linear, motion: motion.into_inner() }
    }
}

/// Each influence is a joint's index and its weight.
pub(super) fn skinned(point: Vec3, influences: &[(usize, f64)], joints: &[DualJoint]) -> Vec3 {
    let Some(&(strongest, _)) = influences.iter().min_by(|a, b| b.1.total_cmp(&a.1)) else {
        return Vec3::zeros();
    };
    let mut stretched = Vec3::zeros();
    let mut blend = DualQuaternion::default();
    for &(joint, weight) in influences {
        let DualJoint { stretch, motion } = &joints[joint];
        stretched += stretch * point * weight;
        // Of a rotation's two quaternions, the one nearer to the strongest joint's takes the short way.
        let is_opposed = motion.real.dot(&joints[strongest].motion.real) < 0.0;
        blend += motion * if is_opposed { -weight } else { weight };
    }
    if blend.real.norm() < LEAST_LENGTH {
        return stretched;
    }
    UnitDualQuaternion::new_normalize(blend).transform_point(&stretched.into()).coords
}
