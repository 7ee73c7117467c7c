//! The sideways moves of a base's creases, corners and borders, which offsets along the normals cannot make.

use meshbench_mesh::{Adjacency, Vec3};
use nalgebra::Matrix3;

use super::surface::{Hierarchy, step_for};
use crate::relief::tools::subdivision::{CROSS_PER_CORNER_AREA, LEAST_NORMAL};

/// A border resists moving sideways like a strip of this width, in steps.
const BORDER_STRIP: f64 = 1.0;

/// One direction in which a vertex of the base can be moved.
pub(crate) struct Slide {
    pub vertex: usize,
    pub direction: Vec3,
    pub step: f64,
}

/// A vertex on a crease or a border slides across it, and a corner slides both ways.
pub(super) fn slides_of(
    hierarchy: &Hierarchy,
    points: &[Vec3],
    normals: &[Vec3],
    fineness: u32,
) -> Vec<Slide> {
    let base = &hierarchy.levels[0];
    let borders = base.borders();
    let marked = base.marked();
    let stiffness = stiffness_of(hierarchy, points, &borders);
    let mut slides = Vec::new();
    for (vertex, (point, normal)) in points.iter().zip(normals).enumerate() {
        let mut ends = marked.of(vertex).iter().chain(borders.of(vertex));
        let (Some(&one), Some(&other)) = (ends.next(), ends.next()) else { continue };
        let is_corner = ends.next().is_some() || hierarchy.neighbours[0].of(vertex).len() == 2;
        let from = if is_corner { *point } else { points[other as usize] };
        let along = points[one as usize] - from;
        let Some(across) = along.cross(normal).try_normalize(LEAST_NORMAL) else { continue };
        let directions = [across, normal.cross(&across)];
        for direction in directions.into_iter().take(1 + usize::from(is_corner)) {
            let area = direction.dot(&(stiffness[vertex] * direction));
            slides.push(Slide { vertex, direction, step: step_for(0, fineness, area) });
        }
    }
    slides
}

/// For each vertex, the area that its moves take off the surface, as a quadratic form.
fn stiffness_of(hierarchy: &Hierarchy, points: &[Vec3], borders: &Adjacency) -> Vec<Matrix3<f64>> {
    let mut stiffness = vec![Matrix3::zeros(); points.len()];
    for triangle in &hierarchy.levels[0].triangles {
        let corners @ [a, b, c] = triangle.map(|corner| points[corner as usize]);
        let cross = (b - a).cross(&(c - a));
        let normal = cross.try_normalize(LEAST_NORMAL).unwrap_or_default();
        for side in 0..3 {
            let ends = [side, (side + 1) % 3].map(|corner| triangle[corner]);
            stiffness[ends[0] as usize] += normal * cross.transpose() / CROSS_PER_CORNER_AREA;
            if borders.of(ends[0] as usize).binary_search(&ends[1]).is_ok() {
                let across = (corners[(side + 1) % 3] - corners[side]).cross(&normal);
                let unit = across.try_normalize(LEAST_NORMAL).unwrap_or_default();
                for end in ends {
                    stiffness[end as usize] += unit * across.transpose() * (BORDER_STRIP / 2.0);
                }
            }
        }
    }
    stiffness
}
