//! A UsdSkel skeleton, and the animation that poses it and weighs its blend shapes.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use nalgebra::Matrix4;

use super::xform::{Link, pose, tracks_of};
use crate::error::{Fault, refuse};
use crate::formats::scene::Moment;
use crate::formats::usd::layer::{Name, Path, Target};
use crate::formats::usd::stage::{Prim, Schema, Stage, Track};

/// USD passes over the bindings of a prim that does not have this schema applied.
pub(super) const BINDING_API: &str = "SkelBindingAPI";

pub(super) struct Rig {
    pub link: Option<Arc<Link>>,
    pub joints: Arc<[Name]>,
    parents: Vec<Option<usize>>,
    rests: Vec<Matrix4<f64>>,
    /// `None` if one has no inverse, which does no harm to blend shapes.
    inverse_binds: Option<Vec<Matrix4<f64>>>,
    animation: Option<Animation>,
}

struct Animation {
    joint_count: usize,
    /// For each of the skeleton's joints, its place among the animated ones.
    places: Vec<Option<usize>>,
    /// The translations, the rotations and the scales.
    poses: [Track; 3],
    shapes: Arc<[Name]>,
    weights: Track,
}

/// The prim that the nearest such relationship points at.
pub(super) fn bound(
    stage: &Stage,
    prim: &Prim,
    name: &str,
    schema: Schema,
) -> Result<Option<Rc<Prim>>, Fault> {
    for holder in prim.lineage().filter(|holder| holder.has_api(BINDING_API)) {
        if let Some(targets) = stage.targets(holder, name)? {
            let target = targets.into_iter().next().filter(|target| target.is_active());
            if let Some(other) = target.as_ref().filter(|target| target.schema != schema) {
                refuse!("its {name} is {}, which is of another type", other.path());
            }
            return Ok(target);
        }
    }
    Ok(None)
}

pub(super) fn places_in(list: &[Name], names: &[Name]) -> Vec<Option<usize>> {
    let places: HashMap<&Name, usize> = list.iter().zip(0..).collect();
    names.iter().map(|name| places.get(name).copied()).collect()
}

impl Rig {
    pub fn of(stage: &Stage, skeleton: &Prim) -> Result<Self, Fault> {
        let joints = skeleton.words("joints")?.unwrap_or_default();
        let indices: HashMap<&str, usize> = joints.iter().map(|joint| &**joint).zip(0..).collect();
        // A joint's parent is the nearest ancestor in its path that is a joint too. One whose name
        // is no valid path has none.
        let parent_of = |joint: &Name| {
            Target::parse(joint, &Path::ROOT)?;
            joint.rmatch_indices('/').find_map(|(end, _)| indices.get(&joint[..end]).copied())
        };
        let parents: Vec<Option<usize>> = joints.iter().map(parent_of).collect();
        if parents.iter().enumerate().any(|(joint, &parent)| parent >= Some(joint)) {
            refuse!("it lists a joint before its parent");
        }
        let matrices = |name: &str| -> Result<Vec<Matrix4<f64>>, Fault> {
            let all = skeleton.uniform(name).tuples::<16>(&Moment::at(0.0))?;
            Ok(all.iter().map(|entries| Matrix4::from_column_slice(entries)).collect())
        };
        let animation = match bound(stage, skeleton, "skel:animationSource", Schema::SkelAnimation)?
        {
            Some(source) => Some(Animation::of(&source, &joints)?),
            None => None,
        };
        Ok(Self {
            link: Link::of_lineage(skeleton)?,
            parents,
            rests: matrices("restTransforms")?,
            inverse_binds: matrices("bindTransforms")?
                .into_iter()
                .map(Matrix4::try_inverse)
                .collect(),
            animation,
            joints,
        })
    }

    /// Whether USD passes over the animation's joints, for lack of one of their three parts.
    pub fn has_partial_animation(&self) -> bool {
        self.animation.as_ref().is_some_and(|Animation { poses, .. }| {
            poses.iter().any(Track::is_authored) && !poses.iter().all(Track::is_authored)
        })
    }

    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        let animated = self.animation.iter().flat_map(|own| own.poses.iter().chain([&own.weights]));
        animated.chain(tracks_of(&self.link))
    }

    /// What each joint does to a bound point, in the skeleton's space.
    pub fn skinning(&self, moment: &Moment) -> Result<Rc<Vec<Matrix4<f64>>>, Fault> {
        moment.once(self, || {
            let inverses = self.inverse_binds.as_ref().filter(|all| all.len() == self.joints.len());
            let Some(inverses) = inverses else {
                refuse!("its skeleton lacks an invertible bind transform for each joint");
            };
            let posed = self.posed(moment)?;
            Ok(posed.iter().zip(inverses).map(|(pose, inverse)| pose * inverse).collect())
        })
    }

    fn posed(&self, moment: &Moment) -> Result<Vec<Matrix4<f64>>, Fault> {
        let (places, poses) = match &self.animation {
            Some(animation) => (&animation.places[..], animation.poses(moment)?),
            None => (&[][..], Vec::new()),
        };
        let rests = if self.rests.len() == self.joints.len() { &self.rests[..] } else { &[] };
        let mut posed: Vec<Matrix4<f64>> = Vec::new();
        for (joint, parent) in self.parents.iter().enumerate() {
            let animated = places.get(joint).and_then(|&place| poses.get(place?));
            let Some(local) = animated.or(rests.get(joint)) else {
                refuse!("the joint {} has neither a pose nor a rest transform", self.joints[joint]);
            };
            posed.push(parent.map_or(*local, |parent| posed[parent] * local));
        }
        Ok(posed)
    }

    /// For each of some blend shapes, its place among the animated ones.
    pub fn places_of_shapes(&self, shapes: &[Name]) -> Vec<Option<usize>> {
        places_in(self.animation.as_ref().map_or(&[], |animation| &animation.shapes), shapes)
    }

    pub fn shape_weights(&self, moment: &Moment) -> Result<Vec<f64>, Fault> {
        let Some(animation) = &self.animation else { return Ok(Vec::new()) };
        Ok(animation.weights.tuples::<1>(moment)?.into_flattened())
    }
}

impl Animation {
    fn of(source: &Prim, skeleton_joints: &[Name]) -> Result<Self, Fault> {
        let joints = source.words("joints")?.unwrap_or_default();
        Ok(Self {
            joint_count: joints.len(),
            places: places_in(&joints, skeleton_joints),
            poses: [
                source.track("translations")?,
                source.track("rotations")?,
                source.track("scales")?,
            ],
            shapes: source.words("blendShapes")?.unwrap_or_default(),
            weights: source.track("blendShapeWeights")?,
        })
    }

    /// None while one of the three parts has no value.
    fn poses(&self, moment: &Moment) -> Result<Vec<Matrix4<f64>>, Fault> {
        let shifts = self.poses[0].tuples::<3>(moment)?;
        let turns = self.poses[1].tuples::<4>(moment)?;
        let scales = self.poses[2].tuples::<3>(moment)?;
        let counts = [shifts.len(), turns.len(), scales.len()];
        if counts.contains(&0) {
            return Ok(Vec::new());
        } else if counts != [self.joint_count; 3] {
            refuse!("its animation's joints, translations, rotations and scales differ in number");
        }
        Ok((0..shifts.len())
            .map(|joint| pose(shifts[joint], turns.get(joint), scales.get(joint)))
            .collect())
    }
}
