//! Multi-level temporal lifting (Sweldens 1996) on a sliding window of frames.
//!
//! The transform is in place: index `t` ends up a detail of level `trailing_zeros(t)`, or low band.
//! Each step runs as far behind the one before as their filters reach, so the result equals that of
//! transforming the whole sequence at once.

use std::collections::VecDeque;

use meshbench_mesh::Vec3;

/// A subband that a short sequence lacks still gets this gain, so that its step is finite.
const LEAST_GAIN: f64 = 0.1;

pub(super) type Frame = Vec<Vec3>;

/// A filter's weight for each odd offset.
type Taps = &'static [(isize, f64)];

const LINEAR: Taps = &[(-1, -0.5), (1, -0.5)];
const CUBIC: Taps = &[(-3, 1.0 / 16.0), (-1, -9.0 / 16.0), (1, -9.0 / 16.0), (3, 1.0 / 16.0)];
const UPDATE: Taps = &[(-1, 0.25), (1, 0.25)];

/// Each scheme's name, prediction and update.
pub(super) const SCHEMES: [(&str, Taps, Taps); 3] =
    [("2-0", LINEAR, &[]), ("2-2", LINEAR, UPDATE), ("4-2", CUBIC, UPDATE)];

#[derive(Clone, Copy)]
pub(super) struct Transform {
    pub scheme: usize,
    pub levels: usize,
    pub frames: usize,
}

impl Transform {
    /// Zero is the finest detail, and `levels` the low band.
    pub fn subband_of(self, index: usize) -> usize {
        (index.trailing_zeros() as usize).min(self.levels)
    }

    pub fn forward(self) -> Lifter {
        Lifter::new(self.frames, self.steps().collect(), 1.0)
    }

    pub fn inverse(self) -> Lifter {
        Lifter::new(self.frames, self.steps().rev().collect(), -1.0)
    }

    fn steps(self) -> impl DoubleEndedIterator<Item = Step> {
        let (_, predict, update) = SCHEMES[self.scheme];
        let spacings =
            (0..self.levels).map(|level| 1 << level).filter(move |&spacing| spacing < self.frames);
        let both = move |spacing| {
            [
                Step { spacing, taps: predict, predicts: true, next: spacing },
                Step { spacing, taps: update, predicts: false, next: 0 },
            ]
        };
        spacings.flat_map(both).filter(|step| !step.taps.is_empty())
    }

    /// The squared error that a unit error in one coefficient of each subband causes.
    pub fn synthesis_gains(self) -> Vec<f64> {
        let length = self.frames.min(8 << self.levels);
        let gain = |subband: usize| {
            let members: Vec<usize> =
                (0..length).filter(|&index| self.subband_of(index) == subband).collect();
            let impulse = members.get(members.len() / 2);
            let mut lifter = Self { frames: length, ..self }.inverse();
            let responses = (0..length).flat_map(|index| {
                lifter.push(vec![Vec3::x() * f64::from(Some(&index) == impulse)], &|_, _, _| None)
            });
            responses.map(|frame| frame[0].norm_squared()).sum::<f64>().max(LEAST_GAIN)
        };
        (0..=self.levels).map(gain).collect()
    }
}

struct Step {
    spacing: usize,
    taps: Taps,
    predicts: bool,
    /// The next index that it changes.
    next: usize,
}

impl Step {
    fn reach(&self) -> usize {
        self.spacing * self.taps[0].0.unsigned_abs()
    }

    /// Symmetric extension at both ends.
    fn source(&self, offset: isize, frames: usize) -> usize {
        let last = ((frames - 1) / self.spacing) as isize;
        let folded = ((self.next / self.spacing) as isize + offset).rem_euclid(2 * last);
        folded.min(2 * last - folded) as usize * self.spacing
    }
}

/// Gives a frame at the first index as it looks from the second index's group, or `None` if alike.
pub(super) type Carry<'a> = &'a dyn Fn(&Frame, usize, usize) -> Option<Frame>;

pub(super) struct Lifter {
    frames: usize,
    steps: Vec<Step>,
    sign: f64,
    window: VecDeque<Frame>,
    /// The index of the window's first frame.
    start: usize,
}

impl Lifter {
    fn new(frames: usize, steps: Vec<Step>, sign: f64) -> Self {
        Self { frames, steps, sign, window: VecDeque::new(), start: 0 }
    }

    /// Takes the next frame, and gives those that nothing will change or read any more.
    pub fn push(&mut self, frame: Frame, carry: Carry) -> Vec<Frame> {
        self.window.push_back(frame);
        let mut ready = self.start + self.window.len();
        let is_complete = ready == self.frames;
        let mut reach_before = 0;
        for step in &mut self.steps {
            if !is_complete {
                ready = ready.saturating_sub(step.reach().max(reach_before));
            }
            reach_before = step.reach();
            while step.next < ready {
                let mut target = std::mem::take(&mut self.window[step.next - self.start]);
                for &(offset, weight) in step.taps {
                    let index = step.source(offset, self.frames);
                    let source = &self.window[index - self.start];
                    // An update reads details, which are small vectors and need no carrying.
                    let carried =
                        if step.predicts { carry(source, index, step.next) } else { None };
                    target
                        .iter_mut()
                        .zip(carried.as_ref().unwrap_or(source))
                        .for_each(|(value, other)| *value += other * (self.sign * weight));
                }
                self.window[step.next - self.start] = target;
                step.next += 2 * step.spacing;
            }
        }
        let finished = if is_complete {
            self.window.len()
        } else {
            ready.saturating_sub(reach_before).saturating_sub(self.start)
        };
        self.start += finished;
        self.window.drain(..finished).collect()
    }

    /// No frame before this index will be read again.
    pub fn start(&self) -> usize {
        self.start
    }
}
