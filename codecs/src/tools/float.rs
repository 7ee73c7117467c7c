//! The layout of an IEEE 754 single. Read as an integer, its bits are a piecewise linear logarithm that is alike on any CPU.

pub(crate) const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// What that integer gains over one octave.
pub(crate) const MANTISSA_UNITS: f32 = (1 << MANTISSA_BITS) as f32;

/// The stored exponent of 1.
pub(crate) const EXPONENT_BIAS: f32 = 127.0;

/// A positive float's bits, read as a piecewise linear base-2 logarithm.
#[inline(always)]
pub(crate) fn rough_log2(value: f32) -> f32 {
    value.to_bits() as i32 as f32 / MANTISSA_UNITS - EXPONENT_BIAS
}
