//! Which triangle lies across each side of another. A side has the number of the corner at which it starts.

use meshbench_mesh::Triangle;

/// The corner at which a side ends.
pub(crate) fn next(corner: usize) -> usize {
    corner - corner % 3 + (corner + 1) % 3
}

/// For each side, its *twin*, which runs the other way. Where an edge has more than two sides, those of each
/// direction are paired in the order of their triangles.
pub(crate) fn twins(triangles: &[Triangle]) -> Vec<Option<u32>> {
    let vertices = triangles.as_flattened();
    let side = |corner: usize| {
        let (from, to) = (vertices[corner], vertices[next(corner)]);
        (from.min(to), from.max(to), from > to, corner as u32)
    };
    let mut sides: Vec<_> = (0..vertices.len()).map(side).collect();
    sides.sort_unstable();
    let mut twins = vec![None; vertices.len()];
    for edge in sides.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (rising, falling) = edge.split_at(edge.partition_point(|side| !side.2));
        for (one, other) in rising.iter().zip(falling) {
            twins[one.3 as usize] = Some(other.3);
            twins[other.3 as usize] = Some(one.3);
        }
    }
    twins
}
