//! Measuring a sequence frame by frame, holding only the frames in work.

use std::collections::BTreeMap;
use std::sync::Arc;

use meshbench_mesh::search::Grouping;
use meshbench_mesh::{FrameError, FrameSource, Mesh, Survey};
use rayon::prelude::*;

use crate::column::Outcome;
use crate::comparison::{Comparison, FrameResults, Whole};
use crate::matched::Matched;
use crate::measurement::name_frames;
use crate::mpeg::Grid;
use crate::sted::{self, Motion};
use crate::{Column, Measurement, Metric, Settings, seams, vertex};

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
    let mut meter = if settings.wants(Metric::Mpeg) || settings.wants(Metric::Seams) {
        Meter::new(&Survey::of(original)?, settings)
    } else {
        Meter::knowing(Whole { frames: count, ..Whole::default() }, settings)
    };
    for start in (0..count).step_by(frames_at_once()) {
        let indices = (start..count.min(start + frames_at_once())).into_par_iter();
        let pairs: Vec<[Mesh; 2]> = indices
            .map(|index| Ok([original.frame(index)?, other.frame(index)?]))
            .collect::<Result<_, FrameError>>()?;
        for [a, b] in pairs {
            meter.push(a, b);
        }
    }
    meter.finish()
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
    grouping: Option<Arc<Grouping>>,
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
        let grid = settings.wants(Metric::Mpeg).then(|| Grid::new(original.bounds, settings.peak));
        Self::knowing(
            Whole { frames: original.frames, grid, seams: original.seams.clone() },
            settings,
        )
    }

    fn knowing(whole: Whole, settings: &'a Settings) -> Self {
        Self {
            settings,
            whole,
            comparison: None,
            motion: None,
            grouping: None,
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
                self.grouping = Grouping::of(a).map(Arc::new);
            }
            // The other mesh may list the same triangles in another order.
            let other = is_matched.then(|| a.with_positions(b.positions().to_vec()).ok()).flatten();
            poses.push(other.zip(self.grouping.clone()));
        }
        let compare = |place: usize| {
            let pose = poses[place].as_ref();
            let matched = pose
                .and_then(|(other, grouping)| Matched::new([&pairs[place][0], other], grouping));
            (comparison.frame(done + place, &pairs[place], matched.as_ref()), matched)
        };
        let results: Vec<_> = (0..pairs.len()).into_par_iter().map(compare).collect();
        for (pair, (mut result, matched)) in pairs.iter().cloned().zip(results) {
            // In the frames' order, so that what is passed over does not depend on the thread count.
            if let (Some(matched), Some(Ok(tallies))) = (matched, &mut result.surface) {
                for (from, tally) in tallies.iter_mut().enumerate() {
                    let before = self.farthest[from].max(tally.max);
                    self.farthest[from] = matched.farthest_point(from, before);
                    if self.farthest[from] > before {
                        tally.max = self.farthest[from];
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
            self.results.push(result);
        }
    }

    /// The values over all frames so far.
    pub fn finish(mut self) -> Result<Measurement, MeasureError> {
        self.measure_waiting();
        let temporal = self.motion.take().and_then(Motion::finish);
        let Self { settings, results, filled, empty, .. } = &self;
        let comparison = self.comparison.as_ref().ok_or(MeasureError::Empty)?;
        let mut whole = Measurement {
            diagonal: comparison.firsts[0].bounds().diagonal(),
            peak: self.whole.grid.clone().and_then(|grid| Some(grid.ok()?.peak)),
            columns: BTreeMap::new(),
            warnings: Vec::new(),
        };
        if let Some(sums) = gather(results, |frame| &frame.vertex) {
            if settings.wants(Metric::Kg) {
                whole.add(Column::Kg, &sums, vertex::kg);
            }
            if settings.wants(Metric::Rmse) {
                whole.add(Column::Rmse, &sums, vertex::rmse);
            }
        }
        if let Some(deviations) = gather(results, |frame| &frame.deviation) {
            whole.add(Column::Sted, &deviations, |spatial| {
                sted::combine(spatial, temporal.as_deref())
            });
        }
        if let Some(gaps) = gather(results, |frame| &frame.gap) {
            whole.add(Column::Seams, &gaps, seams::over_frames);
        }
        if let Some(tallies) = gather(results, |frame| &frame.surface) {
            whole.add_tallies(
                [Column::SurfaceMean, Column::SurfaceRms, Column::Hausdorff],
                &tallies,
            );
        }
        if let Some(tallies) = gather(results, |frame| &frame.metro) {
            whole.add_tallies([Column::MetroMean, Column::MetroRms, Column::MetroMax], &tallies);
        }
        if let Some(intervals) = gather(results, |frame| &frame.hausdorff) {
            whole.add_intervals(&intervals);
        }
        if let Some(errors) = gather(results, |frame| &frame.mpeg) {
            whole.add_psnr(&errors, filled);
        }
        whole.warnings.extend(results.iter().find_map(|frame| frame.stray_warning.clone()));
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

/// `None` if the metric was not asked for, and the first frame's reason if any has no value.
fn gather<T: Clone>(
    frames: &[FrameResults],
    field: impl Fn(&FrameResults) -> &Option<Outcome<T>>,
) -> Option<Outcome<Vec<T>>> {
    frames.iter().map(|frame| field(frame).clone()).collect()
}
