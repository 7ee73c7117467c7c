//! What a precision asks of each frame, and the standard error that the frames reach together.
//!
//! An error has two parts. *Noise* is the scatter that the samples show. *Hidden* error is what a
//! feature could add that is small enough for all of them to miss. Noise adds up over the frames, but
//! a feature in many frames gets many chances to be hit, so only the largest hidden error counts.

use crate::tools::tally::{Distances, Moments};

/// The relative noise of one frame's figure, and its hidden error, however many frames there are.
const COARSEST_NOISE: f64 = 0.02;
const COARSEST_HIDDEN: f64 = 0.04;

/// Frames differ in size, and the larger ones weigh more. Aiming lower by this factor makes up for that as a rule.
const UNEVEN_FRAMES: f64 = 0.85;

/// No standard error is sought below this share of a frame's diagonal, a thousandth of what single precision holds.
const RESOLUTION: f64 = 1e-10;

/// The samples that a sequence may take in each direction, and that each frame may take in any case.
const MOST_SAMPLES: f64 = (1 << 26) as f64;
const MOST_SAMPLES_OF_A_FRAME: f64 = (1 << 21) as f64;

/// A seed has the frame's index above so many bits, and this bit set in a second pass.
const FRAME_SHIFT: u32 = 16;
const SECOND_PASS: u64 = 1 << 15;

/// The factors of a second pass's two limits. Twice the first and the square of the second are their shares of the variance.
const NOISE_SHARE: f64 = 0.35;
const HIDDEN_SHARE: f64 = 0.45;

/// A mean distance and an RMS, or an error of each.
pub(crate) type Figures = [f64; 2];

pub(crate) fn resolution(diagonal: f64) -> f64 {
    RESOLUTION * diagonal
}

pub(super) fn figures([mean, square]: Moments) -> Figures {
    [mean, square.sqrt()]
}

/// The errors of one frame's figures in one direction, or the limits on them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Errors {
    pub noise: Figures,
    pub hidden: Figures,
}

impl Errors {
    /// From the errors of the moments.
    pub(super) fn of(moments: Moments, noise: Moments, hidden: Moments) -> Self {
        let of_figures = |[mean, square]: Moments| {
            let roots = (moments[1] + square).sqrt() + moments[1].sqrt();
            [mean, if square > 0.0 { square / roots } else { 0.0 }]
        };
        Self { noise: of_figures(noise), hidden: of_figures(hidden) }
    }

    /// For the worse figure: the squared shares of their limits that the noise and the hidden error take.
    pub(super) fn shares_of(self, limits: Self) -> [f64; 2] {
        let share =
            |error: f64, limit: f64| if error > 0.0 { (error / limit).powi(2) } else { 0.0 };
        let of = |errors: Figures, limits: Figures| {
            share(errors[0], limits[0]).max(share(errors[1], limits[1]))
        };
        [of(self.noise, limits.noise), of(self.hidden, limits.hidden)]
    }
}

/// One frame's distances in one direction, with their errors.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Estimate {
    pub distances: Distances,
    /// `None` where the count of samples was not chosen for a precision.
    pub errors: Option<Errors>,
    /// The cap on the samples, if that is what ended the sampling.
    pub cap: Option<f64>,
}

impl From<Distances> for Estimate {
    fn from(distances: Distances) -> Self {
        Self { distances, errors: None, cap: None }
    }
}

/// What one frame is sampled for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    precision: f64,
    frames: usize,
    /// On a second pass: the sequence's figures in each direction.
    sequence: Option<[Figures; 2]>,
    resolution: f64,
    pub(super) seed: u64,
    pub most_samples: f64,
}

impl Goal {
    pub fn new(precision: f64, frame: usize, frames: usize, diagonal: f64) -> Self {
        Self {
            precision,
            frames,
            sequence: None,
            resolution: resolution(diagonal),
            seed: (frame as u64) << FRAME_SHIFT,
            most_samples: (MOST_SAMPLES / frames as f64).max(MOST_SAMPLES_OF_A_FRAME),
        }
    }

    /// For one of `repeated` frames that are sampled again, now that the sequence's figures are known.
    pub fn repeated(self, sequence: [Figures; 2], repeated: usize) -> Self {
        let most_samples = (MOST_SAMPLES / repeated.max(1) as f64).max(MOST_SAMPLES_OF_A_FRAME);
        Self { sequence: Some(sequence), seed: self.seed | SECOND_PASS, most_samples, ..self }
    }

    /// About how many samples a frame would need on a first pass, were there no control variate.
    pub(super) fn independent_samples(&self) -> f64 {
        self.first_limits(1.0, 1.0)[0].powi(-2)
    }

    /// The limits in one direction, given its figures and the other direction's as they seem so far.
    pub(super) fn limits(&self, direction: usize, own: Figures, other: Figures) -> Errors {
        let [mean, rms] = [0, 1].map(|kind| match self.sequence {
            None => self.first_limits(own[kind], other[kind]),
            Some(both) => {
                self.second_limits(own[kind], both[direction][kind], both[1 - direction][kind])
            }
        });
        let [noise, hidden] = [0, 1]
            .map(|part| [mean[part], rms[part]].map(|limit| limit.max(self.resolution / 2.0)));
        Errors { noise, hidden }
    }

    /// As if all frames were like this one. Both directions are held to the worse one's figure.
    fn first_limits(&self, own: f64, other: f64) -> [f64; 2] {
        let frames = self.frames as f64;
        let precision = self.precision * if self.frames > 1 { UNEVEN_FRAMES } else { 1.0 };
        let noise = (precision * frames.sqrt()).min(COARSEST_NOISE);
        let hidden = (precision * frames).min(COARSEST_HIDDEN);
        [noise, hidden].map(|share| share * own.max(other))
    }

    /// Over all frames, the squares of these come to 0.7 and 0.2 of what the sequence may have.
    fn second_limits(&self, own: f64, sequence: f64, other_way: f64) -> [f64; 2] {
        let frames = self.frames as f64;
        let worse = sequence.max(other_way);
        let noise = (NOISE_SHARE * frames * worse * (own + worse)).sqrt();
        [self.precision * noise, self.precision * HIDDEN_SHARE * frames * worse]
    }

    /// Whether a frame's first estimates are within the limits of a second pass.
    pub fn is_met_by(&self, estimates: &[Estimate; 2]) -> bool {
        (0..2).all(|direction| {
            let [own, other] = [direction, 1 - direction].map(|side| estimates[side].distances);
            let limits = self.limits(direction, figures(own.moments), figures(other.moments));
            let errors = estimates[direction].errors.unwrap_or_default();
            errors.shares_of(limits).iter().all(|&share| share <= 1.0)
        })
    }
}

/// A sequence's figures and their standard errors, in each direction.
#[derive(Default)]
pub(crate) struct Reached {
    pub figures: [Figures; 2],
    pub standard_errors: [Figures; 2],
    /// The standard error of the mean squared distance.
    pub of_mean_squares: [f64; 2],
}

impl Reached {
    /// `None` unless every frame states its errors.
    pub fn over(frames: &[[Estimate; 2]]) -> Option<Self> {
        let mut reached = Self::default();
        for direction in 0..2 {
            let stated = |both: &[Estimate; 2]| {
                let Estimate { distances, errors, .. } = both[direction];
                Some((figures(distances.moments), errors?))
            };
            let all: Vec<(Figures, Errors)> = frames.iter().map(stated).collect::<Option<_>>()?;
            for kind in 0..2 {
                let sum: f64 = all.iter().map(|(figures, _)| figures[kind]).sum();
                reached.figures[direction][kind] = sum / all.len() as f64;
                let errors =
                    all.iter().map(|(_, errors)| [errors.noise[kind], errors.hidden[kind]]);
                reached.standard_errors[direction][kind] = of_mean(errors);
            }
            let of_square = |&([_, rms], errors): &(Figures, Errors)| {
                [errors.noise[1], errors.hidden[1]].map(|error| error * (2.0 * rms + error))
            };
            reached.of_mean_squares[direction] = of_mean(all.iter().map(of_square));
        }
        Some(reached)
    }

    /// The standard error of the larger direction's figure. The other counts too, as far as it could overtake.
    pub fn of_value(&self, kind: usize) -> f64 {
        /// Standard errors by which a figure is as good as never off.
        const REACH: f64 = 3.0;
        let value = self.value(kind);
        let of = |direction: usize| {
            self.standard_errors[direction][kind] - (value - self.figures[direction][kind]) / REACH
        };
        of(0).max(of(1))
    }

    fn value(&self, kind: usize) -> f64 {
        self.figures[0][kind].max(self.figures[1][kind])
    }

    /// Whether a figure has the precision. `diagonal` is the largest of any frame.
    pub fn has(&self, kind: usize, precision: f64, diagonal: f64) -> bool {
        self.of_value(kind) <= (precision * self.value(kind)).max(resolution(diagonal))
    }
}

/// The standard error of a mean over frames, from each frame's noise and hidden error.
fn of_mean(frames: impl ExactSizeIterator<Item = [f64; 2]>) -> f64 {
    let count = frames.len() as f64;
    let mut variance = 0.0;
    let mut most_hidden = 0.0f64;
    for [noise, hidden] in frames {
        variance += noise * noise;
        most_hidden = most_hidden.max(hidden);
    }
    (variance + most_hidden * most_hidden).sqrt() / count
}
