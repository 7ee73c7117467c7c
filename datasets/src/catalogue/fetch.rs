//! From a catalogue entry to a verified, compact copy in the data folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use super::download::Downloader;
use super::{Entry, archive};
use crate::error::InFile;
use crate::folder::{FrameFiles, file_name, visible_files};
use crate::formats::{extension, is_animation, is_mesh};
use crate::{DataError, Inspection, Library, OpenOptions, Opened, SequenceWriter, open_path};

/// How to download.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FetchOptions {
    /// Takes the place of each address's scheme and host.
    pub mirror: Option<String>,
    /// Files downloaded at once.
    pub connections: usize,
    /// Further tries after a failure that brought no new bytes.
    pub retries: u32,
    /// The wait before the first retry. It doubles each time.
    pub first_wait: Duration,
    /// How long a server may take.
    pub timeout: Duration,
}

impl Default for FetchOptions {
    fn default() -> Self {
        Self {
            mirror: None,
            connections: 4,
            retries: 5,
            first_wait: Duration::from_millis(500),
            timeout: Duration::from_secs(30),
        }
    }
}

/// Something that a fetch has just done.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum FetchProgress {
    /// It has this many files to get.
    Started(usize),
    /// It received this many more bytes.
    Received(u64),
    /// One more file is whole.
    FileDone,
}

impl Library {
    /// Downloads an entry unless it is present. What arrived before a failure is kept for the next
    /// call, except data that proved wrong.
    pub fn fetch(
        &self,
        entry: &Entry,
        options: &FetchOptions,
        report: &(dyn Fn(FetchProgress) + Sync),
    ) -> Result<(), DataError> {
        if self.has(entry) {
            return Ok(());
        }
        let partial = self.folder.join(".partial");
        fs::create_dir_all(&partial).in_file(&partial)?;
        let lock_path = partial.join(format!("{}.lock", entry.name));
        let lock = File::create(&lock_path).in_file(&lock_path)?;
        lock.lock().in_file(&lock_path)?;
        // Another process may have finished it while this one waited.
        if self.has(entry) {
            return Ok(());
        }

        let staging = partial.join(format!("{}-{}", entry.name, &entry.digest[..16]));
        let files = download_all(entry, &staging, options, report)?;
        let work = tempfile::tempdir_in(&staging).in_file(&staging)?;
        let (opened, inspection) = match verify(entry, files, &work.path().join("unpacked")) {
            Ok(verified) => verified,
            Err(error) if is_full_disk(&error) => return Err(error),
            Err(error) => {
                fs::remove_dir_all(&staging).in_file(&staging)?;
                return Err(DataError::Download {
                    url: mirrored(&entry.url, options),
                    cause: error.to_string(),
                });
            }
        };

        let compact = work.path().join("compact");
        let name = if inspection.survey.fixed_connectivity {
            format!("{}.pc2", entry.name)
        } else {
            "%04d.ply".into()
        };
        SequenceWriter::write_all(&compact.join(name), &*opened.source)?;
        drop(opened);
        let destination = self.folder.join(&entry.name);
        fs::rename(&compact, &destination).in_file(&destination)?;
        fs::remove_dir_all(&staging).in_file(&staging)
    }
}

fn is_full_disk(error: &DataError) -> bool {
    matches!(error, DataError::Io { cause, .. } if cause.kind() == std::io::ErrorKind::StorageFull)
}

fn mirrored(url: &str, options: &FetchOptions) -> String {
    match (&options.mirror, url.splitn(4, '/').nth(3)) {
        (Some(mirror), Some(path)) => format!("{}/{path}", mirror.trim_end_matches('/')),
        _ => url.to_owned(),
    }
}

fn download_all(
    entry: &Entry,
    staging: &Path,
    options: &FetchOptions,
    report: &(dyn Fn(FetchProgress) + Sync),
) -> Result<Vec<PathBuf>, DataError> {
    fs::create_dir_all(staging).in_file(staging)?;
    let (urls, downloader) = (entry.urls(), Downloader::new(options));
    report(FetchProgress::Started(urls.len()));
    let download = |(index, url): (usize, &String)| {
        let without_query = url.split(['?', '#']).next().unwrap_or_default();
        let path = staging.join(format!("{index}.{}", extension(Path::new(without_query))));
        if !path.exists() {
            downloader.download(&mirrored(url, options), &path, &|bytes| {
                report(FetchProgress::Received(bytes))
            })?;
        }
        report(FetchProgress::FileDone);
        Ok(path)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.connections.max(1)).build();
    let pool = pool.map_err(|error| DataError::Request(error.to_string()))?;
    pool.install(|| urls.par_iter().enumerate().with_max_len(1).map(download).collect())
}

fn verify(
    entry: &Entry,
    files: Vec<PathBuf>,
    unpacked: &Path,
) -> Result<(Opened, Inspection), DataError> {
    let opened = if entry.numbers.is_some() {
        Opened::of(FrameFiles(files))
    } else if archive::unpack(&files[0], unpacked)? {
        let path = match entry.path.as_deref().and_then(archive::inside) {
            Some(path) => unpacked.join(path),
            None => innermost_folder(unpacked.to_owned())?,
        };
        open_path(&path, &OpenOptions::default())?
    } else {
        open_path(&files[0], &OpenOptions::default())?
    };
    let inspection = Inspection::of(&*opened.source)?;
    if inspection.digest != entry.digest {
        let (found, expected) = (&inspection.digest, &entry.digest);
        return Err(DataError::Request(format!(
            "the data has the digest {found}, but the catalogue says {expected}; nothing was kept"
        )));
    }
    Ok((opened, inspection))
}

/// Archives tend to wrap their files in a folder or two.
fn innermost_folder(folder: PathBuf) -> Result<PathBuf, DataError> {
    let entries = fs::read_dir(&folder).in_file(&folder)?.flatten().map(|entry| entry.path());
    let folders: Vec<PathBuf> =
        entries.filter(|path| path.is_dir() && file_name(path) != "__MACOSX").collect();
    let has_frames = visible_files(&folder)?.iter().any(|file| is_mesh(file) || is_animation(file));
    match &folders[..] {
        [only] if !has_frames => innermost_folder(only.clone()),
        _ => Ok(folder),
    }
}
