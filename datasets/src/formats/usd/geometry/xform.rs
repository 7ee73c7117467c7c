//! A prim's stack of transforms and its visibility, and those of its ancestors.

use std::sync::Arc;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Matrix4, Quaternion, Rotation3, Unit, UnitQuaternion};

use crate::error::{Fault, refuse};
use crate::formats::scene::{Moment, unsupported};
use crate::formats::usd::layer::Name;
use crate::formats::usd::stage::{Prim, Track};

const RESET: &str = "!resetXformStack!";
const INVERT: &str = "!invert!";

/// USD takes a quaternion with a shorter imaginary part for no rotation.
const SHORTEST_AXIS: f64 = 1e-10;

/// The transform of a prim that has one, and a link to the nearest above it.
pub(super) struct Link {
    parent: Option<Arc<Link>>,
    /// Outermost first.
    operations: Vec<Operation>,
    /// The whole chain's matrix, if nothing in it moves.
    fixed: Option<Matrix4<f64>>,
}

struct Operation {
    kind: Kind,
    is_inverse: bool,
    values: Track,
}

/// An axis is 0, 1 or 2.
#[derive(Clone, Copy)]
enum Kind {
    Translate,
    TranslateAlong(usize),
    Scale,
    ScaleAlong(usize),
    /// The first axis turns first.
    Rotate([usize; 3]),
    RotateAbout(usize),
    Orient,
    Transform,
}

impl Link {
    /// A prim without a transform gets its parent's link.
    pub fn of(prim: &Prim, mut parent: Option<Arc<Self>>) -> Result<Option<Arc<Self>>, Fault> {
        let order = order_of(prim)?;
        let mut entries: Vec<(&str, bool)> = Vec::new();
        for entry in order.iter() {
            let name = entry.strip_prefix(INVERT).unwrap_or(entry);
            let is_inverse = name.len() < entry.len();
            if name == RESET {
                entries.clear();
                parent = None;
            } else if entries.last() == Some(&(name, !is_inverse)) {
                // The two cancel, even if neither has an inverse.
                entries.pop();
            } else if prim.has_property(name) {
                entries.push((name, is_inverse));
            }
        }
        if entries.is_empty() {
            return Ok(parent);
        }
        let operation = |(name, is_inverse): (&str, bool)| {
            // USD negates a scale along one axis where it should invert it.
            let kind =
                Kind::of(name).filter(|kind| !(is_inverse && matches!(kind, Kind::ScaleAlong(_))));
            let prefix = if is_inverse { INVERT } else { "" };
            let kind = kind
                .ok_or_else(|| unsupported("it", &format!("has the operation {prefix}{name}")))?;
            Ok(Operation { kind, is_inverse, values: prim.track(name)? })
        };
        let operations = entries.into_iter().map(operation).collect::<Result<Vec<_>, Fault>>()?;
        let is_fixed = parent.as_ref().is_none_or(|parent| parent.fixed.is_some())
            && operations.iter().all(|operation| !operation.values.is_animated());
        let mut link = Self { parent, operations, fixed: None };
        // A fault is left for a mesh that needs this transform.
        link.fixed = is_fixed.then(|| link.world(&Moment::at(0.0)).ok()).flatten();
        Ok(Some(Arc::new(link)))
    }

    /// For a prim that the walk has not led to.
    pub fn of_lineage(prim: &Prim) -> Result<Option<Arc<Self>>, Fault> {
        let lineage: Vec<&Prim> = prim.lineage().collect();
        lineage.into_iter().rev().try_fold(None, |parent, prim| Self::of(prim, parent))
    }

    fn world(&self, moment: &Moment) -> Result<Matrix4<f64>, Fault> {
        let mut world = world_of(&self.parent, moment)?;
        for operation in &self.operations {
            world *= operation.matrix(moment)?;
        }
        Ok(world)
    }
}

fn order_of(prim: &Prim) -> Result<Arc<[Name]>, Fault> {
    let order = if prim.schema.is_xformable() { prim.words("xformOpOrder")? } else { None };
    Ok(order.unwrap_or_default())
}

pub(super) fn resets(prim: &Prim) -> Result<bool, Fault> {
    Ok(order_of(prim)?.iter().any(|entry| &**entry == RESET))
}

pub(super) fn world_of(link: &Option<Arc<Link>>, moment: &Moment) -> Result<Matrix4<f64>, Fault> {
    match link.as_deref() {
        None => Ok(Matrix4::identity()),
        Some(Link { fixed: Some(world), .. }) => Ok(*world),
        Some(link) => Ok(*moment.once(link, || link.world(moment))?),
    }
}

pub(super) fn tracks_of(link: &Option<Arc<Link>>) -> impl Iterator<Item = &Track> {
    let chain = std::iter::successors(link.as_deref(), |link| link.parent.as_deref());
    chain.flat_map(|link| &link.operations).map(|operation| &operation.values)
}

impl Kind {
    fn of(attribute: &str) -> Option<Self> {
        let name = attribute.strip_prefix("xformOp:")?.split(':').next()?;
        let (stem, letters) = name.split_at(name.find(['X', 'Y', 'Z']).unwrap_or(name.len()));
        let axes: Vec<usize> =
            letters.chars().map(|axis| "XYZ".find(axis)).collect::<Option<_>>()?;
        Some(match (stem, &axes[..]) {
            ("translate", []) => Self::Translate,
            ("translate", &[axis]) => Self::TranslateAlong(axis),
            ("scale", []) => Self::Scale,
            ("scale", &[axis]) => Self::ScaleAlong(axis),
            ("rotate", &[a, b, c]) if a != b && b != c && a != c => Self::Rotate([a, b, c]),
            ("rotate", &[axis]) => Self::RotateAbout(axis),
            ("orient", []) => Self::Orient,
            ("transform", []) => Self::Transform,
            _ => return None,
        })
    }
}

impl Operation {
    /// One without a value does nothing.
    fn matrix(&self, moment: &Moment) -> Result<Matrix4<f64>, Fault> {
        let turn = |axis: usize, degrees: f64| {
            Rotation3::from_axis_angle(&Vec3::ith_axis(axis), degrees.to_radians()).to_homogeneous()
        };
        let number = || Ok::<_, Fault>(self.values.tuples::<1>(moment)?.pop().map(|[only]| only));
        let vector = || Ok::<_, Fault>(self.values.tuples::<3>(moment)?.pop().map(Vec3::from));
        let matrix = match self.kind {
            Kind::Translate => vector()?.map(|shift| Matrix4::new_translation(&shift)),
            Kind::TranslateAlong(axis) => {
                number()?.map(|length| Matrix4::new_translation(&Vec3::ith(axis, length)))
            }
            Kind::Scale => vector()?.map(|factors| Matrix4::new_nonuniform_scaling(&factors)),
            Kind::ScaleAlong(axis) => number()?.map(|factor| {
                Matrix4::new_nonuniform_scaling(&Vec3::from_fn(|at, _| {
                    if at == axis { factor } else { 1.0 }
                }))
            }),
            // The angles are always those about x, y and z.
            Kind::Rotate(axes) => vector()?
                .map(|angles| axes.iter().rev().map(|&axis| turn(axis, angles[axis])).product()),
            Kind::RotateAbout(axis) => number()?.map(|degrees| turn(axis, degrees)),
            Kind::Orient => self.values.tuples::<4>(moment)?.pop().map(orientation),
            Kind::Transform => self
                .values
                .tuples::<16>(moment)?
                .pop()
                .map(|entries| Matrix4::from_column_slice(&entries)),
        };
        let matrix = matrix.unwrap_or_else(Matrix4::identity);
        if !self.is_inverse {
            return Ok(matrix);
        }
        let Some(inverse) = matrix.try_inverse() else {
            refuse!("one of its transforms has no inverse")
        };
        Ok(inverse)
    }
}

/// USD takes the angle from the real part alone, which matters where rounding has left the length off 1.
fn orientation([x, y, z, real]: [f64; 4]) -> Matrix4<f64> {
    match Unit::try_new(Vec3::new(x, y, z), SHORTEST_AXIS) {
        Some(axis) => Rotation3::from_axis_angle(&axis, 2.0 * libm::acos(real.clamp(-1.0, 1.0)))
            .to_homogeneous(),
        None => Matrix4::identity(),
    }
}

/// A scaling, then a rotation, then a translation. As in USD, the quaternion is taken to be of unit length.
pub(super) fn pose(
    shift: [f64; 3],
    turn: Option<&[f64; 4]>,
    scale: Option<&[f64; 3]>,
) -> Matrix4<f64> {
    let linear = turn.map_or_else(Matrix3::identity, |&[x, y, z, real]| {
        let turn = Quaternion::new(real, x, y, z);
        let by_squares = UnitQuaternion::new_unchecked(turn).to_rotation_matrix().into_inner();
        by_squares + Matrix3::from_diagonal_element(1.0 - turn.norm_squared())
    });
    let scale = scale.map_or(Vec3::repeat(1.0), |&scale| scale.into());
    linear.to_homogeneous().prepend_nonuniform_scaling(&scale).append_translation(&shift.into())
}

/// The tracks of a prim and its ancestors that hide it at times.
#[derive(Clone, Default)]
pub(super) struct Visibility(Vec<Track>);

impl Visibility {
    /// `None` if the track hides the prim at all times.
    pub fn with(&self, track: Track) -> Option<Self> {
        let hiding =
            track.values().iter().filter(|value| hides(value.held().word().map(|word| &**word)));
        match hiding.count() {
            0 => Some(self.clone()),
            count if count == track.values().len() => None,
            _ => Some(Self([&self.0[..], &[track]].concat())),
        }
    }

    pub fn is_visible(&self, moment: &Moment) -> bool {
        !self.0.iter().any(|track| hides(track.word(moment)))
    }

    pub fn tracks(&self) -> &[Track] {
        &self.0
    }
}

fn hides(word: Option<&str>) -> bool {
    word == Some("invisible")
}
