//! Unpacking zip and tar.gz archives into one folder and nowhere else.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use crate::DataError;
use crate::error::InFile;
use crate::system::atomic::folder_of;

/// The most that one archive may unpack to.
const MOST_BYTES: u64 = 256 << 30;

/// The name as a relative path, unless it could leave its folder on any system.
pub(super) fn inside(name: &str) -> Option<PathBuf> {
    let parts = name.split(['/', '\\']).filter(|part| !part.is_empty() && *part != ".");
    let escapes = name.starts_with(['/', '\\'])
        || parts.clone().any(|part| part == ".." || part.ends_with(':'));
    let path: PathBuf = parts.collect();
    (!escapes && path.components().all(|part| matches!(part, std::path::Component::Normal(_))))
        .then_some(path)
}

/// Unpacks the plain files of an archive; false if it is not one. Links are never created.
pub(super) fn unpack(archive: &Path, folder: &Path) -> Result<bool, DataError> {
    let mut magic = Vec::new();
    File::open(archive).and_then(|file| file.take(2).read_to_end(&mut magic)).in_file(archive)?;
    let file = BufReader::new(File::open(archive).in_file(archive)?);
    let mut target = Target { folder, bytes_left: MOST_BYTES };
    match &magic[..] {
        b"PK" => unzip(file, &mut target).in_file(archive)?,
        [0x1f, 0x8b] => untar(file, &mut target).in_file(archive)?,
        _ => return Ok(false),
    }
    Ok(true)
}

fn unzip(file: BufReader<File>, target: &mut Target) -> io::Result<()> {
    let mut archive = zip::ZipArchive::new(file)?;
    for index in 0..archive.len() {
        let entry = archive.by_index(index)?;
        let (name, is_file) = (entry.name().to_owned(), entry.is_file());
        target.add(&name, is_file, entry)?;
    }
    Ok(())
}

fn untar(file: BufReader<File>, target: &mut Target) -> io::Result<()> {
    for entry in tar::Archive::new(flate2::bufread::MultiGzDecoder::new(file)).entries()? {
        let entry = entry?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        target.add(&name, entry.header().entry_type().is_file(), entry)?;
    }
    Ok(())
}

struct Target<'a> {
    folder: &'a Path,
    bytes_left: u64,
}

impl Target<'_> {
    fn add(&mut self, name: &str, is_file: bool, contents: impl Read) -> io::Result<()> {
        let Some(relative) = inside(name) else {
            return Err(io::Error::other(format!(
                "the entry `{}` climbs out of its folder",
                name.escape_debug()
            )));
        };
        if is_file {
            let path = self.folder.join(relative);
            fs::create_dir_all(folder_of(&path))?;
            self.bytes_left -=
                io::copy(&mut contents.take(self.bytes_left), &mut File::create(path)?)?;
        }
        match self.bytes_left {
            0 => Err(io::Error::other(format!("it unpacks to over {} GiB", MOST_BYTES >> 30))),
            _ => Ok(()),
        }
    }
}
