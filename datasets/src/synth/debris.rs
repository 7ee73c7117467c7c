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
    let centre = random.vector() * 0.5 + Vec3::y() * 1.5;
    let mut flight = Flight {
        start: random.between(0.0, 0.3),
        duration: 0.0,
        place: centre,
        velocity: (centre - Vec3::y()) * 1.5 + random.vector() * 0.6,
        attitude: UnitQuaternion::identity(),
        spin: random.vector() * 7.0,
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
        flight.velocity = (flight.velocity + random.vector() * 0.1 * landing_speed) * BOUNCINESS;
        flight.spin = (flight.spin + random.vector() * landing_speed) * BOUNCINESS;
    }
    Fragment { centre, flights }
}

pub(super) fn animation(
    vertices: usize,
    random: &mut Random,
) -> (Shape, impl Fn(&[Vec3], f64) -> Vec<Vec3> + use<>) {
    let (mut shape, mut fragments) = (Shape::default(), Vec::new());
    for _ in 0..(vertices / FRAGMENT).max(1) {
        let fragment = fragment(random);
        let (attitude, sides) =
            (turn(random.vector() * 2.0), (random.vector() * 0.04).add_scalar(0.08));
        let mut piece = props::cube(2, true);
        for point in &mut piece.positions {
            *point = fragment.centre
                + attitude * (*point + random.vector() * 0.25).component_mul(&sides);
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
