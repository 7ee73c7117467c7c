//! Vectors as uniformly rounded numbers of one length, each vector on its own range.

use super::entropy::Channel;
use super::series::SeriesModel;
use crate::error::{Result, ensure};

pub(crate) const WORD_LENGTHS: [u32; 2] = [2, 32];

/// What a vector costs besides its numbers: the two ends of its range.
pub(crate) const RANGE_BITS: usize = 64;

/// Codes `length` numbers of `bits` each, and gives them as decoded. A decoder passes no values.
/// With a `series` model, the rounded numbers are predicted from those before them.
pub(crate) fn code(
    channel: &mut impl Channel,
    values: &[f64],
    length: usize,
    bits: u32,
    series: Option<&mut SeriesModel>,
) -> Result<Vec<f64>> {
    let mut code_end = |pick: fn(f64, f64) -> f64| {
        let end = values.iter().copied().reduce(pick).unwrap_or(0.0) as f32;
        f64::from(f32::from_bits(channel.bits(u32::BITS, end.to_bits().into()) as u32))
    };
    let low = code_end(f64::min);
    let high = code_end(f64::max);
    ensure(low.is_finite() && high.is_finite(), "a vector's range is not finite")?;

    let top = ((1u64 << bits) - 1) as f64;
    let step = (high - low) / top;
    // A constant vector gives NaN here, which the cast makes 0.
    let round = |value: &f64| ((value - low) / step).round().clamp(0.0, top) as i64;
    let mut levels: Vec<i64> = values.iter().map(round).collect();
    levels.resize(length, 0);
    match series {
        Some(model) => model.code(channel, &mut levels),
        None => {
            for level in &mut levels {
                *level = channel.bits(bits, *level as u64) as i64;
            }
        }
    }
    channel.check()?;
    Ok(levels.into_iter().map(|level| low + level as f64 * step).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tools::entropy::{Counter, Decoder, Encoder};

    #[test]
    fn two_bits_give_four_levels_and_cost_two_bits() {
        let values = [1.0, 1.4, 1.6, 4.0, 3.2];
        let mut encoder = Encoder::default();
        let sent = code(&mut encoder, &values, 5, 2, None).unwrap();
        assert_eq!(sent, [1.0, 1.0, 2.0, 4.0, 3.0]);
        assert_eq!(code(&mut Decoder::new(&encoder.finish()), &[], 5, 2, None).unwrap(), sent);
        let bits = Counter::bits_of(|counter| drop(code(counter, &values, 5, 2, None)));
        assert_eq!(bits, (RANGE_BITS + 10) as f64);
    }
}
