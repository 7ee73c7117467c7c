//! Finding the scan's sharp edges, and following them into the base.

use std::collections::HashMap;

use nalgebra::Vector2;

use crate::relief::encoder::scan::shape::{Shape, across, firsts_of_components, side_of, sorted};

/// An edge of the scan is sharp if the surface turns by so many radians there. A chamfer halves a right angle.
const SHARP_TURN: f64 = 0.5;

/// Sharp edges count if they form a chain of so many steps, which noise seldom does.
const SHORTEST_CHAIN: f64 = 40.0;

/// They must also have this share of all the bending near them. In a scan's folds, the edges beside them bend too.
const PURITY: f64 = 0.8;

/// An edge of the base is a crease if the sharp edges that went into it turn by this much together, and it does so itself.
const CREASE_TURN: f64 = 0.7;

/// The signed turns at the sharp edges, by their sorted ends.
#[derive(Clone, Default)]
pub(crate) struct Turns(HashMap<[u32; 2], f64>);

/// Calls `visit` with each side between two triangles, as its triangle and corner, and the turn there if that is at least `least`.
fn visit_turns(shape: &Shape, least: f64, mut visit: impl FnMut(usize, usize, f64)) {
    let unit = |at: usize| shape.cross(at).try_normalize(0.0).unwrap_or_default();
    let normals: Vec<_> = (0..shape.triangles.len()).map(unit).collect();
    let most_cosine = libm::cos(least);
    for (triangle, others) in across(shape.points.len(), &shape.triangles).into_iter().enumerate() {
        for (corner, other) in others.into_iter().enumerate() {
            let (own, beyond) = (normals[triangle], normals[other as usize]);
            if other as usize != triangle && own.dot(&beyond) < most_cosine {
                let [from, to] = side_of(shape.triangles[triangle], corner)
                    .map(|end| shape.points[end as usize]);
                let sine =
                    own.cross(&beyond).dot(&(to - from)) / ((to - from).norm() + f64::MIN_POSITIVE);
                visit(triangle, corner, libm::atan2(sine, own.dot(&beyond)));
            }
        }
    }
}

impl Turns {
    pub fn of(shape: &Shape) -> Self {
        let mut sharp = Vec::new();
        // For each vertex, its edges' lengths times their turns: of the mild ones, and of the sharp ones.
        let mut own = vec![Vector2::<f64>::zeros(); shape.points.len()];
        visit_turns(shape, 0.0, |triangle, corner, turn| {
            let ends @ [a, b] = side_of(shape.triangles[triangle], corner);
            let is_sharp = turn.abs() >= SHARP_TURN;
            own[a as usize][usize::from(is_sharp)] +=
                turn.abs() * (shape.points[a as usize] - shape.points[b as usize]).norm();
            sharp.extend((is_sharp && a < b).then_some((ends, turn)));
        });
        let mut around = own.clone();
        for &[a, b, c] in &shape.triangles {
            for [from, to] in [[a, b], [b, c], [c, a]] {
                around[from as usize] += own[to as usize];
            }
        }
        let mut turns = HashMap::new();
        for is_convex in [false, true] {
            let edges = sharp.iter().filter(|(_, turn)| (*turn > 0.0) == is_convex);
            let chains =
                firsts_of_components(shape.points.len(), edges.clone().map(|&(ends, _)| ends));
            let mut lengths = vec![0.0; chains.len()];
            let mut bending = vec![Vector2::<f64>::zeros(); chains.len()];
            for &([a, b], _) in edges.clone() {
                let chain = chains[a as usize] as usize;
                lengths[chain] += (shape.points[a as usize] - shape.points[b as usize]).norm();
                bending[chain] += around[a as usize] + around[b as usize];
            }
            let counts = |chain: usize| {
                lengths[chain] >= SHORTEST_CHAIN
                    && bending[chain].y >= PURITY * bending[chain].sum()
            };
            turns.extend(edges.filter(|([a, _], _)| counts(chains[*a as usize] as usize)).copied());
        }
        Self(turns)
    }

    /// The edge between `gone` and `other` becomes part of that between `kept` and `other`.
    pub fn merge(&mut self, [kept, gone]: [u32; 2], other: u32) {
        if !self.0.is_empty()
            && let Some(turn) = self.0.remove(&sorted([gone, other]))
        {
            *self.0.entry(sorted([kept, other])).or_default() += turn;
        }
    }

    /// Marks the creases of a simplified shape, whose vertices still have their numbers.
    pub fn mark(&self, shape: &mut Shape) {
        let mut creases = Vec::new();
        visit_turns(shape, CREASE_TURN, |triangle, corner, own| {
            let turn = self.0.get(&sorted(side_of(shape.triangles[triangle], corner)));
            if turn.is_some_and(|turn| turn * own.signum() >= CREASE_TURN) {
                creases.push((triangle, corner));
            }
        });
        for (triangle, corner) in creases {
            shape.marks[triangle].creases[corner] = true;
        }
    }
}
