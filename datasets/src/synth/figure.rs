//! A figure of rounded limbs, moved by linear blend skinning.

use meshbench_mesh::Vec3;
use nalgebra::UnitQuaternion;

use super::waves::{Waves, turn};
use super::{Random, Shape, remesh};

/// A box around the figure, and the cells in which its surface is first found.
const BOX: [Vec3; 2] = [Vec3::new(-0.9, -0.06, -0.2), Vec3::new(0.9, 1.84, 0.26)];
const CELL: f64 = 0.045;

/// Farther than any point of that box is from a bone.
const FAR: f64 = 1e3;

/// How far the figure steps along each axis, and the pace of its steps against that of its limbs.
const STEP: Vec3 = Vec3::new(0.4, 0.06, 0.4);
const STEP_PACE: f64 = 0.5;

/// The flesh's waves: their number, their size, and how much finer and faster they are than the usual ones.
const JIGGLES: u32 = 6;
const JIGGLE: f64 = 0.003;
const JIGGLE_FREQUENCY: f64 = 3.0;
const JIGGLE_PACE: f64 = 2.0;

struct Bone {
    parent: Option<usize>,
    joint: [f64; 3],
    tip: [f64; 3],
    radius: f64,
    /// About how far it swings, in radians.
    swing: f64,
}

const fn bone(parent: usize, joint: [f64; 3], tip: [f64; 3], radius: f64, swing: f64) -> Bone {
    Bone { parent: Some(parent), joint, tip, radius, swing }
}

/// Parents come first.
const BONES: [Bone; 13] = [
    Bone { parent: None, joint: [0.0, 0.95, 0.0], tip: [0.0, 1.1, 0.0], radius: 0.13, swing: 0.25 },
    bone(0, [0.0, 1.12, 0.0], [0.0, 1.36, 0.0], 0.14, 0.25),
    bone(1, [0.0, 1.58, 0.01], [0.0, 1.68, 0.02], 0.09, 0.3),
    bone(1, [0.14, 1.41, 0.0], [0.46, 1.34, 0.0], 0.058, 0.55),
    bone(3, [0.46, 1.34, 0.0], [0.78, 1.3, 0.04], 0.05, 0.7),
    bone(1, [-0.14, 1.41, 0.0], [-0.46, 1.34, 0.0], 0.058, 0.55),
    bone(5, [-0.46, 1.34, 0.0], [-0.78, 1.3, 0.04], 0.05, 0.7),
    bone(0, [0.09, 0.88, 0.0], [0.2, 0.49, 0.02], 0.078, 0.35),
    bone(7, [0.2, 0.49, 0.02], [0.26, 0.08, 0.0], 0.06, 0.45),
    bone(8, [0.26, 0.07, 0.0], [0.28, 0.05, 0.16], 0.05, 0.3),
    bone(0, [-0.09, 0.88, 0.0], [-0.2, 0.49, 0.02], 0.078, 0.35),
    bone(10, [-0.2, 0.49, 0.02], [-0.26, 0.08, 0.0], 0.06, 0.45),
    bone(11, [-0.26, 0.07, 0.0], [-0.28, 0.05, 0.16], 0.05, 0.3),
];

impl Bone {
    /// Signed distance to the bone's capsule.
    fn distance(&self, point: Vec3) -> f64 {
        let offset = point - Vec3::from(self.joint);
        let axis = Vec3::from(self.tip) - Vec3::from(self.joint);
        (offset - axis * (offset.dot(&axis) / axis.norm_squared()).clamp(0.0, 1.0)).norm()
            - self.radius
    }
}

pub(super) fn shape(vertices: usize, random: &mut Random) -> Shape {
    const FILLET: f64 = 0.05;
    let smooth_min = |a: f64, b: f64| {
        let overlap = (FILLET - (a - b).abs()).max(0.0);
        a.min(b) - overlap * overlap / (4.0 * FILLET)
    };
    let field = |point: Vec3| BONES.iter().map(|bone| bone.distance(point)).fold(FAR, smooth_min);
    remesh::mesh_level_set(&field, BOX, CELL, vertices, random)
}

/// Each vertex's weight for each bone.
pub(super) struct Skin(Vec<[f64; BONES.len()]>);

impl Skin {
    pub fn new(rest: &[Vec3]) -> Self {
        const BLEND: f64 = 0.07;
        let weights = |&point: &Vec3| {
            let distances = BONES.each_ref().map(|bone| bone.distance(point));
            let nearest = distances.into_iter().fold(f64::MAX, f64::min);
            let weights = distances
                .map(|distance| (nearest + BLEND - distance).max(0.0))
                .map(|reach| reach * reach);
            let total: f64 = weights.iter().sum();
            weights.map(|weight| weight / total)
        };
        Self(rest.iter().map(weights).collect())
    }
}

pub(super) struct Dance {
    steps: Waves,
    swings: [Waves; BONES.len()],
    /// Flesh that moves on its own, which no skinning model explains.
    jiggle: Waves,
}

impl Dance {
    pub fn new(random: &mut Random) -> Self {
        Self {
            steps: Waves::new(3, random),
            swings: BONES.each_ref().map(|_| Waves::new(4, random)),
            jiggle: Waves::new(JIGGLES, random),
        }
    }

    pub fn pose(&self, rest: &[Vec3], skin: &Skin, time: f64) -> Vec<Vec3> {
        let root =
            (UnitQuaternion::identity(), self.steps.path(STEP_PACE * time).component_mul(&STEP));
        let mut motions: Vec<(UnitQuaternion<f64>, Vec3)> = Vec::new();
        for (bone, swing) in BONES.iter().zip(&self.swings) {
            let (outer, shift) = bone.parent.map_or(root, |parent| motions[parent]);
            let rotation = outer * turn(swing.path(time) * bone.swing);
            let joint = Vec3::from(bone.joint);
            motions.push((rotation, outer * joint + shift - rotation * joint));
        }
        let skinned = |(&point, weights): (&Vec3, &[f64; BONES.len()])| {
            let point =
                point + self.jiggle.at(point * JIGGLE_FREQUENCY, JIGGLE_PACE * time) * JIGGLE;
            let bones = motions.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
            bones.map(|((rotation, shift), weight)| (rotation * point + shift) * *weight).sum()
        };
        rest.iter().zip(&skin.0).map(skinned).collect()
    }
}
