//! Closest points both ways between a candidate surface and the scan, as a quadratic in the
//! candidate's moves.

use meshbench_mesh::search::{Hit, Index, closest_on_triangle};
use meshbench_mesh::{Mesh, Vec3, narrow};
use nalgebra::Matrix3;

use super::shape::{Shape, area_of};
use crate::relief::tools::subdivision::Level;

/// A pair this many steps apart counts double, which holds the Hausdorff distance down.
const ALARM: f64 = 2.0;

/// The scan gets three samples for each two vertices, and at least so many.
const FEWEST_SAMPLES: usize = 4000;

/// The fractional part of the golden ratio, which spreads successive samples across a triangle.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// These keep a triangle without area, and a perfect match, from dividing by zero.
const LEAST_AREA: f64 = 1e-30;
const LEAST_MEAN_SQUARE: f64 = 1e-12;

/// A far pair counts at most so many times.
const MOST_EMPHASIS: f64 = 30.0;

/// A far pair's plane holds only near it, and trusting it further would throw out spikes. So sliding weighs up to this much more.
const FAR_SLIDING: f64 = 0.25;

/// The scan, ready to be searched and sampled.
pub(super) struct Target {
    mesh: Mesh,
    index: Index,
    /// Points evenly spread over it, with their normals.
    samples: Vec<[Vec3; 2]>,
    pub area: f64,
    /// Its vertices, and the component of each.
    vertices: Vec<Vec3>,
    components: Vec<u32>,
}

fn indexed(points: &[Vec3], triangles: &[[u32; 3]]) -> Option<(Mesh, Index)> {
    let mesh = Mesh::new(points.iter().copied().map(narrow).collect(), triangles.to_vec()).ok()?;
    let index = Index::of_triangles(&mesh)?;
    Some((mesh, index))
}

/// The search is fastest for points that follow each other closely.
fn vertices_in_order(mesh: &Mesh, index: &Index) -> Vec<u32> {
    let mut is_listed = vec![false; mesh.positions().len()];
    let corners =
        index.spatial_order().iter().flat_map(|&triangle| mesh.triangles()[triangle as usize]);
    corners.filter(|&vertex| !std::mem::replace(&mut is_listed[vertex as usize], true)).collect()
}

impl Target {
    /// `None` if it has no triangles.
    pub fn new(shape: &Shape) -> Option<Self> {
        let samples = (3 * shape.points.len() / 2).max(FEWEST_SAMPLES);
        let (mesh, index) = indexed(&shape.points, &shape.triangles)?;
        let area = area_of(&mesh);
        let per_area = samples as f64 / (area + f64::MIN_POSITIVE);
        let mut samples = Vec::with_capacity(samples + 1);
        let mut end = 0.0;
        for &triangle in index.spatial_order() {
            let [a, b, c] = mesh.corners(triangle as usize);
            let normal = mesh.scaled_normal(triangle as usize);
            let length = normal.norm() / 2.0 * per_area;
            end += length;
            while (samples.len() as f64 + 0.5) < end {
                let place = samples.len() as f64 + 0.5;
                let radius = ((end - place) / length).sqrt();
                let across = (place * GOLDEN).fract();
                samples.push([a + (b - a + (c - b) * across) * radius, normal.normalize()]);
            }
        }
        let order = vertices_in_order(&mesh, &index);
        let labels = shape.components().0;
        let vertices = order.iter().map(|&vertex| shape.points[vertex as usize]).collect();
        let components = order.iter().map(|&vertex| labels[vertex as usize]).collect();
        Some(Self { mesh, index, samples, area, vertices, components })
    }
}

/// How pairs are weighed.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// One in this many points is matched.
    pub stride: usize,
    /// The weight of sliding along the surface, against 1 for leaving it.
    pub sliding: f64,
    /// For tracking, where a pair may be false: those that face apart are left out, and those beyond this
    /// many times the RMS distance fade. Without it, a far pair counts for more than its square.
    pub fading: Option<f64>,
}

/// The integral of squared distance changes by δᵀ·stiffness·δ − 2·pull·δ when a vertex moves by δ.
pub(super) struct Matches {
    pub stiffness: Vec<Matrix3<f64>>,
    pub pulls: Vec<Vec3>,
    /// That integral in the worse direction.
    pub error: f64,
    /// The greatest distance of any pair.
    pub farthest: f64,
    /// The distance to the component of the scan that is served worst, unless pairs fade.
    pub farthest_component: f64,
}

struct Pair {
    /// From the candidate to the scan.
    offset: Vec3,
    /// The scan's.
    normal: Vec3,
    agreement: f64,
    area: f64,
    /// The candidate's vertices, with their shares.
    corners: [(u32, f64); 3],
}

impl Matches {
    /// `None` if the candidate is not finite.
    pub fn between(level: &Level, points: &[Vec3], target: &Target, rules: Rules) -> Option<Self> {
        let (mesh, index) = indexed(points, &level.triangles)?;
        let (normals, areas) = level.normals(points);
        let vertices: Vec<u32> =
            vertices_in_order(&mesh, &index).into_iter().step_by(rules.stride).collect();
        let queries: Vec<Vec3> = vertices.iter().map(|&vertex| points[vertex as usize]).collect();
        let mut pairs =
            Vec::with_capacity(vertices.len() + target.samples.len() / rules.stride + 1);
        for (&vertex, hit) in vertices.iter().zip(target.index.closest(&queries)) {
            let (point, triangle) = (points[vertex as usize], hit.index as usize);
            let normal = target
                .mesh
                .scaled_normal(triangle)
                .try_normalize(0.0)
                .unwrap_or(normals[vertex as usize]);
            pairs.push(Pair {
                offset: closest_on_triangle(point, target.mesh.corners(triangle)) - point,
                normal,
                agreement: normal.dot(&normals[vertex as usize]),
                area: areas[vertex as usize] * rules.stride as f64,
                corners: [(vertex, 1.0), (vertex, 0.0), (vertex, 0.0)],
            });
        }
        let samples = target.samples.iter().step_by(rules.stride);
        let queries: Vec<Vec3> = samples.clone().map(|[point, _]| *point).collect();
        let from_scan = |point: Vec3, normal: Vec3, hit: Hit| {
            let triangle = level.triangles[hit.index as usize];
            let places = mesh.corners(hit.index as usize);
            let closest = closest_on_triangle(point, places);
            let opposite = |a: usize, b: usize| {
                (places[a] - closest).cross(&(places[b] - closest)).norm() + LEAST_AREA
            };
            let shares = Vec3::new(opposite(1, 2), opposite(2, 0), opposite(0, 1));
            Pair {
                offset: point - closest,
                normal,
                agreement: normal.dot(&normals[triangle[shares.imax()] as usize]),
                area: target.area / queries.len() as f64,
                corners: [0, 1, 2].map(|corner| (triangle[corner], shares[corner] / shares.sum())),
            }
        };
        for (&[point, normal], hit) in samples.zip(index.closest(&queries)) {
            pairs.push(from_scan(point, normal, hit));
        }
        let integral = |pairs: &[Pair]| {
            pairs.iter().map(|pair| pair.area * pair.offset.norm_squared()).sum::<f64>()
        };
        let error = integral(&pairs[..vertices.len()]).max(integral(&pairs[vertices.len()..]));

        // Samples overlook tips, the bottoms of folds and specks, so the scan's far vertices join them.
        let mut nearest = Vec::new();
        if rules.fading.is_none() {
            let hits = index.closest(&target.vertices);
            for ((&point, &component), hit) in
                target.vertices.iter().zip(&target.components).zip(hits)
            {
                nearest.resize(nearest.len().max(component as usize + 1), f64::MAX);
                nearest[component as usize] = hit.distance.min(nearest[component as usize]);
                if hit.distance > ALARM {
                    let mut pair = from_scan(point, Vec3::zeros(), hit);
                    pair.normal = pair.offset / hit.distance;
                    pairs.push(pair);
                }
            }
        }
        let mut matches = Self {
            stiffness: vec![Matrix3::zeros(); points.len()],
            pulls: vec![Vec3::zeros(); points.len()],
            error,
            farthest_component: nearest.into_iter().fold(0.0, f64::max),
            farthest: pairs
                .iter()
                .map(|pair| pair.offset.norm_squared())
                .fold(0.0, f64::max)
                .sqrt(),
        };
        let mean_square = matches.error / (target.area + f64::MIN_POSITIVE) + LEAST_MEAN_SQUARE;
        for pair in pairs.iter().filter(|pair| rules.fading.is_none() || pair.agreement >= 0.0) {
            matches.add(pair, rules, mean_square);
        }
        Some(matches)
    }

    fn add(&mut self, pair: &Pair, rules: Rules, mean_square: f64) {
        let squared = pair.offset.norm_squared();
        // Past a border or a crease the offset is the direction that counts; close up it is noise.
        let across = if squared > mean_square { pair.offset / squared.sqrt() } else { pair.normal };
        let emphasis = match rules.fading {
            Some(reach) => 1.0 / (1.0 + squared / (reach * reach * mean_square)),
            None => (1.0 + squared / (ALARM * ALARM)).min(MOST_EMPHASIS),
        };
        let weight = 0.5 * pair.area * emphasis;
        let sliding = match rules.fading {
            Some(_) => rules.sliding,
            None => rules.sliding + FAR_SLIDING * squared / (squared + ALARM * ALARM),
        };
        let stiffness = (across * across.transpose() + Matrix3::identity() * sliding) * weight;
        let pull = stiffness * pair.offset;
        for &(vertex, share) in pair.corners.iter().filter(|(_, share)| *share > 0.0) {
            self.stiffness[vertex as usize] += stiffness * share;
            self.pulls[vertex as usize] += pull * share;
        }
    }
}
