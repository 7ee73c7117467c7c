//! A range coder (Martin 1979) with a 64-bit interval, renormalised 32 bits at a time.

use super::{Channel, PROBABILITY_BITS, SymbolTable};
use crate::error::{Result, truncated};

const LEAST_RANGE: u64 = 1 << 32;

#[derive(Clone)]
pub(crate) struct Encoder {
    bytes: Vec<u8>,
    low: u64,
    range: u64,
}

impl Default for Encoder {
    fn default() -> Self {
        Self::after(Vec::new())
    }
}

impl Encoder {
    pub fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, low: 0, range: u64::MAX }
    }

    #[inline(always)]
    fn narrow(&mut self, offset: u64, range: u64) {
        self.raise_low(offset);
        self.range = range;
        if range < LEAST_RANGE {
            self.bytes.extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
    }

    #[inline(always)]
    fn raise_low(&mut self, offset: u64) {
        let carry;
        (self.low, carry) = self.low.overflowing_add(offset);
        if carry {
            for byte in self.bytes.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
    }

    /// The bytes so far. A carry may still change them, but not their number.
    pub fn length(&self) -> usize {
        self.bytes.len()
    }

    /// Ends on the shortest number in the interval. The decoder supplies the zeros after it.
    pub fn finish(mut self) -> Vec<u8> {
        let free_bytes = self.range.ilog2() / 8;
        self.raise_low((1 << (8 * free_bytes)) - 1);
        self.bytes.extend_from_slice(&self.low.to_be_bytes()[..8 - free_bytes as usize]);
        self.bytes
    }
}

impl Channel for Encoder {
    #[inline(always)]
    fn bit_with(&mut self, one: u32, bit: bool) -> bool {
        let split = (self.range >> PROBABILITY_BITS) * u64::from(one);
        let (offset, range) =
            std::hint::select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(offset, range);
        bit
    }

    #[inline(always)]
    fn symbol_with(&mut self, table: &SymbolTable, symbol: usize) -> usize {
        let unit = self.range >> SymbolTable::BITS;
        let (start, width) = table.span(symbol);
        self.narrow(unit * start, unit * width);
        symbol
    }

    #[inline(always)]
    fn few_bits(&mut self, count: u32, value: u32) -> u32 {
        let (unit, value) = (self.range >> count, value & ((1 << count) - 1));
        self.narrow(unit * u64::from(value), unit);
        value
    }
}

pub(crate) struct Decoder<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The coded number less the interval's low end.
    offset: u64,
    range: u64,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { bytes, position: 0, offset: 0, range: u64::MAX };
        decoder.shift_in_word();
        decoder.shift_in_word();
        decoder
    }

    /// For bytes that were cut short: whether the next value could depend on the missing ones.
    #[inline(always)]
    pub fn is_starved(&self) -> bool {
        self.position > self.bytes.len()
    }

    #[inline(always)]
    fn shift_in_word(&mut self) {
        let rest = self.bytes.get(self.position..).unwrap_or_default();
        let padded = || std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        self.offset = self.offset << 32
            | u64::from(u32::from_be_bytes(rest.first_chunk().copied().unwrap_or_else(padded)));
        self.position += 4;
    }

    #[inline(always)]
    fn narrow(&mut self, offset: u64, range: u64) {
        self.offset -= offset;
        self.range = range;
        if range < LEAST_RANGE {
            self.shift_in_word();
            self.range <<= 32;
        }
    }

    /// Which of `2^bits` equal parts holds the number, and their width. Damage can point past the last.
    #[inline(always)]
    fn part(&self, bits: u32) -> (u64, u64) {
        let unit = self.range >> bits;
        ((self.offset / unit).min((1 << bits) - 1), unit)
    }
}

impl Channel for Decoder<'_> {
    #[inline(always)]
    fn bit_with(&mut self, one: u32, _: bool) -> bool {
        let split = (self.range >> PROBABILITY_BITS) * u64::from(one);
        let bit = self.offset < split;
        let (offset, range) =
            std::hint::select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(offset, range);
        bit
    }

    #[inline(always)]
    fn symbol_with(&mut self, table: &SymbolTable, _: usize) -> usize {
        let (part, unit) = self.part(SymbolTable::BITS);
        let symbol = table.symbol_at(part as i32);
        let (start, width) = table.span(symbol);
        self.narrow(unit * start, unit * width);
        symbol
    }

    #[inline(always)]
    fn few_bits(&mut self, count: u32, _: u32) -> u32 {
        let (value, unit) = self.part(count);
        self.narrow(unit * value, unit);
        value as u32
    }

    #[inline(always)]
    fn check(&self) -> Result<()> {
        // The decoder looks eight bytes ahead, of which the encoder wrote at least one.
        if self.position < self.bytes.len() + 8 { Ok(()) } else { Err(truncated()) }
    }
}
