//! From a catalogue entry to a verified, compact copy in the data folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::download::Downloader;
use super::{Entry, FetchOptions, FetchProgress, archive};
use crate::error::InFile;
use crate::folder::frame_files;
use crate::formats::{extension, is_animation, is_mesh, sniff};
use crate::system::listing::{visible_files, visible_folders};
use crate::system::text::read_head;
use crate::{DataError, Inspection, Library, OpenOptions, Opened, SequenceWriter, open_path};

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
        // Lustre and some NFS mounts have no locks. The data still appears in one step, and verified.
        if lock.lock().is_err() {
            report(FetchProgress::Unlocked);
        }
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
        let name = if inspection.survey.fixed_connectivity && inspection.appearance_digest.is_none()
        {
            format!("{}.pc2", entry.name)
        } else {
            "%04d.ply".into()
        };
        if is_kept_as_it_comes(entry) {
            fs::rename(work.path().join("unpacked"), &compact).in_file(&compact)?;
        } else {
            SequenceWriter::write_all(&compact.join(name), &*opened.source)?;
        }
        drop(opened);
        let destination = self.folder.join(&entry.name);
        fs::rename(&compact, &destination).in_file(&destination)?;
        fs::remove_dir_all(&staging).in_file(&staging)
    }
}

/// Its own images are smaller than any that we would write.
fn is_kept_as_it_comes(entry: &Entry) -> bool {
    !entry.beside.is_empty()
}

/// Puts the files in one folder under the names that they have in their addresses, by which they refer to each other.
fn gather(entry: &Entry, files: &[PathBuf], folder: &Path) -> Result<(), DataError> {
    fs::create_dir_all(folder).in_file(folder)?;
    for (url, file) in entry.urls().iter().zip(files) {
        let last_part = url.split(['?', '#']).next().and_then(|path| path.rsplit('/').next());
        let name =
            percent_encoding::percent_decode_str(last_part.unwrap_or("")).decode_utf8_lossy();
        let named = folder.join(&*name);
        if name.contains(['/', '\\', ':']) || named.exists() {
            return Err(DataError::Request(format!(
                "{url} does not end in a file's name of its own"
            )));
        }
        fs::hard_link(file, &named)
            .or_else(|_| fs::copy(file, &named).map(drop))
            .in_file(&named)?;
    }
    Ok(())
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
        let path = staging.join(format!("{index}.{}", extension_in(url)));
        if !path.exists() {
            downloader.download(&mirrored(url, options), &path, report)?;
        }
        report(FetchProgress::FileDone);
        Ok(path)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.connections.max(1)).build();
    let pool = pool.map_err(|error| DataError::Request(error.to_string()))?;
    pool.install(|| urls.par_iter().enumerate().with_max_len(1).map(download).collect())
}

/// The last mesh type that an address names, as `…/tri.obj/content` does, or else its own ending.
fn extension_in(url: &str) -> String {
    let without_query = Path::new(url.split(['?', '#']).next().unwrap_or_default());
    let parts = url.split(['/', '?', '#', '&']).skip(3).map(Path::new);
    let mut candidates =
        [without_query].into_iter().chain(parts.collect::<Vec<_>>().into_iter().rev());
    let named = candidates.find(|part| is_mesh(part) || is_animation(part));
    let mut ending = extension(named.unwrap_or(without_query));
    ending.retain(|letter| letter.is_ascii_alphanumeric());
    if ending.is_empty() { "data".into() } else { ending.chars().take(16).collect() }
}

/// The file under a name that tells its type, which its first bytes give where its address did not.
fn with_known_type(file: &Path, folder: &Path) -> Result<PathBuf, DataError> {
    if is_mesh(file) || is_animation(file) {
        return Ok(file.to_owned());
    }
    let head = read_head(file)?;
    let typed = folder.join(file.file_stem().unwrap_or_default()).with_extension(sniff(&head));
    fs::create_dir_all(folder).in_file(folder)?;
    fs::hard_link(file, &typed).or_else(|_| fs::copy(file, &typed).map(drop)).in_file(&typed)?;
    Ok(typed)
}

fn verify(
    entry: &Entry,
    files: Vec<PathBuf>,
    unpacked: &Path,
) -> Result<(Opened, Inspection), DataError> {
    let options = OpenOptions { textures: entry.appearance_digest.is_some(), ..Default::default() };
    let opened = if is_kept_as_it_comes(entry) {
        gather(entry, &files, unpacked)?;
        open_path(unpacked, &options)?
    } else if entry.numbers.is_some() {
        let typed = files.iter().map(|file| with_known_type(file, unpacked));
        frame_files::open(typed.collect::<Result<_, _>>()?, &options)?
    } else if archive::unpack(&files[0], unpacked)? {
        let path = match entry.path.as_deref().and_then(archive::inside) {
            Some(path) => unpacked.join(path),
            None => innermost_folder(unpacked.to_owned())?,
        };
        open_path(&path, &options)?
    } else {
        open_path(&with_known_type(&files[0], unpacked)?, &options)?
    };
    let inspection = Inspection::of(&*opened.source)?;
    if inspection.digest != entry.digest {
        let (found, expected) = (&inspection.digest, &entry.digest);
        return Err(DataError::Request(format!(
            "the data has the digest {found}, but the catalogue says {expected}; nothing was kept"
        )));
    }
    if inspection.appearance_digest != entry.appearance_digest {
        let [found, expected] = [&inspection.appearance_digest, &entry.appearance_digest]
            .map(|digest| digest.as_deref().unwrap_or("none"));
        return Err(DataError::Request(format!(
            "the textures have the digest {found}, but the catalogue says {expected}; nothing was kept"
        )));
    }
    Ok((opened, inspection))
}

/// Archives tend to wrap their files in a folder or two.
fn innermost_folder(folder: PathBuf) -> Result<PathBuf, DataError> {
    let folders = visible_folders(&folder)?;
    let has_frames = visible_files(&folder)?.iter().any(|file| is_mesh(file) || is_animation(file));
    match &folders[..] {
        [only] if !has_frames => innermost_folder(only.clone()),
        _ => Ok(folder),
    }
}
