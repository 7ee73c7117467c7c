//! Probability estimates that learn fast at first and then settle.

/// The probability of a binary decision.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BitModel {
    /// Of a one, in units of 2⁻²⁴.
    one: i32,
    seen: u32,
}

/// 2¹⁶ / (n + 2): the step that makes the estimate Krichevsky and Trofimov's after n bits.
static LEARNING_RATES: [i64; 256] = {
    let mut rates = [0; 256];
    let mut seen = 0;
    while seen < 256 {
        rates[seen] = 65536 / (seen as i64 + 2);
        seen += 1;
    }
    rates
};

impl Default for BitModel {
    fn default() -> Self {
        Self { one: 1 << 23, seen: 0 }
    }
}

impl BitModel {
    /// Starts from this probability of a one, as if it had been seen in a few dozen bits.
    pub fn expecting(one: f32) -> Self {
        Self { one: (one * (1 << 24) as f32) as i32, seen: 32 }
    }
    /// In units of 2⁻¹⁶. No bit is free, so a short stream cannot describe an endless one.
    #[inline(always)]
    pub fn one(&self) -> u32 {
        (self.one >> 8).clamp(32, 65536 - 32) as u32
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool) {
        let miss = i64::from((i32::from(bit) << 24) - self.one);
        self.one += ((miss * LEARNING_RATES[self.seen as usize % 256]) >> 16) as i32;
        self.seen = (self.seen + 1).min(255);
    }
}

/// The probabilities of sixteen symbols, kept cumulative so that search and update vectorise.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub(crate) struct SymbolTable {
    /// Where each symbol starts and the last ends, with `FRACTION` extra bits.
    starts: [i32; 17],
    seen: u32,
}

const FRACTION: u32 = 15;

/// What is shared out after each symbol has had its one guaranteed unit.
const SHARED: i32 = (1 << SymbolTable::BITS) - 16;

/// The starts of a table that is certain of each symbol.
static CERTAIN: [[i32; 16]; 16] = {
    let mut tables = [[0; 16]; 16];
    let mut cell = 0;
    while cell < 256 {
        let (symbol, index) = (cell / 16, cell % 16);
        tables[symbol][index] =
            (index as i32 + if index > symbol { SHARED } else { 0 }) << FRACTION;
        cell += 1;
    }
    tables
};

impl Default for SymbolTable {
    fn default() -> Self {
        Self::from_counts(&[1; 16])
    }
}

impl SymbolTable {
    pub const BITS: u32 = 15;

    /// From up to sixteen counts, not all zero.
    pub fn from_counts(counts: &[u32]) -> Self {
        let before =
            |index: usize| counts.iter().take(index).map(|&count| u64::from(count)).sum::<u64>();
        let start =
            |index: usize| (index as u64 + before(index) * SHARED as u64 / before(16)) << FRACTION;
        Self { starts: std::array::from_fn(|index| start(index) as i32), seen: 0 }
    }

    /// The same table, which from here on learns as if it had already seen some symbols.
    pub(super) fn trusted(self) -> Self {
        Self { seen: 24, ..self }
    }

    #[inline(always)]
    pub(super) fn span(&self, symbol: usize) -> (u64, u64) {
        let (start, end) =
            (self.starts[symbol % 16] >> FRACTION, self.starts[symbol % 16 + 1] >> FRACTION);
        (start as u64, (end - start) as u64)
    }

    #[inline(always)]
    pub(super) fn symbol_at(&self, part: i32) -> usize {
        let limit = (part + 1) << FRACTION;
        // These are the very words that `learn` stored, so the loads need not wait for the stores to land.
        let mut later = 1 << 16;
        for symbol in 0..16 {
            later |= u32::from(self.starts[symbol] >= limit) << symbol;
        }
        later.trailing_zeros().wrapping_sub(1) as usize % 16
    }

    #[inline(always)]
    pub fn learn(&mut self, symbol: usize) {
        let shift = (self.seen + 8).ilog2();
        for (start, certain) in self.starts.iter_mut().zip(CERTAIN[symbol % 16]) {
            *start += (certain - *start) >> shift;
        }
        self.seen = (self.seen + 1).min(512);
    }
}
