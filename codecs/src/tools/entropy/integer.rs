//! Codes for integers of any size.

use super::{BitModel, Channel, MAGNITUDE_BITS, SYMBOLS, SymbolTable};

/// The last symbol stands for this bit length and all greater ones.
const LONG: u32 = SYMBOLS as u32 - 1;

/// A Golomb model keeps its mean in sixteenths, and rounds it up from six of them.
const MEAN_UNIT: u64 = 16;
const MEAN_ROUNDING: u64 = 10;

/// Each value makes up one part in so many of that mean.
const MEAN_WINDOW: u64 = 4;

/// Learns any distribution that is smooth in the logarithm: a value's bit length is one adaptive
/// symbol, the bit after its leading one is adaptive too, and the rest are plain.
#[derive(Debug, Clone, Default)]
pub(crate) struct IntegerModel {
    lengths: SymbolTable,
    second_bits: [BitModel; SYMBOLS],
}

impl IntegerModel {
    #[inline]
    pub fn unsigned(&mut self, channel: &mut impl Channel, value: u64) -> u64 {
        let length = u64::BITS - value.leading_zeros();
        let class = channel.symbol(&mut self.lengths, length.min(LONG) as usize);
        let length = match class as u32 {
            0 | 1 => return class as u64,
            LONG => {
                let excess = channel.gamma(length.saturating_sub(LONG).into());
                (u64::from(LONG) + excess).min(MAGNITUDE_BITS.into()) as u32
            }
            length => length,
        };
        let second =
            channel.bit(&mut self.second_bits[class % SYMBOLS], value >> (length - 2) & 1 == 1);
        (2 | u64::from(second)) << (length - 2) | channel.bits(length - 2, value)
    }

    #[inline]
    pub fn signed(&mut self, channel: &mut impl Channel, value: i64) -> i64 {
        let magnitude = self.unsigned(channel, value.unsigned_abs()) as i64;
        if channel.few_bits(u32::from(magnitude != 0), u32::from(value < 0)) == 1 {
            -magnitude
        } else {
            magnitude
        }
    }
}

/// Golomb codes whose power-of-two divisor follows the recent mean, as in JPEG-LS.
#[derive(Debug, Clone, Default)]
pub(crate) struct GolombModel {
    /// Sixteen times the running mean.
    mean: u64,
}

impl GolombModel {
    /// A longer quotient continues in a gamma code, so that one outlier cannot cost megabytes.
    const LONGEST_UNARY: u64 = 12;

    pub fn unsigned(&mut self, channel: &mut impl Channel, value: u64) -> u64 {
        let shift = ((self.mean + MEAN_ROUNDING) / MEAN_UNIT).max(1).ilog2();
        let mut quotient = 0;
        while quotient < Self::LONGEST_UNARY && channel.flag(quotient < value >> shift) {
            quotient += 1;
        }
        if quotient == Self::LONGEST_UNARY {
            quotient += channel.gamma((value >> shift).saturating_sub(quotient));
        }
        let value = (quotient << shift | channel.bits(shift, value)) & ((1 << MAGNITUDE_BITS) - 1);
        self.mean = self.mean - self.mean / MEAN_WINDOW + MEAN_UNIT / MEAN_WINDOW * value;
        value
    }
}
