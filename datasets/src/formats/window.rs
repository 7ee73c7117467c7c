//! Reading parts of a file by their offsets, with every length checked before anything is allocated.

use std::fs::File;
use std::io;
use std::path::Path;

use bytemuck::Pod;

use crate::error::{Fault, refuse};

const _: () = assert!(cfg!(target_endian = "little"), "numbers are read as they are stored");

/// A file, or one member of an archive.
pub(crate) struct Window {
    file: File,
    start: u64,
    pub length: u64,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self(error.to_string())
    }
}

impl Window {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        // Opening a pipe or a device could wait for ever.
        if !path.metadata()?.is_file() {
            refuse!("it is not a regular file");
        }
        Self::of(File::open(path)?)
    }

    pub fn of(file: File) -> Result<Self, Fault> {
        Ok(Self { length: file.metadata()?.len(), file, start: 0 })
    }

    pub fn part(self, start: u64, length: u64) -> Result<Self, Fault> {
        self.check(start, length)?;
        Ok(Self { start: self.start + start, length, ..self })
    }

    fn check(&self, offset: u64, length: u64) -> Result<(), Fault> {
        if offset.checked_add(length).is_none_or(|end| end > self.length) {
            refuse!(
                "it is truncated or damaged: {length} bytes at {offset} lie beyond its end, {}",
                self.length
            );
        }
        Ok(())
    }

    pub fn values<T: Pod>(&self, offset: u64, count: u64) -> Result<Vec<T>, Fault> {
        let length = count.saturating_mul(size_of::<T>() as u64);
        self.check(offset, length)?;
        crate::system::memory_limit::check(length, format_args!("a list of {count} numbers"))?;
        let mut values = vec![T::zeroed(); count as usize];
        read_at(&self.file, bytemuck::cast_slice_mut(&mut values), self.start + offset)?;
        Ok(values)
    }

    pub fn at(&self, offset: u64) -> Cursor<'_> {
        Cursor { window: self, offset }
    }
}

/// Several threads may read at once.
#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(windows)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    let mut filled = 0;
    while filled < bytes.len() {
        match std::os::windows::fs::FileExt::seek_read(
            file,
            &mut bytes[filled..],
            offset + filled as u64,
        )? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            length => filled += length,
        }
    }
    Ok(())
}

/// Reads one thing after another.
pub(crate) struct Cursor<'a> {
    window: &'a Window,
    pub offset: u64,
}

impl Cursor<'_> {
    pub fn values<T: Pod>(&mut self, count: u64) -> Result<Vec<T>, Fault> {
        let values: Vec<T> = self.window.values(self.offset, count)?;
        self.offset += size_of_val(&values[..]) as u64;
        Ok(values)
    }

    pub fn value<T: Pod>(&mut self) -> Result<T, Fault> {
        Ok(self.values(1)?[0])
    }

    /// A count of 64 bits, and that many values.
    pub fn list<T: Pod>(&mut self) -> Result<Vec<T>, Fault> {
        let count = self.value()?;
        self.values(count)
    }
}

/// The same over bytes that are already in memory.
pub(crate) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], Fault> {
        self.0.split_off(..length).ok_or_else(|| Fault("it is damaged: a record ends early".into()))
    }

    pub fn value<T: Pod>(&mut self) -> Result<T, Fault> {
        Ok(bytemuck::pod_read_unaligned(self.take(size_of::<T>())?))
    }
}
