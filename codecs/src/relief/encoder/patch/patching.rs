//! The base of a patch: its region of the scan is simplified and fitted, while the rim stays where it is.

use super::region::Region;
use crate::relief::encoder::base::creases::Turns;
use crate::relief::encoder::base::fit::{Part, fit};
use crate::relief::encoder::base::simplify::Collapser;
use crate::relief::encoder::scan::shape::Shape;
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::surface::{Hierarchy, Surface};

pub(crate) struct Patch {
    /// For each vertex of the last base.
    pub is_removed: Vec<bool>,
    /// Its points start with those of the last base.
    pub shape: Shape,
}

/// `limit` is the error that one collapse may cost. `None` if the fit diverges.
pub(crate) fn patch(
    last: &Surface,
    Region { is_removed, filling }: Region,
    limit: f64,
) -> Option<Patch> {
    let Hierarchy { levels, marks, style, .. } = &*last.hierarchy;
    let base = &levels[0];
    let Some(target) = Target::new(&filling) else {
        return Some(Patch { is_removed, shape: filling });
    };

    // The rim's subdivision depends on two rings of kept triangles.
    let is_kept =
        |at: &usize| base.triangles[*at].iter().all(|&corner| !is_removed[corner as usize]);
    let is_near = base.widened(&base.widened(&is_removed));
    let is_near = |at: &usize| base.triangles[*at].iter().any(|&corner| is_near[corner as usize]);
    let around: Vec<usize> = (0..marks.len()).filter(is_kept).filter(is_near).collect();
    let has_creases = marks.iter().any(|marks| marks.creases.contains(&true));
    let turns = if has_creases { Turns::of(&filling) } else { Turns::default() };
    let mut whole = filling;
    around.iter().for_each(|&at| whole.push(base.triangles[at], marks[at]));

    let mut collapser = Collapser::new(whole, base.vertices, turns);
    collapser.collapse_up_to(limit);
    let mut shape = collapser.remains();
    shape.points[..base.vertices].copy_from_slice(&last.control);
    let own = shape.triangles.len() - around.len();

    let (mut local, origins) = shape.part_with_origins(0..shape.triangles.len());
    let is_fixed: Vec<bool> =
        origins.iter().map(|&origin| (origin as usize) < base.vertices).collect();
    fit(&mut local, (*style, Some(Part { triangles: own, is_fixed: &is_fixed })), &target)?;
    for (&origin, point) in origins.iter().zip(local.points) {
        shape.points[origin as usize] = point;
    }
    shape.triangles.truncate(own);
    shape.marks.truncate(own);
    Some(Patch { is_removed, shape })
}
