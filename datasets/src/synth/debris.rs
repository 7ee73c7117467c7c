//! Fragments that wait, burst apart, tumble, bounce and come to rest.

use meshbench_mesh::Vec3;
use nalgebra::UnitQuaternion;

use super::waves::turn;
use super::{Random, Shape, props};

/// The vertices of one fragment: a box with two cells along each side.
const FRAGMENT: usize = 26;

const GRAVITY: f64 = 6.0;

/// The share of its speed that a fragment keeps in a bounce, and how often it bounces.
const BOUNCINESS: f64 = 0.55;
const BOUNCES: usize = 4;

/// The fragments start within this of a point at this height, and each waits up to so many seconds.
const CLOUD: f64 = 0.5;
const HEIGHT: f64 = 1.5;
const LONGEST_WAIT: f64 = 0.3;

/// A fragment's speed for each unit of its distance from the burst, and the most random speed and spin along each axis.
const BURST: f64 = 1.5;
const SCATTER: f64 = 0.6;
const SPIN: f64 = 7.0;

/// A bounce adds up to this share of the landing speed in a random direction.
const BOUNCE_SCATTER: f64 = 0.1;

/// Half of a fragment's side, how far that varies, and the share of it by which each vertex is moved.
const HALF_SIDE: f64 = 0.08;
const SIDE_SPREAD: f64 = 0.04;
const ROUGHNESS: f64 = 0.25;

struct Fragment {
    centre: Vec3,
    /// Each starts where the last one ended.
    flights: Vec<Flight>,
}

#[derive(Clone, Copy)]
struct Flight {
    start: f64,
    duration: f64,
    place: Vec3,
    velocity: Vec3,
    attitude: UnitQuaternion<f64>,
    /// In radians a second.
    spin: Vec3,
}

impl Flight {
    fn pose(&self, time: f64) -> (Vec3, UnitQuaternion<f64>) {
        let time = (time - self.start).clamp(0.0, self.duration);
        let place = self.place + self.velocity * time - Vec3::y() * (GRAVITY * time * time / 2.0);
        let half_angle = self.spin.norm() * time / 2.0;
        let axis = self.spin.normalize() * libm::sin(half_angle);
        let spun = nalgebra::Quaternion::from_parts(libm::cos(half_angle), axis);
        (place, UnitQuaternion::new_normalize(spun) * self.attitude)
    }
}

fn fragment(random: &mut Random) -> Fragment {
    let centre = random.vector() * CLOUD + Vec3::y() * HEIGHT;
    let mut flight = Flight {
        start: random.between(0.0, LONGEST_WAIT),
        duration: 0.0,
        place: centre,
        velocity: (centre - Vec3::y()) * BURST + random.vector() * SCATTER,
        attitude: UnitQuaternion::identity(),
        spin: random.vector() * SPIN,
    };
    let mut flights = Vec::new();
    for _ in 0..=BOUNCES {
        let landing_speed = (flight.velocity.y * flight.velocity.y
            + 2.0 * GRAVITY * flight.place.y.max(0.0))
        .sqrt();
        flight.duration = (flight.velocity.y + landing_speed) / GRAVITY;
        flights.push(flight);
        (flight.place, flight.attitude) = flight.pose(flight.start + flight.duration);
        flight.start += flight.duration;
        flight.velocity.y = landing_speed;
        flight.velocity =
            (flight.velocity + random.vector() * BOUNCE_SCATTER * landing_speed) * BOUNCINESS;
        flight.spin = (flight.spin + random.vector() * landing_speed) * BOUNCINESS;
    }
    Fragment { centre, flights }
}

pub(super) fn animation(
    vertices: usize,
    random: &mut Random,
) -> (Shape, impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<>) {
    let mut shape = Shape::default();
    let mut fragments = Vec::new();
    for _ in 0..(vertices / FRAGMENT).max(1) {
        let fragment = fragment(random);
        let attitude = turn(random.vector() * 2.0);
        let sides = (random.vector() * SIDE_SPREAD).add_scalar(HALF_SIDE);
        let mut piece = props::cube(2, true);
        for point in &mut piece.positions {
            *point = fragment.centre
                + attitude * (*point + random.vector() * ROUGHNESS).component_mul(&sides);
        }
        shape.append(piece);
        fragments.push(fragment);
    }
    let motion = move |rest: &[Vec3], time: f64| {
        let mut positions = Vec::with_capacity(rest.len());
        for (points, Fragment { centre, flights }) in rest.chunks(FRAGMENT).zip(&fragments) {
            let flight = flights.iter().rfind(|flight| flight.start <= time).unwrap_or(&flights[0]);
            let (place, attitude) = flight.pose(time);
            positions.extend(points.iter().map(|point| place + attitude * (point - centre)));
        }
        positions
    };
    (shape, motion)
}
