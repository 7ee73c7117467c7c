//! The scan, ready to be searched and sampled.

use meshbench_mesh::search::Index;
use meshbench_mesh::{Point, Vec3};

use super::shape::{Shape, side_of};
use super::walk::{Ground, Terrain, narrowed};

/// A sample stands for so many square steps. But the scan gets so many for each vertex at least and at most,
/// where a small mesh counts as having the last number of vertices.
const AREA_A_SAMPLE: f64 = 10.0;
const FEWEST_A_VERTEX: f64 = 1.5;
const MOST_A_VERTEX: f64 = 3.0;
const FEWEST_VERTICES: usize = 3000;

/// The fractional part of the golden ratio, which spreads successive samples across a triangle.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A border, and an edge whose normals have a lower cosine than the first number, gets a tip every so many steps.
const RIDGE_COSINE: f64 = 0.7;
const TIP_SPACING: f64 = 3.0;

/// A scan is two-sided if more than this share of its triangles have a back.
const TWO_SIDED_SHARE: f64 = 0.02;

pub(crate) struct Target {
    /// Its vertices and triangles follow a space-filling curve, so each lies near the one before.
    pub shape: Shape,
    positions: Vec<Point>,
    pub terrain: Terrain,
    /// Of each triangle. One without area has none, which is given as zero.
    pub normals: Vec<Vec3>,
    pub areas: Vec<f64>,
    /// Points evenly spread over it, each with its triangle.
    pub samples: Vec<(Vec3, u32)>,
    pub area: f64,
    /// Its vertices, and then points along its long sharp edges. That is where the greatest distances are. Each comes with a triangle.
    pub tips: Vec<(Vec3, u32)>,
    /// Whether so much of it has a back that the way in which it faces says nothing.
    pub is_two_sided: bool,
    /// The component of each vertex.
    pub components: Vec<u32>,
}

impl Target {
    /// `None` if it has no triangles.
    pub fn new(shape: &Shape) -> Option<Self> {
        let middles: Vec<Vec3> = (0..shape.triangles.len()).map(|at| shape.middle(at)).collect();
        let shape = shape.part(
            Index::of_points(&narrowed(&middles)?)?.spatial_order().iter().map(|&at| at as usize),
        );
        let crosses: Vec<Vec3> = (0..shape.triangles.len()).map(|at| shape.cross(at)).collect();
        let area = crosses.iter().map(|cross| cross.norm() / 2.0).sum::<f64>();
        let vertices = shape.points.len().max(FEWEST_VERTICES) as f64;
        let count = (area / AREA_A_SAMPLE)
            .clamp(FEWEST_A_VERTEX * vertices, MOST_A_VERTEX * vertices)
            as usize;
        let per_area = count as f64 / (area + f64::MIN_POSITIVE);
        let mut samples = Vec::with_capacity(count + 1);
        let mut end = 0.0;
        for (triangle, cross) in crosses.iter().enumerate() {
            let [a, b, c] = shape.corners(triangle);
            let length = cross.norm() / 2.0 * per_area;
            end += length;
            while (samples.len() as f64 + 0.5) < end {
                let place = samples.len() as f64 + 0.5;
                let radius = ((end - place) / length).sqrt();
                let across = (place * GOLDEN).fract();
                samples.push((a + (b - a + (c - b) * across) * radius, triangle as u32));
            }
        }
        let terrain = Terrain::new(&shape.points, &shape.triangles)?;
        let normals: Vec<Vec3> =
            crosses.iter().map(|it| it.try_normalize(0.0).unwrap_or_default()).collect();
        let backs = shape.marks.iter().filter(|marks| marks.has_back).count();
        Some(Self {
            is_two_sided: backs as f64 > TWO_SIDED_SHARE * shape.triangles.len() as f64,
            positions: narrowed(&shape.points)?,
            tips: tips(&shape, &terrain.across, &normals),
            terrain,
            normals,
            areas: crosses.iter().map(|cross| cross.norm() / 2.0).collect(),
            samples,
            area,
            components: shape.components(),
            shape,
        })
    }

    pub fn ground(&self) -> Ground<'_> {
        self.terrain.posed(&self.shape.points, &self.positions)
    }
}

fn tips(shape: &Shape, across: &[[u32; 3]], normals: &[Vec3]) -> Vec<(Vec3, u32)> {
    let mut tips: Vec<(Vec3, u32)> = shape.points.iter().map(|&point| (point, 0)).collect();
    let mut ridges = Vec::new();
    for (triangle, others) in across.iter().enumerate() {
        for (corner, other) in others.iter().map(|&other| other as usize).enumerate() {
            tips[shape.triangles[triangle][corner] as usize].1 = triangle as u32;
            if other == triangle
                || other > triangle && normals[triangle].dot(&normals[other]) < RIDGE_COSINE
            {
                ridges.push((
                    side_of(shape.triangles[triangle], corner)
                        .map(|end| shape.points[end as usize]),
                    triangle as u32,
                ));
            }
        }
    }
    let length: f64 = ridges.iter().map(|([from, to], _)| (to - from).norm()).sum();
    let spacing = TIP_SPACING.max(length / shape.points.len().max(FEWEST_VERTICES) as f64);
    for ([from, to], triangle) in ridges {
        let parts = ((to - from).norm() / spacing).ceil() as usize;
        tips.extend((1..parts).map(|part| (from.lerp(&to, part as f64 / parts as f64), triangle)));
    }
    tips
}
