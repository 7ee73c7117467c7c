//! Signed integers, conditioned on the size that their neighbours lead one to expect.

use super::{BitModel, Channel, MAGNITUDE_BITS, SYMBOLS, SymbolTable};

/// An expected magnitude of one. Callers pass a weighted sum of neighbours' magnitudes in this unit.
pub(crate) const EXPECTED_ONE: u64 = 16;

const CONTEXTS: usize = 28;

/// After a shift that brings the expected magnitude to between 4 and 8, a token stands for the
/// magnitudes from its start on, told apart by its plain bits. The last one is an escape.
const TOKEN_STARTS: [u64; SYMBOLS] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 24, 32, 64];
const TOKEN_BITS: [u32; SYMBOLS] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 3, 5, 0];
const ESCAPE: usize = SYMBOLS - 1;
const ESCAPE_START: usize = TOKEN_STARTS[ESCAPE] as usize;

/// In so many of the lowest contexts, nearly all values are zero.
const SPARSE_CONTEXTS: usize = 4;

/// Above this octave of the expected magnitude, values are shifted down before they are made tokens.
const LAST_UNSHIFTED_OCTAVE: u32 = 7;

/// A table starts from an exponential whose mean is its context's size plus this, up to a limit.
const MEAN_OFFSET: f64 = 0.15;
const LARGEST_MEAN: f64 = 6.0;

/// The counts that this exponential shares out, and those that every token gets on top.
const PRIOR_COUNTS: f64 = 1e6;
const LEAST_COUNT: u32 = 500;

static TOKENS: [u8; ESCAPE_START + 1] = {
    let mut tokens = [0; ESCAPE_START + 1];
    let mut top = 1;
    while top <= ESCAPE_START {
        tokens[top] =
            tokens[top - 1] + (TOKEN_STARTS[tokens[top - 1] as usize + 1] == top as u64) as u8;
        top += 1;
    }
    tokens
};

#[derive(Clone)]
pub(crate) struct MagnitudeModel {
    tokens: [SymbolTable; CONTEXTS],
    /// Where nearly all values are zero, a bit learns the odds more finely than a table does.
    is_nonzero: [BitModel; SPARSE_CONTEXTS],
    signs: [[BitModel; 3]; CONTEXTS],
}

impl Default for MagnitudeModel {
    /// Each table starts as a two-sided exponential of about its context's size.
    fn default() -> Self {
        let table = |context: usize| {
            let octave = (context as u32 / 2).min(LAST_UNSHIFTED_OCTAVE);
            let size = f64::from((2 + context as u32 % 2) << octave) / (4 * EXPECTED_ONE) as f64;
            let mean = (MEAN_OFFSET + size).min(LARGEST_MEAN);
            let beyond = |token: usize| {
                TOKEN_STARTS
                    .get(token)
                    .map_or(0.0, |&start| libm::exp(-(start as f64 - 0.5).max(0.0) / mean))
            };
            let mut counts: [u32; SYMBOLS] = std::array::from_fn(|token| {
                (PRIOR_COUNTS * (beyond(token) - beyond(token + 1))) as u32 + LEAST_COUNT
            });
            counts[0] *= u32::from(context >= SPARSE_CONTEXTS);
            SymbolTable::from_counts(&counts).trusted()
        };
        Self {
            tokens: std::array::from_fn(table),
            is_nonzero: Default::default(),
            signs: Default::default(),
        }
    }
}

impl MagnitudeModel {
    /// `like` is a neighbour whose sign this value may share, or zero.
    #[inline(always)]
    pub fn signed(
        &mut self,
        channel: &mut impl Channel,
        expected: u64,
        like: i64,
        value: i64,
    ) -> i64 {
        // Two contexts an octave.
        let octave = (2 * expected + 2).ilog2();
        let context = ((2 * octave - 2 + ((2 * expected + 2) >> (octave - 1) & 1) as u32) as usize)
            .min(CONTEXTS - 1);
        if context < SPARSE_CONTEXTS && !channel.bit(&mut self.is_nonzero[context], value != 0) {
            return 0;
        }
        let shift = octave.saturating_sub(LAST_UNSHIFTED_OCTAVE).min(MAGNITUDE_BITS - 8);
        let magnitude = value.unsigned_abs();
        let token = channel.symbol(
            &mut self.tokens[context],
            TOKENS[(magnitude >> shift).min(ESCAPE_START as u64) as usize].into(),
        ) % SYMBOLS;
        let start = TOKEN_STARTS[token] << shift;
        let excess = magnitude.wrapping_sub(start);
        let magnitude = match (token, shift + TOKEN_BITS[token]) {
            (ESCAPE, _) => (start + channel.gamma(excess)) & ((1 << MAGNITUDE_BITS) - 1),
            (0, 0) => return 0,
            (_, 0) => start,
            (_, bits) => start + channel.bits(bits, excess),
        } as i64;
        let is_negative = magnitude != 0
            && channel.bit(&mut self.signs[context][(like.signum() + 1) as usize], value < 0);
        std::hint::select_unpredictable(is_negative, -magnitude, magnitude)
    }
}

/// Codes a run of values, each conditioned on a fading mean of those before it.
#[derive(Clone, Default)]
pub(crate) struct RunModel {
    model: MagnitudeModel,
    expected: u64,
    last: i64,
}

impl RunModel {
    #[inline(always)]
    pub fn signed(&mut self, channel: &mut impl Channel, value: i64) -> i64 {
        self.last = self.model.signed(channel, self.expected, self.last, value);
        self.expected = (self.expected + EXPECTED_ONE * self.last.unsigned_abs()) / 2;
        self.last
    }
}
