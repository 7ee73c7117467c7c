//! A P-frame as the decoder sees it: each node's six numbers, and optionally offsets along the normals.

use meshbench_mesh::{Mesh, Vec3, narrow};
use nalgebra::{Quaternion, Rotation3, UnitQuaternion};

use super::graph::{Graph, Motion};
use super::matching::scaled_normals;
use crate::error::Result;
use crate::tools::entropy::{Channel, RunModel};
use crate::tools::field::{Field, FieldModel, Stencils, Wings};
use crate::tools::scale::nearest;

/// The vector part of the rotation's quaternion, then the translation.
pub(super) type Numbers = [[f32; 3]; 2];

pub(super) fn numbers_of(motion: &Motion) -> Numbers {
    let turn = UnitQuaternion::from(Rotation3::from_matrix_unchecked(motion.rotation));
    [narrow(turn.imag() * turn.w.signum()), narrow(motion.translation)]
}

pub(super) fn motion_of([turn, translation]: Numbers) -> Motion {
    let turn = Vec3::from(turn.map(f64::from));
    let quaternion = Quaternion::from_parts((1.0 - turn.norm_squared()).max(0.0).sqrt(), turn);
    Motion {
        rotation: UnitQuaternion::new_normalize(quaternion).to_rotation_matrix().into_inner(),
        translation: translation.map(f64::from).into(),
    }
}

/// The models of the two options, which learn over the whole sequence.
#[derive(Clone, Default)]
pub(super) struct Models {
    numbers: [RunModel; 2],
    offsets: FieldModel,
}

/// What stays the same through the P-frames after one I-frame.
pub(super) struct Group {
    /// The vertices that are key nodes.
    pub vertices: Vec<usize>,
    /// Only with offsets.
    pub stencils: Option<Stencils>,
}

impl Group {
    pub fn new(
        i_frame: &Mesh,
        vertices: Vec<usize>,
        has_offsets: bool,
        models: &mut Models,
    ) -> Self {
        models.offsets.forget_places();
        Self { vertices, stencils: has_offsets.then(|| Wings::of(i_frame).stencils_of_all()) }
    }

    pub fn graph(&self, points: &[Vec3], blended: usize) -> Graph {
        Graph::new(points, self.vertices.iter().map(|&vertex| points[vertex]).collect(), blended)
    }
}

impl Models {
    /// Each node is predicted by the nearest earlier one. Rounding moves a vertex by about `step`.
    pub fn code_quantised(
        &mut self,
        channel: &mut impl Channel,
        nodes: &[Vec3],
        exact: &[Motion],
        step: f64,
        size: f64,
    ) -> Vec<Motion> {
        // A node reaches about a third of the size over the root of their count, and a quaternion holds half the angle.
        let steps = [1.5 * step / size * (nodes.len() as f64).sqrt(), step];
        let mut motions: Vec<Motion> = Vec::with_capacity(nodes.len());
        for (index, &node) in nodes.iter().enumerate() {
            let guide = (0..index).min_by(|&a, &b| {
                (nodes[a] - node).norm_squared().total_cmp(&(nodes[b] - node).norm_squared())
            });
            let carried = |guide: usize| Motion {
                translation: motions[guide].apply(nodes[guide], node) - node,
                ..motions[guide]
            };
            let mut numbers = numbers_of(&guide.map_or(Motion::still(), carried));
            let target = exact.get(index).map(numbers_of).unwrap_or_default();
            for (kind, axis) in (0..2).flat_map(|kind| (0..3).map(move |axis| (kind, axis))) {
                let residual = self.numbers[kind].signed(
                    channel,
                    nearest(f64::from(target[kind][axis] - numbers[kind][axis]) / steps[kind]),
                );
                numbers[kind][axis] += (residual as f64 * steps[kind]) as f32;
            }
            motions.push(motion_of(numbers));
        }
        motions
    }

    /// Moves each point along its normal by its decoded offset, in steps.
    pub fn code_offsets(
        &mut self,
        channel: &mut impl Channel,
        stencils: &Stencils,
        field: &Field,
        mesh: &Mesh,
        points: &mut [Vec3],
        step: f64,
    ) -> Result<()> {
        let offsets = stencils.values(&self.offsets.code(channel, stencils, field));
        let normals = unit_normals(mesh, points);
        points
            .iter_mut()
            .zip(normals)
            .zip(offsets)
            .for_each(|((point, normal), offset)| *point += normal * (offset * step));
        channel.check()
    }
}

pub(super) fn unit_normals(mesh: &Mesh, points: &[Vec3]) -> Vec<Vec3> {
    scaled_normals(points, mesh.triangles())
        .into_iter()
        .map(|normal| normal.try_normalize(0.0).unwrap_or_default())
        .collect()
}
