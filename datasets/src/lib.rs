//! Where sequences come from and go to: files, synthesis, and the catalogue with its downloads.

mod appearance;
mod catalogue;
mod error;
mod folder;
mod formats;
mod images;
mod inspect;
mod library;
mod open;
mod opened;
mod synth;
mod system;
#[doc(hidden)]
pub mod temporary;
mod weld;
mod writer;

pub use catalogue::{Catalogue, Entry, FetchOptions, FetchProgress};
pub use error::DataError;
pub use formats::ply::write_coloured_ply;
pub use inspect::{Inspection, precision_warning};
pub use library::{Library, Location};
pub use open::open_path;
pub use opened::{LateWarnings, OpenOptions, Opened};
pub use synth::{SYNTHESIZED, SYNTHESIZED_KINDS, synthesize};
pub use system::atomic::write_atomically;
pub use system::text::read_text;
pub use writer::SequenceWriter;

/// The most frames a sequence may have.
pub const MAX_FRAMES: usize = 1 << 24;
