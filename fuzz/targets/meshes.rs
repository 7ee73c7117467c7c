//! OBJ, PLY, OFF and STL, with their materials and images.
#![no_main]

use meshbench_fuzz::files::{MESHES, read};

libfuzzer_sys::fuzz_target!(|input: &[u8]| read(&MESHES, input));
