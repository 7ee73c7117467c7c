//! Counting a mesh's irregularities, and comparing connectivities.

use std::collections::BTreeSet;

use crate::adjacency::edge_uses;
use crate::{Adjacency, Mesh, Triangle, Vec3};

/// The features of a mesh that tend to break codecs and metrics.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Topology {
    /// Groups of triangles joined by shared vertices.
    pub components: usize,
    /// Connected groups of border edges.
    pub borders: usize,
    /// Edges with one triangle.
    pub border_edges: usize,
    /// Edges with three or more triangles.
    pub non_manifold_edges: usize,
    /// Triangles without area, through a repeated index or through their positions.
    pub degenerate_triangles: usize,
    /// Vertices in no triangle.
    pub unused_vertices: usize,
}

impl Topology {
    /// Counts them. A triangle with a repeated index is left out of the edge counts.
    pub fn of(mesh: &Mesh) -> Self {
        let vertices = mesh.positions().len();
        let triangles = mesh.triangles();
        let proper: Vec<Triangle> =
            triangles.iter().copied().filter(|[a, b, c]| a != b && b != c && c != a).collect();
        let uses = edge_uses(&proper);
        let by_edge = || uses.chunk_by(|a, b| a == b);
        let border: Vec<[u32; 2]> =
            by_edge().filter(|run| run.len() == 1).map(|run| run[0]).collect();
        let mut is_used = vec![false; vertices];
        triangles.as_flattened().iter().for_each(|&vertex| is_used[vertex as usize] = true);
        let used: Vec<u32> =
            (0..vertices as u32).filter(|&vertex| is_used[vertex as usize]).collect();
        Self {
            components: count_components(&Adjacency::of_vertices(vertices, triangles), &used),
            borders: count_components(
                &Adjacency::of_edges(vertices, &border),
                border.as_flattened(),
            ),
            border_edges: border.len(),
            non_manifold_edges: by_edge().filter(|run| run.len() > 2).count(),
            degenerate_triangles: (0..triangles.len())
                .filter(|&triangle| mesh.scaled_normal(triangle) == Vec3::zeros())
                .count(),
            unused_vertices: vertices - used.len(),
        }
    }
}

fn count_components<'a>(graph: &Adjacency, among: impl IntoIterator<Item = &'a u32>) -> usize {
    let labels = graph.components();
    among.into_iter().map(|&vertex| labels[vertex as usize]).collect::<BTreeSet<_>>().len()
}

/// Whether two lists hold the same oriented triangles, up to each one's rotation and their order.
pub fn same_triangles(a: &[Triangle], b: &[Triangle]) -> bool {
    a.len() == b.len() && (std::ptr::eq(a, b) || a == b || canonical(a) == canonical(b))
}

fn canonical(triangles: &[Triangle]) -> Vec<Triangle> {
    let mut sorted: Vec<Triangle> =
        triangles.iter().map(|&[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect();
    sorted.sort_unstable();
    sorted
}
