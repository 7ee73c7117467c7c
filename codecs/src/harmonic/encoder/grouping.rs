//! The ways to group a mesh's pieces into regions, and to cut those.

use meshbench_mesh::Vec3;

use super::pieces::{Piece, Pieces};
use crate::harmonic::stream::header::Partition;
use crate::harmonic::stream::region::Kind;
use crate::tools::{clustering, labels};

/// A free region is always cut down to this many vertices, which bounds the memory of its weights.
pub(crate) const LARGEST_REGION: usize = 1 << 17;

/// This share of a vertex's mean position is taken out, so that where it goes counts for more than where it is.
const MEAN_SHARE: f64 = 0.7;

/// The region that a piece goes to.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Rigid(usize),
    Free(usize),
}

pub(super) type Grouping = fn(usize, &Piece) -> Place;

/// All together; then the rigid pieces apart, with the rest together, by object or by piece; then by object alone.
pub(super) const GROUPINGS: [Grouping; 5] = [
    |_, _| Place::Free(0),
    |_, piece| piece.rigid_with.map_or(Place::Free(0), Place::Rigid),
    |_, piece| piece.rigid_with.map_or(Place::Free(piece.object), Place::Rigid),
    |index, piece| piece.rigid_with.map_or(Place::Free(index), Place::Rigid),
    |index, piece| match piece.rigid_with {
        Some(leader) if piece.object == index => Place::Rigid(leader),
        _ => Place::Free(piece.object),
    },
];

pub(super) fn bounded(mut partition: Partition, samples: &[Vec<Vec3>]) -> Partition {
    loop {
        let finer = halved(&partition, samples, LARGEST_REGION + 1);
        if finer == partition {
            return partition;
        }
        partition = finer;
    }
}

/// Cuts each free region of at least so many vertices in two, by where they are over time. A part that
/// moves on its own then has no fields for what the other does.
pub(super) fn halved(partition: &Partition, samples: &[Vec<Vec3>], fewest: usize) -> Partition {
    let mut places = partition.labels.clone();
    let mut kinds = partition.kinds.clone();
    for (vertices, &kind) in labels::members(&partition.labels).iter().zip(&partition.kinds) {
        if kind != Kind::Affine || vertices.len() < fewest {
            continue;
        }
        let path = |&vertex: &u32| {
            let mean = samples.iter().map(|frame| frame[vertex as usize]).sum::<Vec3>()
                / samples.len() as f64;
            samples
                .iter()
                .flat_map(|frame| <[f64; 3]>::from(frame[vertex as usize] - mean * MEAN_SHARE))
                .collect()
        };
        let sides = clustering::k_means(&vertices.iter().map(path).collect::<Vec<_>>(), 2);
        for (&vertex, _) in vertices.iter().zip(sides).filter(|&(_, side)| side == 1) {
            places[vertex as usize] = kinds.len() as u32;
        }
        kinds.push(kind);
    }
    tidied(&places, |place| kinds[place])
}

fn tidied(places: &[u32], kind_of: impl Fn(usize) -> Kind) -> Partition {
    let mut labels = places.to_vec();
    labels::tidy(&mut labels);
    let kind = |members: &Vec<u32>| kind_of(places[members[0] as usize] as usize);
    Partition { kinds: labels::members(&labels).iter().map(kind).collect(), labels }
}

pub(super) fn partition(pieces: &Pieces, grouping: Grouping) -> Partition {
    // Until they are tidied, a label's remainder by three tells its kind.
    const KINDS: [Kind; 3] = [Kind::Still, Kind::Rigid, Kind::Affine];
    let mut places = vec![0; pieces.samples[0].len()];
    for (index, piece) in pieces.pieces.iter().enumerate() {
        let place = match grouping(index, piece) {
            Place::Rigid(number) => 3 * number + 1,
            Place::Free(number) => 3 * number + 2,
        };
        for &vertex in &piece.vertices {
            places[vertex as usize] = place as u32;
        }
    }
    tidied(&places, |place| KINDS[place % 3])
}
