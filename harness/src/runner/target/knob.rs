//! Finding the setting at which a steadily rising or falling result has a target value.

use meshbench_codecs::{CodecError, Domain, Parameter, Value};

/// The miss that the search aims for while it has tries left.
const AIM: f64 = 0.01;
const MOST_TRIES: usize = 40;

/// The most that the knob's logarithm moves before the target is bracketed. Extremes can be slow.
const LONGEST_STRIDE: f64 = 2.0;

/// A knob whose range reaches zero is shifted until it starts at this share of that range.
const START_SHARE: f64 = 1e-3;

/// Keeps a result of zero out of the logarithm.
const LEAST_RATIO: f64 = 1e-30;

/// A try stays this share of the bracket clear of its ends: during the first few, and later.
const FIRST_TRIES: usize = 4;
const MARGINS: [f64; 2] = [0.01, 0.1];

/// Results whose logarithms differ by less are flat. The search then strides this much further for each try.
const FLAT: f64 = 1e-3;
const FLAT_STRIDE: f64 = 0.3;

/// The stride to fall back on where the secant's leads to a setting that has been tried.
const SHORT_STRIDE: f64 = 0.2;

pub(super) struct Knob {
    pub start: f64,
    /// The expected slope of the result's logarithm over the knob's.
    slope: Option<f64>,
    range: [f64; 2],
    is_whole: bool,
}

/// A setting, its place on the search's axis, and the logarithm of its result over the target.
#[derive(Clone, Copy)]
struct Trial {
    setting: f64,
    place: f64,
    miss: f64,
}

impl Knob {
    pub fn of(parameter: &Parameter) -> Option<Self> {
        let Value::Number(start) = parameter.default else { return None };
        match parameter.domain {
            Domain::Real(range) => Some(Self { start, slope: None, range, is_whole: false }),
            Domain::Whole(range) => {
                Some(Self { start, slope: None, range: range.map(f64::from), is_whole: true })
            }
            _ => None,
        }
    }

    pub fn expecting(self, start: f64, slope: f64) -> Self {
        Self { start: self.setting_at((start + self.offset()).ln()), slope: Some(slope), ..self }
    }

    pub fn starting_at(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// Makes the knob positive, so that it has a logarithm.
    fn offset(&self) -> f64 {
        if self.range[0] > 0.0 {
            0.0
        } else {
            START_SHARE * (self.range[1] - self.range[0]) - self.range[0]
        }
    }

    /// Rounded so that it prints briefly and reads back exactly.
    fn setting_at(&self, place: f64) -> f64 {
        let setting = place.exp() - self.offset();
        let rounded = if self.is_whole {
            setting.round()
        } else {
            format!("{setting:.4e}").parse().unwrap_or(setting)
        };
        rounded.clamp(self.range[0], self.range[1])
    }

    /// The setting whose result is nearest to `target`, with that result.
    pub fn approach(
        &self,
        target: f64,
        mut evaluate: impl FnMut(f64) -> Result<f64, CodecError>,
    ) -> Result<(f64, f64), CodecError> {
        let mut trials: Vec<Trial> = Vec::new();
        let mut next = Some(self.start);
        while let Some(setting) = next.filter(|_| trials.len() < MOST_TRIES) {
            let value = match evaluate(setting) {
                Err(CodecError::Unsupported(_)) if !trials.is_empty() => break,
                result => result?,
            };
            let miss = (value / target).max(LEAST_RATIO).ln();
            trials.push(Trial { setting, place: (setting + self.offset()).ln(), miss });
            trials.sort_by(|a, b| a.place.total_cmp(&b.place));
            let is_new = |setting: &f64| trials.iter().all(|trial| trial.setting != *setting);
            next = self.candidates(&trials).into_iter().find(is_new).filter(|_| miss.abs() > AIM);
        }
        let best = trials.iter().min_by(|a, b| a.miss.abs().total_cmp(&b.miss.abs()));
        Ok(best
            .map_or((self.start, f64::INFINITY), |best| (best.setting, target * best.miss.exp())))
    }

    /// Settings worth trying next, best first: by the secant inside a bracket, or else outward.
    fn candidates(&self, trials: &[Trial]) -> Vec<f64> {
        let secant = |a: Trial, b: Trial| a.miss / (a.miss - b.miss);
        if let Some(&[a, b]) =
            trials.windows(2).find(|pair| (pair[0].miss < 0.0) != (pair[1].miss < 0.0))
        {
            // Staying clear of the ends makes the bracket shrink even where the curve bends.
            let margin = if trials.len() < FIRST_TRIES { MARGINS[0] } else { MARGINS[1] };
            return [secant(a, b).clamp(margin, 1.0 - margin), 0.5]
                .map(|share| self.setting_at(a.place + share * (b.place - a.place)))
                .into();
        }
        let (first, last) = (trials[0], trials[trials.len() - 1]);
        if let (Some(slope), [only]) = (self.slope, trials) {
            let stride = (-only.miss / slope).clamp(-LONGEST_STRIDE, LONGEST_STRIDE);
            return [stride, -stride].map(|stride| self.setting_at(only.place + stride)).into();
        }
        if (first.miss - last.miss).abs() < FLAT {
            let stride = FLAT_STRIDE * trials.len() as f64;
            let mut both = [
                last.place + stride,
                first.place - stride,
                last.place + LONGEST_STRIDE,
                first.place - LONGEST_STRIDE,
            ];
            both[..2].rotate_left((trials.len() + 1) % 2);
            return both.map(|place| self.setting_at(place)).into();
        }
        let (end, inner, outward) = if last.miss.abs() < first.miss.abs() {
            (last, trials[trials.len() - 2], 1.0)
        } else {
            (first, trials[1], -1.0)
        };
        let stride = secant(end, inner) * (inner.place - end.place) * outward;
        let stride = if stride > 0.0 { stride.min(LONGEST_STRIDE) } else { LONGEST_STRIDE };
        [stride, SHORT_STRIDE, LONGEST_STRIDE]
            .map(|stride| self.setting_at(end.place + outward * stride))
            .into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_targets_on_rising_falling_and_bent_curves() {
        let step = Knob { slope: None, start: 4e-4, range: [1e-7, 10.0], is_whole: false };
        let bits = Knob { slope: None, start: 11.0, range: [2.0, 24.0], is_whole: false };
        type Case<'a> = (&'a Knob, fn(f64) -> f64, f64);
        let cases: [Case; 5] = [
            (&step, |step| 200.0 * step, 7.0),
            (&step, |step| 2.5 + (1.0 + 1e-3 / step).log2(), 2.6),
            (&step, |step| 2.5 + (1.0 + 1e-3 / step).log2(), 14.0),
            (&bits, |bits| 300.0 / bits.exp2(), 0.001),
            (&bits, |bits| (bits - 5.0).max(7.0), 12.0),
        ];
        for (knob, curve, target) in cases {
            let (setting, reached) = knob.approach(target, |setting| Ok(curve(setting))).unwrap();
            assert!(
                (curve(setting) / target - 1.0).abs() < 0.0101
                    && (reached / curve(setting) - 1.0).abs() < 1e-9,
                "{target}"
            );
        }
    }

    #[test]
    fn stops_at_the_nearest_point_when_the_target_is_beyond_or_between_settings() {
        let whole = Knob { slope: None, start: 8.0, range: [0.0, 16.0], is_whole: true };
        assert_eq!(whole.approach(1e9, |bits| Ok(bits.exp2())).unwrap().0, 16.0);
        assert_eq!(whole.approach(0.1, |bits| Ok(bits.exp2())).unwrap().0, 0.0);
        assert_eq!(whole.approach(40.0, |bits| Ok(bits.exp2())).unwrap().0, 32f64.log2());
    }
}
