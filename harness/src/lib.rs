//! The meshbench command line as a library, so that a program with a codec of its own gets all of it.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let registry = meshbench::codecs::Registry::default();
//!     // registry.register(MyCodec)
//!     meshbench::main(registry)
//! }
//! ```

mod cli;
mod cmd;
mod console;
mod external;
mod gate;
mod paper;
mod picture;
mod report;
mod runner;
mod saved;
mod slurm;
mod suite;

pub use cli::main;
pub use meshbench_codecs as codecs;
pub use meshbench_mesh as mesh;
pub use runner::usage::CountingAllocator;
