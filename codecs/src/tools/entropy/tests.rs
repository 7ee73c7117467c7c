use fastrand::Rng;

use super::*;

/// Codes a seeded mixture of every kind of value, and returns what the channel gave back.
fn mixture(channel: &mut impl Channel, seed: u64, knows_values: bool) -> Vec<i64> {
    let mut rng = Rng::with_seed(seed);
    let (mut bit, mut table) = (BitModel::default(), SymbolTable::default());
    let (mut integers, mut golomb) = (IntegerModel::default(), GolombModel::default());
    let mut run = RunModel::default();
    let skew = rng.f64().powi(4);
    let code_one = |_| {
        let drawn =
            if rng.f64() < skew { rng.u64(..) >> rng.u32(64 - MAGNITUDE_BITS + 1..64) } else { 1 };
        let (value, sign) = (if knows_values { drawn } else { 0 }, if rng.bool() { 1 } else { -1 });
        let (coded, expected) = match rng.u8(..7) {
            6 => (run.signed(channel, value as i64 * sign), drawn as i64 * sign),
            0 => (channel.bit(&mut bit, value % 2 == 1).into(), drawn as i64 % 2),
            1 => (channel.symbol(&mut table, value as usize % 16) as i64, drawn as i64 % 16),
            2 => (channel.bits(37, value) as i64, drawn as i64 % (1 << 37)),
            3 => (channel.gamma(value) as i64, drawn as i64),
            4 => (integers.signed(channel, value as i64 * sign), drawn as i64 * sign),
            _ => (golomb.unsigned(channel, value) as i64, drawn as i64),
        };
        coded - expected
    };
    (0..[0, 1, 5, 60, 3000][seed as usize % 5]).map(code_one).collect()
}

#[test]
fn any_mixture_of_values_comes_back() {
    for seed in 0..600 {
        let mut encoder = Encoder::default();
        assert!(mixture(&mut encoder, seed, true).iter().all(|&miss| miss == 0));
        let bytes = encoder.finish();
        let mut decoder = Decoder::new(&bytes);
        assert!(mixture(&mut decoder, seed, false).iter().all(|&miss| miss == 0), "seed {seed}");
        decoder.check().unwrap();
    }
}

#[test]
fn random_bytes_decode_without_a_panic_and_run_out() {
    for seed in (4..300).step_by(5) {
        let mut rng = Rng::with_seed(seed);
        let bytes: Vec<u8> =
            (0..rng.usize(..40)).map(|_| if seed % 2 == 0 { 255 } else { rng.u8(..) }).collect();
        let mut decoder = Decoder::new(&bytes);
        mixture(&mut decoder, seed, false);
        assert!(decoder.check().is_err());
    }
}

#[test]
fn adaptive_models_come_within_two_percent_of_the_entropy() {
    const COUNT: usize = 100_000;
    let mut rng = Rng::with_seed(7);
    let (mut bits, mut model) = (Encoder::default(), BitModel::default());
    let (mut symbols, mut table) = (Encoder::default(), SymbolTable::default());
    for _ in 0..COUNT {
        bits.bit(&mut model, rng.u8(..8) == 0);
        symbols.symbol(&mut table, [3, 3, 3, 3, 15, 15, 0, 9][rng.usize(..8)]);
    }
    let entropy_of_an_eighth = 3.0 / 8.0 + 7.0 / 8.0 * (8f64 / 7.0).log2();
    for (encoder, entropy) in [(bits, entropy_of_an_eighth), (symbols, 1.75)] {
        let ratio = 8.0 * encoder.finish().len() as f64 / (COUNT as f64 * entropy);
        assert!((0.98..1.02).contains(&ratio), "{ratio}");
    }
}
