//! Finding what stands still, and which connected pieces of the rest move rigidly, and together.

use meshbench_mesh::{Adjacency, Vec3};

use super::source::Source;
use crate::error::Result;
use crate::tools::affine::{Affine, Freedom};
use crate::tools::labels;

/// Frames that stand for the sequence.
const SAMPLES: usize = 16;

/// In units of the sequence's size: no more than the rounding of a transform in single precision.
const STILL: f64 = 1e-6;

/// The most that a rigid motion may miss a vertex by, squared and summed over the frames.
const RIGID: f64 = 2e-7;

/// A piece with fewer vertices has hardly more coordinates than a rigid motion has.
const FEWEST_RIGID: usize = 4;

/// How many motions a piece is compared with, and how many larger pieces it may belong to.
const MOST_CANDIDATES: usize = 256;

pub(super) struct Piece {
    pub vertices: Vec<u32>,
    /// The first piece that has the same rigid motion, if this one has any.
    pub rigid_with: Option<usize>,
    /// The largest piece that deforms and that it stays close to, or else itself.
    pub object: usize,
}

pub(super) struct Pieces {
    /// Largest first. Vertices that stand still are in none.
    pub pieces: Vec<Piece>,
    /// The first frame, and others evenly spread.
    pub samples: Vec<Vec<Vec3>>,
    /// How far the vertices have gone in each frame, in all.
    pub activity: Vec<f64>,
}

impl Pieces {
    pub fn of(source: &Source, neighbours: &Adjacency) -> Result<Self> {
        let first = source.get(0)?;
        let mut moves = vec![false; first.len()];
        let mut activity = vec![0.0];
        let mut last = first.clone();
        let mut samples = vec![first];
        for index in 1..source.frames() {
            let frame = source.get(index)?;
            for ((moves, now), first) in moves.iter_mut().zip(&frame).zip(&samples[0]) {
                *moves |= (now - first).norm_squared() > STILL * STILL;
            }
            activity
                .push(frame.iter().zip(&last).map(|(now, last)| (now - last).abs().sum()).sum());
            if index * SAMPLES / source.frames() >= samples.len() {
                samples.push(frame.clone());
            }
            last = frame;
        }

        let ends =
            |vertex: usize| neighbours.of(vertex).iter().map(move |&other| (vertex as u32, other));
        let edges = (0..moves.len())
            .flat_map(ends)
            .filter(|&(a, b)| moves[a as usize] && moves[b as usize]);
        let mut members = labels::members(&Adjacency::of_pairs(moves.len(), edges).components());
        members.retain(|vertices| moves[vertices[0] as usize]);
        members.sort_by_key(|vertices| std::cmp::Reverse(vertices.len()));
        let piece = |(object, vertices)| Piece { vertices, rigid_with: None, object };
        let mut pieces = Self {
            pieces: members.into_iter().enumerate().map(piece).collect(),
            samples,
            activity,
        };
        pieces.find_rigid(source)?;
        pieces.find_objects();
        Ok(pieces)
    }

    fn find_rigid(&mut self, source: &Source) -> Result<()> {
        let Self { pieces, samples, .. } = self;
        let (first, frames) = (&samples[0], source.frames());
        let fit = |piece: &Piece, frame: &[Vec3]| {
            Affine::fit(Freedom::Rigid, &piece.vertices, first, frame)
        };
        let miss = |piece: &Piece, map: &Affine, frame: &[Vec3]| {
            let of =
                |&at: &u32| (map.apply(first[at as usize]) - frame[at as usize]).norm_squared();
            piece.vertices.iter().map(of).sum::<f64>() / piece.vertices.len() as f64
        };
        let mut hopefuls: Vec<(usize, f64)> = (0..pieces.len())
            .filter(|&index| pieces[index].vertices.len() >= FEWEST_RIGID)
            .map(|index| (index, 0.0))
            .collect();
        for index in 1..frames {
            if hopefuls.is_empty() {
                break;
            }
            let frame = source.get(index)?;
            hopefuls.retain_mut(|(piece, error)| {
                *error += miss(&pieces[*piece], &fit(&pieces[*piece], &frame), &frame);
                *error < RIGID
            });
        }
        let mut motions: Vec<(usize, Vec<Affine>)> = Vec::new();
        for (index, _) in hopefuls {
            let follows = |(_, maps): &&(usize, Vec<Affine>)| {
                let mut pairs = maps.iter().zip(samples.iter()).rev();
                pairs.all(|(map, frame)| miss(&pieces[index], map, frame) < RIGID / frames as f64)
            };
            let leader =
                motions.iter().take(MOST_CANDIDATES).find(follows).map(|&(leader, _)| leader);
            if leader.is_none() && motions.len() < MOST_CANDIDATES {
                motions.push((
                    index,
                    samples.iter().map(|frame| fit(&pieces[index], frame)).collect(),
                ));
            }
            pieces[index].rigid_with = Some(leader.unwrap_or(index));
        }
        Ok(())
    }

    /// Eyes stay inside the head's box, and clothes around the body's.
    fn find_objects(&mut self) {
        let mut hosts: Vec<(usize, Vec<[Vec3; 2]>)> = Vec::new();
        for (index, piece) in self.pieces.iter_mut().enumerate() {
            let bounds = |frame: &Vec<Vec3>| {
                let start = [frame[piece.vertices[0] as usize]; 2];
                let points = piece.vertices.iter().map(|&vertex| frame[vertex as usize]);
                points.fold(start, |[low, high], point| [low.inf(&point), high.sup(&point)])
            };
            let boxes: Vec<[Vec3; 2]> = self.samples.iter().map(bounds).collect();
            let touches = |(_, others): &&(usize, Vec<[Vec3; 2]>)| {
                boxes
                    .iter()
                    .zip(others)
                    .all(|(one, other)| one[0] <= other[1] && other[0] <= one[1])
            };
            piece.object = hosts.iter().find(touches).map_or(index, |&(object, _)| object);
            if piece.rigid_with.is_none() && hosts.len() < MOST_CANDIDATES {
                hosts.push((piece.object, boxes));
            }
        }
    }
}
