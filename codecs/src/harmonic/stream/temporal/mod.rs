//! Coding a region's signals over time: by linear prediction if the motion comes in bursts, or after a
//! DCT, whichever is cheaper.

pub(crate) mod signal;

use std::sync::Arc;

use meshbench_mesh::Vec3;

use crate::harmonic::ablation::Without;
use crate::harmonic::tools::dct::Dct;
use crate::tools::entropy::{BitModel, Channel, Counter, EXPECTED_ONE, MagnitudeModel};
use crate::tools::scale::BIT_PRICE;
use signal::{Aim, Signal, SignalModel, Taps, Trail, fit_taps};

/// Keeps the sums of a damaged stream in range.
const LARGEST_TAP: i64 = 64;

/// A predictor's first taps, and the size that is expected of a change in each.
const FIRST_TAPS: Taps = [32, 28, 8, 0];
const EXPECTED_CHANGES: [u64; 4] = [1, 3, 6, 6];

/// So many values open a predicted signal, and have too little past to be predicted well.
const OPENERS: usize = 2;

/// Signals of one kind that are predicted over time.
#[derive(Clone)]
pub(crate) struct Predictor {
    model: SignalModel,
    pub last_taps: Taps,
    has_new_taps: BitModel,
    tap_changes: MagnitudeModel,
}

impl Predictor {
    pub fn new(without: Without) -> Self {
        Self {
            model: SignalModel::new(OPENERS, without),
            last_taps: FIRST_TAPS,
            has_new_taps: BitModel::default(),
            tap_changes: MagnitudeModel::default(),
        }
    }

    /// The taps are `last_taps` afterwards.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        trail: &mut Trail,
        taps: Taps,
        aim: Aim,
    ) -> Signal {
        if channel.bit(&mut self.has_new_taps, taps != self.last_taps) {
            for ((last, tap), expected) in self.last_taps.iter_mut().zip(taps).zip(EXPECTED_CHANGES)
            {
                *last += self.tap_changes.signed(channel, expected * EXPECTED_ONE, 0, tap - *last);
                *last = (*last).clamp(-LARGEST_TAP, LARGEST_TAP);
            }
        }
        self.model.code(channel, trail, self.last_taps, aim)
    }

    /// The better of the signal's own taps and the last signal's, and the cost with them.
    pub fn choose_taps(&self, trail: &Trail, exact: &[Vec3]) -> (Taps, Cost) {
        let [own, last] = [fit_taps(exact), self.last_taps].map(|taps| {
            let mut counter = Counter::default();
            let mut aim = |before: &[Vec3]| exact[before.len()];
            let signal = self.clone().code(&mut counter, &mut trail.clone(), taps, Some(&mut aim));
            (taps, Cost::of(counter, exact, &signal.denoised(taps)))
        });
        if own.1.total < last.1.total { own } else { last }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub bits: f64,
    /// Of the squared error and the bits at their price.
    pub total: f64,
}

impl Cost {
    fn of(counter: Counter, exact: &[Vec3], decoded: &[Vec3]) -> Self {
        let misses =
            exact.iter().zip(decoded).map(|(exact, decoded)| (exact - decoded).norm_squared());
        let bits = counter.bits();
        Self { bits, total: BIT_PRICE * bits + misses.sum::<f64>() }
    }

    fn unless(self, is_ruled_out: bool) -> Self {
        if is_ruled_out { Self { total: f64::INFINITY, ..self } } else { self }
    }
}

/// Lasts for a block.
#[derive(Clone)]
pub(crate) struct TemporalCoder {
    predictor: Predictor,
    spectral: SignalModel,
    uses_dct: BitModel,
    /// Of the region at hand: over time, and over frequency.
    trails: [Trail; 2],
    length: usize,
    dct: Option<Arc<Dct>>,
    without: Without,
}

/// How an encoder sends one signal.
pub(crate) struct Choice {
    /// None for the DCT.
    pub taps: Option<Taps>,
    /// In that domain.
    pub exact: Vec<Vec3>,
    pub cost: Cost,
}

impl TemporalCoder {
    pub fn new(without: Without) -> Self {
        Self {
            predictor: Predictor::new(without),
            spectral: SignalModel::new(0, without),
            uses_dct: BitModel::default(),
            trails: [Trail::new(0), Trail::new(0)],
            length: 0,
            dct: None,
            without,
        }
    }

    pub fn start_region(&mut self, poses: usize) {
        self.trails = [Trail::new(poses), Trail::new(poses)];
        self.length = poses;
        self.dct.take_if(|dct| dct.length() != poses);
    }

    pub fn dct(&mut self) -> Arc<Dct> {
        Arc::clone(self.dct.get_or_insert_with(|| Arc::new(Dct::new(self.length))))
    }

    /// The two ways to send a signal: over time, and over frequency.
    pub fn choices(&mut self, path: Vec<Vec3>) -> [Choice; 2] {
        let spectrum = self.dct().forward(&path);
        [self.predicted(path), self.transformed(spectrum)]
    }

    pub fn predicted(&self, exact: Vec<Vec3>) -> Choice {
        let (taps, cost) = self.predictor.choose_taps(&self.trails[0], &exact);
        let cost = cost.unless(self.without == Without::Prediction);
        Choice { taps: Some(taps), exact, cost }
    }

    pub fn transformed(&self, exact: Vec<Vec3>) -> Choice {
        let mut counter = Counter::default();
        let mut trail = self.trails[1].clone();
        let mut aim = |before: &[Vec3]| exact[before.len()];
        let signal = self.spectral.clone().code(&mut counter, &mut trail, [0; 4], Some(&mut aim));
        let cost = Cost::of(counter, &exact, &signal.values).unless(self.without == Without::Dct);
        Choice { taps: None, exact, cost }
    }

    /// A decoder has no choice to pass.
    pub fn code(&mut self, channel: &mut impl Channel, choice: Option<&Choice>) -> Vec<Vec3> {
        let mut aim = choice.map(|choice| |before: &[Vec3]| choice.exact[before.len()]);
        let aim: Aim = aim.as_mut().map(|aim| aim as _);
        let taps = choice.and_then(|choice| choice.taps);
        if channel.bit(&mut self.uses_dct, taps.is_none()) {
            let spectrum = self.spectral.code(channel, &mut self.trails[1], [0; 4], aim);
            return self.dct().inverse(&spectrum.values);
        }
        let signal =
            self.predictor.code(channel, &mut self.trails[0], taps.unwrap_or_default(), aim);
        if self.without == Without::Denoising {
            return signal.values;
        }
        signal.denoised(self.predictor.last_taps)
    }
}

pub(crate) fn cheaper(one: Choice, other: Choice) -> Choice {
    if other.cost.total < one.cost.total { other } else { one }
}
