//! Key nodes that ignore the motion, and placing nodes on a mesh's vertices.

use meshbench_mesh::search::Index;
use meshbench_mesh::{Mesh, Vec3, narrow};

use crate::deformation::matching::points_of;
use crate::draco::simplify;
use crate::error::Result;

/// Adds the vertex farthest from those chosen, until there are `count` or no vertex is left apart.
pub(super) fn fill_uniformly(points: &[Vec3], mut chosen: Vec<usize>, count: usize) -> Vec<usize> {
    let mut distances = vec![f64::MAX; points.len()];
    for rank in 0..count {
        if rank == chosen.len() {
            let farthest = (0..points.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            chosen.extend(farthest.filter(|&vertex| distances[vertex] > 0.0));
        }
        let Some(&newest) = chosen.get(rank) else { break };
        distances.iter_mut().zip(points).for_each(|(distance, point)| {
            *distance = distance.min((point - points[newest]).norm_squared())
        });
    }
    chosen
}

pub(super) fn uniform(points: &[Vec3], count: usize) -> Vec<Vec3> {
    fill_uniformly(points, Vec::new(), count).into_iter().map(|vertex| points[vertex]).collect()
}

/// The vertices of a simplified copy. Where borders keep it from getting that small, it is thinned evenly.
pub(super) fn simplified(mesh: &Mesh, count: usize) -> Result<Vec<Vec3>> {
    let coarse = simplify::to_share(mesh, 2.0 * count as f64 / mesh.triangles().len() as f64)?;
    Ok(uniform(&points_of(&coarse), count))
}

/// The nearest vertex to each node, in increasing order. Nodes that land on one vertex are replaced.
pub(super) fn onto_vertices(nodes: &[Vec3], points: &[Vec3]) -> Vec<usize> {
    let index = Index::of_points(&points.iter().copied().map(narrow).collect::<Vec<_>>());
    let mut vertices: Vec<usize> =
        index.iter().flat_map(|index| index.closest(nodes)).map(|hit| hit.index as usize).collect();
    vertices.sort_unstable();
    vertices.dedup();
    let mut vertices = fill_uniformly(points, vertices, nodes.len());
    vertices.sort_unstable();
    vertices
}
