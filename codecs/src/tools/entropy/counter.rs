//! A channel that only adds up what coding would cost, for an encoder's trials.

use super::{CERTAIN, Channel, SymbolTable};

/// The product is taken into the sum well before it could underflow.
const SMALLEST_PRODUCT: f64 = 1e-200;

pub(crate) struct Counter {
    bits: f64,
    /// The product of the probabilities that are not yet in `bits`.
    probability: f64,
}

impl Default for Counter {
    fn default() -> Self {
        Self { bits: 0.0, probability: 1.0 }
    }
}

impl Counter {
    pub fn bits_of(code: impl FnOnce(&mut Self)) -> f64 {
        let mut counter = Self::default();
        code(&mut counter);
        counter.bits()
    }

    pub fn bits(self) -> f64 {
        self.bits - libm::log2(self.probability)
    }

    #[inline]
    fn add(&mut self, probability: f64) {
        self.probability *= probability;
        if self.probability < SMALLEST_PRODUCT {
            self.bits -= libm::log2(std::mem::replace(&mut self.probability, 1.0));
        }
    }
}

impl Channel for Counter {
    #[inline]
    fn bit_with(&mut self, one: u32, bit: bool) -> bool {
        self.add(f64::from(if bit { one } else { CERTAIN - one }) / f64::from(CERTAIN));
        bit
    }

    #[inline]
    fn symbol_with(&mut self, table: &SymbolTable, symbol: usize) -> usize {
        self.add(table.span(symbol).1 as f64 / f64::from(1 << SymbolTable::BITS));
        symbol
    }

    #[inline]
    fn few_bits(&mut self, count: u32, value: u32) -> u32 {
        self.bits += f64::from(count);
        value & ((1 << count) - 1)
    }
}
