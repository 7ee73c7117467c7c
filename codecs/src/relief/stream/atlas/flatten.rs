//! Laying triangles flat, as rigidly as possible (Liu et al. 2008).

use meshbench_mesh::{Triangle, Vec3};
use nalgebra::{Matrix2, SVector, Vector2};

use crate::relief::tools::conjugate_gradients;

/// A point in the plane.
pub(super) type Place = Vector2<f64>;

/// Each side is lengthened by this share of the longest and by this many steps, so that every triangle has an area.
const LENGTHENING: f64 = 0.01;

/// The iterations of each solve for the places.
const ITERATIONS: usize = 8;

/// A triangle's shape on the surface, drawn in the plane.
#[derive(Clone, Copy)]
pub(super) struct Rest {
    pub corners: [Place; 3],
    pub area: f64,
    /// Of each corner's barycentric weight.
    gradients: [Place; 3],
}

impl Rest {
    pub fn of([a, b, c]: [Vec3; 3]) -> Self {
        let lengths = [b - a, c - b, a - c].map(|side| side.norm());
        let more = LENGTHENING * (lengths[0].max(lengths[1]).max(lengths[2]) + 1.0);
        let [base, right, left] = lengths.map(|length| length + more);
        let x = (base * base + left * left - right * right) / (2.0 * base);
        let y = (left * left - x * x).sqrt();
        let second = Place::new(1.0 / base, -x / (base * y));
        let third = Place::new(0.0, 1.0 / y);
        Self {
            corners: [Place::zeros(), Place::new(base, 0.0), Place::new(x, y)],
            area: base * y / 2.0,
            gradients: [-second - third, second, third],
        }
    }

    /// The linear map that takes it to these corners.
    #[inline]
    pub fn jacobian(&self, corners: Triangle, places: &[Place]) -> Matrix2<f64> {
        let [a, b, c] = corners.map(|corner| places[corner as usize]);
        (b - a) * self.gradients[1].transpose() + (c - a) * self.gradients[2].transpose()
    }

    /// The integral of the squared difference between that map and the nearest rotation.
    pub fn distortion(&self, jacobian: Matrix2<f64>) -> f64 {
        self.area * (jacobian - nearest_rotation(jacobian)).norm_squared()
    }

    #[inline]
    fn push(&self, corners: Triangle, strain: Matrix2<f64>, forces: &mut [Place]) {
        for (corner, gradient) in corners.into_iter().zip(self.gradients) {
            forces[corner as usize] += strain * gradient * self.area;
        }
    }
}

pub(super) fn middle<const N: usize>(
    corners: Triangle,
    points: &[SVector<f64, N>],
) -> SVector<f64, N> {
    let [a, b, c] = corners.map(|corner| points[corner as usize]);
    (a + b + c) / 3.0
}

/// The rotation that turns (1, 0) towards this direction.
pub(super) fn rotation(direction: Place) -> Matrix2<f64> {
    let unit = direction.try_normalize(0.0).unwrap_or(Place::x());
    Matrix2::new(unit.x, -unit.y, unit.y, unit.x)
}

fn nearest_rotation(map: Matrix2<f64>) -> Matrix2<f64> {
    rotation(Place::new(map.m11 + map.m22, map.m21 - map.m12))
}

/// The rotation and then the shift that bring the first place of each pair closest to the second.
pub(super) fn rigid_fit(pairs: &[[Place; 2]]) -> (Matrix2<f64>, Place) {
    let mean = |at: usize| pairs.iter().map(|pair| pair[at]).sum::<Place>() / pairs.len() as f64;
    let (from, to) = (mean(0), mean(1));
    let products = pairs.iter().map(|pair| (pair[1] - to) * (pair[0] - from).transpose());
    let turn = nearest_rotation(products.sum());
    (turn, to - turn * from)
}

/// A triangle that has an anchor is drawn towards it as if this many steps of distance were a strain of one.
const TETHER: f64 = 16.0;

/// Each round fixes every triangle's nearest rotation, and moves the places towards those. `anchors` may say
/// where the triangles' middles should lie.
pub(super) fn relax(
    rests: &[Rest],
    triangles: &[Triangle],
    anchors: &[Option<Place>],
    places: &mut [Place],
    rounds: usize,
) {
    let all = || rests.iter().zip(triangles.iter().copied());
    let anchored =
        || all().zip(anchors).filter_map(|(triangle, anchor)| Some((triangle, (*anchor)?)));
    let draw = |rest: &Rest, corners: Triangle, gap: Place, forces: &mut [Place]| {
        for corner in corners {
            forces[corner as usize] += gap * (rest.area / (3.0 * TETHER * TETHER));
        }
    };
    let mut diagonal = vec![0.0; places.len()];
    for (rest, corners) in all() {
        for (corner, gradient) in corners.into_iter().zip(rest.gradients) {
            diagonal[corner as usize] += rest.area * gradient.norm_squared();
        }
    }
    let inverses: Vec<_> = diagonal.iter().map(|&sum| Matrix2::identity() / sum).collect();
    let times = |moves: &[Place]| {
        let mut forces = vec![Place::zeros(); moves.len()];
        for (rest, corners) in all() {
            rest.push(corners, rest.jacobian(corners, moves), &mut forces);
        }
        for ((rest, corners), _) in anchored() {
            draw(rest, corners, middle(corners, moves), &mut forces);
        }
        forces
    };
    for _ in 0..rounds {
        let mut forces = vec![Place::zeros(); places.len()];
        for (rest, corners) in all() {
            let jacobian = rest.jacobian(corners, places);
            rest.push(corners, nearest_rotation(jacobian) - jacobian, &mut forces);
        }
        for ((rest, corners), anchor) in anchored() {
            draw(rest, corners, anchor - middle(corners, places), &mut forces);
        }
        let moves = conjugate_gradients::solve(times, &inverses, forces, ITERATIONS);
        for (place, step) in places.iter_mut().zip(moves) {
            *place += step;
        }
    }
}
