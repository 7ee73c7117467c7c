//! When an archive's samples were taken, and the frames that they make.

use std::sync::Arc;

use meshbench_mesh::Playback;

use crate::MAX_FRAMES;
use crate::error::{Fault, refuse};
use crate::formats::scene::Times;
use crate::formats::window::Bytes;

/// The length of the one cycle of an acyclic sampling.
const ACYCLIC: f64 = f64::MAX / 32.0;

/// Samples of different objects that are this close, in seconds, are of one frame. Alembic's library has the same tolerance.
pub(super) const SIMULTANEOUS: f64 = 1e-5;

/// Gaps between samples that differ by this share of their mean are uneven.
const UNEVEN: f64 = 0.01;

/// Some programs work out their times in single precision, so a number within this share of a whole one is whole.
const SINGLE_NOISE: f64 = 1e-6;

/// Times that repeat in cycles. A uniform sampling has one time a cycle.
#[derive(PartialEq)]
pub(super) struct Sampling {
    cycle: f64,
    times: Vec<f64>,
}

impl Sampling {
    pub fn all_in(table: &[u8]) -> Result<Vec<Arc<Self>>, Fault> {
        let mut bytes = Bytes(table);
        let mut all = Vec::new();
        while !bytes.0.is_empty() {
            let _most_samples: u32 = bytes.value()?;
            let cycle: f64 = bytes.value()?;
            let count: u32 = bytes.value()?;
            let times: Vec<f64> = (0..count).map(|_| bytes.value()).collect::<Result<_, _>>()?;
            if !(cycle > 0.0 && times.iter().all(|time| time.is_finite()) && times.is_sorted()) {
                refuse!("it is damaged: the times of its samples do not rise");
            }
            all.push(Arc::new(Self { cycle, times }));
        }
        Ok(all)
    }

    fn is_uniform(&self) -> bool {
        self.times.len() == 1 && self.cycle < ACYCLIC
    }

    /// What a property has if its writer gave no times.
    fn is_default(&self) -> bool {
        self.cycle == 1.0 && self.times == [0.0]
    }

    pub fn time_of(&self, sample: usize) -> f64 {
        match self.times.len() {
            0 => 0.0,
            count if self.cycle >= ACYCLIC => self.times[sample.min(count - 1)],
            count => self.times[sample % count] + self.cycle * (sample / count) as f64,
        }
    }
}

/// The samplings that matter to some meshes, each with the most samples that were taken by it.
#[derive(Default)]
pub(super) struct InUse {
    animated: Vec<(Arc<Sampling>, usize)>,
    /// One that took a single sample, and still tells its time and rate.
    still: Option<Arc<Sampling>>,
}

impl InUse {
    pub fn note(&mut self, sampling: &Arc<Sampling>, samples: usize) {
        match self.animated.iter_mut().find(|(known, _)| Arc::ptr_eq(known, sampling)) {
            Some((_, most)) => *most = samples.max(*most),
            None if samples > 1 => self.animated.push((Arc::clone(sampling), samples)),
            None if sampling.is_uniform() && !sampling.is_default() => {
                self.still.get_or_insert_with(|| Arc::clone(sampling));
            }
            None => {}
        }
    }

    /// Every time at which anything was sampled, or else even steps at a rate. Also says whether the times are even.
    pub fn frames(&self, rate: Option<f64>) -> Result<(Times, Playback, bool), Fault> {
        let total: usize = self.animated.iter().map(|(_, samples)| samples).sum();
        if total > MAX_FRAMES {
            refuse!("it has {total} sample times, where {MAX_FRAMES} is the limit");
        }
        let mut playback = Playback::default();
        let evenly =
            |only: &Sampling, count| Times::Even { first: only.times[0], step: only.cycle, count };
        let times = match (&self.animated[..], &self.still) {
            ([], None) => return Ok((Times::Listed(vec![0.0]), playback, true)),
            ([], Some(still)) => evenly(still, 1),
            ([(only, count)], _) if only.is_uniform() => evenly(only, *count),
            (several, _) => Times::Listed(merged(several)),
        };
        let span = [times.at(0), times.at(times.count() - 1)];
        let times = rate.map_or(Ok(times), |rate| Times::spanning(span, 1.0 / rate))?;
        let (step, is_even) = match &times {
            Times::Even { step, .. } => (*step, true),
            Times::Listed(times) => {
                let step = (times[times.len() - 1] - span[0]) / (times.len() - 1) as f64;
                (step, times.array_windows().all(|[a, b]| (b - a - step).abs() < UNEVEN * step))
            }
        };
        playback.frame_rate = rate.or(Some(tidied(1.0 / step))).filter(|rate| rate.is_normal());
        playback.first_frame = playback.frame_rate.map_or(0.0, |rate| tidied(span[0] * rate));
        Ok((times, playback, is_even))
    }
}

fn merged(samplings: &[(Arc<Sampling>, usize)]) -> Vec<f64> {
    let mut times = Vec::new();
    for (sampling, samples) in samplings {
        times.extend((0..*samples).map(|sample| sampling.time_of(sample)));
    }
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < SIMULTANEOUS);
    times
}

fn tidied(value: f64) -> f64 {
    if (value - value.round()).abs() < SINGLE_NOISE * value.abs().max(1.0) {
        value.round()
    } else {
        value
    }
}
