//! The mean and RMS of the distance over a surface's area (Hoang et al., Eq. 17), and the largest seen.
//!
//! For a precision, each way of estimating them starts from a control variate: a guess at the distance
//! whose integral is known. `matched` has one from corresponding vertices, and `survey` makes one for any
//! pair. Samples then estimate the rest, in `rounds` of a `lattice`, until `precision` is content.

mod lattice;
mod matched;
mod precision;
mod revision_1;
mod rounds;
mod survey;
pub(crate) mod uniform;

pub(crate) use matched::Matched;
pub(crate) use precision::{Estimate, Figures, Goal, Reached, resolution};

use crate::Settings;
use crate::column::Outcome;
use crate::tools::pair::Pair;
use crate::tools::tally::SAMPLES_PER_TRIANGLE;

/// How one frame is sampled.
#[derive(Clone, Copy)]
pub(crate) enum Sampling {
    Count(u64),
    TenATriangle,
    Revision1 { precision: f64, frame: usize, frames: usize },
    Precision(Goal),
}

impl Sampling {
    pub fn new(settings: &Settings, frame: usize, frames: usize, diagonal: f64) -> Self {
        let precision = settings.precision;
        match settings.samples {
            Some(count) => Self::Count(count.max(1)),
            None if precision <= 0.0 => Self::TenATriangle,
            None if settings.sampling == 1 => Self::Revision1 { precision, frame, frames },
            None => Self::Precision(Goal::new(precision, frame, frames, diagonal)),
        }
    }
}

/// `pair` is only called if corresponding vertices do not settle it, since it builds search trees.
pub(crate) fn measure<'a>(
    sampling: Sampling,
    matched: Option<&Matched>,
    pair: impl FnOnce() -> Outcome<&'a Pair>,
) -> Outcome<[Estimate; 2]> {
    let distances = match sampling {
        Sampling::Count(count) => {
            pair()?.both_ways(|_, from, to| uniform::tally(from, to, count, 0).distances())
        }
        Sampling::TenATriangle => pair()?.both_ways(|_, from, to| {
            let count = SAMPLES_PER_TRIANGLE * from.mesh.triangles().len() as u64;
            uniform::tally(from, to, count, 0).distances()
        }),
        Sampling::Revision1 { precision, frame, frames } => {
            let aim = revision_1::Aim::new(precision, frame, frames);
            match matched.and_then(|matched| revision_1::by_heights(matched, aim)) {
                Some(distances) => distances,
                None => revision_1::by_area(pair()?, aim),
            }
        }
        Sampling::Precision(goal) => {
            return match matched.and_then(|matched| matched::residual::estimate(matched, &goal)) {
                Some(estimates) => Ok(estimates),
                None => Ok(survey::estimate(pair()?, &goal)),
            };
        }
    };
    Ok(distances.map(Estimate::from))
}
