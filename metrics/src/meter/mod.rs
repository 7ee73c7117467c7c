//! Measuring a sequence frame by frame, holding only the frames in work.

mod comparison;
mod gathering;
mod hints;
mod second_pass;

use std::collections::BTreeMap;
use std::sync::Arc;

use meshbench_mesh::search::Grouping;
use meshbench_mesh::{FrameError, FrameSource, Mesh, Survey};
use rayon::prelude::*;

use crate::mpeg::Grid;
use crate::sted::Motion;
use crate::surface::Matched;
use crate::tools::notes::name_frames;
use crate::{Measurement, Metric, Settings};
use comparison::{Comparison, FrameResults, Whole};
use gathering::Gathering;
use hints::Hints;
use second_pass::SecondPass;

/// A grouping of the triangles serves this many frames, after which they may have drifted apart.
const REGROUP_EVERY: usize = 16;

/// Why two sequences cannot be compared at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MeasureError {
    /// The sequences differ in length.
    #[error("the original has {0} frames and the other sequence has {1}")]
    FrameCounts(usize, usize),
    /// The original has nothing to measure against.
    #[error("every frame of the original is empty")]
    Empty,
    /// A frame could not be read.
    #[error(transparent)]
    Frame(#[from] FrameError),
}

/// Measures `other` against `original`.
///
/// Vertices with equal indices are taken to correspond only where both frames have the same vertex
/// count and the same triangles, up to rotation and order. Frames that are empty in the original are
/// left out, with a warning.
pub fn measure(
    original: &dyn FrameSource,
    other: &dyn FrameSource,
    settings: &Settings,
) -> Result<Measurement, MeasureError> {
    let count = original.frame_count();
    if count != other.frame_count() {
        return Err(MeasureError::FrameCounts(count, other.frame_count()));
    }
    let needs_survey = settings.needs_grid() || settings.wants(Metric::Seams);
    if !needs_survey {
        // A survey costs a pass over the frames, and most sequences have no empty frame that it would count.
        let whole = Whole { frames: count, ..Whole::default() };
        if let Some(result) = feed(Meter::knowing(whole, settings), original, other)? {
            return Ok(result);
        }
    }
    feed(Meter::new(&Survey::of(original)?, settings), original, other)?.ok_or(MeasureError::Empty)
}

/// Gives `None` on meeting an empty frame that the meter was not told of.
fn feed(
    mut meter: Meter,
    original: &dyn FrameSource,
    other: &dyn FrameSource,
) -> Result<Option<Measurement>, MeasureError> {
    let count = original.frame_count();
    let read = |indices: &[usize]| {
        let pair = |&index: &usize| Ok([original.frame(index)?, other.frame(index)?]);
        indices.par_iter().map(pair).collect::<Result<Vec<[Mesh; 2]>, FrameError>>()
    };
    for indices in Vec::from_iter(0..count).chunks(frames_at_once()) {
        for [a, b] in read(indices)? {
            meter.push(a, b);
        }
        if meter.empty.len() > meter.whole.empty_frames {
            return Ok(None);
        }
    }
    for indices in meter.frames_to_repeat().chunks(frames_at_once()) {
        for (&index, [a, b]) in indices.iter().zip(read(indices)?) {
            meter.repeat(index, a, b);
        }
    }
    meter.finish().map(Some)
}

/// Enough to keep the threads of the current pool busy.
fn frames_at_once() -> usize {
    2 * rayon::current_num_threads() - 1
}

/// Does what [`measure`] does, for frames that come one after another, as a decoder's do.
pub struct Meter<'a> {
    settings: &'a Settings,
    whole: Whole,
    /// From the first frame that is not empty.
    comparison: Option<Comparison<'a>>,
    motion: Option<Motion>,
    hints: Hints,
    grouping: Option<Arc<Grouping>>,
    second_pass: Option<SecondPass>,
    /// The largest surface distance so far, in each direction.
    farthest: [f64; 2],
    waiting: Vec<[Mesh; 2]>,
    results: Vec<FrameResults>,
    /// The indices of the frames that are measured, and of those that are empty.
    filled: Vec<usize>,
    empty: Vec<usize>,
}

impl<'a> Meter<'a> {
    /// For the original that has this survey.
    pub fn new(original: &Survey, settings: &'a Settings) -> Self {
        let grid = settings.needs_grid().then(|| Grid::new(original.bounds, settings.peak));
        Self::knowing(
            Whole {
                frames: original.frames,
                empty_frames: original.empty_frames,
                grid,
                seams: original.seams.clone(),
            },
            settings,
        )
    }

    fn knowing(whole: Whole, settings: &'a Settings) -> Self {
        Self {
            settings,
            whole,
            comparison: None,
            motion: None,
            hints: Hints::default(),
            grouping: None,
            second_pass: None,
            farthest: [0.0; 2],
            waiting: Vec::new(),
            results: Vec::new(),
            filled: Vec::new(),
            empty: Vec::new(),
        }
    }

    /// Takes the next frame of both sequences.
    pub fn push(&mut self, original: Mesh, other: Mesh) {
        let index = self.filled.len() + self.empty.len();
        if original.is_empty() {
            self.empty.push(index);
            return;
        }
        self.filled.push(index);
        self.waiting.push([original, other]);
        if self.waiting.len() >= frames_at_once() {
            self.measure_waiting();
        }
    }

    fn measure_waiting(&mut self) {
        let pairs = std::mem::take(&mut self.waiting);
        let Some(firsts) = pairs.first() else { return };
        let comparison = self.comparison.get_or_insert_with(|| {
            Comparison::new(firsts.clone(), self.settings, self.whole.clone())
        });
        let done = self.results.len();
        let mut poses = Vec::new();
        for (index, [a, b]) in (done..).zip(&pairs) {
            let is_matched = comparison.is_matched(a, b);
            if is_matched && index.is_multiple_of(REGROUP_EVERY) {
                // The first revision's results must repeat, however long they take.
                let suits = |grouping: &Grouping| {
                    self.settings.sampling == 1 || !is_crowded(grouping, [a, b])
                };
                self.grouping = Grouping::of(a).filter(suits).map(Arc::new);
            }
            // The other mesh may list the same triangles in another order.
            let other = is_matched.then(|| a.with_positions(b.positions().to_vec()).ok()).flatten();
            poses.push(other.zip(self.grouping.clone()));
        }
        let compare = |place: usize| {
            let pose = poses[place].as_ref();
            let matched = pose
                .and_then(|(other, grouping)| Matched::new([&pairs[place][0], other], grouping));
            let result = comparison.frame(done + place, &pairs[place], matched.as_ref());
            (
                result,
                matched,
                hints::watches(done + place).then(|| comparison.signatures(&pairs[place])),
            )
        };
        let results: Vec<_> = (0..pairs.len()).into_par_iter().map(compare).collect();
        for (pair, (mut result, matched, signatures)) in pairs.iter().cloned().zip(results) {
            // In the frames' order, so that what is passed over does not depend on the thread count.
            if let (Some(matched), Some(Ok(estimates))) = (matched, &mut result.surface) {
                for (from, estimate) in estimates.iter_mut().enumerate() {
                    let before = self.farthest[from].max(estimate.distances.max);
                    self.farthest[from] = matched.farthest_point(from, before);
                    if self.farthest[from] > before {
                        estimate.distances.max = self.farthest[from];
                    }
                }
            }
            match (&mut self.motion, &result.deviation) {
                (Some(motion), Some(Ok(_))) => motion.push(pair),
                (None, Some(Ok(_))) if self.results.is_empty() => {
                    self.motion = Some(Motion::from(pair))
                }
                _ => self.motion = None,
            }
            if let Some(signatures) = signatures {
                self.hints.push(self.filled[self.results.len()], signatures);
            }
            self.results.push(result);
        }
    }

    /// After the last frame: those that need more samples for the sequence to reach its precision.
    /// There are none, unless a few frames hold most of the error. Hand each to [`repeat`](Self::repeat),
    /// or else the result warns that it fell short.
    pub fn frames_to_repeat(&mut self) -> Vec<usize> {
        self.measure_waiting();
        self.second_pass = SecondPass::after(&self.results, self.settings);
        let Some(pass) = &self.second_pass else { return Vec::new() };
        (0..self.filled.len())
            .filter(|&frame| pass.repeats(frame))
            .map(|frame| self.filled[frame])
            .collect()
    }

    /// Takes a frame of both sequences again, and passes over any that was not asked for.
    pub fn repeat(&mut self, index: usize, original: Mesh, other: Mesh) {
        if let (Some(pass), Ok(frame)) = (&self.second_pass, self.filled.binary_search(&index))
            && pass.repeats(frame)
        {
            pass.measure(frame, &[original, other], &mut self.results[frame]);
        }
    }

    /// The values over all frames so far.
    pub fn finish(mut self) -> Result<Measurement, MeasureError> {
        self.measure_waiting();
        let temporal = self.motion.take().and_then(Motion::finish);
        let Self { settings, results, filled, empty, .. } = &self;
        if let Some(fault) = results.iter().find_map(|frame| frame.fault.clone()) {
            return Err(FrameError::new(fault).into());
        }
        let diagonal = self.comparison.as_ref().ok_or(MeasureError::Empty)?.diagonal;
        let grid = self.whole.grid.clone().and_then(Result::ok);
        let whole = Measurement {
            diagonal,
            peak: grid.map(|grid| grid.peak),
            fscore_distance: settings
                .wants(Metric::Fscore)
                .then(|| settings.fscore_distance.in_units(diagonal)),
            columns: BTreeMap::new(),
            warnings: self
                .hints
                .warning()
                .into_iter()
                .chain(grid.and_then(|grid| grid.warning()))
                .collect(),
        };
        let mut whole = Gathering { settings, frames: results, indices: filled, whole }
            .finish(temporal.as_deref());
        if !empty.is_empty() {
            whole
                .warnings
                .push(format!("left out as empty in the original: {}", name_frames(empty)));
            for reading in whole.columns.values_mut().flatten() {
                let mut by_frame = vec![None; filled.len() + empty.len()];
                for (&index, &value) in filled.iter().zip(&reading.by_frame) {
                    by_frame[index] = value;
                }
                reading.by_frame = by_frame;
            }
        }
        Ok(whole)
    }
}

/// Whether a search through the grouping would be slow in either pose.
fn is_crowded(grouping: &Grouping, meshes: [&Mesh; 2]) -> bool {
    meshes
        .iter()
        .filter_map(|mesh| grouping.posed(mesh.positions()))
        .any(|posed| posed.is_crowded())
}
