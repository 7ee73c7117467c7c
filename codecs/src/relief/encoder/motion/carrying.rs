//! Choosing how much of the last frame's offsets to keep.

use crate::relief::encoder::distance::pairs::Matches;
use crate::relief::encoder::distance::rig::Rig;
use crate::relief::encoder::distance::springs::Rules;
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::QUARTERS;
use crate::relief::stream::surface::Surface;

const RULES: Rules = Rules { sliding: 0.0, fading: Some(3.0) };

/// The points that are matched each way, for each vertex of the base and at least.
const POINTS_A_VERTEX: usize = 2;
const FEWEST_POINTS: usize = 1000;

/// Keeps a level without offsets from dividing by zero.
const LEAST_CURVATURE: f64 = 1e-9;

/// For each level, the share of its offsets that fits the scan best. Noise does not carry over.
/// `None` if the surface is not finite.
pub(crate) fn quarters_to_keep(surface: &Surface, rig: &Rig, target: &Target) -> Option<Vec<u32>> {
    let bearings = surface.bearings(0);
    let points = surface.points(&bearings);
    let most = (POINTS_A_VERTEX * surface.control.len()).max(FEWEST_POINTS);
    let Matches { springs, .. } =
        rig.matcher(rig.hierarchy.depth(), &points, target, most)?.matches(&points, RULES)?;
    let of_level = |depth: usize| {
        let mut without = surface.clone();
        without.offsets[depth].fill(0.0);
        let mut slope = 0.0;
        let mut curvature = LEAST_CURVATURE;
        for (vertex, bare) in without.points(&bearings).into_iter().enumerate() {
            let part = points[vertex] - bare;
            let (stiffness, pull) = springs[vertex].widened();
            slope += pull.dot(&part);
            curvature += part.dot(&(stiffness * part));
        }
        let whole = f64::from(QUARTERS);
        (whole * (1.0 + slope / curvature) + 0.5).clamp(0.0, whole) as u32
    };
    Some((1..surface.offsets.len()).map(of_level).collect())
}
