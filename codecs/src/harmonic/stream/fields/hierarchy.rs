//! Ordering the vertices from coarse to fine, and choosing the earlier ones that predict each.
//!
//! Neighbouring clusters merge in rounds, cheapest first by Ward's criterion. One of the two
//! representatives stays, and those that leave in a round make a level.

use std::ops::Range;

use meshbench_mesh::{Adjacency, Vec3};

use crate::harmonic::tools::lanes::Lanes;

/// The vertices that one prediction draws on.
pub(crate) const STENCIL: usize = 16;

/// Vertices that are looked at to find those.
const CANDIDATES: usize = 28;

/// Edges followed out of one vertex, which bounds the work at a hub.
const WIDEST_FAN: usize = 32;

/// The bits of each coordinate in a Morton code.
const MORTON_BITS: u32 = 16;

/// Keeps a region that is one point from dividing by zero.
const LEAST_SIDE: f64 = 1e-9;

/// A round aims to merge one cluster in so many, and at least one in so many.
const MERGED_ONE_IN: usize = 3;
const FEWEST_ONE_IN: usize = 6;

/// The search for a stencil stops after so many clusters.
const MOST_EXPANDED: usize = 4 * CANDIDATES;

/// From here on, vertices are counted by their rank in coding order.
pub(crate) struct Hierarchy {
    /// The mesh's vertex at each rank.
    pub vertices: Vec<u32>,
    pub levels: Vec<Range<usize>>,
    /// Nearest first. Where there are too few, they repeat. The first vertex's is unused.
    pub stencils: Vec<[u32; STENCIL]>,
}

struct Cluster {
    vertex: u32,
    centre: Vec3,
    mass: f64,
}

impl Hierarchy {
    /// `shape` has rough positions, in any linear coordinates.
    pub fn new(neighbours: &Adjacency, shape: &[Vec3]) -> Self {
        let mut clusters = clusters_of(shape);
        let mut edges = connected_edges(neighbours, shape);
        let mut rounds: Vec<Vec<(u32, [u32; STENCIL])>> = Vec::new();
        while clusters.len() > 1 {
            let keepers = merge(&mut clusters, &edges, shape);
            rounds.push(stencils(
                &clusters,
                &keepers,
                &Adjacency::of_edges(clusters.len(), &edges),
                shape,
            ));
            let mut new_indices = vec![0; clusters.len()];
            (0..clusters.len())
                .filter(|&index| keepers[index] == index)
                .zip(0..)
                .for_each(|(old, new)| new_indices[old] = new);
            edges.iter_mut().flatten().for_each(|end| *end = new_indices[keepers[*end as usize]]);
            edges = distinct(edges);
            clusters = clusters
                .into_iter()
                .enumerate()
                .filter(|(index, _)| keepers[*index] == *index)
                .map(|(_, cluster)| cluster)
                .collect();
        }
        rounds.push(vec![(clusters[0].vertex, [clusters[0].vertex; STENCIL])]);

        let (vertices, stencils): (Vec<u32>, Vec<[u32; STENCIL]>) =
            rounds.iter().rev().flatten().copied().unzip();
        let mut ranks = vec![0; vertices.len()];
        (0..).zip(&vertices).for_each(|(rank, &vertex)| ranks[vertex as usize] = rank);
        let levels = rounds
            .iter()
            .rev()
            .scan(0, |end, round| Some(std::mem::replace(end, *end + round.len())..*end))
            .collect();
        Self {
            vertices,
            levels,
            stencils: stencils
                .into_iter()
                .map(|stencil| stencil.map(|vertex| ranks[vertex as usize]))
                .collect(),
        }
    }

    /// One level, in the order of the indices. It shows what a hierarchy gains.
    pub fn flat(neighbours: &Adjacency, shape: &[Vec3]) -> Self {
        let keepers: Vec<usize> = (0..shape.len()).map(|vertex| vertex.saturating_sub(1)).collect();
        let later = stencils(&clusters_of(shape), &keepers, neighbours, shape);
        let (vertices, stencils) = [(0, [0; STENCIL])].into_iter().chain(later).unzip();
        Self { vertices, levels: vec![0..1, 1..shape.len()], stencils }
    }

    /// Some fields, each by vertex, as lanes by rank.
    pub fn by_rank(&self, fields: &[Vec<f32>]) -> Vec<Lanes> {
        let mut lanes = vec![Lanes::ZERO; self.vertices.len()];
        for (lanes, &vertex) in lanes.iter_mut().zip(&self.vertices) {
            for (lane, field) in lanes.0.iter_mut().zip(fields) {
                *lane = field[vertex as usize];
            }
        }
        lanes
    }

    /// The inverse of [`Self::by_rank`], for the first `count` lanes.
    pub fn by_vertex(&self, lanes: &[Lanes], count: usize) -> Vec<Vec<f32>> {
        let mut fields = vec![vec![0.0; lanes.len()]; count];
        for (lanes, &vertex) in lanes.iter().zip(&self.vertices) {
            for (field, lane) in fields.iter_mut().zip(lanes.0) {
                field[vertex as usize] = lane;
            }
        }
        fields
    }
}

fn clusters_of(shape: &[Vec3]) -> Vec<Cluster> {
    (0..).zip(shape).map(|(vertex, &centre)| Cluster { vertex, centre, mass: 1.0 }).collect()
}

fn distinct(edges: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    let mut keys: Vec<u64> = edges
        .into_iter()
        .filter(|[a, b]| a != b)
        .map(|[a, b]| u64::from(a.min(b)) << 32 | u64::from(a.max(b)))
        .collect();
    keys.sort_unstable();
    keys.dedup();
    keys.into_iter().map(|key| [(key >> 32) as u32, key as u32]).collect()
}

/// The mesh's edges, and links between components wherever they follow each other on a Morton curve.
fn connected_edges(neighbours: &Adjacency, shape: &[Vec3]) -> Vec<[u32; 2]> {
    let (low, high) = shape
        .iter()
        .fold((shape[0], shape[0]), |(low, high), point| (low.inf(point), high.sup(point)));
    let cells_per_unit = f64::from((1 << MORTON_BITS) - 1) / (high - low).max().max(LEAST_SIDE);
    let morton = |&vertex: &u32| {
        let cell = ((shape[vertex as usize] - low) * cells_per_unit).map(|place| place as u64);
        (0..MORTON_BITS).fold(0, |code, bit| {
            code | (cell.x >> bit & 1 | (cell.y >> bit & 1) << 1 | (cell.z >> bit & 1) << 2)
                << (3 * bit)
        })
    };
    let components = neighbours.components();
    let mut along_curve = Vec::new();
    if components.iter().any(|&component| component > 0) {
        along_curve.extend(0..shape.len() as u32);
        along_curve.sort_by_cached_key(morton);
    }
    let links = along_curve
        .windows(2)
        .filter(|pair| components[pair[0] as usize] != components[pair[1] as usize])
        .map(|pair| [pair[0], pair[1]]);
    let edges = (0..shape.len() as u32).flat_map(|a| {
        neighbours.of(a as usize).iter().filter(move |&&b| a < b).map(move |&b| [a, b])
    });
    distinct(edges.chain(links).collect())
}

/// Merges about a third of the clusters into others. Gives the index that each now belongs to.
fn merge(clusters: &mut [Cluster], edges: &[[u32; 2]], shape: &[Vec3]) -> Vec<usize> {
    let cost = |[a, b]: [&Cluster; 2]| {
        ((a.centre - b.centre).norm_squared() * a.mass * b.mass / (a.mass + b.mass)) as f32
    };
    let mut by_cost: Vec<u64> = (0..)
        .zip(edges)
        .map(|(index, edge)| {
            u64::from(cost(edge.map(|end| &clusters[end as usize])).to_bits()) << 32 | index
        })
        .collect();
    by_cost.sort_unstable();
    let count = clusters.len();
    let mut merged = 0;
    let mut keepers: Vec<usize> = (0..count).collect();
    let mut is_touched = vec![false; count];
    // Around a hub only one pair can be matched, so a second sweep lets clusters take in several.
    for (may_grow, goal) in [(false, count.div_ceil(MERGED_ONE_IN)), (true, count / FEWEST_ONE_IN)]
    {
        for [a, b] in by_cost.iter().map(|&key| edges[key as u32 as usize].map(|end| end as usize))
        {
            if merged >= goal
                || is_touched[a] && is_touched[b]
                || (is_touched[a] || is_touched[b]) && !may_grow
            {
                continue;
            }
            let [a, b] = [keepers[a], keepers[b]];
            let mass = clusters[a].mass + clusters[b].mass;
            let centre = (clusters[a].centre * clusters[a].mass
                + clusters[b].centre * clusters[b].mass)
                / mass;
            let offset =
                |cluster: usize| (shape[clusters[cluster].vertex as usize] - centre).norm_squared();
            let (keeper, leaver) = if is_touched[a] || !is_touched[b] && offset(a) <= offset(b) {
                (a, b)
            } else {
                (b, a)
            };
            (clusters[keeper].centre, clusters[keeper].mass) = (centre, mass);
            (keepers[leaver], is_touched[a], is_touched[b]) = (keeper, true, true);
            merged += 1;
        }
    }
    keepers
}

/// For each leaving vertex, the nearest of the first earlier ones that a breadth-first search meets.
fn stencils(
    clusters: &[Cluster],
    keepers: &[usize],
    graph: &Adjacency,
    shape: &[Vec3],
) -> Vec<(u32, [u32; STENCIL])> {
    let mut seen_by = vec![usize::MAX; clusters.len()];
    let mut queue = Vec::new();
    let mut found = Vec::new();
    let stencil = |leaver: usize| {
        let vertex = clusters[leaver].vertex;
        let mut visited = 0;
        let candidate = |cluster: usize| {
            let other = clusters[cluster].vertex;
            u64::from(
                ((shape[other as usize] - shape[vertex as usize]).norm_squared() as f32).to_bits(),
            ) << 32
                | u64::from(other)
        };
        (seen_by[leaver], seen_by[keepers[leaver]]) = (leaver, leaver);
        queue.splice(.., [leaver, keepers[leaver]]);
        found.splice(.., [candidate(keepers[leaver])]);
        while found.len() < CANDIDATES && visited < queue.len().min(MOST_EXPANDED) {
            for next in graph.of(queue[visited]).iter().take(WIDEST_FAN).map(|&next| next as usize)
            {
                if std::mem::replace(&mut seen_by[next], leaver) != leaver {
                    queue.push(next);
                    found.extend((keepers[next] == next || next < leaver).then(|| candidate(next)));
                }
            }
            visited += 1;
        }
        found.sort_unstable();
        (vertex, std::array::from_fn(|slot| found[slot % found.len()] as u32))
    };
    (0..clusters.len()).filter(|&index| keepers[index] != index).map(stencil).collect()
}
