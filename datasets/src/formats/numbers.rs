//! Binary numbers whose length and byte order a file declares.

/// Up to eight bytes, as one unsigned number.
#[inline]
pub(super) fn unsigned(bytes: &[u8], is_big_endian: bool) -> u64 {
    let shift_in = |bits: u64, byte: &u8| bits << u8::BITS | u64::from(*byte);
    if is_big_endian {
        bytes.iter().fold(0, shift_in)
    } else {
        bytes.iter().rev().fold(0, shift_in)
    }
}

/// One to eight bytes in two's complement.
#[inline]
pub(super) fn signed(bytes: &[u8], is_big_endian: bool) -> i64 {
    let unused = u64::BITS - u8::BITS * bytes.len() as u32;
    (unsigned(bytes, is_big_endian) << unused) as i64 >> unused
}

/// An IEEE float of two, four or eight bytes.
#[inline]
pub(super) fn real(bytes: &[u8], is_big_endian: bool) -> f64 {
    let bits = unsigned(bytes, is_big_endian);
    match bytes.len() {
        2 => half::f16::from_bits(bits as u16).into(),
        4 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    }
}
