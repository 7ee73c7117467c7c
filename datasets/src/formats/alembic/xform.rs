//! A node's transform and visibility, and those of its ancestors.

use std::sync::Arc;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix4, Rotation3, Unit};

use super::archive::{Archive, Property, pod};
use crate::error::{Fault, refuse};
use crate::formats::scene::{Moment, nearest_rotation};

pub(super) const MATRIX: u8 = 3;

/// The values that each kind of operation takes: scale, translate, rotate, matrix, and rotate about x, y and z.
const CHANNELS: [usize; 7] = [3, 3, 4, 16, 1, 1, 1];

#[derive(Default)]
pub(super) struct Link {
    pub parent: Option<Arc<Link>>,
    /// The kinds of its operations, outermost first.
    pub operations: Vec<u8>,
    pub values: Option<Property>,
    pub inherits: Option<Property>,
    pub visible: Option<Property>,
    /// Whether it is hidden at all times.
    pub is_hidden: bool,
}

/// Where a node is, and whether it is shown.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    pub world: Matrix4<f64>,
    pub is_visible: bool,
}

/// The values of `visible`. Any other defers to the parent.
const HIDDEN: i8 = 0;
const VISIBLE: i8 = 1;

/// Whether a node with this property is hidden at all times.
pub(super) fn is_hidden(
    archive: &Archive,
    visible: Option<&Property>,
    parent: &Link,
) -> Result<bool, Fault> {
    let Some(property) = visible else { return Ok(parent.is_hidden) };
    for sample in property.distinct_samples() {
        match archive.values::<i8>(property, pod::I8, sample)?.pop() {
            Some(HIDDEN) => {}
            Some(VISIBLE) => return Ok(false),
            _ if parent.is_hidden => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

impl Link {
    pub fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |link| link.parent.as_deref())
    }

    pub fn properties(&self) -> impl Iterator<Item = &Property> {
        [&self.values, &self.inherits, &self.visible].into_iter().flatten()
    }

    pub fn pose(&self, archive: &Archive, moment: &Moment) -> Result<Pose, Fault> {
        let Some(parent) = &self.parent else {
            return Ok(Pose { world: Matrix4::identity(), is_visible: true });
        };
        let above = moment.once(&**parent, || parent.pose(archive, moment))?;
        let byte = |property: &Option<Property>, pod: u32| match property {
            Some(property) => {
                Ok(archive.values::<i8>(property, pod, property.at(moment.time).0)?.pop())
            }
            None => Ok::<_, Fault>(None),
        };
        // The nearest node that does not defer to its parent decides.
        let is_visible = match byte(&self.visible, pod::I8)? {
            Some(HIDDEN) => false,
            Some(VISIBLE) => true,
            _ => above.is_visible,
        };
        let local = self.local(archive, moment.time)?;
        let inherits = byte(&self.inherits, pod::BOOL)? != Some(0);
        Ok(Pose { world: if inherits { above.world * local } else { local }, is_visible })
    }

    fn local(&self, archive: &Archive, time: f64) -> Result<Matrix4<f64>, Fault> {
        let Some(property) = &self.values else { return Ok(Matrix4::identity()) };
        let (sample, share) = property.at(time);
        let before = self.operations_in(&archive.values(property, pod::F64, sample)?)?;
        if share == 0.0 {
            return Ok(before);
        }
        Ok(between(
            before,
            self.operations_in(&archive.values(property, pod::F64, sample + 1)?)?,
            share,
        ))
    }

    fn operations_in(&self, mut values: &[f64]) -> Result<Matrix4<f64>, Fault> {
        let turn = |axis: Vec3, degrees: f64| match Unit::try_new(axis, 0.0) {
            Some(axis) => Rotation3::from_axis_angle(&axis, degrees.to_radians()).to_homogeneous(),
            None => Matrix4::identity(),
        };
        let mut product = Matrix4::identity();
        for &kind in &self.operations {
            let own = CHANNELS.get(usize::from(kind)).and_then(|&count| values.split_off(..count));
            product *= match (kind, own) {
                (0, Some(&[x, y, z])) => Matrix4::new_nonuniform_scaling(&Vec3::new(x, y, z)),
                (1, Some(&[x, y, z])) => Matrix4::new_translation(&Vec3::new(x, y, z)),
                (2, Some(&[x, y, z, degrees])) => turn(Vec3::new(x, y, z), degrees),
                (MATRIX, Some(entries)) => Matrix4::from_column_slice(entries),
                (_, Some(&[degrees])) => turn(Vec3::ith(usize::from(kind) - 4, 1.0), degrees),
                _ => refuse!("a transform's operations do not fit its values"),
            };
        }
        Ok(product)
    }
}

/// Turns at an even pace, where blending the entries would shrink the mesh.
fn between(from: Matrix4<f64>, to: Matrix4<f64>, share: f64) -> Matrix4<f64> {
    let [start, end] = [from, to].map(|matrix| matrix.fixed_view::<3, 3>(0, 0).into_owned());
    let mut blend = from + (to - from) * share;
    let change = start
        .try_inverse()
        .map(|inverse| end * inverse)
        .filter(|change| change.determinant() > 0.0);
    if let Some(whole) = change.and_then(nearest_rotation) {
        let part = nalgebra::UnitQuaternion::from(whole).powf(share).to_rotation_matrix();
        let stretched = start + (whole.inverse() * end - start) * share;
        blend.fixed_view_mut::<3, 3>(0, 0).copy_from(&(part * stretched));
    }
    blend
}
