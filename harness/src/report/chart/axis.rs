//! Linear and logarithmic axes with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::text_width;

const MOST_TICKS: usize = 11;

/// In pixels: the least space between labels side by side, and the least step between those in a column.
const LABEL_GAP: i32 = 14;
const LABEL_PITCH: i32 = 22;

/// Values count as one if they span less than this: in decades on a logarithmic axis, and otherwise as a share of their size.
const LEAST_DECADES: f64 = 0.1;
const LEAST_SHARE: f64 = 1e-6;

/// One value alone gets this share of its size as room on each side, kept within this range.
const LONE_SHARE: f64 = 0.1;
const LONE_ROOM: [f64; 2] = [0.3, 1e300];

/// A tick may lie this share of the span outside it, and this far from a whole number, by rounding.
const SPAN_SLACK: f64 = 1e-9;
const WHOLE_SLACK: f64 = 1e-6;

/// A logarithmic axis of no more decades than this is ticked like a linear one.
const FEWEST_DECADES: f64 = 0.7;

/// Labels outside this range are written with an exponent.
const PLAIN_RANGE: Range<f64> = 1e-4..1e6;

#[derive(Clone)]
pub(crate) struct Axis {
    pub title: String,
    pub(super) is_logarithmic: bool,
    /// Whether only whole numbers get a tick.
    is_counted: bool,
    /// The ends that do not follow the data.
    limits: [Option<f64>; 2],
    /// In logarithms, on such an axis.
    span: [f64; 2],
    pub(super) ticks: Vec<f64>,
}

impl Axis {
    pub fn linear(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            is_logarithmic: false,
            is_counted: false,
            limits: [None; 2],
            span: [0.0, 1.0],
            ticks: Vec::new(),
        }
    }

    pub fn log(title: impl Into<String>) -> Self {
        Self { is_logarithmic: true, ..Self::linear(title) }
    }

    pub fn counted(title: impl Into<String>) -> Self {
        Self { is_counted: true, ..Self::linear(title) }
    }

    pub fn within(self, limits: [Option<f64>; 2]) -> Self {
        Self { limits, ..self }
    }

    pub(super) fn is_limited(&self) -> bool {
        self.limits != [None; 2]
    }

    pub(super) fn admits(&self, value: f64) -> bool {
        self.limits[0].is_none_or(|low| value >= low)
            && self.limits[1].is_none_or(|high| value <= high)
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        self.place(value).is_finite()
    }

    /// Spans these values with this share of room at each end.
    pub(super) fn fitted(mut self, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let places = values.map(|value| self.place(value));
        let [low, high] = places
            .fold([f64::MAX, f64::MIN], |[low, high], place| [low.min(place), high.max(place)]);
        let least = if self.is_logarithmic { LEAST_DECADES } else { LEAST_SHARE * high.abs() };
        let room = if high - low > least {
            margin * (high - low)
        } else {
            (LONE_SHARE * high.abs()).clamp(LONE_ROOM[0], LONE_ROOM[1])
        };
        if low <= high {
            self.span = [low - room, high + room];
        }
        for (end, limit) in self.limits.into_iter().enumerate() {
            self.span[end] = limit.map_or(self.span[end], |limit| self.place(limit));
        }
        self
    }

    pub(super) fn ends(&self) -> [f64; 2] {
        self.span.map(|place| self.value_at(place))
    }

    fn value_at(&self, place: f64) -> f64 {
        if self.is_logarithmic { 10f64.powf(place) } else { place }
    }

    /// Where a value lies, from 0 at one end to 1 at the other.
    pub(super) fn share(&self, value: f64) -> f64 {
        (self.place(value) - self.span[0]) / (self.span[1] - self.span[0])
    }

    pub(super) fn value_at_share(&self, share: f64) -> f64 {
        self.value_at(self.span[0] + share * (self.span[1] - self.span[0]))
    }

    /// With as many ticks as have room side by side in this many pixels.
    pub(super) fn ticked_across(self, length: i32) -> Self {
        self.ticked(length, |pair| {
            (text_width(&label(pair[0])) + text_width(&label(pair[1]))) / 2 + LABEL_GAP
        })
    }

    pub(super) fn ticked_upward(self, length: i32) -> Self {
        self.ticked(length, |_| LABEL_PITCH)
    }

    fn ticked(mut self, length: i32, room_for: impl Fn(&[f64]) -> i32) -> Self {
        let has_room = |pair: &[f64]| {
            self.map(&pair[1], (0, length)) - self.map(&pair[0], (0, length)) >= room_for(pair)
        };
        let slack = SPAN_SLACK * (self.span[1] - self.span[0]);
        let mut denser: Vec<f64> = Vec::new();
        let mut chosen = Vec::new();
        for mut ticks in self.tick_sets() {
            ticks.retain(|&tick| {
                (self.span[0] - slack..=self.span[1] + slack).contains(&self.place(tick))
                    && !(self.is_counted && (tick - tick.round()).abs() > WHOLE_SLACK)
            });
            if ticks.len() < 2 && denser.len() >= 2 {
                // One tick alone would give no scale.
                chosen = vec![denser[0], denser[denser.len() - 1]];
                break;
            }
            if ticks.len() <= MOST_TICKS && ticks.windows(2).all(has_room) {
                chosen = ticks;
                break;
            }
            denser = ticks;
        }
        self.ticks = chosen;
        self
    }

    /// Sets of round values that cover the span, the densest first.
    fn tick_sets(&self) -> Vec<Vec<f64>> {
        let [low, high] = self.span;
        if self.is_logarithmic && high - low > FEWEST_DECADES {
            let decades = low.floor() as i32..=high.ceil() as i32;
            let set = |factors: &[f64], stride: i32| -> Vec<f64> {
                let decades = decades.clone().filter(|decade| decade % stride == 0);
                decades
                    .flat_map(|decade| {
                        factors.iter().map(move |factor| factor * 10f64.powi(decade))
                    })
                    .collect()
            };
            let within: [&[f64]; 3] =
                [&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], &[1.0, 2.0, 5.0], &[1.0, 3.0]];
            let sparse = [1, 2, 3, 5, 10, 20, 50, 100].map(|stride| set(&[1.0], stride));
            return within.map(|factors| set(factors, 1)).into_iter().chain(sparse).collect();
        }
        let Range { start, end } = self.range();
        let decade = 10f64.powf(((end - start) / MOST_TICKS as f64).log10().floor());
        let set = |factor: f64| {
            let step = factor * decade;
            let first = (start / step).floor();
            (0..=(end / step - first).ceil() as i32)
                .map(|index| (first + f64::from(index)) * step)
                .collect()
        };
        [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0].map(set).into()
    }
}

pub(super) fn label(value: f64) -> String {
    let rounded: f64 = format!("{value:.8e}").parse().unwrap_or(value);
    if rounded == 0.0 || PLAIN_RANGE.contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * self.share(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() || hint.max_num_points() == 0 {
            Vec::new()
        } else {
            self.ticks.clone()
        }
    }

    fn range(&self) -> Range<f64> {
        let [low, high] = self.ends();
        low..high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        label(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_thin_out_on_a_short_axis() {
        let ticks = |axis: Axis, ends: [f64; 2], length| {
            let axis = axis.fitted(ends.into_iter(), 0.0).ticked_across(length);
            axis.ticks.into_iter().map(label).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(ticks(Axis::log(""), [0.1, 20.0], 600), "0.1 0.2 0.5 1 2 5 10 20");
        assert_eq!(ticks(Axis::log(""), [0.1, 20.0], 100), "0.1 1 10");
        assert_eq!(ticks(Axis::linear(""), [66.0, 81.0], 600), "66 68 70 72 74 76 78 80");
        assert_eq!(ticks(Axis::linear(""), [66.0, 81.0], 120), "70 75 80");
    }

    #[test]
    fn every_span_gets_at_least_two_ticks_inside_it() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..2000 {
            let low = 10f64.powf(20.0 * rng.f64() - 10.0);
            let high = low * (1.0 + 10f64.powf(12.0 * rng.f64() - 4.0));
            let axis = if rng.bool() { Axis::log("") } else { Axis::linear("") };
            let axis = axis.fitted([low, high].into_iter(), 0.04).ticked_across(rng.i32(60..700));
            let is_inside = |tick| (0..=1000).contains(&axis.map(tick, (0, 1000)));
            assert!(axis.ticks.len() >= 2 && axis.ticks.iter().all(is_inside), "{low} {high}");
        }
    }
}
