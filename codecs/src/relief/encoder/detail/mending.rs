//! Choosing the mends, which bring every point of either surface within a few steps of the other.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use meshbench_mesh::Vec3;

use crate::relief::encoder::distance::matching::Matcher;
use crate::relief::encoder::distance::pairs::{Matches, Pair, place_of};
use crate::relief::stream::mends::{MEND_STEP, Mend};
use crate::tools::scale::nearest;

/// The greatest distance that is left alone, in steps.
const BOUND: f64 = 3.5;

/// A part that is further from the scan than this should not be there at all, so it is not pulled in.
const FARTHEST_RETREAT: f64 = 8.0;

/// A mend can open a gap beside it, so the surfaces are matched again up to so many times.
const ROUNDS: usize = 4;

/// A round makes at most so many mends. A surface that needs more is better coded in another way.
const MOST_MENDS: usize = 2000;

/// Gives the mends, and the error and the greatest distance after them. `matches` are those of the finest vertices, `points`.
pub(crate) fn mends(
    matcher: &mut Matcher,
    points: &[Vec3],
    mut matches: Matches,
) -> Option<(Vec<Mend>, f64, f64)> {
    let mut mends = BTreeMap::new();
    let mut mended = points.to_vec();
    // A round can make things worse, so the best is kept.
    let mut best = (Vec::new(), matches.error, matches.farthest());
    for round in 0..ROUNDS {
        if matches.farthest() <= BOUND {
            break;
        }
        let reach = |pair: &Pair| if pair.is_from_scan { f64::INFINITY } else { FARTHEST_RETREAT };
        matches.gaps.retain(|pair| pair.offset.norm() > BOUND && pair.offset.norm() < reach(pair));
        matches.gaps.sort_by_key(|pair| Reverse(pair.offset.norm_squared().to_bits()));
        let before = mended.clone();
        let mut moved = HashSet::new();
        let mut landings = Vec::<Vec3>::new();
        for pair in &matches.gaps {
            let goal = place_of(pair.corners, &before) + pair.offset;
            let is_served = match pair.is_from_scan {
                true => {
                    landings.iter().any(|landing| (landing - goal).norm_squared() < BOUND * BOUND)
                }
                false => pair.corners.iter().any(|(at, share)| *share > 0.0 && moved.contains(at)),
            };
            let free = pair.corners.iter().filter(|(at, _)| !moved.contains(at));
            let Some(&(vertex, _)) = free.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| !is_served)
            else {
                continue;
            };
            moved.insert(vertex);
            let vertex = vertex as usize;
            let shift = (goal - points[vertex]).map(|part| nearest(part / MEND_STEP)).into();
            let mend = Mend { vertex, shift };
            mended[vertex] = points[vertex] + mend.in_steps();
            mends.insert(vertex, mend);
            landings.push(mended[vertex]);
            if landings.len() == MOST_MENDS {
                break;
            }
        }
        matches = matcher.gaps(&mended, mends.keys().copied())?;
        if matches.farthest() >= best.2 && round > 0 {
            break;
        }
        if matches.farthest() < best.2 {
            best = (mends.values().copied().collect(), matches.error, matches.farthest());
        }
    }
    Some(best)
}
