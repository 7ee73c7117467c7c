//! Coding a region's signals over time: by linear prediction if the motion comes in bursts, or after a
//! DCT, whichever is cheaper.

use std::sync::Arc;

use meshbench_mesh::Vec3;

use super::Without;
use super::cosines::Cosines;
use super::reduction::{Flat, flattened, reduce};
use super::signal::{Aim, Signal, SignalModel, Taps, Trail, fit_taps, lags_of};
use crate::tools::entropy::{BitModel, Channel, Counter, EXPECTED_ONE, MagnitudeModel};
use crate::tools::scale::BIT_PRICE;

/// Keeps the sums of a damaged stream in range.
const LARGEST_TAP: i64 = 64;

/// A domain within this factor of the other's cost may yet win.
const NEAR: f64 = 1.1;

/// Signals of one kind that are predicted over time.
#[derive(Clone)]
pub(super) struct Predictor {
    model: SignalModel,
    pub last_taps: Taps,
    has_new_taps: BitModel,
    tap_changes: MagnitudeModel,
}

impl Predictor {
    pub fn new(without: Without) -> Self {
        Self {
            model: SignalModel::new(2, without),
            last_taps: [32, 28, 8, 0],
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
            for ((last, tap), expected) in self.last_taps.iter_mut().zip(taps).zip([1, 3, 6, 6]) {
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
pub(super) struct Cost {
    pub bits: f64,
    /// Of the squared error and the bits at their price.
    total: f64,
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
pub(super) struct TemporalCoder {
    predictor: Predictor,
    spectral: SignalModel,
    uses_cosines: BitModel,
    /// Of the region at hand: over time, and over frequency.
    trails: [Trail; 2],
    length: usize,
    cosines: Option<Arc<Cosines>>,
    without: Without,
}

/// How an encoder sends one signal.
pub(super) struct Choice {
    /// None for the DCT.
    taps: Option<Taps>,
    /// In that domain.
    exact: Vec<Vec3>,
    pub cost: Cost,
}

/// A decoded basis vector, in both domains, for an encoder to add to later ones.
#[derive(Clone)]
pub(super) struct Earlier {
    path: Arc<[Vec3]>,
    spectrum: Arc<[Vec3]>,
    flat: Arc<[Flat; 2]>,
}

impl TemporalCoder {
    pub fn new(without: Without) -> Self {
        Self {
            predictor: Predictor::new(without),
            spectral: SignalModel::new(0, without),
            uses_cosines: BitModel::default(),
            trails: [Trail::new(0), Trail::new(0)],
            length: 0,
            cosines: None,
            without,
        }
    }

    pub fn start_region(&mut self, poses: usize) {
        self.trails = [Trail::new(poses), Trail::new(poses)];
        self.length = poses;
        self.cosines.take_if(|cosines| cosines.length() != poses);
    }

    fn cosines(&mut self) -> Arc<Cosines> {
        Arc::clone(self.cosines.get_or_insert_with(|| Arc::new(Cosines::new(self.length))))
    }

    pub fn earlier(&mut self, path: &[Vec3]) -> Earlier {
        let spectrum = self.cosines().forward(path);
        let flat = Arc::new([flattened(path), flattened(&spectrum)]);
        Earlier { path: path.into(), spectrum: spectrum.into(), flat }
    }

    /// The cheapest way to send the signal plus any mixture of the `earlier` ones.
    pub fn choose(&mut self, path: Vec<Vec3>, earlier: &[Earlier]) -> Choice {
        let spectrum = self.cosines().forward(&path);
        let (mut over_time, mut spectral) = (self.predicted(path), self.transformed(spectrum));
        let is_near = |one: &Choice, other: &Choice| {
            !earlier.is_empty() && one.cost.total < NEAR * other.cost.total
        };
        let (tries_time, tries_spectrum) =
            (is_near(&over_time, &spectral), is_near(&spectral, &over_time));
        if let (true, Some(taps)) = (tries_time, over_time.taps) {
            let others = earlier.iter().map(|other| (&other.path[..], &other.flat[0]));
            let reduced = self.predicted(reduce(&over_time.exact, lags_of(taps), others));
            over_time = cheaper(over_time, reduced);
        }
        if tries_spectrum {
            let others = earlier.iter().map(|other| (&other.spectrum[..], &other.flat[1]));
            let reduced = self.transformed(reduce(&spectral.exact, [0.0; 4], others));
            spectral = cheaper(spectral, reduced);
        }
        cheaper(over_time, spectral)
    }

    fn predicted(&self, exact: Vec<Vec3>) -> Choice {
        let (taps, cost) = self.predictor.choose_taps(&self.trails[0], &exact);
        let cost = cost.unless(self.without == Without::Prediction);
        Choice { taps: Some(taps), exact, cost }
    }

    fn transformed(&self, exact: Vec<Vec3>) -> Choice {
        let (mut counter, mut trail) = (Counter::default(), self.trails[1].clone());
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
        if channel.bit(&mut self.uses_cosines, taps.is_none()) {
            let spectrum = self.spectral.code(channel, &mut self.trails[1], [0; 4], aim);
            return self.cosines().inverse(&spectrum.values);
        }
        let signal =
            self.predictor.code(channel, &mut self.trails[0], taps.unwrap_or_default(), aim);
        if self.without == Without::Denoising {
            return signal.values;
        }
        signal.denoised(self.predictor.last_taps)
    }
}

fn cheaper(one: Choice, other: Choice) -> Choice {
    if other.cost.total < one.cost.total { other } else { one }
}
