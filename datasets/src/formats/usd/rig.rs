//! A UsdSkel skeleton, and the animation that poses it and weighs its blend shapes.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::Matrix4;
use openusd::usd::Prim;

use super::attributes::{Tracks, lineage, words};
use super::layers::fault;
use super::track::Track;
use super::xform::{Link, placements};
use crate::error::{Fault, refuse};

pub(super) struct Rig {
    pub link: Arc<Link>,
    pub joints: Vec<String>,
    parents: Vec<Option<usize>>,
    rests: Vec<Matrix4<f64>>,
    inverse_binds: Vec<Matrix4<f64>>,
    animation: Option<Animation>,
}

struct Animation {
    /// For each of the skeleton's joints, its place among the animated ones.
    places: Vec<Option<usize>>,
    poses: [Track; 3],
    shapes: Vec<String>,
    weights: Track,
}

/// The prim that the nearest such relationship points at.
pub(super) fn bound(prim: &Prim, name: &str) -> Result<Option<Prim>, Fault> {
    for holder in lineage(prim) {
        let relationship = holder.relationship(name);
        if relationship.has_authored_targets().map_err(fault)? {
            let Some(target) = relationship.forwarded_targets().map_err(fault)?.into_iter().next()
            else {
                break;
            };
            let target = prim.stage().prim(target);
            if !target.is_valid().map_err(fault)? {
                refuse!("its {name} is {}, which does not exist", target.path());
            }
            return Ok(Some(target));
        }
    }
    Ok(None)
}

pub(super) fn places_in(list: &[String], names: &[String]) -> Vec<Option<usize>> {
    let places: HashMap<&String, usize> = list.iter().zip(0..).collect();
    names.iter().map(|name| places.get(name).copied()).collect()
}

impl Rig {
    pub fn of(skeleton: &Prim, link: Arc<Link>, tracks: &mut Tracks) -> Result<Self, Fault> {
        let joints = words(skeleton, "joints")?.unwrap_or_default();
        let indices: HashMap<&str, usize> = joints.iter().map(String::as_str).zip(0..).collect();
        // A joint's parent is the nearest ancestor in its path that is a joint too.
        let parent_of = |joint: &String| {
            joint.rmatch_indices('/').find_map(|(end, _)| indices.get(&joint[..end]).copied())
        };
        let parents: Vec<Option<usize>> = joints.iter().map(parent_of).collect();
        if parents.iter().enumerate().any(|(joint, &parent)| parent >= Some(joint)) {
            refuse!("{} lists a joint before its parent", skeleton.path());
        }
        let mut matrices = |name: &str| -> Result<Vec<Matrix4<f64>>, Fault> {
            let entries = tracks.of(skeleton, name)?.reals(0.0)?;
            Ok(entries
                .as_chunks::<16>()
                .0
                .iter()
                .map(|entries| Matrix4::from_column_slice(entries))
                .collect())
        };
        let (rests, binds) = (matrices("restTransforms")?, matrices("bindTransforms")?);
        let inverse_binds: Vec<_> = binds.iter().map_while(|bind| bind.try_inverse()).collect();
        if inverse_binds.len() != joints.len() {
            refuse!("{} lacks an invertible bind transform for each joint", skeleton.path());
        }
        let animation = match bound(skeleton, "skel:animationSource")? {
            Some(source) => Some(Animation {
                places: places_in(&words(&source, "joints")?.unwrap_or_default(), &joints),
                poses: [
                    tracks.of(&source, "translations")?,
                    tracks.of(&source, "rotations")?,
                    tracks.of(&source, "scales")?,
                ],
                shapes: words(&source, "blendShapes")?.unwrap_or_default(),
                weights: tracks.of(&source, "blendShapeWeights")?,
            }),
            None => None,
        };
        Ok(Self { link, joints, parents, rests, inverse_binds, animation })
    }

    /// What each joint does to a bound point, in the skeleton's space.
    pub fn skinning(&self, time: f64) -> Result<Vec<Matrix4<f64>>, Fault> {
        let (places, poses) = match &self.animation {
            Some(animation) => (&animation.places[..], placements(&animation.poses, time)?),
            None => (&[][..], Vec::new()),
        };
        let mut posed: Vec<Matrix4<f64>> = Vec::new();
        for (joint, parent) in self.parents.iter().enumerate() {
            let animated = places.get(joint).and_then(|&place| poses.get(place?));
            let Some(local) = animated.or(self.rests.get(joint)) else {
                refuse!("the joint {} has neither a pose nor a rest transform", self.joints[joint]);
            };
            posed.push(parent.map_or(*local, |parent| posed[parent] * local));
        }
        Ok(posed.iter().zip(&self.inverse_binds).map(|(pose, inverse)| pose * inverse).collect())
    }

    /// Zero for a shape that is not animated.
    pub fn weights(&self, shapes: &[String], time: f64) -> Result<Vec<f64>, Fault> {
        let Some(animation) = &self.animation else { return Ok(vec![0.0; shapes.len()]) };
        let weights = animation.weights.reals(time)?;
        let weight = |place: Option<usize>| {
            place.and_then(|place| weights.get(place).copied()).unwrap_or(0.0)
        };
        Ok(places_in(&animation.shapes, shapes).into_iter().map(weight).collect())
    }
}
