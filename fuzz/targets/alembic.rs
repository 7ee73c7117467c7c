//! Alembic archives.
#![no_main]

use meshbench_fuzz::files::{ALEMBIC, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&ALEMBIC, input));
