//! USD's text layers, with their composition and value clips.
#![no_main]

use meshbench_fuzz::files::{USD_TEXT, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&USD_TEXT, input));
