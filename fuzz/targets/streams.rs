//! The container and every codec's decoder.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| meshbench_fuzz::streams::decode(input));
