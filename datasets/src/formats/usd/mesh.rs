//! One mesh of a stage, with whatever deforms it and whatever scatters copies of it.

use std::collections::HashSet;
use std::sync::Arc;

use meshbench_mesh::Point;
use nalgebra::Matrix4;
use openusd::sdf::Value;
use openusd::usd::Prim;

use super::attributes::{Tracks, word};
use super::layers::fault;
use super::paths::items;
use super::skin::Skin;
use super::track::Track;
use super::xform::{Link, placements};
use crate::error::{Fault, refuse};
use crate::formats::scene::{MOST_NODES, Object, Polygons, unsupported};

/// A point instancer, and which of its prototypes a mesh belongs to.
pub(super) type Scattering = (Arc<Instancer>, i32);

pub(super) struct UsdMesh {
    path: String,
    /// Under an instancer, the chain ends at the prototype.
    link: Arc<Link>,
    /// Innermost first.
    scatterings: Vec<Scattering>,
    skin: Option<Skin>,
    points: Track,
    /// The counts, the indices and the holes.
    faces: [Track; 3],
    is_clockwise: bool,
}

impl UsdMesh {
    pub fn of(
        prim: &Prim,
        link: Arc<Link>,
        scatterings: &[Scattering],
        skin: Option<Skin>,
        tracks: &mut Tracks,
    ) -> Result<Self, Fault> {
        let mut track = |name: &str| tracks.of(prim, name);
        Ok(Self {
            path: prim.path().to_string(),
            link,
            scatterings: scatterings.iter().rev().cloned().collect(),
            skin,
            points: track("points")?,
            faces: [track("faceVertexCounts")?, track("faceVertexIndices")?, track("holeIndices")?],
            is_clockwise: word(prim, "orientation")?.is_some_and(|word| word == "leftHanded"),
        })
    }
}

impl Object for UsdMesh {
    fn path(&self) -> &str {
        &self.path
    }

    fn placements(&self, time: f64) -> Result<Vec<Matrix4<f64>>, Fault> {
        if !self.link.is_visible(time) {
            return Ok(Vec::new());
        }
        let link = self.skin.as_ref().and_then(Skin::link).unwrap_or(&self.link);
        let mut all = vec![link.world(time)?];
        for (instancer, prototype) in &self.scatterings {
            let outer = instancer.placements(*prototype, time)?;
            if outer.len().saturating_mul(all.len()) > MOST_NODES {
                refuse!("it has over {MOST_NODES} instances");
            }
            all =
                outer.iter().flat_map(|outer| all.iter().map(move |inner| outer * inner)).collect();
        }
        Ok(all)
    }

    fn points(&self, time: f64) -> Result<Vec<Point>, Fault> {
        let indices = &self.faces[1];
        let may_blend = |later: f64| {
            !indices.is_animated() || indices.integers(time).ok() == indices.integers(later).ok()
        };
        let points = self.points.points(time, may_blend)?;
        match &self.skin {
            Some(skin) if !points.is_empty() => skin.deform(points, time),
            _ => Ok(points),
        }
    }

    fn polygons(&self, time: f64) -> Result<Polygons, Fault> {
        let [counts, indices, holes] = self.faces.each_ref().map(|track| track.integers(time));
        Ok(Polygons {
            counts: counts?,
            indices: indices?,
            holes: holes?,
            is_clockwise: self.is_clockwise,
        })
    }

    fn polygons_place(&self, time: f64) -> Result<[u64; 3], Fault> {
        Ok(self.faces.each_ref().map(|track| track.place(time)))
    }
}

pub(super) struct Instancer {
    link: Arc<Link>,
    prototypes: Track,
    poses: [Track; 3],
    ids: Track,
    invisible: Track,
    inactive: Vec<i64>,
}

impl Instancer {
    pub fn of(prim: &Prim, link: Arc<Link>, tracks: &mut Tracks) -> Result<Self, Fault> {
        let mut track = |name: &str| tracks.of(prim, name);
        let precise = track("orientationsf")?;
        let turns = if precise.is_missing() { track("orientations")? } else { precise };
        let field = prim.stage().attribute(prim.path().clone()).get_metadata("inactiveIds");
        let inactive = match field.map_err(fault)? {
            Some(Value::Int64ListOp(edits)) => items(&edits).copied().collect(),
            Some(Value::Int64Vec(ids)) => ids,
            Some(Value::StringVec(none)) if none.is_empty() => Vec::new(),
            None => Vec::new(),
            Some(_) => {
                return Err(unsupported(
                    prim.path().as_str(),
                    "has inactive instances in an unknown form",
                ));
            }
        };
        Ok(Self {
            link,
            prototypes: track("protoIndices")?,
            poses: [track("positions")?, turns, track("scales")?],
            ids: track("ids")?,
            invisible: track("invisibleIds")?,
            inactive,
        })
    }

    fn placements(&self, prototype: i32, time: f64) -> Result<Vec<Matrix4<f64>>, Fault> {
        if !self.link.is_visible(time) {
            return Ok(Vec::new());
        }
        let (world, poses) = (self.link.world(time)?, placements(&self.poses, time)?);
        let (prototypes, ids) = (self.prototypes.integers(time)?, self.ids.held(time)?);
        if prototypes.len() != poses.len() {
            refuse!(
                "its instancer has {} positions for {} instances",
                poses.len(),
                prototypes.len()
            );
        }
        let invisible = self.invisible.held(time)?.into_iter().map(|id| id as i64);
        let hidden: HashSet<i64> = invisible.chain(self.inactive.iter().copied()).collect();
        let is_shown = |&index: &usize| {
            prototypes[index] == prototype
                && !hidden.contains(&ids.get(index).map_or(index as i64, |&id| id as i64))
        };
        Ok((0..poses.len()).filter(is_shown).map(|index| world * poses[index]).collect())
    }
}
