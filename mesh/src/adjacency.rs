//! Which vertices share an edge.

use crate::Triangle;

/// Each edge once, smaller index first, sorted. A vertex is never joined to itself.
pub fn edges(triangles: &[Triangle]) -> Vec<[u32; 2]> {
    let mut edges = edge_uses(triangles);
    edges.dedup();
    edges
}

/// Like [`edges`], but an edge appears once for each triangle side that lies on it.
pub(crate) fn edge_uses(triangles: &[Triangle]) -> Vec<[u32; 2]> {
    let mut keys: Vec<u64> = (triangles.iter())
        .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
        .filter(|(a, b)| a != b)
        .map(|(a, b)| u64::from(a.min(b)) << u32::BITS | u64::from(a.max(b)))
        .collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| [(key >> u32::BITS) as u32, key as u32]).collect()
}

/// A list of indices for each vertex, packed into one array.
#[derive(Debug, Clone)]
pub struct Adjacency {
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl Adjacency {
    /// Each vertex's neighbours, in increasing order.
    pub fn of_vertices(vertex_count: usize, triangles: &[Triangle]) -> Self {
        Self::of_edges(vertex_count, &edges(triangles))
    }

    /// Each vertex's neighbours in a graph that lists every edge once.
    pub fn of_edges(vertex_count: usize, edges: &[[u32; 2]]) -> Self {
        Self::of_pairs(vertex_count, edges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]))
    }

    /// Groups `(vertex, entry)` pairs by vertex, keeping their order.
    pub fn of_pairs(vertex_count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0u32; vertex_count + 1];
        pairs.clone().for_each(|(vertex, _)| starts[vertex as usize + 1] += 1);
        (0..vertex_count).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let mut entries = vec![0; starts[vertex_count] as usize];
        let mut next = starts.clone();
        pairs.for_each(|(vertex, entry)| {
            entries[next[vertex as usize] as usize] = entry;
            next[vertex as usize] += 1;
        });
        Self { starts, entries }
    }

    /// How many vertices have a list.
    pub fn vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// One vertex's list.
    #[inline]
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.entries[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// Each vertex's connected component, numbered in order of their first vertices.
    pub fn components(&self) -> Vec<u32> {
        let mut labels = vec![u32::MAX; self.vertex_count()];
        let mut count = 0;
        for seed in 0..labels.len() {
            if labels[seed] != u32::MAX {
                continue;
            }
            labels[seed] = count;
            let mut pending = vec![seed];
            while let Some(vertex) = pending.pop() {
                for &next in self.of(vertex) {
                    if std::mem::replace(&mut labels[next as usize], count) == u32::MAX {
                        pending.push(next as usize);
                    }
                }
            }
            count += 1;
        }
        labels
    }
}
