//! A prim's stack of transforms and its visibility, and those of its ancestors.

use std::sync::Arc;

use meshbench_mesh::Vec3;
use nalgebra::{Matrix4, Rotation3};
use openusd::usd::Prim;

use super::attributes::{Tracks, words};
use super::track::Track;
use crate::error::{Fault, refuse};
use crate::formats::scene::unsupported;

#[derive(Default)]
pub(super) struct Link {
    parent: Option<Arc<Link>>,
    /// Outermost first.
    operations: Vec<Operation>,
    ignores_parent: bool,
    visibility: Option<Track>,
}

struct Operation {
    /// Such as `rotateXYZ`.
    kind: String,
    is_inverse: bool,
    values: Track,
}

impl Link {
    pub fn of(prim: &Prim, parent: Option<Arc<Self>>, tracks: &mut Tracks) -> Result<Self, Fault> {
        let mut link =
            Self { parent, visibility: Some(tracks.of(prim, "visibility")?), ..Self::default() };
        for entry in words(prim, "xformOpOrder")?.unwrap_or_default() {
            if entry == "!resetXformStack!" {
                link.operations.clear();
                link.ignores_parent = true;
                continue;
            }
            let name = entry.trim_start_matches("!invert!");
            let kind = name.split(':').nth(1).unwrap_or_default().to_owned();
            if !["translate", "scale", "rotate", "orient", "transform"]
                .iter()
                .any(|known| kind.starts_with(known))
            {
                return Err(unsupported(
                    prim.path().as_str(),
                    &format!("has the operation {name}"),
                ));
            }
            link.operations.push(Operation {
                kind,
                is_inverse: name != entry,
                values: tracks.of(prim, name)?,
            });
        }
        Ok(link)
    }

    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |link| link.parent.as_deref())
    }

    pub fn is_visible(&self, time: f64) -> bool {
        let mut tracks = self.chain().filter_map(|link| link.visibility.as_ref());
        tracks.all(|track| track.word(time) != Some("invisible"))
    }

    pub fn is_always_hidden(&self) -> bool {
        let mut tracks = self.chain().filter_map(|link| link.visibility.as_ref());
        tracks.any(|track| !track.is_animated() && track.word(0.0) == Some("invisible"))
    }

    pub fn world(&self, time: f64) -> Result<Matrix4<f64>, Fault> {
        let mut world = Matrix4::identity();
        for link in self.chain() {
            for operation in link.operations.iter().rev() {
                world = operation.matrix(time)? * world;
            }
            if link.ignores_parent {
                break;
            }
        }
        Ok(world)
    }
}

impl Operation {
    fn matrix(&self, time: f64) -> Result<Matrix4<f64>, Fault> {
        let (kind, axes) =
            self.kind.split_at(self.kind.find(['X', 'Y', 'Z']).unwrap_or(self.kind.len()));
        let axes: Vec<usize> = axes.chars().filter_map(|axis| "XYZ".find(axis)).collect();
        let turn = |axis: usize, degrees: f64| {
            Rotation3::from_axis_angle(&Vec3::ith_axis(axis), degrees.to_radians()).to_homogeneous()
        };
        let matrix = match (kind, &axes[..], &self.values.reals(time)?[..]) {
            (_, _, []) => Matrix4::identity(),
            ("translate", [], &[x, y, z]) => Matrix4::new_translation(&Vec3::new(x, y, z)),
            ("translate", &[axis], &[length]) => Matrix4::new_translation(&Vec3::ith(axis, length)),
            ("scale", [], &[x, y, z]) => Matrix4::new_nonuniform_scaling(&Vec3::new(x, y, z)),
            ("scale", &[axis], &[factor]) => {
                Matrix4::new_nonuniform_scaling(&Vec3::ith(axis, factor - 1.0).add_scalar(1.0))
            }
            ("rotate", &[axis], &[degrees]) => turn(axis, degrees),
            // The angles are always those about x, y and z. The first axis in the name turns first.
            ("rotate", [_, _, _], angles @ [_, _, _]) => {
                axes.iter().rev().map(|&axis| turn(axis, angles[axis])).product()
            }
            ("orient", [], [_, _, _, _]) => self.values.rotations(time)?[0].to_homogeneous(),
            ("transform", [], entries) if entries.len() == 16 => {
                Matrix4::from_column_slice(entries)
            }
            _ => refuse!("its operation {} has the wrong values", self.kind),
        };
        if !self.is_inverse {
            return Ok(matrix);
        }
        matrix
            .try_inverse()
            .ok_or_else(|| Fault(format!("its operation {} has no inverse", self.kind)))
    }
}

/// For each index, a scaling, then a rotation, then a translation. Scales and rotations may be missing.
pub(super) fn placements(
    [shifts, turns, scales]: &[Track; 3],
    time: f64,
) -> Result<Vec<Matrix4<f64>>, Fault> {
    let (shifts, turns, scales) =
        (shifts.reals(time)?, turns.rotations(time)?, scales.reals(time)?);
    let (shifts, scales) = (shifts.as_chunks::<3>().0, scales.as_chunks::<3>().0);
    if [turns.len(), scales.len()].iter().any(|&count| count > 0 && count != shifts.len()) {
        refuse!("its translations, rotations and scales differ in number");
    }
    let placement = |(index, &shift): (usize, &[f64; 3])| {
        let turn = turns.get(index).copied().unwrap_or_default().to_homogeneous();
        let scale = scales.get(index).map_or(Vec3::repeat(1.0), |&scale| scale.into());
        turn.prepend_nonuniform_scaling(&scale).append_translation(&shift.into())
    };
    Ok(shifts.iter().enumerate().map(placement).collect())
}
