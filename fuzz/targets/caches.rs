//! Point caches and NumPy's files.
#![no_main]

use meshbench_fuzz::files::{CACHES, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&CACHES, input));
