//! glTF and GLB.
#![no_main]

use meshbench_fuzz::files::{GLTF, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&GLTF, input));
