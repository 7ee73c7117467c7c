//! The `meshbench` program, with the built-in codecs.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: meshbench::CountingAllocator = meshbench::CountingAllocator;

fn main() -> ExitCode {
    meshbench::main(meshbench::codecs::Registry::default())
}
