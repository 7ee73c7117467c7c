//! Probability estimates that learn fast at first and then settle.

use super::{CERTAIN, LEAST_PROBABILITY, PROBABILITY_BITS, SYMBOLS};

/// A bit model keeps its probability more finely than the coder takes it, so that slow learning is not rounded away.
const ESTIMATE_BITS: u32 = 24;

/// A bit model learns ever more slowly over so many bits, and then at a steady rate.
const BIT_WINDOW: usize = 256;

/// A table does likewise over so many symbols. Its first step is as if it had seen a few already.
const SYMBOL_WINDOW: u32 = 512;
const FIRST_SYMBOL_WINDOW: u32 = 8;

/// A model that starts from a prior learns as if it had seen so many bits, or so many symbols.
const PRIMED_BITS: u32 = 32;
const PRIMED_SYMBOLS: u32 = 24;

/// The probability of a binary decision.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BitModel {
    /// Of a one, in units of 2⁻²⁴.
    one: i32,
    seen: u32,
}

/// 2¹⁶ / (n + 2): the step that makes the estimate Krichevsky and Trofimov's after n bits.
static LEARNING_RATES: [i64; BIT_WINDOW] = {
    let mut rates = [0; BIT_WINDOW];
    let mut seen = 0;
    while seen < BIT_WINDOW {
        rates[seen] = CERTAIN as i64 / (seen as i64 + 2);
        seen += 1;
    }
    rates
};

impl Default for BitModel {
    fn default() -> Self {
        Self { one: 1 << (ESTIMATE_BITS - 1), seen: 0 }
    }
}

impl BitModel {
    /// Starts from this probability of a one, as if it had been seen in a few dozen bits.
    pub fn expecting(one: f32) -> Self {
        Self { one: (one * (1 << ESTIMATE_BITS) as f32) as i32, seen: PRIMED_BITS }
    }
    /// In units of 2⁻¹⁶.
    #[inline(always)]
    pub fn one(&self) -> u32 {
        let one = self.one >> (ESTIMATE_BITS - PROBABILITY_BITS);
        one.clamp(LEAST_PROBABILITY as i32, (CERTAIN - LEAST_PROBABILITY) as i32) as u32
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool) {
        let miss = i64::from((i32::from(bit) << ESTIMATE_BITS) - self.one);
        self.one +=
            ((miss * LEARNING_RATES[self.seen as usize % BIT_WINDOW]) >> PROBABILITY_BITS) as i32;
        self.seen = (self.seen + 1).min(BIT_WINDOW as u32 - 1);
    }
}

/// The probabilities of sixteen symbols, kept cumulative so that search and update vectorise.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub(crate) struct SymbolTable {
    /// Where each symbol starts and the last ends, with `FRACTION` extra bits.
    starts: [i32; SYMBOLS + 1],
    seen: u32,
}

const FRACTION: u32 = 15;

/// What is shared out after each symbol has had its one guaranteed unit.
const SHARED: i32 = (1 << SymbolTable::BITS) - SYMBOLS as i32;

/// The starts of a table that is certain of each symbol.
static CERTAIN_STARTS: [[i32; SYMBOLS]; SYMBOLS] = {
    let mut tables = [[0; SYMBOLS]; SYMBOLS];
    let mut cell = 0;
    while cell < SYMBOLS * SYMBOLS {
        let (symbol, index) = (cell / SYMBOLS, cell % SYMBOLS);
        tables[symbol][index] =
            (index as i32 + if index > symbol { SHARED } else { 0 }) << FRACTION;
        cell += 1;
    }
    tables
};

impl Default for SymbolTable {
    fn default() -> Self {
        Self::from_counts(&[1; SYMBOLS])
    }
}

impl SymbolTable {
    pub const BITS: u32 = 15;

    /// From up to sixteen counts, not all zero.
    pub fn from_counts(counts: &[u32]) -> Self {
        let before =
            |index: usize| counts.iter().take(index).map(|&count| u64::from(count)).sum::<u64>();
        let start = |index: usize| {
            (index as u64 + before(index) * SHARED as u64 / before(SYMBOLS)) << FRACTION
        };
        Self { starts: std::array::from_fn(|index| start(index) as i32), seen: 0 }
    }

    /// The same table, which from here on learns as if it had already seen some symbols.
    pub(super) fn trusted(self) -> Self {
        Self { seen: PRIMED_SYMBOLS, ..self }
    }

    #[inline(always)]
    pub(super) fn span(&self, symbol: usize) -> (u64, u64) {
        let start = self.starts[symbol % SYMBOLS] >> FRACTION;
        let end = self.starts[symbol % SYMBOLS + 1] >> FRACTION;
        (start as u64, (end - start) as u64)
    }

    #[inline(always)]
    pub(super) fn symbol_at(&self, part: i32) -> usize {
        let limit = (part + 1) << FRACTION;
        // These are the very words that `learn` stored, so the loads need not wait for the stores to land.
        let mut later = 1 << SYMBOLS;
        for symbol in 0..SYMBOLS {
            later |= u32::from(self.starts[symbol] >= limit) << symbol;
        }
        later.trailing_zeros().wrapping_sub(1) as usize % SYMBOLS
    }

    #[inline(always)]
    pub fn learn(&mut self, symbol: usize) {
        let shift = (self.seen + FIRST_SYMBOL_WINDOW).ilog2();
        for (start, certain) in self.starts.iter_mut().zip(CERTAIN_STARTS[symbol % SYMBOLS]) {
            *start += (certain - *start) >> shift;
        }
        self.seen = (self.seen + 1).min(SYMBOL_WINDOW);
    }
}
