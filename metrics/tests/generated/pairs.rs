//! Pairs of awkward meshes, made from a recipe that shrinks to a plain one.

use std::f64::consts::TAU;

use fastrand::Rng;
use meshbench_mesh::{Mesh, Sequence, Triangle, Vec3, narrow};
use proptest::option::weighted;
use proptest::prelude::*;

#[derive(Debug, Clone, Copy)]
pub enum Body {
    Flat,
    Terrain,
    /// Its cells range over two decades in size.
    Graded,
    Slivers,
    Fan,
    Stack,
}

#[derive(Debug, Clone)]
pub struct Recipe {
    pub body: Body,
    /// About the root of the triangle count.
    pub side: u32,
    pub specks: u32,
    pub zero_areas: u32,
    pub has_floor: bool,
    pub damage: Damage,
    /// Powers of ten.
    pub scale: i32,
    pub offset: Option<i32>,
    pub is_turned: bool,
    pub seed: u64,
}

/// What the other mesh has been through. Lengths are powers of ten.
#[derive(Debug, Clone)]
pub struct Damage {
    pub noise: Option<f64>,
    pub quantisation: Option<f64>,
    pub slide: Option<f64>,
    /// One vertex, or one speck, is thrown this far.
    pub throw: Option<f64>,
    pub holes: Option<u32>,
    pub loses_specks: bool,
    pub other_side: Option<u32>,
    pub flips_diagonals: bool,
}

pub fn recipes() -> impl Strategy<Value = Recipe> {
    use Body::*;
    let sometimes = || proptest::bool::weighted(0.2);
    let damage = (
        (weighted(0.6, -6.0..-1.0), weighted(0.2, -4.0..-0.7), weighted(0.15, -3.0..-1.0)),
        (weighted(0.2, -2.0..0.5), weighted(0.25, 1..4u32), sometimes()),
        (weighted(0.15, 1..14u32), sometimes()),
    )
        .prop_map(|((noise, quantisation, slide), (throw, holes, loses_specks), meshing)| {
            let (other_side, flips_diagonals) = meshing;
            Damage {
                noise,
                quantisation,
                slide,
                throw,
                holes,
                loses_specks,
                other_side,
                flips_diagonals,
            }
        });
    let body = proptest::sample::select(vec![Flat, Terrain, Graded, Slivers, Fan, Stack]);
    let parts = (body, 1..14u32, 0..4u32, 0..3u32, sometimes());
    let placing = (-8..8, weighted(0.3, 1..5), any::<bool>(), any::<u64>());
    (parts, damage, placing).prop_map(|(parts, damage, (scale, offset, is_turned, seed))| {
        let (body, side, specks, zero_areas, has_floor) = parts;
        Recipe { body, side, specks, zero_areas, has_floor, damage, scale, offset, is_turned, seed }
    })
}

#[derive(Default)]
struct Soup {
    points: Vec<Vec3>,
    triangles: Vec<Triangle>,
}

impl Soup {
    fn add(&mut self, corners: [Vec3; 3]) {
        let first = self.points.len() as u32;
        self.points.extend(corners);
        self.triangles.push([first, first + 1, first + 2]);
    }

    /// The image of the unit square.
    fn sheet(cells: [u32; 2], is_flipped: bool, place: impl Fn(f64, f64) -> Vec3) -> Self {
        let mut soup = Self::default();
        let stride = cells[0] + 1;
        for row in 0..=cells[1] {
            for column in 0..=cells[0] {
                let [u, v] =
                    [(column, cells[0]), (row, cells[1])].map(|(i, n)| f64::from(i) / f64::from(n));
                soup.points.push(place(u, v));
                if column < cells[0] && row < cells[1] {
                    let at = row * stride + column;
                    let mut quad = [at, at + 1, at + stride + 1, at + stride];
                    quad.rotate_left(usize::from(is_flipped));
                    soup.triangles
                        .extend([[quad[0], quad[1], quad[2]], [quad[0], quad[2], quad[3]]]);
                }
            }
        }
        soup
    }

    fn body(body: Body, side: u32, is_flipped: bool) -> Self {
        let hills =
            |x: f64, y: f64| Vec3::new(x, y, 0.15 * (7.0 * x).sin() * (5.0 * y + 1.0).cos());
        let circle = |turn: f64| Vec3::new((TAU * turn).cos(), (TAU * turn).sin(), 0.0);
        let around = 2 * side * side + 2;
        match body {
            Body::Flat => Self::sheet([side; 2], is_flipped, |u, v| Vec3::new(u, v, 0.0)),
            Body::Terrain => Self::sheet([side; 2], is_flipped, hills),
            Body::Graded => Self::sheet([side; 2], is_flipped, |u, v| hills(u * u * u, v * v)),
            Body::Slivers => {
                Self::sheet([around, 1], is_flipped, |u, v| circle(u) * 0.2 + Vec3::repeat(v))
            }
            Body::Fan => {
                let rim = (0..around).map(|i| circle(f64::from(i) / f64::from(around)));
                let triangles = (0..around).map(|i| [0, 1 + i, 1 + (i + 1) % around]).collect();
                Self { points: [Vec3::z() * 0.3].into_iter().chain(rim).collect(), triangles }
            }
            Body::Stack => {
                let mut soup = Self::sheet([2; 2], is_flipped, hills);
                for _ in 0..side * side {
                    soup.add([[0.0, 0.0, 0.5], [0.3, 0.0, 0.5], [0.0, 0.3, 0.6]].map(Vec3::from));
                }
                soup
            }
        }
    }
}

fn random_vector(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f64(), rng.f64(), rng.f64()).add_scalar(-0.5)
}

fn ten_to(power: f64) -> f64 {
    10f64.powf(power)
}

impl Recipe {
    pub fn meshes(&self) -> [Mesh; 2] {
        let damage = &self.damage;
        let mut original = Soup::body(self.body, self.side, false);
        let mut other =
            Soup::body(self.body, damage.other_side.unwrap_or(self.side), damage.flips_diagonals);
        let mut rng = Rng::with_seed(self.seed);
        for _ in 0..damage.holes.unwrap_or(0).min(other.triangles.len() as u32 - 1) {
            other.triangles.remove(rng.usize(..other.triangles.len()));
        }
        let mut add = |corners: [Vec3; 3], is_kept: bool| {
            original.add(corners);
            if is_kept {
                other.add(corners);
            }
        };
        if self.has_floor {
            add(
                [[-60.0, -50.0, -0.3], [70.0, -50.0, -0.2], [0.0, 80.0, -0.4]].map(Vec3::from),
                true,
            );
        }
        for _ in 0..self.zero_areas {
            let [a, b] = [(); 2].map(|()| random_vector(&mut rng) * 2.0);
            add([[a, a, a], [a, b, b], [a, (a + b) / 2.0, b]][rng.usize(..3)], true);
        }
        for _ in 0..self.specks {
            let (place, size) = (random_vector(&mut rng) * 4.0, ten_to(-1.0 - 3.0 * rng.f64()));
            add([(); 3].map(|()| place + random_vector(&mut rng) * size), !damage.loses_specks);
        }
        damage.apply(&mut other.points, self.specks > 0, &mut rng);
        [original, other].map(|soup| {
            let points = soup.points.iter().map(|&point| narrow(self.placed(point)));
            Mesh::new(points.collect(), soup.triangles).unwrap()
        })
    }

    fn placed(&self, point: Vec3) -> Vec3 {
        let axes = [[2.0, -1.0, 2.0], [2.0, 2.0, -1.0], [-1.0, 2.0, 2.0]];
        let turned = Vec3::from(axes.map(|axis| point.dot(&Vec3::from(axis)) / 3.0));
        let offset = self.offset.map_or(0.0, |power| ten_to(power.into()));
        (if self.is_turned { turned } else { point }).add_scalar(offset) * ten_to(self.scale.into())
    }
}

impl Damage {
    fn apply(&self, points: &mut [Vec3], ends_in_speck: bool, rng: &mut Rng) {
        if let Some(power) = self.throw {
            let shift = random_vector(rng) * ten_to(power);
            let vertex = rng.usize(..points.len());
            let thrown =
                if ends_in_speck { points.len() - 3..points.len() } else { vertex..vertex + 1 };
            points[thrown].iter_mut().for_each(|point| *point += shift);
        }
        for point in points {
            if let Some(power) = self.slide {
                point.x += ten_to(power) * (TAU / 2.0 * point.x).sin();
            }
            if let Some(power) = self.noise {
                *point += random_vector(rng) * ten_to(power);
            }
            if let Some(step) = self.quantisation.map(ten_to) {
                *point = point.map(|place| (place / step).round() * step);
            }
        }
    }
}

pub fn still(mesh: &Mesh) -> Sequence {
    [mesh.clone()].into_iter().collect()
}

/// The largest coordinate, of which rounding is a share.
pub fn magnitude(mesh: &Mesh) -> f64 {
    mesh.positions().as_flattened().iter().fold(0.0, |most, &place| most.max(place.abs().into()))
}

/// A peak that leaves `mpeg`'s grid about this many steps along the longest side of both meshes.
pub fn coarse_peak(meshes: &[Mesh; 2], steps: f64) -> f64 {
    let longest = meshes.iter().map(|mesh| mesh.bounds().sides().max()).fold(0.0, f64::max);
    longest * 1023.0 / steps
}
