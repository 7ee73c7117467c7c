//! Section 2.3: arithmetic codes for −3..3, fitted to the previous frame, with Golomb escapes.

use crate::tools::entropy::{Channel, GolombModel, MAGNITUDE_BITS, SymbolTable};

const LARGEST: i64 = 3;
const ESCAPE: usize = 2 * LARGEST as usize + 1;

#[derive(Default)]
pub(super) struct ResidualCoder {
    /// Fitted to the last frame that this coder saw. Within its first frame it adapts as it goes.
    table: SymbolTable,
    is_fitted: bool,
    golomb: GolombModel,
}

impl ResidualCoder {
    pub fn code_frame(&mut self, channel: &mut impl Channel, residuals: &mut [i64]) {
        let mut counts = [1; 16];
        counts[ESCAPE + 1..].fill(0);
        for residual in residuals {
            let symbol = channel.symbol_with(
                &self.table,
                ((*residual + LARGEST) as u64).min(ESCAPE as u64) as usize,
            );
            if !self.is_fitted {
                self.table.learn(symbol);
            }
            counts[symbol % 16] += 1;
            *residual = if symbol < ESCAPE {
                symbol as i64 - LARGEST
            } else {
                self.code_escape(channel, *residual)
            };
        }
        (self.table, self.is_fitted) = (SymbolTable::from_counts(&counts), true);
    }

    fn code_escape(&mut self, channel: &mut impl Channel, residual: i64) -> i64 {
        let excess = residual.unsigned_abs().saturating_sub(LARGEST as u64 + 1);
        let magnitude = self.golomb.unsigned(channel, excess) as i64 + LARGEST + 1;
        if channel.flag(residual < 0) { -magnitude } else { magnitude }
    }
}

/// Plain codes of one width, which is sent first.
pub(super) fn code_pcm(channel: &mut impl Channel, values: &mut [i64]) {
    let largest = values.iter().map(|value| value.unsigned_abs()).max().unwrap_or(0);
    let width = channel.few_bits(6, u64::BITS - largest.leading_zeros()).min(MAGNITUDE_BITS);
    for value in values {
        *value = channel.bits(width + 1, (*value + (1 << width)) as u64) as i64 - (1 << width);
    }
}

/// The size of a frame's prediction error as the sum of log(1 + |residual|), in fixed point. A sum of
/// squares would let a few outliers decide.
pub(super) fn log_size(residuals: &[[i64; 3]]) -> u64 {
    // A float's bits are a piecewise linear logarithm.
    residuals
        .as_flattened()
        .iter()
        .map(|residual| u64::from(((residual.abs() + 1) as f32).to_bits()))
        .sum()
}
