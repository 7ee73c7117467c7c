//! A lumpy closed body, and its soft and rigid motions.

use meshbench_mesh::Vec3;

use super::waves::{Waves, turn};
use super::{Random, Shape, remesh};

pub(super) fn shape(vertices: usize, random: &mut Random) -> Shape {
    let lumps = Waves::new(3, random);
    let field = |point: Vec3| point.norm() - 0.5 - 0.06 * lumps.at(point * 2.5, 0.0).x;
    remesh::mesh_level_set(
        &field,
        [Vec3::repeat(-0.75), Vec3::repeat(0.75)],
        0.07,
        vertices,
        random,
    )
}

pub(super) fn wobble(random: &mut Random) -> impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<> {
    let (sway, ripples) = (Waves::new(3, random), Waves::new(18, random));
    move |rest, time| {
        let height = libm::sin(2.3 * time).abs();
        let squash = 0.75 + 0.35 * height;
        let stretch = Vec3::new(1.0 / squash.sqrt(), squash, 1.0 / squash.sqrt());
        let deform = |&point: &Vec3| {
            let swayed = point + sway.at(point, time) * 0.08;
            (swayed + ripples.at(swayed, time) * 0.06).component_mul(&stretch)
                + Vec3::new(0.3 * time, 0.6 * height, 0.0)
        };
        rest.iter().map(deform).collect()
    }
}

pub(super) fn tumble(random: &mut Random) -> impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<> {
    let [path, spin, nod] = [(); 3].map(|()| Waves::new(4, random));
    move |rest, time| {
        let (rotation, shift) =
            (turn(spin.path(time) * 1.5) * turn(nod.path(0.6 * time) * 1.5), path.path(time) * 0.5);
        rest.iter().map(|point| rotation * point + shift).collect()
    }
}
