//! The layout of an IEEE 754 single. Read as an integer, its bits are a piecewise linear logarithm that is alike on any CPU.

pub(crate) const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// What that integer gains over one octave.
pub(crate) const MANTISSA_UNITS: f32 = (1 << MANTISSA_BITS) as f32;

/// The stored exponent of 1.
pub(crate) const EXPONENT_BIAS: f32 = 127.0;
