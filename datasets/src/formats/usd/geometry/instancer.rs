//! Point instancers: where the copies of each prototype are.

use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

use nalgebra::Matrix4;

use super::xform::{Link, pose, tracks_of, world_of};
use crate::error::{Fault, refuse};
use crate::formats::scene::{Moment, unsupported};
use crate::formats::usd::stage::{Prim, Track};

/// A point instancer, and which of its prototypes a mesh belongs to.
pub(super) type Scattering = (Arc<Instancer>, usize);

pub(super) struct Instancer {
    link: Option<Arc<Link>>,
    prototype_count: usize,
    prototypes: Track,
    positions: Track,
    rotations: Track,
    scales: Track,
    /// Whether USD would move the instances by their velocities between samples, and not blend them.
    has_velocities: bool,
    ids: Track,
    invisible: Track,
    inactive: Vec<i64>,
}

impl Instancer {
    pub fn of(prim: &Prim, link: Option<Arc<Link>>, prototype_count: usize) -> Result<Self, Fault> {
        let precise = prim.track("orientationsf")?;
        let is_precise = !precise.tuples::<4>(&Moment::at(f64::MIN))?.is_empty();
        let velocities = [prim.track("velocities")?, prim.track("angularVelocities")?];
        Ok(Self {
            link,
            prototype_count,
            prototypes: prim.track("protoIndices")?,
            positions: prim.track("positions")?,
            rotations: if is_precise { precise } else { prim.track("orientations")? },
            scales: prim.track("scales")?,
            has_velocities: velocities.iter().any(|track| track.times().len() > 0),
            ids: prim.track("ids")?,
            invisible: prim.track("invisibleIds")?,
            inactive: prim.list(|spec| &spec.inactive_ids),
        })
    }

    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        let own = [
            &self.prototypes,
            &self.positions,
            &self.rotations,
            &self.scales,
            &self.ids,
            &self.invisible,
        ];
        own.into_iter().chain(tracks_of(&self.link))
    }

    /// For each prototype.
    pub fn placements(&self, moment: &Moment) -> Result<Rc<Vec<Vec<Matrix4<f64>>>>, Fault> {
        moment.once(self, || self.place(moment))
    }

    fn place(&self, moment: &Moment) -> Result<Vec<Vec<Matrix4<f64>>>, Fault> {
        let poses = [&self.positions, &self.rotations, &self.scales];
        if self.has_velocities && poses.iter().any(|track| track.is_off_samples(moment)) {
            return Err(unsupported(
                "its instancer",
                "has velocities and no sample for this frame",
            ));
        }
        let prototypes = self.prototypes.ints(moment)?;
        let positions = self.positions.tuples::<3>(moment)?;
        let rotations = self.rotations.tuples::<4>(moment)?;
        let scales = self.scales.tuples::<3>(moment)?;
        let ids = self.ids.longs(moment)?;
        let count = prototypes.len();
        let optional = [rotations.len(), scales.len(), ids.len()];
        if count > 0
            && (positions.len() != count || optional.iter().any(|&own| own > 0 && own != count))
        {
            refuse!(
                "its instancer has {count} instances, but not as many positions, orientations, scales or ids"
            );
        }
        check_copies(count)?;
        let mut hidden: HashSet<i64> = self.invisible.longs(moment)?.into_iter().collect();
        hidden.extend(&self.inactive);

        let world = world_of(&self.link, moment)?;
        let mut by_prototype = vec![Vec::new(); self.prototype_count];
        for (index, &prototype) in prototypes.iter().enumerate() {
            let Some(copies) = by_prototype.get_mut(prototype as usize) else {
                refuse!(
                    "its instancer names prototype {prototype}, but has {}",
                    self.prototype_count
                );
            };
            if !hidden.contains(&ids.get(index).copied().unwrap_or(index as i64)) {
                copies
                    .push(world * pose(positions[index], rotations.get(index), scales.get(index)));
            }
        }
        Ok(by_prototype)
    }
}

/// For a list of placements that is about to be made.
pub(super) fn check_copies(count: usize) -> Result<(), Fault> {
    let bytes = count.saturating_mul(size_of::<Matrix4<f64>>());
    crate::system::memory_limit::check(bytes as u64, format_args!("a list of {count} instances"))
}
