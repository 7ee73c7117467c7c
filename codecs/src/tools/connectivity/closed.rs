//! Any set of proper triangles as a closed, oriented manifold of half-edges.

use meshbench_mesh::Triangle;

pub(super) const NONE: u32 = u32::MAX;

/// Half-edge `3t + i` leaves corner `i` of triangle `t`. The real triangles come first.
pub(super) struct ClosedMesh {
    pub twins: Vec<u32>,
    /// The fan that each half-edge leaves. Fans are this mesh's vertices.
    pub fans: Vec<u32>,
    pub valences: Vec<u32>,
    /// Each fan's vertex in the original, or `NONE` for a dummy.
    pub originals: Vec<u32>,
    pub real_triangles: usize,
}

pub(super) fn next(half_edge: u32) -> u32 {
    if half_edge % 3 == 2 { half_edge - 2 } else { half_edge + 1 }
}

impl ClosedMesh {
    pub fn of(triangles: &[Triangle]) -> Self {
        let mut origins = triangles.as_flattened().to_vec();
        let mut twins = pair_half_edges(&origins);
        close_holes(&mut origins, &mut twins);

        let mut fans = vec![NONE; twins.len()];
        let mut valences = Vec::new();
        let mut originals = Vec::new();
        for (start, &origin) in origins.iter().enumerate() {
            let mut half_edge = start;
            let mut valence = 0;
            while fans[half_edge] == NONE {
                fans[half_edge] = valences.len() as u32;
                half_edge = next(twins[half_edge]) as usize;
                valence += 1;
            }
            if valence > 0 {
                valences.push(valence);
                originals.push(origin);
            }
        }
        Self { twins, fans, valences, originals, real_triangles: triangles.len() }
    }
}

/// Pairs half-edges that run opposite ways along one edge. Any left over become borders.
fn pair_half_edges(origins: &[u32]) -> Vec<u32> {
    let key = |half_edge: u32| {
        let from = origins[half_edge as usize];
        let to = origins[next(half_edge) as usize];
        (
            u64::from(from.min(to)) << 33 | u64::from(from.max(to)) << 1 | u64::from(from > to),
            half_edge,
        )
    };
    let mut sorted: Vec<(u64, u32)> = (0..origins.len() as u32).map(key).collect();
    sorted.sort_unstable();
    let mut twins = vec![NONE; origins.len()];
    for edge in sorted.chunk_by(|a, b| a.0 >> 1 == b.0 >> 1) {
        let (forward, backward) = edge.split_at(edge.partition_point(|(key, _)| key & 1 == 0));
        for (&(_, a), &(_, b)) in forward.iter().zip(backward) {
            (twins[a as usize], twins[b as usize]) = (b, a);
        }
    }
    twins
}

/// Puts a triangle with a dummy apex on each border half-edge, and joins them around each hole.
fn close_holes(origins: &mut Vec<u32>, twins: &mut Vec<u32>) {
    let real = twins.len() as u32;
    let borders: Vec<u32> =
        (0..real).filter(|&half_edge| twins[half_edge as usize] == NONE).collect();
    for &border in &borders {
        twins[border as usize] = twins.len() as u32;
        origins.extend([origins[next(border) as usize], origins[border as usize], NONE]);
        twins.extend([border, NONE, NONE]);
    }
    for border in borders {
        let mut following = next(border);
        while twins[following as usize] < real {
            following = next(twins[following as usize]);
        }
        let from_apex = twins[border as usize] + 2;
        let to_apex = twins[following as usize] + 1;
        (twins[from_apex as usize], twins[to_apex as usize]) = (to_apex, from_apex);
    }
}
