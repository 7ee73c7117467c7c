//! Linear and logarithmic axes with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

#[derive(Clone)]
pub(crate) struct Axis {
    pub(super) title: String,
    is_logarithmic: bool,
    /// In logarithms, on such an axis.
    span: [f64; 2],
}

impl Axis {
    pub fn linear(title: impl Into<String>) -> Self {
        Self { title: title.into(), is_logarithmic: false, span: [0.0, 1.0] }
    }

    pub fn log(title: impl Into<String>) -> Self {
        Self { is_logarithmic: true, ..Self::linear(title) }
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
        let least = if self.is_logarithmic { 0.1 } else { 1e-6 * high.abs() };
        let room = if high - low > least {
            margin * (high - low)
        } else {
            (0.1 * high.abs()).clamp(0.3, 1e300)
        };
        if low <= high {
            self.span = [low - room, high + room];
        }
        self
    }

    fn ticks(&self) -> Vec<f64> {
        let ([low, high], width) = (self.span, self.span[1] - self.span[0]);
        let candidates: Vec<f64> = if self.is_logarithmic && width > 0.7 {
            let factors: &[f64] = if width > 4.0 {
                &[1.0]
            } else if width > 1.5 {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]
            };
            let decades =
                (low.floor() as i32..=high.ceil() as i32).step_by(width as usize / 10 + 1);
            decades
                .flat_map(|decade| factors.iter().map(move |factor| factor * 10f64.powi(decade)))
                .collect()
        } else {
            let [low, high] = if self.is_logarithmic {
                self.span.map(|place| 10f64.powf(place))
            } else {
                self.span
            };
            let decade = 10f64.powf(((high - low) / 9.0).log10().floor());
            let step = [1.0, 2.0, 5.0]
                .map(|factor| factor * decade)
                .into_iter()
                .find(|step| (high - low) / step <= 9.0)
                .unwrap_or(10.0 * decade);
            (0..10).map(|index| ((low / step).ceil() + f64::from(index)) * step).collect()
        };
        candidates.into_iter().filter(|&tick| (low..=high).contains(&self.place(tick))).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * (self.place(*value) - self.span[0])
            / (self.span[1] - self.span[0]))
            .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() || hint.max_num_points() == 0 {
            Vec::new()
        } else {
            self.ticks()
        }
    }

    fn range(&self) -> Range<f64> {
        let [low, high] =
            if self.is_logarithmic { self.span.map(|place| 10f64.powf(place)) } else { self.span };
        low..high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        let rounded: f64 = format!("{value:.8e}").parse().unwrap_or(*value);
        if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
            (rounded + 0.0).to_string()
        } else {
            format!("{rounded:e}")
        }
    }
}
