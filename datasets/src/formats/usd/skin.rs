//! Deforming a mesh by its blend shapes, and then by its skeleton's joints.

use std::sync::Arc;

use meshbench_mesh::{Point, Vec3, narrow, widen};
use nalgebra::Matrix4;
use openusd::sdf::Value;
use openusd::usd::Prim;

use super::attributes::{Tracks, lineage, word, words};
use super::dual::{self, DualJoint};
use super::layers::fault;
use super::rig::{Rig, places_in};
use super::track::Track;
use super::xform::Link;
use crate::error::{Fault, refuse};
use crate::formats::scene::unsupported;

pub(super) struct Skin {
    rig: Arc<Rig>,
    shape_names: Vec<String>,
    shapes: Vec<Shape>,
    influences: Option<Influences>,
}

struct Shape {
    /// Empty if it moves every point.
    points: Vec<i32>,
    /// The offsets at some weights, which rise. Those at 0 are missing, and so zero.
    keys: Vec<(f64, Vec<Point>)>,
}

struct Influences {
    indices: Track,
    weights: Track,
    /// For each point, or once for all of them.
    count: usize,
    /// The skeleton's joint for each of the mesh's own, if it lists them.
    joints: Option<Vec<Option<usize>>>,
    bind: Track,
    is_dual: bool,
}

fn number(prim: &Prim, attribute: &str, key: &str) -> Result<Option<f64>, Fault> {
    Ok(match prim.attribute(attribute).get_metadata(key).map_err(fault)? {
        Some(Value::Int(number)) => Some(number.into()),
        Some(Value::Int64(number)) => Some(number as f64),
        Some(Value::Float(number)) => Some(number.into()),
        Some(Value::Double(number)) => Some(number),
        _ => None,
    })
}

/// The nearest of a prim and its ancestors that has an attribute, or else the prim.
fn holder(prim: &Prim, name: &str) -> Prim {
    let has_it =
        |other: &Prim| other.attribute(name).type_name().is_ok_and(|found| found.is_some());
    lineage(prim).find(has_it).unwrap_or_else(|| prim.clone())
}

impl Skin {
    pub fn of(mesh: &Prim, rig: Arc<Rig>, tracks: &mut Tracks) -> Result<Self, Fault> {
        let shape_names = words(mesh, "skel:blendShapes")?.unwrap_or_default();
        let targets =
            mesh.relationship("skel:blendShapeTargets").forwarded_targets().map_err(fault)?;
        if targets.len() != shape_names.len() {
            refuse!(
                "it names {} blend shapes, but has {} targets",
                shape_names.len(),
                targets.len()
            );
        }
        let shapes = targets.into_iter().map(|path| Shape::of(&mesh.stage().prim(path), tracks));
        let shapes = shapes.collect::<Result<_, _>>()?;
        Ok(Self { influences: Influences::of(mesh, &rig, tracks)?, rig, shape_names, shapes })
    }

    /// A skinned mesh is placed by its skeleton, and not by its own transform.
    pub fn link(&self) -> Option<&Link> {
        self.influences.as_ref().map(|_| &*self.rig.link)
    }

    pub fn deform(&self, points: Vec<Point>, time: f64) -> Result<Vec<Point>, Fault> {
        let mut points: Vec<Vec3> = points.into_iter().map(widen).collect();
        for (shape, weight) in self.shapes.iter().zip(self.rig.weights(&self.shape_names, time)?) {
            if weight != 0.0 {
                shape.apply(weight, &mut points)?;
            }
        }
        if let Some(influences) = &self.influences {
            influences.apply(&self.rig, time, &mut points)?;
        }
        Ok(points.into_iter().map(narrow).collect())
    }
}

impl Shape {
    fn of(prim: &Prim, tracks: &mut Tracks) -> Result<Self, Fault> {
        if !prim.is_valid().map_err(fault)? {
            refuse!("its blend shape {} does not exist", prim.path());
        }
        let mut offsets = |name: &str| tracks.of(prim, name)?.points(0.0, |_| false);
        let mut keys = vec![(0.0, Vec::new()), (1.0, offsets("offsets")?)];
        for name in prim.property_names().map_err(fault)? {
            let is_inbetween =
                name.as_str().strip_prefix("inbetweens:").is_some_and(|rest| !rest.contains(':'));
            if is_inbetween && let Some(weight) = number(prim, name.as_str(), "weight")? {
                keys.push((weight, offsets(name.as_str())?));
            }
        }
        keys.sort_by(|a, b| a.0.total_cmp(&b.0));
        keys.dedup_by_key(|key| key.0);
        Ok(Self { points: tracks.of(prim, "pointIndices")?.integers(0.0)?, keys })
    }

    /// Beyond its first or last key, the nearest two go on in a line.
    fn apply(&self, weight: f64, points: &mut [Vec3]) -> Result<(), Fault> {
        let after = self.keys.partition_point(|key| key.0 <= weight).clamp(1, self.keys.len() - 1);
        let (from, to) = (&self.keys[after - 1], &self.keys[after]);
        let share = (weight - from.0) / (to.0 - from.0);
        for (offsets, share) in [(&from.1, 1.0 - share), (&to.1, share)] {
            let expected = if self.points.is_empty() { points.len() } else { self.points.len() };
            if !offsets.is_empty() && offsets.len() != expected {
                refuse!("a blend shape has {} offsets for {expected} points", offsets.len());
            }
            for (place, &offset) in offsets.iter().enumerate() {
                let index = self.points.get(place).map_or(place, |&index| index as usize);
                let Some(point) = points.get_mut(index) else {
                    refuse!("a blend shape moves a point that is not there")
                };
                *point += widen(offset) * share;
            }
        }
        Ok(())
    }
}

impl Influences {
    fn of(mesh: &Prim, rig: &Rig, tracks: &mut Tracks) -> Result<Option<Self>, Fault> {
        const INDICES: &str = "primvars:skel:jointIndices";
        const METHOD: &str = "primvars:skel:skinningMethod";
        let mut inherited = |name: &str| tracks.of(&holder(mesh, name), name);
        let (indices, weights) = (inherited(INDICES)?, inherited("primvars:skel:jointWeights")?);
        if indices.is_missing() || weights.is_missing() {
            return Ok(None);
        }
        let is_dual = match word(&holder(mesh, METHOD), METHOD)?.as_deref() {
            None | Some("classicLinear") => false,
            Some("dualQuaternion") => true,
            Some(other) => {
                return Err(unsupported("it", &format!("is skinned by the method {other}")));
            }
        };
        if !inherited("primvars:skel:jointIndices:indices")?.is_missing() {
            return Err(unsupported("it", "has indexed joint influences"));
        }
        let count = number(&holder(mesh, INDICES), INDICES, "elementSize")?
            .map_or(1, |count| count as usize);
        let joints = words(&holder(mesh, "skel:joints"), "skel:joints")?
            .map(|own| places_in(&rig.joints, &own));
        Ok(Some(Self {
            indices,
            weights,
            count,
            joints,
            is_dual,
            bind: inherited("primvars:skel:geomBindTransform")?,
        }))
    }

    fn apply(&self, rig: &Rig, time: f64, points: &mut [Vec3]) -> Result<(), Fault> {
        let (mut matrices, bind) = (rig.skinning(time)?, self.bind.reals(time)?);
        if let Some(joints) = &self.joints {
            matrices = joints
                .iter()
                .map(|joint| joint.map_or_else(Matrix4::identity, |joint| matrices[joint]))
                .collect();
        }
        let bind =
            if bind.len() == 16 { Matrix4::from_column_slice(&bind) } else { Matrix4::identity() };
        let (indices, weights, count) =
            (self.indices.integers(time)?, self.weights.reals(time)?, self.count);
        let stride = if indices.len() == count { 0 } else { count };
        if weights.len() != indices.len()
            || stride > 0 && indices.len() != count.saturating_mul(points.len())
            || count == 0
        {
            refuse!(
                "its {} joint indices and {} weights do not fit its points",
                indices.len(),
                weights.len()
            );
        }
        let duals: Option<Vec<DualJoint>> =
            self.is_dual.then(|| matrices.iter().map(DualJoint::of).collect());
        let mut own = Vec::new();
        for (place, point) in points.iter_mut().enumerate() {
            let pairs =
                indices[place * stride..].iter().zip(&weights[place * stride..]).take(count);
            own.clear();
            own.extend(
                pairs
                    .filter(|(_, weight)| **weight != 0.0)
                    .map(|(&joint, &weight)| (joint as usize, weight)),
            );
            if let Some(&(joint, _)) = own.iter().find(|(joint, _)| *joint >= matrices.len()) {
                refuse!("it is bound to joint {}, which is not there", joint as i32);
            }
            let bound = bind * point.push(1.0);
            *point = match &duals {
                Some(duals) => dual::skinned(bound.xyz(), &own, duals),
                None => own
                    .iter()
                    .map(|&(joint, weight)| (matrices[joint] * bound).xyz() * weight)
                    .sum(),
            };
        }
        Ok(())
    }
}
