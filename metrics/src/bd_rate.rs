//! Rate-distortion curves and Bjøntegaard's delta rate, with the monotone cubic interpolation of
//! Fritsch and Butland (1984): a single cubic overshoots.

use crate::Undefined;

/// A measured point. For a PSNR, use `10^(−dB/20)` as the error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RdPoint {
    /// The rate, in any unit.
    pub rate: f64,
    /// The distortion; lower is better.
    pub error: f64,
}

/// The indices of the points that no other beats in both rate and error, by increasing rate.
pub fn pareto_front(points: &[RdPoint]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| {
        points[a].rate.total_cmp(&points[b].rate).then(points[a].error.total_cmp(&points[b].error))
    });
    let mut lowest = f64::INFINITY;
    order.retain(|&index| {
        let is_better = points[index].error < lowest;
        lowest = lowest.min(points[index].error);
        is_better
    });
    order
}

/// Log rate as a function of log error, through the Pareto front of some points.
#[derive(Debug, Clone)]
pub struct Curve {
    log_errors: Vec<f64>,
    log_rates: Vec<f64>,
    slopes: Vec<f64>,
}

impl Curve {
    /// Points with no error have no place on a log axis and are left out.
    pub fn through(points: &[RdPoint]) -> Result<Self, Undefined> {
        let usable = |value: f64| value > 0.0 && value.is_finite();
        let points: Vec<RdPoint> =
            points.iter().copied().filter(|p| usable(p.rate) && usable(p.error)).collect();
        let front = pareto_front(&points).into_iter().rev();
        let mut knots: Vec<(f64, f64)> =
            front.map(|i| (points[i].error.ln(), points[i].rate.ln())).collect();
        knots.dedup_by(|later, earlier| later.0 == earlier.0 || later.1 == earlier.1);
        if knots.len() < 2 {
            return Err(Undefined::because(
                "a curve has fewer than two points on its Pareto front",
            ));
        }
        let (log_errors, log_rates): (Vec<f64>, Vec<f64>) = knots.into_iter().unzip();
        Ok(Self { slopes: monotone_slopes(&log_errors, &log_rates), log_errors, log_rates })
    }

    /// The smallest and largest error on the curve.
    pub fn error_range(&self) -> [f64; 2] {
        self.log_range().map(f64::exp)
    }

    /// The rate needed for an error, if the curve reaches it. Nothing is extrapolated.
    pub fn rate_at(&self, error: f64) -> Option<f64> {
        let [low, high] = self.log_range();
        (low..=high).contains(&error.ln()).then(|| self.log_rate_at(error.ln()).exp())
    }

    fn log_range(&self) -> [f64; 2] {
        [self.log_errors[0], self.log_errors[self.log_errors.len() - 1]]
    }

    fn log_rate_at(&self, x: f64) -> f64 {
        let k =
            self.log_errors.partition_point(|&knot| knot <= x).clamp(1, self.log_errors.len() - 1)
                - 1;
        let width = self.log_errors[k + 1] - self.log_errors[k];
        let t = (x - self.log_errors[k]) / width;
        let rise = self.log_rates[k + 1] - self.log_rates[k];
        let bend =
            (1.0 - t) * (self.slopes[k] * width - rise) - t * (self.slopes[k + 1] * width - rise);
        self.log_rates[k] + t * rise + t * (1.0 - t) * bend
    }

    /// Simpson's rule is exact on each cubic piece.
    fn integral(&self, from: f64, to: f64) -> f64 {
        let piece = |ends: &[f64]| {
            let (a, b) = (ends[0].clamp(from, to), ends[1].clamp(from, to));
            (b - a) / 6.0
                * (self.log_rate_at(a)
                    + 4.0 * self.log_rate_at((a + b) / 2.0)
                    + self.log_rate_at(b))
        };
        self.log_errors.windows(2).map(piece).sum()
    }
}

/// The slopes at the knots of a strictly falling curve.
fn monotone_slopes(x: &[f64], y: &[f64]) -> Vec<f64> {
    let widths: Vec<f64> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let secants: Vec<f64> =
        y.windows(2).zip(&widths).map(|(pair, width)| (pair[1] - pair[0]) / width).collect();
    let last = secants.len() - 1;
    if last == 0 {
        return vec![secants[0]; 2];
    }
    let at_end = |outer: usize, inner: usize| {
        let share = widths[outer] / (widths[outer] + widths[inner]);
        (secants[outer] + share * (secants[outer] - secants[inner])).min(0.0)
    };
    let between = (0..last).map(|k| {
        let before = 2.0 * widths[k + 1] + widths[k];
        let after = widths[k + 1] + 2.0 * widths[k];
        (before + after) / (before / secants[k] + after / secants[k + 1])
    });
    [at_end(0, 1)].into_iter().chain(between).chain([at_end(last, last - 1)]).collect()
}

/// How much more rate one codec needs than another at equal error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BdRate {
    /// Negative where the tested codec needs less.
    pub percent: f64,
    /// The range of error that the mean is over.
    pub overlap: [f64; 2],
}

/// The BD-rate of `test` against `anchor`, over the errors that both reach and that lie `within`.
pub fn bd_rate(
    anchor: &Curve,
    test: &Curve,
    within: Option<[f64; 2]>,
) -> Result<BdRate, Undefined> {
    let limits = within.map_or([f64::NEG_INFINITY, f64::INFINITY], |range| range.map(f64::ln));
    let (a, b) = (anchor.log_range(), test.log_range());
    let from = a[0].max(b[0]).max(limits[0]);
    let to = a[1].min(b[1]).min(limits[1]);
    if from >= to {
        return Err(Undefined::because("the curves share no range of error"));
    }
    let mean = (test.integral(from, to) - anchor.integral(from, to)) / (to - from);
    Ok(BdRate { percent: 100.0 * mean.exp_m1(), overlap: [from.exp(), to.exp()] })
}
