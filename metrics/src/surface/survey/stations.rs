//! The points that a survey measures: each triangle's new corners, and then its centre.

use meshbench_mesh::Vec3;
use rayon::prelude::*;

use crate::tools::pair::Surface;
use crate::tools::tally::BATCH;

pub(super) struct Stations {
    pub points: Vec<Vec3>,
    /// The indices of each triangle's corners and centre among them, in the triangles' spatial order.
    pub triangles: Vec<[u32; 4]>,
}

impl Stations {
    pub fn on(surface: &Surface) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let (mesh, order) = (&surface.mesh, surface.index.spatial_order());
        let mut points = Vec::with_capacity(order.len() + mesh.positions().len());
        let mut of_vertex = vec![UNSEEN; mesh.positions().len()];
        let add = |&triangle: &u32| {
            let mut stations = [0; 4];
            let mut sum = Vec3::zeros();
            for (station, vertex) in stations.iter_mut().zip(mesh.triangles()[triangle as usize]) {
                let corner = mesh.vertex(vertex);
                let known = &mut of_vertex[vertex as usize];
                // Pushing and then cutting back avoids a branch that cannot be predicted.
                let (next, is_new) = (points.len(), *known == UNSEEN);
                points.push(corner);
                points.truncate(next + usize::from(is_new));
                *known = (*known).min(next as u32);
                *station = *known;
                sum += corner;
            }
            stations[3] = points.len() as u32;
            points.push(sum * (1.0 / 3.0));
            stations
        };
        let triangles = order.iter().map(add).collect();
        Self { points, triangles }
    }
}

/// Each point's distance and closest triangle, and the largest distance in double precision.
pub(super) fn measure(points: &[Vec3], to: &Surface) -> (Vec<(f32, u32)>, f64) {
    let mut found = vec![(0.0, 0); points.len()];
    let measure_batch = |(points, found): (&[Vec3], &mut [(f32, u32)])| {
        let mut max = 0.0f64;
        for ((&point, hit), found) in
            points.iter().zip(to.index.closest_along_curve(points)).zip(found)
        {
            if hit.distance > max {
                max = max.max(to.exact(point, hit));
            }
            *found = (hit.distance as f32, hit.index);
        }
        max
    };
    let batches = points.par_chunks(BATCH).zip(found.par_chunks_mut(BATCH));
    let max = batches.map(measure_batch).reduce(|| 0.0, f64::max);
    (found, max)
}
