//! Adaptive arithmetic coding.
//!
//! A stream's syntax is written once, against [`Channel`]. Each call passes a value and gets one
//! back: the encoder codes the value and returns it, and the decoder ignores it and returns what it
//! reads. So the two sides cannot drift apart.

mod counter;
mod integer;
mod magnitude;
mod probability;
mod range;
#[cfg(test)]
mod tests;

pub(crate) use counter::Counter;
pub(crate) use integer::{GolombModel, IntegerModel};
pub(crate) use magnitude::{EXPECTED_ONE, MagnitudeModel, RunModel};
pub(crate) use probability::{BitModel, SymbolTable};
pub(crate) use range::{Decoder, Encoder};

use crate::error::Result;

/// Coded magnitudes are below two to this power, whatever bytes a decoder is given.
pub(crate) const MAGNITUDE_BITS: u32 = 44;

/// A probability of one, in the whole units that [`Channel::bit_with`] takes.
pub(crate) const CERTAIN: u32 = 1 << PROBABILITY_BITS;
const PROBABILITY_BITS: u32 = 16;

/// No adaptive bit is less likely than this, so a short stream cannot describe an endless one.
pub(crate) const LEAST_PROBABILITY: u32 = 32;

/// The most plain bits in one step. The coder's range has at least 32, which leaves 8 to divide by.
const MOST_FEW_BITS: u32 = 24;

/// The size of an adaptive alphabet. Its table fills one cache line.
pub(crate) const SYMBOLS: usize = 16;

pub(crate) trait Channel {
    /// A bit that is 1 with probability `one / CERTAIN`, which is neither 0 nor 1.
    fn bit_with(&mut self, one: u32, bit: bool) -> bool;

    /// A symbol below 16.
    fn symbol_with(&mut self, table: &SymbolTable, symbol: usize) -> usize;

    /// Up to 24 bits, each as likely as not.
    fn few_bits(&mut self, count: u32, value: u32) -> u32;

    /// Fails once a decoder has read past its bytes. Any loop whose length is decoded must call it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn bit(&mut self, model: &mut BitModel, bit: bool) -> bool {
        let bit = self.bit_with(model.one(), bit);
        model.learn(bit);
        bit
    }

    #[inline(always)]
    fn symbol(&mut self, table: &mut SymbolTable, symbol: usize) -> usize {
        let symbol = self.symbol_with(table, symbol);
        table.learn(symbol);
        symbol
    }

    /// The low `count` bits of a value, up to 48.
    #[inline(always)]
    fn bits(&mut self, count: u32, value: u64) -> u64 {
        if count <= MOST_FEW_BITS {
            return self.few_bits(count, value as u32).into();
        }
        let high = u64::from(self.few_bits(count - MOST_FEW_BITS, (value >> MOST_FEW_BITS) as u32));
        high << MOST_FEW_BITS | u64::from(self.few_bits(MOST_FEW_BITS, value as u32))
    }

    #[inline(always)]
    fn flag(&mut self, flag: bool) -> bool {
        self.few_bits(1, flag.into()) == 1
    }

    /// Elias gamma code of `value + 1`.
    fn gamma(&mut self, value: u64) -> u64 {
        let number = value.saturating_add(1);
        let mut length = 0;
        while length < MAGNITUDE_BITS - 1 && self.flag(length < number.ilog2()) {
            length += 1;
        }
        (1 << length | self.bits(length, number)) - 1
    }

    /// A value in as many bits as `limit − 1` needs. A decoder may get `limit` or more.
    fn index(&mut self, limit: usize, value: usize) -> usize {
        self.bits(limit.next_power_of_two().ilog2(), value as u64) as usize
    }
}
