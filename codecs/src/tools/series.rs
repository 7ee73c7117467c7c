//! Lossless coding of integers that vary smoothly over time.

use super::entropy::{Channel, EXPECTED_ONE, MAGNITUDE_BITS, MagnitudeModel};

/// Differences of this order at most.
const HIGHEST_ORDER: usize = 3;

#[derive(Default)]
pub(crate) struct SeriesModel(MagnitudeModel);

impl SeriesModel {
    /// Codes `values` as the differences of whichever order are smallest. They follow a run of zeros.
    pub fn code(&mut self, channel: &mut impl Channel, values: &mut [i64]) {
        let size = |order: &usize| {
            let misses = (0..values.len())
                .map(|at| (values[at] - predict(&values[..at], *order)).unsigned_abs());
            misses.map(|miss| u64::from((2 * miss + 1).ilog2())).sum::<u64>()
        };
        let order =
            channel.index(HIGHEST_ORDER + 1, (0..=HIGHEST_ORDER).min_by_key(size).unwrap_or(0));
        let mut expected = 4 * EXPECTED_ONE;
        let mut last = 0;
        for at in 0..values.len() {
            let predicted = predict(&values[..at], order);
            last = self.0.signed(channel, expected, last, values[at] - predicted);
            values[at] = (predicted + last).clamp(-1 << MAGNITUDE_BITS, 1 << MAGNITUDE_BITS);
            let miss = EXPECTED_ONE * last.unsigned_abs();
            expected = if at <= order { miss / 2 } else { (2 * expected + miss) / 3 };
        }
    }
}

fn predict(before: &[i64], order: usize) -> i64 {
    match (order.min(before.len()), before) {
        (1, [.., a]) => *a,
        (2, [.., b, a]) => 2 * a - b,
        (3, [.., c, b, a]) => 3 * (a - b) + c,
        _ => 0,
    }
}
