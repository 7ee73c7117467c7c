//! Slow and plain answers, which share nothing with the metrics but the distance to one triangle.

use std::collections::{BTreeMap, HashSet};

use fastrand::Rng;
use meshbench_mesh::search::closest_on_triangle;
use meshbench_mesh::{Mesh, Vec3, narrow, widen};

type Corners = [Vec3; 3];

fn distance(point: Vec3, triangle: Corners) -> f64 {
    (closest_on_triangle(point, triangle) - point).norm()
}

fn triangles(mesh: &Mesh) -> Vec<Corners> {
    (0..mesh.triangles().len()).map(|triangle| mesh.corners(triangle)).collect()
}

fn area([a, b, c]: Corners) -> f64 {
    (b - a).cross(&(c - a)).norm() / 2.0
}

pub fn distance_to(point: Vec3, mesh: &Mesh) -> f64 {
    triangles(mesh).into_iter().map(|triangle| distance(point, triangle)).fold(f64::MAX, f64::min)
}

/// A piece of a triangle, with the triangles of the other mesh that can be closest to it.
struct Piece {
    corners: Corners,
    candidates: Vec<u32>,
    /// No distance on it is outside this range.
    range: [f64; 2],
}

impl Piece {
    fn new(corners: Corners, candidates: &[u32], targets: &[Corners]) -> Self {
        let centre = corners.iter().sum::<Vec3>() / 3.0;
        let radius = corners.iter().map(|corner| (corner - centre).norm()).fold(0.0, f64::max);
        let measured: Vec<(u32, f64)> = candidates
            .iter()
            .map(|&index| (index, distance(centre, targets[index as usize])))
            .collect();
        let (nearest, least) = *measured.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let at_corners = corners.map(|corner| distance(corner, targets[nearest as usize]));
        let high = at_corners.into_iter().fold(0.0, f64::max);
        let near =
            measured.into_iter().filter(|&(_, distance)| distance <= least.max(high + radius));
        Self {
            corners,
            candidates: near.map(|(index, _)| index).collect(),
            range: [(least - radius).max(0.0), high],
        }
    }

    fn halves(&self, targets: &[Corners]) -> [Self; 2] {
        let mut corners = self.corners;
        let length = |side: usize| (corners[side] - corners[(side + 1) % 3]).norm();
        let longest = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap();
        corners.rotate_left(longest);
        let [a, b, c] = corners;
        let middle = (a + b) / 2.0;
        [[a, middle, c], [middle, b, c]].map(|half| Self::new(half, &self.candidates, targets))
    }

    fn doubts(&self) -> [f64; 2] {
        let [low, high] = self.range;
        [high - low, high * high - low * low].map(|range| range.abs() * area(self.corners))
    }
}

/// The distances from one surface to another.
#[derive(Default)]
pub struct Integral {
    /// The mean and the RMS, and their own standard errors.
    pub figures: [f64; 2],
    pub errors: [f64; 2],
    /// Each sample's distance and its share of the area.
    pub samples: Vec<(f64, f64)>,
    /// No distance is larger.
    pub ceiling: f64,
}

/// Halves the pieces whose range is in most doubt, and then takes random samples in each.
/// `None` if there is no area.
pub fn integrate(from: &Mesh, to: &Mesh, most_pieces: usize) -> Option<Integral> {
    const SAMPLES: usize = 6;
    let mut targets = triangles(to);
    targets.dedup();
    let all: Vec<u32> = (0..targets.len() as u32).collect();
    let sources = triangles(from).into_iter().filter(|&corners| area(corners) > 0.0);
    let mut pieces: Vec<Piece> =
        sources.map(|corners| Piece::new(corners, &all, &targets)).collect();
    pieces.first()?;
    while pieces.len() < most_pieces {
        let totals =
            [0, 1].map(|kind| pieces.iter().map(|piece| piece.doubts()[kind]).sum::<f64>());
        let share = |piece: &Piece| {
            (0..2).map(|kind| piece.doubts()[kind] / (totals[kind] + 1e-300)).sum::<f64>()
        };
        // The bits of floats that are not negative are in their order.
        pieces.sort_by_cached_key(|piece| share(piece).to_bits());
        let doubtful = pieces.split_off(pieces.len() * 2 / 3);
        pieces.extend(doubtful.iter().flat_map(|piece| piece.halves(&targets)));
    }

    let whole: f64 = pieces.iter().map(|piece| area(piece.corners)).sum();
    let ceiling = pieces.iter().map(|piece| piece.range[1]).fold(0.0, f64::max);
    let mut rng = Rng::with_seed(0);
    let (mut moments, mut variances) = ([0.0; 2], [0.0; 2]);
    let mut samples = Vec::new();
    for Piece { corners: [a, b, c], candidates, .. } in pieces {
        let weight = area([a, b, c]) / whole;
        let distances = [(); SAMPLES].map(|()| {
            let (u, v) = (rng.f64(), rng.f64());
            let point = a + (b - a) * u.min(v) + (c - a) * (u - v).abs();
            candidates
                .iter()
                .map(|&index| distance(point, targets[index as usize]))
                .fold(f64::MAX, f64::min)
        });
        samples.extend(distances.map(|distance| (distance, weight / SAMPLES as f64)));
        for (kind, values) in
            [distances, distances.map(|distance| distance * distance)].into_iter().enumerate()
        {
            let mean = values.iter().sum::<f64>() / SAMPLES as f64;
            let scatter: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
            moments[kind] += weight * mean;
            variances[kind] += weight * weight * scatter / (SAMPLES * (SAMPLES - 1)) as f64;
        }
    }
    let rms = moments[1].sqrt();
    let errors = [variances[0].sqrt(), (moments[1] + variances[1].sqrt()).sqrt() - rms];
    Some(Integral { figures: [moments[0], rms], errors, samples, ceiling })
}

impl Integral {
    pub fn share_within(&self, limit: f64) -> f64 {
        self.samples
            .iter()
            .filter(|(distance, _)| *distance <= limit)
            .map(|(_, weight)| weight)
            .sum()
    }
}

/// Where the lines of a grid with this step cross the faces, in steps, with each face's normal.
pub fn grid_samples(mesh: &Mesh, origin: Vec3, peak: f64) -> Vec<(Vec3, Vec3)> {
    let mut seen = HashSet::new();
    let mut samples = Vec::new();
    for triangle in 0..mesh.triangles().len() {
        let Some(normal) = mesh.scaled_normal(triangle).try_normalize(0.0) else { continue };
        let corners = mesh.corners(triangle).map(|corner| (corner - origin) * 1023.0 / peak);
        let depth = normal.iamax();
        let (u, v) = ((depth + 1) % 3, (depth + 2) % 3);
        let lines = |axis: usize| {
            let [a, b, c] = corners.map(|corner| corner[axis]);
            (a.min(b).min(c) - 1e-9).ceil() as i64..=(a.max(b).max(c) + 1e-9).floor() as i64
        };
        for (i, j) in lines(u).flat_map(|i| lines(v).map(move |j| (i as f64, j as f64))) {
            let cross = |p: Vec3, q: Vec3| (p[u] - i) * (q[v] - j) - (p[v] - j) * (q[u] - i);
            let weights = [0, 1, 2].map(|at| cross(corners[(at + 1) % 3], corners[(at + 2) % 3]));
            let weights = weights.map(|weight| weight / weights.iter().sum::<f64>());
            if weights.iter().all(|&weight| weight >= -1e-9) {
                let mut point = Vec3::zeros();
                point[depth] = (0..3).map(|at| weights[at] * corners[at][depth]).sum();
                (point[u], point[v]) = (i, j);
                if seen.insert(narrow(point).map(|place| (place + 0.0).to_bits())) {
                    samples.push((widen(narrow(point)), normal));
                }
            }
        }
    }
    samples
}

/// The mean squared distance to the nearest sample, and the least and the most that its part along
/// that sample's normal can be, as ties are broken.
pub fn grid_errors(from: &[(Vec3, Vec3)], to: &[(Vec3, Vec3)]) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for (point, _) in from {
        let least =
            to.iter().map(|(other, _)| (point - other).norm_squared()).fold(f64::MAX, f64::min);
        let ties =
            to.iter().filter(|(other, _)| (point - other).norm_squared() <= least * (1.0 + 1e-5));
        let along: BTreeMap<u64, f64> = ties
            .map(|(other, normal)| (point - other).dot(normal).powi(2))
            .map(|square| (square.to_bits(), square))
            .collect();
        sums[0] += least;
        sums[1] += along.first_key_value().unwrap().1;
        sums[2] += along.last_key_value().unwrap().1;
    }
    sums.map(|sum| sum / from.len() as f64)
}
