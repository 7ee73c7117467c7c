//! Quadric simplification (Garland and Heckbert 1997) through meshoptimizer.

use meshbench_mesh::Mesh;
use meshopt::SimplifyOptions;

use crate::error::Result;

/// Fewer triangles than this no longer make a solid.
pub(super) const FEWEST_TRIANGLES: usize = 4;

/// Merges equal positions, as Draco's own program does, and keeps about this share of the triangles.
/// The remaining vertices move to fit the surface best.
pub(crate) fn to_share(mesh: &Mesh, share: f64) -> Result<Mesh> {
    if mesh.is_empty() {
        return Ok(mesh.clone());
    }
    let mesh = &welded(mesh)?;
    let target = ((mesh.triangles().len() as f64 * share).round() as usize).max(FEWEST_TRIANGLES);
    if target >= mesh.triangles().len() {
        return Ok(mesh.clone());
    }
    let mut indices = mesh.triangles().as_flattened().to_vec();
    let mut positions = mesh.positions().to_vec();
    let options = SimplifyOptions::Permissive;
    let kept = meshopt::simplify_with_update(
        &mut indices,
        &mut positions,
        &mut [],
        &[],
        0,
        None,
        3 * target,
        f32::MAX,
        options,
        None,
    );
    if kept == 0 {
        return Ok(mesh.clone());
    }
    indices.truncate(kept);
    let positions = meshopt::optimize_vertex_fetch(&mut indices, &positions);
    Ok(Mesh::new(positions, indices.as_chunks().0.to_vec())?)
}

fn welded(mesh: &Mesh) -> Result<Mesh> {
    let (count, remap) =
        meshopt::generate_vertex_remap(mesh.positions(), Some(mesh.triangles().as_flattened()));
    let mut triangles: Vec<_> = mesh
        .triangles()
        .iter()
        .map(|corners| corners.map(|vertex| remap[vertex as usize]))
        .collect();
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    if triangles.is_empty() {
        return Ok(mesh.clone());
    }
    Ok(Mesh::new(meshopt::remap_vertex_buffer(mesh.positions(), count, &remap), triangles)?)
}
