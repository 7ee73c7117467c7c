//! Deforming a mesh by its blend shapes, and then by its skeleton's joints.

use std::collections::BTreeSet;
use std::sync::Arc;

use meshbench_mesh::{Point, Vec3, narrow, widen};
use nalgebra::Matrix4;

use super::dual::{self, DualJoint};
use super::rig::{BINDING_API, Rig, places_in};
use super::xform::Link;
use crate::error::{Fault, refuse};
use crate::formats::scene::{Moment, unsupported};
use crate::formats::usd::layer::{Name, Value};
use crate::formats::usd::stage::{Prim, Schema, Stage, Track};

const INDICES: &str = "primvars:skel:jointIndices";
const WEIGHTS: &str = "primvars:skel:jointWeights";
const JOINTS: &str = "skel:joints";
const METHOD: &str = "primvars:skel:skinningMethod";
const BIND: &str = "primvars:skel:geomBindTransform";

pub(super) struct Skin {
    rig: Arc<Rig>,
    /// Each with its place among the weights of the rig's animation.
    shapes: Vec<(Shape, usize)>,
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
    /// How many joints move one point.
    count: usize,
    /// Whether all points have the same joints.
    is_rigid: bool,
    /// The skeleton's joint for each of the mesh's own, if it lists them.
    joints: Option<Vec<Option<usize>>>,
    bind: Track,
    is_dual: bool,
}

/// The nearest prim that gives a binding a value, from a mesh up to its SkelRoot at the depth `root`.
fn holder<'a>(mesh: &'a Prim, root: usize, name: &str) -> Result<Option<&'a Prim>, Fault> {
    for prim in mesh.lineage().take_while(|prim| prim.path().depth() >= root) {
        if prim.has_api(BINDING_API) && prim.track(name)?.is_authored() {
            return Ok(Some(prim));
        }
    }
    Ok(None)
}

impl Skin {
    /// `root` is the depth of the mesh's SkelRoot.
    pub fn of(stage: &Stage, mesh: &Prim, root: usize, rig: Arc<Rig>) -> Result<Self, Fault> {
        let mut shapes = Vec::new();
        let names = mesh.words("skel:blendShapes")?.filter(|_| mesh.has_api(BINDING_API));
        if let Some((names, targets)) = names.zip(stage.targets(mesh, "skel:blendShapeTargets")?) {
            if targets.len() != names.len() {
                refuse!("it names {} blend shapes, but has {} targets", names.len(), targets.len());
            }
            for (target, place) in targets.iter().zip(rig.places_of_shapes(&names)) {
                if let Some(place) = place {
                    shapes.push((Shape::of(target)?, place));
                }
            }
        }
        Ok(Self { influences: Influences::of(mesh, root, &rig)?, rig, shapes })
    }

    /// A skinned mesh is placed by its skeleton, and not by its own transform.
    pub fn link(&self) -> Option<&Option<Arc<Link>>> {
        self.influences.as_ref().map(|_| &self.rig.link)
    }

    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        let own = self.influences.iter().flat_map(|own| [&own.indices, &own.weights, &own.bind]);
        own.chain(self.rig.tracks())
    }

    pub fn deform(&self, points: Vec<Point>, moment: &Moment) -> Result<Vec<Point>, Fault> {
        let mut points: Vec<Vec3> = points.into_iter().map(widen).collect();
        let weights =
            if self.shapes.is_empty() { Vec::new() } else { self.rig.shape_weights(moment)? };
        for (shape, place) in &self.shapes {
            if let Some(&weight) = weights.get(*place).filter(|&&weight| weight != 0.0) {
                shape.apply(weight, &mut points)?;
            }
        }
        if let Some(influences) = &self.influences {
            influences.apply(&self.rig, moment, &mut points)?;
        }
        Ok(points.into_iter().map(narrow).collect())
    }
}

impl Shape {
    fn of(prim: &Prim) -> Result<Self, Fault> {
        if prim.schema != Schema::BlendShape {
            refuse!("its blend shape {} is of another type", prim.path());
        }
        let always = Moment::at(0.0);
        let offsets = |name: &str| prim.uniform(name).points(&always);
        let mut keys = vec![(0.0, Vec::new()), (1.0, offsets("offsets")?)];
        for name in prim.property_names().collect::<BTreeSet<&Name>>() {
            let is_inbetween =
                name.strip_prefix("inbetweens:").is_some_and(|rest| !rest.contains(':'));
            let weight = prim.attribute_metadata(name, "weight").and_then(Value::number);
            if let Some(weight) = weight.filter(|_| is_inbetween) {
                keys.push((weight, offsets(name)?));
            }
        }
        keys.sort_by(|a, b| a.0.total_cmp(&b.0));
        keys.dedup_by_key(|key| key.0);
        Ok(Self { points: prim.uniform("pointIndices").ints(&always)?, keys })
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
    fn of(mesh: &Prim, root: usize, rig: &Rig) -> Result<Option<Self>, Fault> {
        let holder = |name: &str| holder(mesh, root, name);
        let (Some(of_indices), Some(of_weights)) = (holder(INDICES)?, holder(WEIGHTS)?) else {
            return Ok(None);
        };
        let layout = layout_of(of_indices, INDICES)?;
        if layout != layout_of(of_weights, WEIGHTS)? {
            refuse!("its joint indices and weights differ in element size or interpolation");
        }
        let is_dual = match holder(METHOD)?.and_then(|prim| prim.word(METHOD)).as_deref() {
            None | Some("classicLinear") => false,
            Some("dualQuaternion") => true,
            Some(other) => {
                return Err(unsupported("it", &format!("is skinned by the method {other}")));
            }
        };
        let joints = holder(JOINTS)?.map(|prim| prim.words(JOINTS)).transpose()?.flatten();
        let bind = holder(BIND)?.map(|prim| prim.track(BIND)).transpose()?;
        Ok(Some(Self {
            indices: of_indices.track(INDICES)?,
            weights: of_weights.track(WEIGHTS)?,
            count: layout.0,
            is_rigid: layout.1,
            joints: joints.map(|own| places_in(&rig.joints, &own)),
            bind: bind.unwrap_or(Track::Fixed(Value::Block)),
            is_dual,
        }))
    }

    fn apply(&self, rig: &Rig, moment: &Moment, points: &mut [Vec3]) -> Result<(), Fault> {
        let all = rig.skinning(moment)?;
        let matrix_of =
            |joint: &Option<usize>| joint.map_or_else(Matrix4::identity, |joint| all[joint]);
        let listed: Option<Vec<_>> =
            self.joints.as_ref().map(|own| own.iter().map(matrix_of).collect());
        let matrices = listed.as_ref().unwrap_or(&all);
        let bind = self.bind.tuples::<16>(moment)?.pop();
        let bind =
            bind.map_or_else(Matrix4::identity, |entries| Matrix4::from_column_slice(&entries));
        let indices = self.indices.ints(moment)?;
        let weights = self.weights.tuples::<1>(moment)?.into_flattened();
        let count = self.count;
        let (stride, lists) = if self.is_rigid { (0, 1) } else { (count, points.len()) };
        if weights.len() != indices.len()
            || indices.len() != count.saturating_mul(lists)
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

/// How many joints move one point, and whether they are the same for all points.
fn layout_of(prim: &Prim, name: &str) -> Result<(usize, bool), Fault> {
    if prim.track(&format!("{name}:indices"))?.is_authored() {
        return Err(unsupported("it", "has indexed joint influences"));
    }
    let count = prim.attribute_metadata(name, "elementSize").and_then(Value::number);
    let interpolation = prim.attribute_metadata(name, "interpolation").and_then(Value::word);
    let is_rigid = match interpolation.map(|word| &**word) {
        None | Some("constant") => true,
        Some("vertex") => false,
        Some(other) => refuse!("its joint influences have the interpolation {other}"),
    };
    Ok((count.map_or(1, |count| count as usize), is_rigid))
}
