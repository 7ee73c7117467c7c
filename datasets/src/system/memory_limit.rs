//! The memory that reading may take. A reader asks here before it allocates for what a file declares.
//!
//! The limit belongs to the thread, since it is needed deep inside parsers that know nothing else of their caller.

use std::cell::Cell;
use std::fs;
use std::path::Path;

use meshbench_mesh::{FrameError, FrameSource, Mesh};

use crate::DataError;
use crate::error::{Fault, InFile, refuse};

/// A frame is held as it is parsed, as it is kept, and while its lists grow.
const BYTES_A_VERTEX: u64 = 48;
const BYTES_A_TRIANGLE: u64 = 36;

/// A file is held beside what is parsed from it.
const BYTES_A_FILE_BYTE: u64 = 2;

thread_local! {
    static ROOM: Cell<u64> = const { Cell::new(u64::MAX) };
}

pub(crate) fn within<T>(limit: Option<u64>, work: impl FnOnce() -> T) -> T {
    struct Restore(u64);
    impl Drop for Restore {
        fn drop(&mut self) {
            ROOM.set(self.0);
        }
    }
    let _restore = Restore(ROOM.replace(limit.unwrap_or(ROOM.get())));
    work()
}

pub(crate) fn check(bytes: u64, what: std::fmt::Arguments) -> Result<(), Fault> {
    let room = ROOM.get();
    if bytes > room {
        let (needed, left) = (bytes.div_ceil(1_000_000), room / 1_000_000);
        refuse!(
            "{what} needs about {needed}M of memory, but the budget leaves {left}M for reading"
        );
    }
    Ok(())
}

pub(crate) fn check_frame(vertices: usize, triangles: usize) -> Result<(), Fault> {
    let bytes = BYTES_A_VERTEX
        .saturating_mul(vertices as u64)
        .saturating_add(BYTES_A_TRIANGLE.saturating_mul(triangles as u64));
    check(bytes, format_args!("a frame with {vertices} vertices and {triangles} triangles or more"))
}

/// The most vertices, and the most triangles, that a frame could have.
pub(crate) fn most_in_frame() -> (u64, u64) {
    (ROOM.get() / BYTES_A_VERTEX, ROOM.get() / BYTES_A_TRIANGLE)
}

pub(crate) fn check_file(length: u64) -> Result<(), Fault> {
    check(length.saturating_mul(BYTES_A_FILE_BYTE), format_args!("a file of {length} bytes"))
}

/// A whole file that is to be parsed.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, DataError> {
    check_file(path.metadata().in_file(path)?.len()).in_file(path)?;
    fs::read(path).in_file(path)
}

/// Holds later frames to the limit too.
pub(crate) struct Bounded {
    pub source: Box<dyn FrameSource>,
    pub limit: u64,
}

impl FrameSource for Bounded {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        within(Some(self.limit), || self.source.frame(index))
    }
}
