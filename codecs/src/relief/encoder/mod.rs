//! What only the encoder does. It codes each frame afresh or from the last, whichever costs less in error and bits.

pub(crate) mod ablation;
mod draft;
mod fit;
mod matching;
mod pursuit;
mod shape;
mod simplify;
pub(crate) mod texture;
mod tracking;

use std::ops::Range;

use meshbench_mesh::Vec3;

use super::stream::frame::Style;
use super::stream::surface::{Hierarchy, MOST_SUBDIVISIONS};
use crate::error::Result;
use crate::tools::scale::Scale;
use crate::{CodecError, Input, Payload};
use ablation::Without;
use draft::{Draft, Outcome, price_at};
use fit::fit;
use matching::Target;
use shape::Shape;
use simplify::Collapser;

/// The quadric error that removing one base vertex may cost. It is far above a vertex's bits, because
/// subdivision and offsets win most of it back.
const COLLAPSE_LIMIT: f64 = 1400.0;

/// A flat base has no subdivision to win its error back.
const FLAT_COLLAPSE_LIMIT: f64 = 300.0;

/// At one bit for each of the scan's vertices, a greatest distance of this many steps doubles a frame's cost.
const GLARING: f64 = 14.0;

/// A predicted frame under this share of the last fresh one's cost is taken without trying another.
const CLEAR_WIN: f64 = 0.9;

/// A fresh base also disturbs the video of a texture, so it then counts so many times its cost.
const TEXTURED_RELUCTANCE: f64 = 2.0;

/// Too low an estimate of a flat base's bits for each vertex, which says when one is worth trying.
const FEWEST_FLAT_BITS: f64 = 16.0;

/// The distance that is forgiven stays in this range, in steps, but is at least this many times a fresh frame's greatest.
const FORGIVEN_RANGE: [f64; 2] = [4.0, 20.0];
const FRESH_SLACK: f64 = 1.4;

/// The mark-up grows with this power of the distance.
const MARKUP_POWER: i32 = 4;

/// A smooth base needs two subdivisions, which multiply its triangles by this.
const SMOOTH_GROWTH: usize = 16;

/// Triangles much finer than the scan's would add nothing. So a smooth base has at most one for so many of the scan's,
/// unless its subdivision stays under this many.
const SCAN_TRIANGLES_A_BASE_ONE: usize = 5;
const ALWAYS_ALLOWED_TRIANGLES: usize = 20_000;

/// While the base is too fine, the limit on a collapse grows by this factor, up to so many times its usual value.
const LIMIT_GROWTH: f64 = 1.2;
const MOST_LIMIT_GROWTH: f64 = 30.0;

/// The rounding of a smooth base, to about a third of its edges, and of a flat one, to about a twentieth.
const COARSE_ROUNDING: u32 = 5;
const FINE_ROUNDING: u32 = 13;

/// A flat base's error is divided by this to give too low an estimate of its cost in bits.
const FLAT_ERROR_A_BIT: f64 = 3.0;

/// The subdivisions that a fit looks at, and its rounds.
const SMOOTH_FIT: (usize, usize) = (2, 4);
const FLAT_FIT: (usize, usize) = (1, 2);

pub(super) fn encode_group(
    input: &Input,
    scale: Scale,
    range: Range<usize>,
    without: Without,
) -> Result<Payload> {
    let is_textured = !input.survey.appearance.is_empty();
    let mut layers =
        [(); 2].map(|()| Layer { draft: Draft::new(without), last_fresh: None, is_textured });
    for index in range.clone() {
        let frame = input.frames.frame(index)?;
        let points: Vec<Vec3> =
            frame.positions().iter().map(|&point| scale.to_steps(point)).collect();
        let shapes = Shape::welded(&points, frame.triangles()).layers();
        // A frame with no extent still gets a point, in the first layer.
        let stand_ins = [points.first().copied(), None];
        for ((layer, shape), stand_in) in layers.iter_mut().zip(shapes).zip(stand_ins) {
            match Target::new(&shape) {
                Some(target) => layer.add(&shape, &target, index + 1 < range.end)?,
                None => layer.draft.without_surface(stand_in),
            }
        }
    }
    let mut payload = Payload::default();
    for layer in layers {
        payload.put_nested(&layer.draft.finish());
    }
    Ok(payload)
}

struct Layer {
    draft: Draft,
    last_fresh: Option<Outcome>,
    is_textured: bool,
}

impl Layer {
    fn add(&mut self, shape: &Shape, target: &Target, has_followers: bool) -> Result<()> {
        let reluctance = if self.is_textured { TEXTURED_RELUCTANCE } else { 1.0 };
        let is_under = |draft: &Draft, share: f64, fresh: Outcome| {
            let charge = |outcome| charge(outcome, fresh, shape.points.len());
            charge(draft.outcome) < reluctance * share * charge(fresh)
        };
        let predicted =
            self.last_fresh.and_then(|fresh| self.draft.predicted(target, fresh.cost()));
        self.draft = match (predicted, self.last_fresh) {
            (Some(predicted), Some(fresh)) if is_under(&predicted, CLEAR_WIN, fresh) => predicted,
            (predicted, _) => {
                // A group's first frame is worth a little more, as the others build on it.
                let fineness = u32::from(self.last_fresh.is_none() && has_followers);
                let fresh = fresh(&self.draft, shape, target, fineness)?;
                self.last_fresh = Some(fresh.outcome);
                predicted.filter(|other| is_under(other, 1.0, fresh.outcome)).unwrap_or(fresh)
            }
        };
        Ok(())
    }
}

/// A frame's cost, with a mark-up for a part that lies far off, which the integral hardly notices. The more
/// bits a fresh frame takes, the less is forgiven.
fn charge(outcome: Outcome, fresh: Outcome, vertices: usize) -> f64 {
    let forgiven = (GLARING * (vertices as f64 / fresh.bits).sqrt())
        .clamp(FORGIVEN_RANGE[0], FORGIVEN_RANGE[1]);
    outcome.cost()
        * (1.0 + (outcome.farthest / forgiven.max(FRESH_SLACK * fresh.farthest)).powi(MARKUP_POWER))
}

/// The frame on a new base: a smooth one, or a flat one where the scan has creases or few triangles.
fn fresh(draft: &Draft, shape: &Shape, target: &Target, fineness: u32) -> Result<Draft> {
    let price = price_at(fineness);
    let mut collapser = Collapser::new(shape);
    let flat_base = collapser.collapse_up_to(FLAT_COLLAPSE_LIMIT * price);
    let most_triangles = (SMOOTH_GROWTH * shape.triangles.len() / SCAN_TRIANGLES_A_BASE_ONE)
        .max(ALWAYS_ALLOWED_TRIANGLES);
    let mut limit = COLLAPSE_LIMIT * price;
    let mut smooth_base = collapser.collapse_up_to(limit);
    while SMOOTH_GROWTH * smooth_base.triangles.len() > most_triangles
        && limit < MOST_LIMIT_GROWTH * COLLAPSE_LIMIT
    {
        limit *= LIMIT_GROWTH;
        smooth_base = collapser.collapse_up_to(limit);
    }

    let style_of = |base: &Shape, is_smooth: bool| {
        let fits = |depth: &usize| base.triangles.len() << (2 * depth) <= most_triangles;
        let subdivisions = (0..=MOST_SUBDIVISIONS).rfind(fits).unwrap_or(0);
        // Offsets cannot move a crease sideways, so a flat base is rounded finely.
        let is_coarse = is_smooth && draft.without != Without::Coarseness;
        Style {
            subdivisions,
            is_smooth,
            rounding: if is_coarse { COARSE_ROUNDING } else { FINE_ROUNDING },
            fineness,
        }
    };
    let mut best = None;
    if draft.without != Without::Subdivision {
        let style = style_of(&smooth_base, true);
        let (base, _) = fitted(smooth_base, style, target, draft.without)?;
        best = draft.fresh(base, style, target)?;
    }
    let to_beat = best.as_ref().map_or(f64::INFINITY, |smooth| smooth.outcome.cost());
    let fewest_bits = FEWEST_FLAT_BITS * flat_base.points.len() as f64;
    if fewest_bits < to_beat {
        let style = style_of(&flat_base, false);
        let (base, error) = fitted(flat_base, style, target, draft.without)?;
        if fewest_bits + error / FLAT_ERROR_A_BIT < to_beat {
            let flat = draft.fresh(base, style, target)?;
            best = flat.filter(|flat| flat.outcome.cost() < to_beat).or(best);
        }
    }
    best.ok_or_else(diverged)
}

/// The base with its vertices moved to fit, and the error that is left.
fn fitted(base: Shape, style: Style, target: &Target, without: Without) -> Result<(Shape, f64)> {
    let Shape { points, triangles } = base;
    let (depth, rounds) = if style.is_smooth { SMOOTH_FIT } else { FLAT_FIT };
    let rounds = if without == Without::Fit { 0 } else { rounds };
    let depth = style.subdivisions.min(depth);
    let hierarchy = Hierarchy::new(points.len(), triangles.clone(), depth, style.is_smooth);
    let (points, error) = fit(&hierarchy, points, target, rounds).ok_or_else(diverged)?;
    Ok((Shape { points, triangles }, error))
}

fn diverged() -> CodecError {
    CodecError::Failed("the fit of the base diverged".into())
}
