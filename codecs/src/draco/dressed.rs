//! Welding and simplifying a frame that has an appearance.

use meshbench_mesh::search::Index;
use meshbench_mesh::{Atlas, Mesh, Point, Triangle, widen};
use meshopt::SimplifyOptions;

use super::attributes::{distinct, from_shares, proper_triangles, to_shares, with_triangles};
use super::simplify::FEWEST_TRIANGLES;
use crate::error::Result;

/// What an error of a coordinate, or of a colour from 0 to 1, weighs against one of a position as a share of the mesh's size.
const COORDINATE_WEIGHT: f32 = 1.0;
const COLOUR_WEIGHT: f32 = 0.01;

/// Merges the vertices that have the same position and colour, and drops what no proper triangle uses.
fn welded(mesh: &Mesh) -> Result<Mesh> {
    let vertices = mesh.triangles().as_flattened();
    let key = |&vertex: &u32| {
        let colour = mesh.colours().map(|colours| colours[vertex as usize]);
        (mesh.positions()[vertex as usize].map(f32::to_bits), colour)
    };
    let (corners, firsts) = distinct(vertices.iter().map(key));
    let origins: Vec<usize> = firsts.iter().map(|&corner| vertices[corner] as usize).collect();
    let positions = origins.iter().map(|&vertex| mesh.positions()[vertex]).collect();
    let joined = Mesh::new(positions, corners.as_chunks().0.to_vec())?.carrying(mesh, &origins)?;
    let proper = proper_triangles(&joined);
    if proper.is_empty() { Ok(mesh.clone()) } else { with_triangles(&joined, &proper) }
}

/// Like [`super::simplify::to_share`]. The seams of the atlas stay where they are.
pub(super) fn to_share(mesh: &Mesh, share: f64) -> Result<Mesh> {
    let mesh = welded(mesh)?;
    let target = ((mesh.triangles().len() as f64 * share).round() as usize).max(FEWEST_TRIANGLES);
    if target >= mesh.triangles().len() {
        return Ok(mesh);
    }
    // meshoptimizer takes one set of values for each vertex, and finds the seams by their equal positions.
    let vertices = mesh.triangles().as_flattened();
    let values_at = |corner: usize| match (mesh.atlas(), mesh.colours()) {
        (Some(atlas), _) => {
            let [u, v] = atlas.coordinates_of(corner / 3)[corner % 3];
            [u, v, atlas.image_of(corner / 3) as f32]
        }
        (_, colours) => to_shares(colours.map_or([0; 3], |all| all[vertices[corner] as usize])),
    };
    let keys =
        (0..vertices.len()).map(|corner| (vertices[corner], values_at(corner).map(f32::to_bits)));
    let (mut indices, firsts) = distinct(keys);
    let mut positions: Vec<Point> =
        firsts.iter().map(|&it| mesh.positions()[vertices[it] as usize]).collect();
    let mut values: Vec<[f32; 3]> = firsts.iter().map(|&corner| values_at(corner)).collect();
    let weights: &[f32] =
        if mesh.atlas().is_some() { &[COORDINATE_WEIGHT; 2] } else { &[COLOUR_WEIGHT; 3] };
    let kept = meshopt::simplify_with_update(
        &mut indices,
        &mut positions,
        values.as_flattened_mut(),
        weights,
        size_of::<[f32; 3]>(),
        None,
        3 * target,
        f32::MAX,
        SimplifyOptions::None,
        None,
    );
    if kept == 0 {
        return Ok(mesh);
    }
    let triangles: Vec<Triangle> = indices[..kept].as_chunks().0.to_vec();
    let simplified = Mesh::new(positions, triangles.clone())?;
    welded(&match mesh.atlas() {
        Some(atlas) => {
            let coordinates = values.iter().map(|&[u, v, _]| [u, v]).collect();
            let image_indices =
                triangles.iter().map(|&[first, ..]| values[first as usize][2] as u16).collect();
            simplified.with_atlas(Atlas::new(
                coordinates,
                triangles,
                image_indices,
                atlas.images().to_vec(),
            )?)?
        }
        None => simplified.with_colours(values.into_iter().map(from_shares).collect())?,
    })
}

/// About the RMS error of the vertices, from the grid's step and from simplifying this frame.
pub(super) fn vertex_error(first: &Mesh, step: f64, share: f64) -> Result<f64> {
    // Three coordinates, each with a twelfth of the squared step.
    let mut squared = step * step / 4.0;
    if share < 1.0
        && let Some(index) = Index::of_any_triangles(&to_share(first, share)?)
    {
        let used = first
            .triangles()
            .as_flattened()
            .iter()
            .map(|&it| widen(first.positions()[it as usize]));
        let hits = index.closest(&used.collect::<Vec<_>>());
        squared +=
            hits.iter().map(|hit| hit.distance * hit.distance).sum::<f64>() / hits.len() as f64;
    }
    Ok(squared.sqrt())
}
