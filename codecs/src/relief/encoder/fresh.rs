//! A frame on a new base, in whichever form costs least.

use super::ablation::Without;
use super::base::creases::Turns;
use super::base::fit::fit;
use super::base::simplify::Collapser;
use super::draft::Draft;
use super::outcome::price_at;
use super::scan::shape::Shape;
use super::scan::target::Target;
use crate::CodecError;
use crate::error::Result;
use crate::relief::stream::Version;
use crate::relief::stream::surface::{Form, MOST_SUBDIVISIONS, Style};

/// The quadric error that removing one vertex of a smooth base may cost. It is far above a vertex's bits, because
/// subdivision and offsets win most of it back.
const COLLAPSE_LIMIT: f64 = 1400.0;

/// The other two forms have no smoothing to win their error back.
const FLAT_COLLAPSE_LIMIT: f64 = 300.0;
const FACETED_COLLAPSE_LIMIT: f64 = 450.0;

/// Nor do they need well-shaped triangles. With so little resistance to sliding, a plane keeps few vertices or none.
const FLAT_SLIDING: f64 = 3e-5;
const FACETED_SLIDING: f64 = 1e-9;

/// A faceted base is tried if letting the vertices slide has left under this share of the triangles, or under this number.
const FACETED_SHARE: f64 = 0.6;
const FEW_TRIANGLES: f64 = 200.0;

/// A flat base is coded only if too low an estimate of its cost could win. That has so many bits for each
/// vertex, and one for so much of its error.
const FEWEST_FLAT_BITS: f64 = 16.0;
const FLAT_ERROR_A_BIT: f64 = 3.0;

/// Triangles much finer than the scan's would add nothing. So a frame has at most so many for each of the scan's,
/// or the second number for the two subdivisions that a smooth base needs. It may always have the third number.
const TRIANGLES_A_TRIANGLE: f64 = 3.2;
const SMOOTH_TRIANGLES_A_TRIANGLE: f64 = 5.0;
const ALWAYS_ALLOWED_TRIANGLES: usize = 20_000;
const SMOOTH_SUBDIVISIONS: usize = 2;

/// While a smooth base is too fine, the limit on a collapse grows by this factor, up to so many times its usual value.
const LIMIT_GROWTH: f64 = 1.2;
const MOST_LIMIT_GROWTH: f64 = 30.0;

/// The rounding of a smooth base, to about a third of its edges, and of another, to about a twentieth.
const COARSE_ROUNDING: u32 = 5;
const FINE_ROUNDING: u32 = 13;

pub(super) struct Fresh {
    pub draft: Draft,
    /// The error that one collapse was allowed to cost.
    pub limit: f64,
}

struct Trials<'a> {
    draft: &'a Draft,
    target: &'a Target,
    fineness: u32,
    best: Option<Fresh>,
}

pub(super) fn fresh(draft: &Draft, target: &Target, fineness: u32) -> Result<Fresh> {
    let mut trials = Trials { draft, target, fineness, best: None };
    let scan = &target.shape;
    let turns = if draft.without == Without::Creases { Turns::default() } else { Turns::of(scan) };
    let mut collapser = Collapser::new(scan.clone(), 0, turns);
    // A finer frame gets a finer base, but less so, since the frames that follow pay for its vertices too.
    let scale = price_at(fineness).sqrt();
    collapser.collapse_up_to(FLAT_COLLAPSE_LIMIT * scale);
    if draft.without != Without::Subdivision {
        trials.smooth(collapser.clone())?;
    }
    trials.unsmoothed(collapser, scale)?;
    trials.best.ok_or_else(diverged)
}

fn base_of(collapser: &Collapser, form: Form) -> Shape {
    let mut shape = collapser.remains();
    // Every edge of a base that is not smoothed stays sharp anyway.
    if form != Form::Smooth {
        shape.marks.iter_mut().for_each(|marks| marks.creases = [false; 3]);
    }
    shape.part(0..shape.triangles.len())
}

impl Trials<'_> {
    fn to_beat(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.draft.outcome.charge())
    }

    /// Whether a base of so many triangles may be subdivided so often.
    fn allows(&self, triangles: usize, form: Form, subdivisions: usize) -> bool {
        let is_needed = form == Form::Smooth && subdivisions <= SMOOTH_SUBDIVISIONS;
        let factor = if is_needed { SMOOTH_TRIANGLES_A_TRIANGLE } else { TRIANGLES_A_TRIANGLE };
        let most = (factor * self.target.shape.triangles.len() as f64) as usize;
        form != Form::Faceted
            && triangles << (2 * subdivisions) <= most.max(ALWAYS_ALLOWED_TRIANGLES)
    }

    fn smooth(&mut self, mut collapser: Collapser) -> Result<()> {
        let price = price_at(self.fineness);
        let mut limit = COLLAPSE_LIMIT * price;
        collapser.collapse_up_to(limit);
        // A finer frame needs more coefficients. They come cheaper from one more subdivision than from a finer base.
        if self.fineness > 0 {
            let coarser_limit = limit / price.sqrt();
            let mut coarser = collapser.clone();
            coarser.collapse_up_to(coarser_limit);
            if self.allows(coarser.triangles(), Form::Smooth, MOST_SUBDIVISIONS) {
                return self.offer(base_of(&coarser, Form::Smooth), Form::Smooth, coarser_limit);
            }
        }
        while !self.allows(collapser.triangles(), Form::Smooth, SMOOTH_SUBDIVISIONS)
            && limit < MOST_LIMIT_GROWTH * COLLAPSE_LIMIT
        {
            limit *= LIMIT_GROWTH;
            collapser.collapse_up_to(limit);
        }
        self.offer(base_of(&collapser, Form::Smooth), Form::Smooth, limit)
    }

    /// The faceted and the flat form. `scale` multiplies their limits.
    fn unsmoothed(&mut self, mut collapser: Collapser, scale: f64) -> Result<()> {
        let before = collapser.triangles() as f64;
        let limit = FLAT_COLLAPSE_LIMIT * scale;
        collapser.slide(FLAT_SLIDING);
        collapser.collapse_up_to(limit);
        let flat = base_of(&collapser, Form::Flat);
        if self.draft.without != Without::Facets {
            collapser.slide(FACETED_SLIDING);
            collapser.collapse_up_to(FACETED_COLLAPSE_LIMIT * scale);
            if (collapser.triangles() as f64) < (FACETED_SHARE * before).max(FEW_TRIANGLES) {
                self.offer(base_of(&collapser, Form::Faceted), Form::Faceted, limit)?;
            }
        }
        self.offer(flat, Form::Flat, limit)
    }

    /// Fits a base and codes the frame on it, which is kept if it is the best so far.
    fn offer(&mut self, mut base: Shape, form: Form, limit: f64) -> Result<()> {
        let without = self.draft.without;
        let subdivisions = (0..=MOST_SUBDIVISIONS)
            .rfind(|&it| self.allows(base.triangles.len(), form, it))
            .unwrap_or(0);
        // Nothing moves the edges of a flat base sideways, so it is rounded finely.
        let is_coarse = form == Form::Smooth && without != Without::Coarseness;
        let style = Style {
            version: Version::Second,
            form,
            subdivisions,
            rounding: if is_coarse { COARSE_ROUNDING } else { FINE_ROUNDING },
        };
        let fewest_bits = FEWEST_FLAT_BITS * base.points.len() as f64;
        let is_hopeless = |error: f64| {
            form == Form::Flat && fewest_bits + error / FLAT_ERROR_A_BIT >= self.to_beat()
        };
        if is_hopeless(0.0) {
            return Ok(());
        }
        if without != Without::Fit {
            let error = fit(&mut base, (style, None), self.target).ok_or_else(diverged)?;
            if is_hopeless(error) {
                return Ok(());
            }
        }
        let draft = self.draft.fresh(&base, style, self.fineness, self.target)?;
        if let Some(draft) = draft.filter(|draft| draft.outcome.charge() < self.to_beat()) {
            self.best = Some(Fresh { draft, limit });
        }
        Ok(())
    }
}

fn diverged() -> CodecError {
    CodecError::Failed("the fit of the base diverged".into())
}
