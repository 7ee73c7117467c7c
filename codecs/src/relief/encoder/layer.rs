//! Choosing how each frame of a layer is coded: from the last, from the last with a patch, or afresh.

use super::ablation::Without;
use super::draft::Draft;
use super::fresh::fresh;
use super::outcome::{FORGIVEN, Outcome};
use super::patch::patching::patch;
use super::patch::region::region;
use super::scan::target::Target;
use crate::error::Result;

/// A predicted frame under this share of the last fresh one's cost is taken without trying another.
const CLEAR_WIN: f64 = 0.9;

/// A frame is given up if its first round leaves an error of this many times a fresh frame's cost.
const HOPELESS: f64 = 5.0;

/// A component of the scan is lost if no decoded surface comes within this many steps of it.
const LOST: f64 = 1.5;

/// A predicted frame may have the wrong number of sides on so much more of the scan than the last fresh one.
const WRONG_SIDED: f64 = 0.01;

/// How hard a layer holds on to its base, and what it spends on its first frame.
#[derive(Clone, Copy)]
struct Temper {
    /// A fresh base counts so many times its cost.
    reluctance: f64,
    /// So many times the usual distances are put up with before a patch or a fresh base.
    leniency: f64,
    /// The first frame gets a unit of fineness for each that follows it, up to so many.
    first_fineness: usize,
}

const BARE: Temper = Temper { reluctance: 1.0, leniency: 1.0, first_fineness: 3 };

/// New triangles disturb the video of a texture, and finer geometry does little for its colours.
const TEXTURED: Temper = Temper { reluctance: 2.0, leniency: 2.0, first_fineness: 1 };

pub(super) struct Layer {
    pub draft: Draft,
    /// How the last fresh frame came out, and the error that one collapse of its base was allowed to cost.
    last_fresh: Option<(Outcome, f64)>,
    temper: Temper,
}

impl Layer {
    pub fn new(without: Without, is_textured: bool) -> Self {
        let temper = if is_textured { TEXTURED } else { BARE };
        Self { draft: Draft::new(without, temper.leniency), last_fresh: None, temper }
    }

    /// So many more frames follow in its group.
    pub fn add(&mut self, target: &Target, followers: usize) -> Result<()> {
        let Temper { reluctance, first_fineness, .. } = self.temper;
        let is_under = |draft: &Draft, share: f64, fresh: Outcome| {
            draft.outcome.charge() < reluctance * share * fresh.charge()
        };
        let predicted =
            self.last_fresh.and_then(|(fresh, limit)| self.predicted(target, fresh, limit));
        self.draft = match (predicted, self.last_fresh) {
            (Some(predicted), Some((fresh, _))) if is_under(&predicted, CLEAR_WIN, fresh) => {
                predicted
            }
            (predicted, _) => {
                // A group's first frame is worth more, as the others build on it.
                let fineness = if self.last_fresh.is_none() {
                    followers.min(first_fineness) as u32
                } else {
                    0
                };
                let fresh = fresh(&self.draft, target, fineness)?;
                self.last_fresh = Some((fresh.draft.outcome, fresh.limit));
                predicted
                    .filter(|other| is_under(other, 1.0, fresh.draft.outcome))
                    .unwrap_or(fresh.draft)
            }
        };
        Ok(())
    }

    /// The first round of its coefficients shows whether the frame needs a patch.
    fn predicted(&self, target: &Target, fresh: Outcome, limit: f64) -> Option<Draft> {
        let tracked = self.draft.tracked(target)?;
        let unpatched = tracked.unpatched();
        let mut pursuit = unpatched.pursuit(target)?;
        pursuit.round()?;
        let is_whole = |draft: &Draft| {
            draft.outcome.farthest_component <= LOST
                && draft.outcome.wrong_sided <= fresh.wrong_sided + WRONG_SIDED
        };
        let surface = &tracked.moved.surface;
        let region = (self.draft.without != Without::Patches)
            .then(|| region(&surface.hierarchy, &pursuit, self.draft.leniency));
        let patch = region.flatten().and_then(|region| patch(surface, region, limit));
        let patched = patch.and_then(|patch| tracked.patched(patch, target)).filter(is_whole);
        if patched.as_ref().is_some_and(|it| it.outcome.farthest <= FORGIVEN)
            || pursuit.matches.error > HOPELESS * fresh.cost()
        {
            return patched;
        }
        pursuit.finish()?;
        let unpatched = unpatched.ended(pursuit).filter(is_whole);
        patched
            .into_iter()
            .chain(unpatched)
            .min_by(|a, b| a.outcome.charge().total_cmp(&b.outcome.charge()))
    }
}
