//! Sampling some frames again. A first pass takes each frame to be like the rest, and so falls short
//! of the precision when a few frames hold most of a sequence's error.

use std::collections::BTreeSet;

use meshbench_mesh::Mesh;

use super::comparison::FrameResults;
use crate::Settings;
use crate::surface::{self, Estimate, Figures, Goal, Reached, Sampling};
use crate::tools::pair::Pair;

pub(crate) struct SecondPass {
    precision: f64,
    frames: usize,
    figures: [Figures; 2],
    /// Counted among the frames that are measured.
    repeated: BTreeSet<usize>,
}

impl SecondPass {
    /// `None` if the precision is reached, or if more samples were out of reach already.
    pub fn after(results: &[FrameResults], settings: &Settings) -> Option<Self> {
        let estimates: Vec<[Estimate; 2]> =
            results.iter().map(|frame| frame.surface.clone()?.ok()).collect::<Option<_>>()?;
        let reached = Reached::over(&estimates)?;
        let diagonal = results.iter().map(|frame| frame.diagonal).fold(0.0, f64::max);
        if (0..2).all(|kind| reached.has(kind, settings.precision, diagonal)) {
            return None;
        }
        let mut pass = Self {
            precision: settings.precision,
            frames: results.len(),
            figures: reached.figures,
            repeated: BTreeSet::new(),
        };
        let falls_short = |&frame: &usize| !pass.goal(frame, diagonal).is_met_by(&estimates[frame]);
        pass.repeated = (0..results.len()).filter(falls_short).collect();
        let could_gain = |&frame: &usize| {
            let most_samples = pass.goal(frame, diagonal).most_samples;
            estimates[frame]
                .iter()
                .all(|estimate| estimate.cap.is_none_or(|cap| most_samples > 2.0 * cap))
        };
        pass.repeated.iter().any(could_gain).then_some(pass)
    }

    fn goal(&self, frame: usize, diagonal: f64) -> Goal {
        Goal::new(self.precision, frame, self.frames, diagonal)
            .repeated(self.figures, self.repeated.len())
    }

    pub fn repeats(&self, frame: usize) -> bool {
        self.repeated.contains(&frame)
    }

    pub fn measure(&self, frame: usize, [a, b]: &[Mesh; 2], result: &mut FrameResults) {
        let (Ok(pair), Some(Ok(estimates))) = (Pair::new(a, b), &mut result.surface) else {
            return;
        };
        let sampling = Sampling::Precision(self.goal(frame, result.diagonal));
        let Ok(better) = surface::measure(sampling, None, || Ok(&pair)) else { return };
        for (estimate, mut better) in estimates.iter_mut().zip(better) {
            better.distances.max = better.distances.max.max(estimate.distances.max);
            *estimate = better;
        }
    }
}
