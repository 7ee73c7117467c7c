//! meshbench as a library: the whole command line for a program with a codec of its own, or one run.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let registry = meshbench::codecs::Registry::default();
//!     // registry.register(MyCodec)
//!     meshbench::main(registry)
//! }
//! ```
//!
//! ```
//! use meshbench::{Event, Options, Suite, codecs::Registry};
//!
//! let suite = Suite::parse("sequences = ['synth:cloth:frames=4']\ncodecs = ['draco:bits=8|12']")?;
//! let results = meshbench::run(&suite, &Registry::default(), &Options::default(), &|_: Event| ())?;
//! let [coarse, fine] = results.rows() else { panic!() };
//! assert!(coarse.bpvf < fine.bpvf && coarse.errors["kg"] > fine.errors["kg"]);
//! # Ok::<(), meshbench::Error>(())
//! ```

mod allocator;
mod api;
mod bindings;
mod cli;
mod external;
mod gate;
mod history;
mod identity;
mod lists;
mod manuscript;
mod observer;
mod operations;
mod paper;
mod picture;
mod player;
mod program;
mod publish;
mod recheck;
mod recorded;
mod report;
mod runner;
mod saved;
mod slurm;
mod standings;
mod suite;
mod table;
mod trend;
mod usage;

pub use api::{Error, Options, Results, Suite, run};
pub use cli::main;
pub use meshbench_codecs as codecs;
pub use meshbench_mesh as mesh;
pub use observer::{Event, Observer};
pub use saved::{Row, Status};
pub use usage::CountingAllocator;

/// What the Python package is built on. It changes with that package, and is no part of the public API.
#[doc(hidden)]
pub mod for_python {
    pub use crate::bindings::{
        Entry, Failure, Frames, SavedResults, Session, bd_rate, count_seconds, declare,
    };
    pub use crate::cli::main_with;
    pub use crate::program::set_host;
}

/// The parsers that the fuzz targets cannot reach otherwise.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod for_fuzzing {
    /// From the texts of `run.json`, `results.csv` and `bits.csv`.
    pub fn read_run(texts: [&str; 3]) {
        drop(crate::saved::SavedRun::from_texts(texts));
    }

    /// From the text of a table of points.
    pub fn read_points(text: &str) {
        let entry = crate::suite::PointsEntry { csv: Some(text.into()), ..Default::default() };
        drop(crate::saved::points::read(&entry));
    }
}
