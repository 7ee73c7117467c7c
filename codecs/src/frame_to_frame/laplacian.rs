//! How well a Laplacian distribution with zero mean fits some residuals.

/// The bins are even in the inverse hyperbolic sine of a value over this many steps. That keeps them narrow
/// near zero and still covers the largest residuals.
const LINEAR_RANGE: f64 = 0.05;
const BINS_A_UNIT: f64 = 16.0;
const BINS_A_SIDE: usize = 256;

/// The scales that a fit searches, in steps.
const SCALES: [f64; 2] = [1e-3, 1e5];

/// Each cuts a third off the range of scales, which leaves it a few millionths wide.
const SEARCH_ROUNDS: usize = 40;

#[derive(Clone)]
pub(super) struct Histogram {
    counts: Vec<u64>,
}

pub(super) struct Fit {
    /// In steps.
    pub scale: f64,
    /// The largest gap between the two cumulative distributions, which is Kolmogorov and Smirnov's distance.
    pub misfit: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: vec![0; 2 * BINS_A_SIDE] }
    }
}

fn upper_edge(bin: usize) -> f64 {
    LINEAR_RANGE * libm::sinh((bin as f64 + 1.0 - BINS_A_SIDE as f64) / BINS_A_UNIT)
}

/// The share of a Laplacian distribution that lies below a value.
pub(super) fn share_below(value: f64, scale: f64) -> f64 {
    let tail = 0.5 * libm::exp(-value.abs() / scale);
    if value < 0.0 { tail } else { 1.0 - tail }
}

impl Histogram {
    pub fn add(&mut self, value: f64) {
        let place = BINS_A_UNIT * libm::asinh(value / LINEAR_RANGE) + BINS_A_SIDE as f64;
        self.counts[(place as usize).min(2 * BINS_A_SIDE - 1)] += 1;
    }

    pub fn add_all(&mut self, other: &Self) {
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
    }

    /// The scale is the one with the least misfit, which is the reading that favours the claim most.
    pub fn best_fit(&self) -> Option<Fit> {
        let total: u64 = self.counts.iter().sum();
        if total == 0 {
            return None;
        }
        let mut cumulative = Vec::new();
        let mut below = 0;
        for (bin, count) in self.counts.iter().enumerate() {
            below += count;
            cumulative.push([upper_edge(bin), below as f64 / total as f64]);
        }
        let misfit = |log_scale: f64| {
            let scale = libm::exp(log_scale);
            let gaps = cumulative.iter().map(|&[edge, share]| share - share_below(edge, scale));
            gaps.fold(0.0, |largest: f64, gap| largest.max(gap.abs()))
        };
        // The misfit has one valley, since each gap changes steadily with the scale.
        let [mut low, mut high] = SCALES.map(libm::log);
        for _ in 0..SEARCH_ROUNDS {
            let third = (high - low) / 3.0;
            if misfit(low + third) <= misfit(high - third) {
                high -= third;
            } else {
                low += third;
            }
        }
        Some(Fit { scale: libm::exp(low), misfit: misfit(low) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit_of(quantile: impl Fn(f64) -> f64) -> Fit {
        let mut histogram = Histogram::default();
        for index in 0..20_000 {
            histogram.add(quantile((f64::from(index) + 0.5) / 10_000.0 - 1.0));
        }
        histogram.best_fit().unwrap()
    }

    #[test]
    fn a_laplacian_gives_back_its_scale() {
        for scale in [0.2, 3.0, 400.0] {
            let fit = fit_of(|share| -scale * share.signum() * (1.0 - share.abs()).ln());
            assert!(fit.misfit < 1e-3 && (fit.scale / scale - 1.0).abs() < 0.01, "{scale}");
        }
    }

    #[test]
    fn a_uniform_distribution_has_the_misfit_of_brute_force() {
        let misfit_at = |scale: f64| {
            let values = (0..=1000).map(|step| f64::from(step) / 1000.0);
            values.map(|x| (0.5 + x / 2.0 - share_below(x, scale)).abs()).fold(0.0, f64::max)
        };
        let least = (1..2000).map(|step| misfit_at(f64::from(step) / 1000.0)).fold(1.0, f64::min);
        let fit = fit_of(|share| share);
        assert!(least > 0.05 && (fit.misfit - least).abs() < 0.004, "{} {least}", fit.misfit);
    }
}
