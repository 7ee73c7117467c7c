//! Cutting a base into charts. Each triangle starts as one, and the smallest chart joins a neighbour for as long
//! as the seam that this closes is worth the distortion.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use meshbench_mesh::{Adjacency, Triangle, Vec3};

use super::chart::Chart;
use super::flatten::{Place, Rest, relax, rigid_fit};
use crate::tools::twins::{next, twins};

/// The distortion, in square steps, that closing one step of seam is worth.
const SEAM_PRICE: f64 = 8.0;

/// No triangle may shrink below this share of its area, unless that loses less than so many square steps.
const LEAST_SHARE: f64 = 0.15;
const FORGIVEN_AREA: f64 = 12.0;

/// A chart tries so many neighbours, and relaxes for so many rounds with each.
const MOST_TRIES: usize = 4;
const ROUNDS: usize = 3;

/// All tries together may take in each triangle so many times, which bounds the work on any base.
const MOST_WORK: usize = 100;

/// A piece with less than this share of the area of its origin may join any other.
const STRAY_SHARE: f64 = 0.3;

#[derive(Default)]
struct Piece {
    chart: Chart,
    /// The chart of the frame before that it is to follow, if any.
    origin: Option<usize>,
    area: f64,
    distortion: f64,
}

/// A connected run of edges between two charts.
struct Seam {
    /// The other piece.
    with: usize,
    length: f64,
    /// Each vertex's index among the places of the one chart, and of the other.
    pairs: Vec<[u32; 2]>,
}

struct Merger {
    rests: Vec<Rest>,
    twins: Vec<Option<u32>>,
    /// A piece that has been merged is empty.
    pieces: Vec<Piece>,
    /// Each triangle's piece, and its position there.
    owners: Vec<[usize; 2]>,
    longest: f64,
    /// The triangles that all tries have taken in.
    work: usize,
}

/// The places are in steps. Merging makes no chart whose box has a diagonal above `longest`, and keeps to the
/// chart that `origin_of` names for each triangle.
pub(super) fn charts_of(
    triangles: &[Triangle],
    points: &[Vec3],
    longest: f64,
    origin_of: impl Fn(usize) -> Option<usize>,
) -> Vec<Chart> {
    let rest = |corners: &Triangle| Rest::of(corners.map(|corner| points[corner as usize]));
    let mut merger = Merger {
        rests: triangles.iter().map(rest).collect(),
        twins: twins(triangles),
        pieces: Vec::new(),
        owners: vec![[0; 2]; triangles.len()],
        longest,
        work: 0,
    };
    for triangle in 0..triangles.len() {
        let Rest { corners, area, .. } = merger.rests[triangle];
        let chart = Chart {
            triangles: vec![triangle as u32],
            corners: vec![[0, 1, 2]],
            places: corners.into(),
            has_home: false,
        };
        merger.add(Piece { chart, origin: origin_of(triangle), area, distortion: 0.0 });
    }
    merger.merge_while(|one, other| one.origin == other.origin);
    if merger.free_strays() {
        merger.merge_while(|one, _| one.origin.is_none());
    }
    let charts = merger.pieces.into_iter().map(|piece| piece.chart);
    charts.filter(|chart| !chart.triangles.is_empty()).collect()
}

impl Merger {
    fn add(&mut self, piece: Piece) {
        for (position, &triangle) in piece.chart.triangles.iter().enumerate() {
            self.owners[triangle as usize] = [self.pieces.len(), position];
        }
        self.pieces.push(piece);
    }

    /// Each piece has one turn, the smallest first.
    fn merge_while(&mut self, may_join: fn(&Piece, &Piece) -> bool) {
        let entry = |pieces: &[Piece], index: usize| Reverse((pieces[index].area.to_bits(), index));
        let mut queue: BinaryHeap<_> =
            (0..self.pieces.len()).map(|index| entry(&self.pieces, index)).collect();
        while let Some(Reverse((_, piece))) = queue.pop() {
            let mut seams = self.seams_of(piece);
            seams.retain(|seam| may_join(&self.pieces[piece], &self.pieces[seam.with]));
            for seam in seams.iter().take(MOST_TRIES) {
                self.work += self.pieces[piece].chart.triangles.len();
                self.work += self.pieces[seam.with].chart.triangles.len();
                if self.work > MOST_WORK * self.rests.len() {
                    return;
                }
                if let Some(merged) = self.merged(piece, seam) {
                    self.pieces[piece] = Piece::default();
                    self.pieces[seam.with] = Piece::default();
                    self.add(merged);
                    queue.push(entry(&self.pieces, self.pieces.len() - 1));
                    break;
                }
            }
        }
    }

    /// Takes the origin from each piece that is a small part of it. Gives whether any had an origin.
    fn free_strays(&mut self) -> bool {
        let mut areas = BTreeMap::<usize, f64>::new();
        for piece in &self.pieces {
            if let Some(origin) = piece.origin {
                *areas.entry(origin).or_default() += piece.area;
            }
        }
        for piece in &mut self.pieces {
            piece.origin.take_if(|origin| piece.area < STRAY_SHARE * areas[origin]);
        }
        !areas.is_empty()
    }

    /// A corner's index among the places of its chart.
    fn place_of(&self, corner: usize) -> u32 {
        let [piece, position] = self.owners[corner / 3];
        self.pieces[piece].chart.corners[position][corner % 3]
    }

    /// The longest seam with each neighbour. Those that are long for the two charts' size come first.
    fn seams_of(&self, piece: usize) -> Vec<Seam> {
        let mut by_neighbour = BTreeMap::<usize, Vec<[usize; 2]>>::new();
        for &triangle in &self.pieces[piece].chart.triangles {
            for side in 3 * triangle as usize..3 * triangle as usize + 3 {
                let Some(twin) = self.twins[side] else { continue };
                let [other, _] = self.owners[twin as usize / 3];
                if other != piece {
                    by_neighbour.entry(other).or_default().push([side, twin as usize]);
                }
            }
        }
        let mut seams: Vec<Seam> =
            by_neighbour.into_iter().map(|(with, sides)| self.longest_seam(with, &sides)).collect();
        let score = |seam: &Seam| {
            seam.length * seam.length / (self.pieces[piece].area + self.pieces[seam.with].area)
        };
        seams.sort_by(|a, b| score(b).total_cmp(&score(a)));
        seams
    }

    /// Among these sides, each of which comes with its twin. Closing only one seam leaves a tube slit open.
    fn longest_seam(&self, with: usize, sides: &[[usize; 2]]) -> Seam {
        let ends = |&[side, twin]: &[usize; 2]| {
            [[side, next(twin)], [next(side), twin]].map(|pair| pair.map(|at| self.place_of(at)))
        };
        let mut pairs: Vec<[u32; 2]> = sides.iter().flat_map(ends).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let index_of = |pair: [u32; 2]| pairs.partition_point(|other| *other < pair) as u32;
        let edges: Vec<[u32; 2]> = sides.iter().map(|side| ends(side).map(index_of)).collect();
        let runs = Adjacency::of_edges(pairs.len(), &edges).components();
        let mut lengths = vec![0.0; pairs.len()];
        for (&[side, _], edge) in sides.iter().zip(&edges) {
            let corners = self.rests[side / 3].corners;
            lengths[runs[edge[0] as usize] as usize] +=
                (corners[next(side) % 3] - corners[side % 3]).norm();
        }
        let best = (0..lengths.len()).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let best = best.unwrap_or(0);
        let on_it = pairs.iter().zip(runs).filter(|(_, run)| *run as usize == best);
        Seam { with, length: lengths[best], pairs: on_it.map(|(pair, _)| *pair).collect() }
    }

    /// `None` if it is not worth it, or does not lie flat.
    fn merged(&self, piece: usize, seam: &Seam) -> Option<Piece> {
        let (one, other) = (&self.pieces[piece], &self.pieces[seam.with]);
        let mut chart = glued(&one.chart, &other.chart, &seam.pairs)?;
        let rests: Vec<Rest> = chart.triangles.iter().map(|&at| self.rests[at as usize]).collect();
        relax(&rests, &chart.corners, &[], &mut chart.places, ROUNDS);
        let mut distortion = 0.0;
        for (rest, &corners) in rests.iter().zip(&chart.corners) {
            let jacobian = rest.jacobian(corners, &chart.places);
            if (LEAST_SHARE - jacobian.determinant()) * rest.area > FORGIVEN_AREA {
                return None;
            }
            distortion += rest.distortion(jacobian);
        }
        let [low, high] = chart.bounds();
        let is_good = distortion - one.distortion - other.distortion <= SEAM_PRICE * seam.length
            && (high - low).norm() <= self.longest
            && !chart.crosses_itself();
        is_good.then_some(Piece {
            chart,
            origin: other.origin,
            area: one.area + other.area,
            distortion,
        })
    }
}

/// The second chart, with the first turned to fit it. Each pair of places becomes their mean.
/// `None` if a place is in two pairs, as where a wedge fills a slit.
fn glued(one: &Chart, other: &Chart, pairs: &[[u32; 2]]) -> Option<Chart> {
    let places_of = |&[own, its]: &[u32; 2]| [one.places[own as usize], other.places[its as usize]];
    let (turn, shift) = rigid_fit(&pairs.iter().map(places_of).collect::<Vec<_>>());
    let moved: Vec<Place> = one.places.iter().map(|place| turn * place + shift).collect();
    let mut chart = other.clone();
    let mut indices = vec![None; moved.len()];
    for &[own, its] in pairs {
        if indices[own as usize].replace(its).is_some() {
            return None;
        }
        chart.places[its as usize] = (chart.places[its as usize] + moved[own as usize]) / 2.0;
    }
    let index_of = |(index, place): (Option<u32>, Place)| {
        index.unwrap_or_else(|| {
            chart.places.push(place);
            chart.places.len() as u32 - 1
        })
    };
    let indices: Vec<u32> = indices.into_iter().zip(moved).map(index_of).collect();
    chart.triangles.extend(&one.triangles);
    chart.corners.extend(one.corners.iter().map(|corners| corners.map(|at| indices[at as usize])));
    Some(chart)
}
