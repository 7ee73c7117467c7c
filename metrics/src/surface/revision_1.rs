//! The sampling that runs saved with `sampling = 1` were made with, so that they repeat exactly.
//!
//! A trial sets the count of samples, up to ten a triangle. It can miss small parts, and so it
//! states no standard error.

use super::lattice::{Barycentric, GOLDEN_TURN};
use super::matched::{Heights, Matched, WIDTH};
use super::uniform::{self, first_sample, place, rotation};
use crate::tools::pair::Pair;
use crate::tools::tally::{Distances, Moments, SAMPLES_PER_TRIANGLE};

/// The relative standard error of one frame's figure, however many frames there are.
const COARSEST_PRECISION: f64 = 0.02;

/// With corresponding vertices: the first round of samples over a whole sequence, and the least in a frame.
const TRIAL_SAMPLES: f64 = 32768.0;
const FEWEST_SAMPLES: f64 = 128.0;

/// What one frame is sampled for.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    share: f64,
    phase: u64,
    frames: usize,
}

impl Aim {
    pub fn new(precision: f64, frame: usize, frames: usize) -> Self {
        // The frames' errors are independent, and so shrink in their mean.
        let share = (precision * (frames as f64).sqrt()).min(COARSEST_PRECISION);
        Self { share, phase: first_sample(frame as u64), frames }
    }

    /// The count at which the mean and the RMS both reach the aim, were the samples independent.
    fn samples_for(self, moments: Moments, variances: Moments) -> f64 {
        let spread = |kind: usize| match variances[kind] {
            ..=0.0 => 0.0,
            variance => variance / moments[kind].max(0.0).powi(2),
        };
        // A root has half the relative error of its square.
        spread(0).max(spread(1) / 4.0) / (self.share * self.share)
    }
}

pub(super) fn by_area(pair: &Pair, aim: Aim) -> [Distances; 2] {
    pair.both_ways(|_, from, to| {
        let fewest = from.mesh.triangles().len().max(to.mesh.triangles().len()) as u64;
        let most = SAMPLES_PER_TRIANGLE * fewest;
        // Distances vary by about their own size, so a trial would only confirm this.
        if aim.share.powi(-2) >= most as f64 {
            return uniform::tally(from, to, most, aim.phase).distances();
        }
        let trial = uniform::tally(from, to, fewest, aim.phase);
        let needed = aim.samples_for(trial.distances().moments, trial.variances()) as u64;
        if needed <= fewest {
            return trial.distances();
        }
        let rest = uniform::tally(from, to, needed.min(most) - fewest, aim.phase + fewest);
        trial.merged(rest).distances()
    })
}

/// `None` if sampling by area is the cheaper way.
pub(super) fn by_heights(matched: &Matched, aim: Aim) -> Option<[Distances; 2]> {
    let heights = matched.heights()?;
    let trial = (TRIAL_SAMPLES / aim.frames as f64).max(FEWEST_SAMPLES);
    let try_out = |from: usize| sample(matched, from, &heights, trial as u64, aim);
    let trials: [(Distances, f64); 2] = rayon::join(|| try_out(0), || try_out(1)).into();
    // A scattered query costs several of those that come in packets.
    let most = (matched.triangles().len() as f64 / 3.0).max(trial);
    if trials.iter().any(|&(_, needed)| needed > most) {
        return None;
    }
    let finish = |from: usize| {
        let (mut distances, needed) = trials[from];
        let seen = distances.max;
        if needed > trial {
            // The trial is set aside, since it has decided how much to sample.
            let aim = Aim { phase: aim.phase + trial as u64, ..aim };
            distances = sample(matched, from, &heights, needed as u64, aim).0;
        }
        distances.max = matched.farthest_vertex(from, distances.max.max(seen));
        distances
    };
    Some(rayon::join(|| finish(0), || finish(1)).into())
}

/// The estimate, and the count that the aim calls for. Half of the samples go by area and half
/// to where the vertices have moved most.
fn sample(
    matched: &Matched,
    from: usize,
    heights: &Heights,
    count: u64,
    aim: Aim,
) -> (Distances, f64) {
    let [magnitude, square, moved] = heights.means[from];
    if moved == 0.0 {
        return (Distances::default(), 0.0);
    }
    let per_area = count as f64 / heights.areas[from];
    let per_move = 0.5 / moved;
    let mut sums = [0.0; 2];
    let mut squares = [0.0; 2];
    let mut max = 0.0f64;
    let mut sample = 0;
    let mut next = place(0, aim.phase);
    let mut end = 0.0;
    for triangle in 0..matched.triangles().len() {
        let chunk = &heights.chunks[triangle / WIDTH];
        let lane = triangle % WIDTH;
        let density = 0.5 + f64::from(chunk.moves[lane]) * heights.unit.powi(2) * per_move;
        let length = f64::from(chunk.areas[from][lane]) * per_area * density;
        end += length;
        while next < end && sample < count {
            let along = ((end - next) / length).min(1.0);
            let at = Barycentric::new(along, rotation(sample + aim.phase, GOLDEN_TURN));
            let [distance, height] = matched.probe(from, heights, triangle, at);
            let misses = [distance - height, distance * distance - height * height];
            for kind in 0..2 {
                sums[kind] += misses[kind] / density;
                squares[kind] += (misses[kind] / density).powi(2);
            }
            max = max.max(distance);
            sample += 1;
            next = place(sample, aim.phase);
        }
    }
    let misses = sums.map(|sum| sum / count as f64);
    let moments = [(magnitude + misses[0]).max(0.0), (square + misses[1]).max(0.0)];
    let variances = [0, 1].map(|kind| squares[kind] / count as f64 - misses[kind] * misses[kind]);
    (Distances { moments, max }, aim.samples_for(moments, variances))
}
