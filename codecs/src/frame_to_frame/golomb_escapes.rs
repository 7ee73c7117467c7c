//! Stefanoski and Ostermann's section 2.3: arithmetic codes for −3..3, fitted to the previous frame, with Golomb escapes.

use super::ResidualCoder;
use crate::tools::entropy::{Channel, GolombModel, SYMBOLS, SymbolTable};

const LARGEST: i64 = 3;
const ESCAPE: usize = 2 * LARGEST as usize + 1;

#[derive(Default)]
pub(super) struct GolombEscapes {
    /// Fitted to the last frame that this coder saw. Within its first frame it adapts as it goes.
    table: SymbolTable,
    is_fitted: bool,
    golomb: GolombModel,
}

impl ResidualCoder for GolombEscapes {
    fn code_frame(&mut self, channel: &mut impl Channel, residuals: &mut [i64]) {
        let mut counts = [1; SYMBOLS];
        counts[ESCAPE + 1..].fill(0);
        for residual in residuals {
            let symbol = channel.symbol_with(
                &self.table,
                ((*residual + LARGEST) as u64).min(ESCAPE as u64) as usize,
            );
            if !self.is_fitted {
                self.table.learn(symbol);
            }
            counts[symbol % SYMBOLS] += 1;
            *residual = if symbol < ESCAPE {
                symbol as i64 - LARGEST
            } else {
                self.code_escape(channel, *residual)
            };
        }
        (self.table, self.is_fitted) = (SymbolTable::from_counts(&counts), true);
    }
}

impl GolombEscapes {
    fn code_escape(&mut self, channel: &mut impl Channel, residual: i64) -> i64 {
        let excess = residual.unsigned_abs().saturating_sub(LARGEST as u64 + 1);
        let magnitude = self.golomb.unsigned(channel, excess) as i64 + LARGEST + 1;
        if channel.flag(residual < 0) { -magnitude } else { magnitude }
    }
}
