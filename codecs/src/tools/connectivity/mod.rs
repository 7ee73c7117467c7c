//! Valence-driven connectivity coding (Touma and Gotsman 1998), with the choice of focus of Alliez
//! and Desbrun (2001).
//!
//! Any triangle list is first made a closed manifold: it is cut where it is not one, and each hole
//! gets a dummy vertex. A region then grows over it. Knowing each vertex's valence, the decoder can
//! place most triangles without being told. Copies of cut vertices name their original, and
//! triangles with a repeated index follow as plain indices.

mod closed;
mod frontier;
mod growth;
#[cfg(test)]
mod tests;

use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES, Mesh, Triangle};

use super::entropy::{BitModel, Channel, Decoder, Encoder};
use crate::error::{Result, ensure};
use closed::ClosedMesh;
use growth::{Guide, grow};

/// Gives the mesh as the decoder will have it, without positions, and each vertex's original index.
pub(crate) fn encode(channel: &mut Encoder, mesh: &Mesh) -> Result<(Mesh, Vec<u32>)> {
    let (proper, degenerate): (Vec<Triangle>, Vec<Triangle>) =
        mesh.triangles().iter().partition(|[a, b, c]| a != b && b != c && c != a);
    let mut guide = Guide::new(ClosedMesh::of(&proper), mesh.positions().len());
    let grown = grow(channel, Some(&mut guide))?;
    let new_indices = guide.number_the_rest();
    let degenerate: Vec<Triangle> =
        degenerate.iter().map(|corners| corners.map(|old| new_indices[old as usize])).collect();
    let mut originals = vec![0; new_indices.len()];
    (0..).zip(&new_indices).for_each(|(old, &new)| originals[new as usize] = old);
    Ok((code_leftovers(channel, grown, new_indices.len(), &degenerate)?, originals))
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Mesh> {
    let mut channel = Decoder::new(bytes);
    let grown = grow(&mut channel, None)?;
    let mesh = code_leftovers(&mut channel, grown, 0, &[])?;
    ensure(!mesh.positions().is_empty(), "it has no vertices")?;
    Ok(mesh)
}

/// The vertices and triangles that the region never met, each announced by a flag of its own, so
/// that a stream cannot claim more of them than it pays for.
fn code_leftovers(
    channel: &mut impl Channel,
    (mut vertices, mut triangles): (usize, Vec<Triangle>),
    all_vertices: usize,
    degenerate: &[Triangle],
) -> Result<Mesh> {
    let mut has_more = BitModel::default();
    while channel.bit(&mut has_more, vertices < all_vertices) {
        vertices += 1;
        channel.check().and(ensure(vertices <= MAX_VERTICES, "it has too many vertices"))?;
    }
    let mut has_more = BitModel::default();
    let mut waiting = degenerate.iter();
    while channel.bit(&mut has_more, waiting.len() > 0) {
        let corners = waiting.next().copied().unwrap_or_default();
        triangles
            .push(corners.map(|vertex| channel.index(vertices.max(2), vertex as usize) as u32));
        channel
            .check()
            .and(ensure(triangles.len() <= MAX_TRIANGLES, "it has too many triangles"))?;
    }
    Ok(Mesh::new(vec![[0.0; 3]; vertices], triangles)?)
}
