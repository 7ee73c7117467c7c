//! What is known of the distance over one triangle, or over a convex part of one.

use crate::tools::MEAN_SQUARE_DIVISOR;
use crate::tools::extremes::{larger, smaller};
use crate::tools::tally::Moments;

/// No point of a triangle is further than this share of its longest side from a corner or the centre.
const COVERING_RADIUS: f64 = 1.0 / 3.0;

/// Of the spread among a triangle's corners, about this share remains once the control variate follows them.
const UNEXPLAINED_SPREAD: f32 = 0.2;

/// The mean of a quadratic over a triangle is that of its corners, plus this share of its bulge at the centre.
const BULGE_SHARE: f32 = 0.75;

#[derive(Clone, Copy)]
pub(super) enum Outline {
    Triangle(u32),
    /// An index among the parts that were cut.
    Part(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub outline: Outline,
    pub area: f64,
    /// The control variate is the size of the linear function with these values at the corners. Over a
    /// part, they are equal.
    pub control: [f32; 3],
    /// The distance at the centre.
    centre: f32,
    /// The largest distance at the centre or a corner.
    pub level: f32,
    /// Roughly how far the distance lies from the control variate.
    pub spread: f32,
    /// The height of the tallest cone that could stand on the distances and be unseen so far.
    slack: f32,
    width: f32,
    /// The triangle of the other surface that is closest to the centre.
    pub nearest: u32,
    pub has_ceiling: bool,
}

impl Cell {
    /// `length` is the longest chord, and `range` is that of the corners' distances.
    #[inline]
    pub fn new(
        outline: Outline,
        [area, length]: [f64; 2],
        (centre, nearest): (f32, u32),
        [low, high]: [f32; 2],
    ) -> Self {
        Self {
            outline,
            area,
            control: [centre; 3],
            centre,
            level: larger(high, centre),
            spread: larger(high - centre, centre - low),
            // Distance changes no faster than position.
            slack: (COVERING_RADIUS * length) as f32,
            width: (2.0 * area / length) as f32,
            nearest,
            has_ceiling: false,
        }
    }

    /// Lets the control variate follow the distances at a triangle's corners and centre, which are
    /// negative behind the other surface. Where that is flat, the control variate is then exact.
    #[inline]
    pub fn tilt(&mut self, [a, b, c]: [f32; 3], centre: f32) {
        let bulge = centre - (a + b + c) / 3.0;
        // No distance changes this fast, so the signs are those of opposed faces.
        if bulge.abs() > self.slack {
            return;
        }
        self.control = [a, b, c].map(|corner| corner + BULGE_SHARE * bulge);
        self.spread = bulge.abs() + UNEXPLAINED_SPREAD * self.spread;
    }

    /// Of the control variate.
    #[inline]
    pub fn moments(&self) -> Moments {
        let [a, b, c] = self.control.map(f64::from);
        let sum = a + b + c;
        if a == b && b == c {
            return [a.abs(), a * a];
        }
        let square = (a * a + b * b + c * c + sum * sum) * (1.0 / MEAN_SQUARE_DIVISOR);
        // With the middle value made positive, only the lowest can be negative, and its corner is added back twice.
        let low = smaller(smaller(a, b), c);
        let high = larger(larger(a, b), c);
        let middle = sum - low - high;
        let sign = 1f64.copysign(middle);
        let depth = -smaller(low * sign, high * sign);
        let high = larger(low * sign, high * sign);
        let depth = larger(depth, 0.0);
        let corner =
            depth * depth * depth / ((depth + middle.abs()) * (depth + high) + f64::MIN_POSITIVE);
        [(sum * sign + 2.0 * corner) / 3.0, square]
    }

    /// What the error of the integral of the distance grows with, and that of its square.
    #[inline]
    pub fn spreads(&self) -> Moments {
        let spread = self.area * f64::from(self.spread);
        [spread, spread * f64::from(self.level)]
    }

    /// Takes in a distance that no point of the cell exceeds, and tells whether that changed the control variate.
    pub fn lower_to(&mut self, ceiling: f32) -> bool {
        self.has_ceiling = true;
        // Where the surfaces coincide, what the search found is only its rounding.
        let is_rounding = ceiling < self.level / 2.0;
        if is_rounding {
            self.control = [self.centre.min(ceiling); 3];
            for value in [&mut self.centre, &mut self.level, &mut self.spread] {
                *value = value.min(ceiling);
            }
        }
        // A cone has a third of the volume of the slab around it.
        self.slack = self.slack.min(3.0 * self.centre.max(ceiling - self.centre));
        is_rounding
    }

    /// What a feature could add to the integrals of the distance and of its square, if it fits into
    /// the area that one sample stands for. It is a cone, or a wedge if it spans a thin cell.
    #[inline]
    pub fn hidden(&self, area_per_sample: f64) -> Moments {
        let mut height = f64::from(self.slack);
        if area_per_sample < self.area {
            height =
                height.min(area_per_sample.sqrt().max(area_per_sample / f64::from(self.width)));
        }
        self.cone(height).map(|mean| mean * area_per_sample)
    }

    #[inline]
    fn cone(&self, height: f64) -> Moments {
        let mean = height * (1.0 / 3.0);
        [mean, mean * (2.0 * f64::from(self.level) + height / 2.0)]
    }

    /// At least as many samples as [`guards`](Self::guards), and quick to work out.
    #[inline]
    pub fn rough_guards(&self, per_allowed: Moments) -> f64 {
        let [mean, square] = self.cone(f64::from(self.slack));
        self.area * larger(mean * per_allowed[0], square * per_allowed[1])
    }

    /// The count of samples that keeps what is hidden within an allowance, which is given as its reciprocal.
    #[inline]
    pub fn guards(&self, per_allowed: Moments) -> f64 {
        /// Each halves the logarithm of the range, which may start at twelve decades.
        const BISECTIONS: usize = 9;
        let mut enough = self.rough_guards(per_allowed);
        if enough > 2.0 {
            let mut too_few = 1.0;
            for _ in 0..BISECTIONS {
                let count = (too_few * enough).sqrt();
                let [mean, square] = self.hidden(self.area / count);
                if mean * per_allowed[0] <= 1.0 && square * per_allowed[1] <= 1.0 {
                    enough = count;
                } else {
                    too_few = count;
                }
            }
        }
        enough
    }
}
