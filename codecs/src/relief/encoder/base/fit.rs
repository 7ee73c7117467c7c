//! Moving a base's vertices until its subdivision lies on the scan.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use crate::relief::encoder::distance::rig::Rig;
use crate::relief::encoder::distance::springs::{Rules, Spring, padded};
use crate::relief::encoder::scan::shape::Shape;
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::surface::{Form, Hierarchy, Style};
use crate::relief::tools::conjugate_gradients;

/// The weight of sliding along the scan in the first round. It falls from round to round.
const FIRST_SLIDING: f64 = 0.02;

/// Damping holds back the moves that subdivision smooths away. It is this share of a vertex's stiffness, plus a floor.
const DAMPING: f64 = 0.02;
const LEAST_DAMPING: f64 = 0.05;

/// About this share of a vertex's lumped stiffness lies on the diagonal, which the preconditioner inverts.
const DIAGONAL_SHARE: f64 = 0.3;
const ITERATIONS: usize = 8;

/// The points that are matched each way, for each vertex of the base and at least.
const POINTS_A_VERTEX: usize = 32;
const FEWEST_POINTS: usize = 12000;

/// The subdivisions that a fit looks at, and its rounds: for a smooth base, and for another.
const SMOOTH_FIT: (usize, usize) = (2, 4);
const FLAT_FIT: (usize, usize) = (1, 2);

/// A part of a base: so many of its first triangles are matched, and these vertices stay where they are.
pub(crate) struct Part<'a> {
    pub triangles: usize,
    pub is_fixed: &'a [bool],
}

/// Moves a whole base or a part. Gives the integral of squared distance before the last step, unless the fit diverges.
pub(crate) fn fit(
    base: &mut Shape,
    (style, part): (Style, Option<Part>),
    target: &Target,
) -> Option<f64> {
    let Shape { points, triangles, marks } = base;
    let (depth, rounds) = if style.form == Form::Smooth { SMOOTH_FIT } else { FLAT_FIT };
    // A faceted base is not subdivided in the stream, but its large triangles need points inside them.
    let subdivisions =
        if style.form == Form::Faceted { SMOOTH_FIT.0 } else { style.subdivisions.min(depth) };
    let hierarchy = Hierarchy::new(
        points.len(),
        triangles.clone(),
        marks.clone(),
        Style { subdivisions, ..style },
    );
    let part = part.unwrap_or(Part { triangles: triangles.len(), is_fixed: &[] });
    let rig = Rig::of_first(part.triangles, hierarchy.into());
    let most = (POINTS_A_VERTEX * points.len()).max(FEWEST_POINTS);
    let mut matcher = rig.matcher(subdivisions, &rig.hierarchy.subdivide(points), target, most)?;
    let mut error = 0.0;
    for round in 0..rounds {
        let rules = Rules { sliding: FIRST_SLIDING / (1 + round) as f64, fading: None };
        let matches = matcher.matches(&rig.hierarchy.subdivide(points), rules)?;
        error = matches.error;
        relax(&rig, &matches.springs, points, part.is_fixed);
        matcher.spare = matches.springs;
    }
    Some(error)
}

/// Moves the control points to the least of a quadratic in the finest vertices.
fn relax(rig: &Rig, springs: &[Spring], control: &mut [Vec3], is_fixed: &[bool]) {
    let Rig { hierarchy, adjoint, .. } = rig;
    let depth = hierarchy.depth();
    let (lumped, pulls): (Vec<_>, Vec<_>) =
        adjoint.gather(depth, springs).iter().map(Spring::widened).unzip();
    let dampings: Vec<f64> =
        lumped.iter().map(|lumped| DAMPING * lumped.trace() + LEAST_DAMPING).collect();
    let invert = |(lumped, damping): (&Matrix3<f64>, &f64)| {
        (lumped * DIAGONAL_SHARE + Matrix3::identity() * *damping).try_inverse().unwrap_or_default()
    };
    let mut inverses: Vec<Matrix3<f64>> = lumped.iter().zip(&dampings).map(invert).collect();
    (0..is_fixed.len()).filter(|&at| is_fixed[at]).for_each(|at| inverses[at].fill(0.0));
    let times = |moves: &[Vec3]| {
        let fine = hierarchy.subdivide(moves).into_iter().zip(springs);
        let fine: Vec<Vec3> =
            fine.map(|(step, spring)| spring.force(padded(step)).xyz().cast()).collect();
        let mut forces = adjoint.gather(depth, &fine);
        for ((force, step), damping) in forces.iter_mut().zip(moves).zip(&dampings) {
            *force += step * *damping;
        }
        forces
    };
    let moves = conjugate_gradients::solve(times, &inverses, pulls, ITERATIONS);
    for (point, step) in control.iter_mut().zip(moves) {
        *point += step;
    }
}
