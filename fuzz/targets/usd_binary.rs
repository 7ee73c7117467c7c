//! USD's binary layers and packages.
#![no_main]

use meshbench_fuzz::files::{USD_BINARY, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&USD_BINARY, input));
