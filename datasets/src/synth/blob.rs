//! A lumpy closed body, and its soft and rigid motions.

use meshbench_mesh::Vec3;

use super::waves::{Waves, turn};
use super::{Random, Shape, remesh};

/// The body is a sphere, with lumps of this height and so many to a unit of length.
const RADIUS: f64 = 0.5;
const LUMP_HEIGHT: f64 = 0.06;
const LUMP_FREQUENCY: f64 = 2.5;

/// Half the side of a box around it, and the cells in which its surface is first found.
const HALF_BOX: f64 = 0.75;
const CELL: f64 = 0.07;

/// It hops at this angular speed and to this height, and drifts sideways at this speed.
const HOP_SPEED: f64 = 2.3;
const HOP_HEIGHT: f64 = 0.6;
const DRIFT: f64 = 0.3;

/// Its height on the ground as a share of the usual one, and how much that grows in the air.
const SQUASH: f64 = 0.75;
const STRETCH: f64 = 0.35;

/// The size of its slow sway, and the number and size of its ripples.
const SWAY: f64 = 0.08;
const RIPPLES: u32 = 18;
const RIPPLE_HEIGHT: f64 = 0.06;

/// In the rigid motion: the size of its two turns, the pace of the second, and how far it strays.
const TURN: f64 = 1.5;
const NOD_PACE: f64 = 0.6;
const STRAY: f64 = 0.5;

pub(super) fn shape(vertices: usize, random: &mut Random) -> Shape {
    let lumps = Waves::new(3, random);
    let field =
        |point: Vec3| point.norm() - RADIUS - LUMP_HEIGHT * lumps.at(point * LUMP_FREQUENCY, 0.0).x;
    remesh::mesh_level_set(
        &field,
        [Vec3::repeat(-HALF_BOX), Vec3::repeat(HALF_BOX)],
        CELL,
        vertices,
        random,
    )
}

pub(super) fn wobble(random: &mut Random) -> impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<> {
    let sway = Waves::new(3, random);
    let ripples = Waves::new(RIPPLES, random);
    move |rest, time| {
        let height = libm::sin(HOP_SPEED * time).abs();
        let squash = SQUASH + STRETCH * height;
        let stretch = Vec3::new(1.0 / squash.sqrt(), squash, 1.0 / squash.sqrt());
        let deform = |&point: &Vec3| {
            let swayed = point + sway.at(point, time) * SWAY;
            (swayed + ripples.at(swayed, time) * RIPPLE_HEIGHT).component_mul(&stretch)
                + Vec3::new(DRIFT * time, HOP_HEIGHT * height, 0.0)
        };
        rest.iter().map(deform).collect()
    }
}

pub(super) fn tumble(random: &mut Random) -> impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<> {
    let [path, spin, nod] = [(); 3].map(|()| Waves::new(4, random));
    move |rest, time| {
        let rotation = turn(spin.path(time) * TURN) * turn(nod.path(NOD_PACE * time) * TURN);
        let shift = path.path(time) * STRAY;
        rest.iter().map(|point| rotation * point + shift).collect()
    }
}
