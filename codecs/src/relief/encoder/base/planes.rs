//! Finding the planes of a faceted base, and choosing how finely each plane and each vertex is sent.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use crate::relief::encoder::scan::shape::{Shape, across};
use crate::relief::stream::facets::{EXPONENTS, Facet, Freedom, Guide, Plane, step_of};
use crate::relief::tools::subdivision::LEAST_NORMAL;
use crate::tools::scale::nearest;

/// A vertex joins a plane if moving it there adds less error than this many bits are worth.
const JOINING_BITS: f64 = 4.0;

/// Once the plane is rounded, and with the vertex's other planes, the limit is this many bits.
const STAYING_BITS: f64 = 6.0;

/// A plane pays for itself if it has so many vertices.
const FEWEST_ON_PLANE: usize = 7;

/// A triangle belongs to a plane only if the cosine between their normals is above this.
const LEAST_COSINE: f64 = 0.95;

/// Moving one corner of a triangle by a step makes an error of its cross product's length over this.
const CROSS_PER_ERROR: f64 = 12.0;

/// Each vertex resists any move like so many square steps of area.
const LEAST_STIFFNESS: f64 = 2.0;

/// A uniform quantiser is at its best where the square of its step, times the error's curvature, is so many times the price of a bit: 6 / ln 2.
const STEP_A_PRICE: f64 = 6.0 / std::f64::consts::LN_2;

/// Exponents are tried so far on either side of the ideal one.
const EXPONENT_REACH: i64 = 2;

/// About the bits that another exponent than the usual one takes, and those of a coordinate other than zero besides its length.
const CHANGE_BITS: f64 = 1.5;
const NONZERO_BITS: f64 = 2.0;

pub(crate) struct Planes {
    points: Vec<Vec3>,
    /// The error of each vertex's moves.
    stiffness: Vec<Matrix3<f64>>,
    facets: Vec<Facet>,
    facets_of: Vec<Vec<usize>>,
    /// The stream's number for each facet that has been sent.
    numbers: Vec<Option<usize>>,
    /// The error that a bit is worth.
    price: f64,
}

/// A vertex's error by its coordinates, of which so many are free. The others are held at zero.
struct Quadratic {
    free: usize,
    curvatures: Matrix3<f64>,
    /// Where it is least, and what it is there.
    ideal: Vec3,
    least: f64,
}

/// A plane that grows over the base.
#[derive(Default)]
struct Growth {
    triangles: Vec<usize>,
    cross: Vec3,
    /// The middles, weighted by the crosses' lengths.
    moment: Vec3,
    weight: f64,
}

impl Growth {
    fn add(&mut self, shape: &Shape, triangle: usize) {
        let cross = shape.cross(triangle);
        self.triangles.push(triangle);
        self.cross += cross;
        self.moment += shape.middle(triangle) * cross.norm();
        self.weight += cross.norm();
    }

    /// Its normal and its centre.
    fn plane(&self) -> (Vec3, Vec3) {
        (
            self.cross.try_normalize(LEAST_NORMAL).unwrap_or_default(),
            self.moment / (self.weight + LEAST_NORMAL),
        )
    }
}

fn exponent_for(curvature: f64, price: f64) -> i64 {
    let ideal = libm::log2(STEP_A_PRICE * price / curvature) / 2.0;
    nearest(ideal.clamp(EXPONENTS[0] as f64, EXPONENTS[1] as f64))
}

impl Planes {
    /// The shape's vertices are in the stream's order.
    pub fn of(shape: &Shape, price: f64) -> Self {
        let mut stiffness = vec![Matrix3::identity() * LEAST_STIFFNESS; shape.points.len()];
        for (triangle, corners) in shape.triangles.iter().enumerate() {
            let cross = shape.cross(triangle);
            let normal = cross.try_normalize(LEAST_NORMAL).unwrap_or_default();
            for &corner in corners {
                stiffness[corner as usize] += normal * cross.transpose() / CROSS_PER_ERROR;
            }
        }
        let mut planes = Self {
            points: shape.points.clone(),
            stiffness,
            facets: Vec::new(),
            facets_of: vec![Vec::new(); shape.points.len()],
            numbers: Vec::new(),
            price,
        };
        let across = across(shape.points.len(), &shape.triangles);
        let mut seeds: Vec<usize> = (0..shape.triangles.len()).collect();
        seeds.sort_by_cached_key(|&at| std::cmp::Reverse(shape.cross(at).norm().to_bits()));
        let mut is_taken = vec![false; seeds.len()];
        for seed in seeds {
            if !std::mem::replace(&mut is_taken[seed], true) {
                let growth = planes.grown(shape, &across, seed, &mut is_taken);
                planes.keep(shape, &growth);
            }
        }
        planes
    }

    fn grown(
        &self,
        shape: &Shape,
        across: &[[u32; 3]],
        seed: usize,
        is_taken: &mut [bool],
    ) -> Growth {
        let mut growth = Growth::default();
        growth.add(shape, seed);
        let mut done = 0;
        while let Some(&triangle) = growth.triangles.get(done) {
            done += 1;
            for other in across[triangle].map(|other| other as usize) {
                let (normal, centre) = growth.plane();
                let is_close = |&corner: &u32| {
                    let height = normal.dot(&(self.points[corner as usize] - centre));
                    let curvature = normal.dot(&(self.stiffness[corner as usize] * normal));
                    curvature * height * height < JOINING_BITS * self.price
                };
                let cross = shape.cross(other);
                let is_level = cross.dot(&normal) >= LEAST_COSINE * cross.norm();
                if !is_taken[other] && is_level && shape.triangles[other].iter().all(is_close) {
                    is_taken[other] = true;
                    growth.add(shape, other);
                }
            }
        }
        growth
    }

    fn quadratic(&self, vertex: usize, freedom: &Freedom) -> Quadratic {
        let mut axes = Matrix3::zeros();
        let free = freedom.axes();
        free.iter().enumerate().for_each(|(column, axis)| axes.set_column(column, axis));
        let (stiffness, lever) = (self.stiffness[vertex], self.points[vertex] - freedom.origin);
        let mut curvatures = axes.tr_mul(&(stiffness * axes));
        (free.len()..3).for_each(|unused| curvatures[(unused, unused)] = 1.0);
        let ideal =
            curvatures.try_inverse().unwrap_or_default() * axes.tr_mul(&(stiffness * lever));
        let miss = axes * ideal - lever;
        Quadratic { free: free.len(), curvatures, ideal, least: miss.dot(&(stiffness * miss)) }
    }

    /// Makes a facet of it, if it has enough vertices.
    fn keep(&mut self, shape: &Shape, growth: &Growth) {
        let mut vertices: Vec<u32> =
            growth.triangles.iter().flat_map(|&at| shape.triangles[at]).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let (normal, centre) = growth.plane();
        if vertices.len() < FEWEST_ON_PLANE || normal == Vec3::zeros() {
            return;
        }
        let area = growth.weight / 2.0;
        // Each of the two slopes has half of the moment of inertia.
        let mut inertia = 0.0;
        for &triangle in &growth.triangles {
            let levers = shape.corners(triangle).map(|corner| corner - centre);
            let squares = levers.iter().map(Vec3::norm_squared).sum::<f64>()
                + levers.iter().sum::<Vec3>().norm_squared();
            inertia += shape.cross(triangle).norm() / 2.0 * squares / CROSS_PER_ERROR / 2.0;
        }
        for vertex in vertices {
            self.facets_of[vertex as usize].push(self.facets.len());
        }
        let exponents = [inertia, area].map(|curvature| exponent_for(curvature, self.price));
        self.facets.push(Facet { normal, centre, exponents });
        self.numbers.push(None);
    }
}

impl Guide for Planes {
    fn anchor(&self, vertex: usize, points: &[Vec3]) -> usize {
        let distance = |&at: &usize| (points[at] - self.points[vertex]).norm().to_bits();
        (0..points.len()).min_by_key(distance).unwrap_or(0)
    }

    fn lies_on(&self, vertex: usize, freedom: &Freedom, plane: &Plane) -> bool {
        let error = |freedom: &Freedom| self.quadratic(vertex, freedom).least;
        freedom
            .confined(plane)
            .is_some_and(|it| error(&it) - error(freedom) < STAYING_BITS * self.price)
    }

    fn further(
        &mut self,
        vertex: usize,
        freedom: &Freedom,
        sent: &[Plane],
    ) -> Option<(usize, Facet)> {
        let fits = |&&facet: &&usize| {
            let Facet { normal, centre, .. } = self.facets[facet];
            let exact = Plane { normal, height: normal.dot(&centre) };
            self.lies_on(
                vertex,
                freedom,
                self.numbers[facet].map_or(&exact, |number| &sent[number]),
            )
        };
        let &facet = self.facets_of[vertex].iter().find(fits)?;
        Some((*self.numbers[facet].get_or_insert(sent.len()), self.facets[facet]))
    }

    fn place(&self, vertex: usize, freedom: &Freedom, usual: i64) -> (i64, [i64; 3]) {
        let Quadratic { curvatures, ideal, free, .. } = self.quadratic(vertex, freedom);
        let mean = curvatures.diagonal().rows(0, free).mean();
        let middle = exponent_for(mean, self.price);
        let mut best = (f64::INFINITY, middle, [0; 3]);
        for exponent in (middle - EXPONENT_REACH).max(EXPONENTS[0])
            ..=(middle + EXPONENT_REACH).min(EXPONENTS[1])
        {
            let step = step_of(exponent);
            let change_bits =
                if exponent == usual { 0.0 } else { CHANGE_BITS + (exponent - usual).abs() as f64 };
            // Each coordinate is rounded down and up.
            for ups in 0..1 << free {
                let values = Vec3::from_fn(|axis, _| {
                    (ideal[axis] / step).floor() + f64::from(ups >> axis & 1)
                });
                let miss = values * step - ideal;
                let bits = values
                    .map(|it| if it == 0.0 { 0.0 } else { NONZERO_BITS + libm::log2(it.abs()) });
                let cost = miss.dot(&(curvatures * miss)) + self.price * (bits.sum() + change_bits);
                if cost < best.0 {
                    best = (cost, exponent, values.map(|value| value as i64).into());
                }
            }
        }
        (best.1, best.2)
    }
}
