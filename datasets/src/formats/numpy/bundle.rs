//! The named arrays of a file: the members of an `.npz` archive, or the one of an `.npy` file.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use zip::{CompressionMethod, ZipArchive};

use super::array::{Array, HEAD_BYTES, Header};
use crate::error::{Fault, refuse};
use crate::formats::window::Window;
use crate::system::text::refuse_impostors;

/// A list in a message names at most so many arrays.
const MOST_LISTED: usize = 12;

pub(super) struct Member {
    pub name: String,
    pub header: Header,
    /// Its place in the archive.
    index: usize,
}

pub(super) struct Bundle {
    path: PathBuf,
    pub members: Vec<Member>,
    pub is_archive: bool,
}

impl Bundle {
    /// It goes by the file's first bytes, as NumPy does.
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let window = Window::open(path)?;
        let head: Vec<u8> = window.values(0, window.length.min(HEAD_BYTES))?;
        refuse_impostors(&head)?;
        let mut bundle = Self {
            path: path.to_owned(),
            members: Vec::new(),
            is_archive: head.starts_with(b"PK"),
        };
        if !bundle.is_archive {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            bundle.members.push(Member { name, header: Header::parse(&head)?, index: 0 });
            return Ok(bundle);
        }
        let mut archive = bundle.archive()?;
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).and_then(|name| name.strip_suffix(".npy"));
            // macOS adds a hidden twin for each file that it packs.
            let Some(name) = name.filter(|name| !name.starts_with("__MACOSX")).map(String::from)
            else {
                continue;
            };
            let mut head = Vec::new();
            archive
                .by_index(index)?
                .take(HEAD_BYTES)
                .read_to_end(&mut head)
                .map_err(|_| damaged(&name))?;
            let header = Header::parse(&head).map_err(|fault| fault.at(&name))?;
            bundle.members.push(Member { name, header, index });
        }
        Ok(bundle)
    }

    fn archive(&self) -> Result<ZipArchive<BufReader<File>>, Fault> {
        let archive = ZipArchive::new(BufReader::new(File::open(&self.path)?));
        archive.or_else(|error| refuse!("it is a truncated or damaged archive ({error})"))
    }

    /// A compressed member is unpacked into a temporary file, so that its frames need not fit in memory.
    pub fn load(&self, member: &Member) -> Result<Array, Fault> {
        if !self.is_archive {
            return Array::new(member.header.clone(), Window::open(&self.path)?);
        }
        let mut archive = self.archive()?;
        let mut entry = archive.by_index(member.index)?;
        let stored_at =
            entry.data_start().filter(|_| entry.compression() == CompressionMethod::Stored);
        // Reading a member to its end checks its CRC.
        let mut all = entry.by_ref().take(member.header.end().saturating_add(1));
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(&member.name),
            _ => Fault(format!("unpacking {}: {error}", member.name)),
        };
        let window = match stored_at {
            Some(start) => {
                let length = io::copy(&mut all, &mut io::sink()).map_err(failed)?;
                Window::open(&self.path)?.part(start, length)?
            }
            None => {
                let mut file = tempfile::tempfile().map_err(failed)?;
                io::copy(&mut all, &mut file).map_err(failed)?;
                Window::of(file)?
            }
        };
        if window.length > member.header.end() {
            return Err(damaged(&member.name));
        }
        Array::new(member.header.clone(), window)
    }
}

fn damaged(name: &str) -> Fault {
    Fault(format!("{name} is damaged: it does not match its header or its checksum"))
}

pub(super) fn listed<'a>(members: impl IntoIterator<Item = &'a Member>) -> String {
    let mut all: Vec<String> =
        members.into_iter().map(|member| format!("{} ({})", member.name, member.header)).collect();
    if all.len() > MOST_LISTED {
        let more = all.split_off(MOST_LISTED).len();
        all.push(format!("and {more} more"));
    }
    if all.is_empty() { "none".into() } else { all.join(", ") }
}
