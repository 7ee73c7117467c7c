//! Temporary files and folders that do not outlive the program, however it ends.
//!
//! Each is removed when it is dropped. A signal handler removes those that are alive with [`remove_all`]. What a
//! killed program left is removed by the next one that [`sweep`]s the folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError, RwLock};

use sha2::{Digest, Sha256};

static ALIVE: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Held for reading by work that a signal must not cut short.
static ENDING: RwLock<()> = RwLock::new(());

/// It names the machine, since a lock on a network drive may not reach the others.
static PREFIX: LazyLock<String> = LazyLock::new(|| {
    let host = fs::read("/proc/sys/kernel/hostname").unwrap_or_default();
    format!(".meshbench-{:.6x}-", Sha256::digest(host))
});

fn alive() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    ALIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hidden file or folder, which is removed unless it is renamed.
pub struct Temporary {
    path: PathBuf,
    /// Tells a sweep that its owner is alive.
    _lock: Option<File>,
}

impl Temporary {
    /// An empty file, open for reading and writing.
    pub fn file_in(folder: &Path) -> io::Result<(Self, File)> {
        Self::make_in(folder, |path| {
            File::options().read(true).write(true).create_new(true).open(path)
        })
    }

    /// An empty folder, with the usual permissions.
    pub fn folder_in(folder: &Path) -> io::Result<Self> {
        Ok(Self::make_in(folder, |path| fs::create_dir(path))?.0)
    }

    /// An empty folder in the system's temporary one, which other users cannot read.
    pub fn private_folder() -> io::Result<Self> {
        #[cfg_attr(not(unix), allow(unused_mut))]
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        Ok(Self::make_in(&std::env::temp_dir(), |path| builder.create(path))?.0)
    }

    fn make_in<T>(folder: &Path, create: impl Fn(&Path) -> io::Result<T>) -> io::Result<(Self, T)> {
        loop {
            let mut alive = alive();
            let named = tempfile::Builder::new()
                .prefix(&*PREFIX)
                .disable_cleanup(true)
                .make_in(folder, &create)?;
            let (made, path) = named.into_parts();
            let path = path.to_path_buf();
            // Where there are no locks, a sweep cannot take one either.
            let lock = open_for_locking(&path).filter(|file| file.lock().is_ok());
            // Another program's sweep may have come between the making and the locking.
            if path.exists() {
                alive.insert(path.clone());
                return Ok((Self { path, _lock: lock }, made));
            }
        }
    }

    /// An absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives it its lasting name.
    pub fn rename_to(self, target: &Path) -> io::Result<()> {
        let _alive = alive();
        fs::rename(&self.path, target)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut alive = alive();
        remove(&self.path);
        alive.remove(&self.path);
    }
}

/// A lock on Windows would also keep the file's owner from writing to it.
fn open_for_locking(path: &Path) -> Option<File> {
    cfg!(unix).then(|| File::open(path).ok()).flatten()
}

fn remove(path: &Path) {
    // A thread or a command may still be adding files to a folder.
    for _ in 0..100 {
        let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
        if !removed.is_err_and(|error| error.kind() == io::ErrorKind::DirectoryNotEmpty) {
            return;
        }
    }
}

/// Removes what programs that have ended left in this folder.
pub fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_string_lossy().starts_with(&*PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_file() || kind.is_dir());
        if is_ours
            && let Some(file) = open_for_locking(&entry.path())
            && file.try_lock().is_ok()
        {
            remove(&entry.path());
        }
    }
}

/// Makes [`remove_all`] wait for this work. Calls must not be nested.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _going = ENDING.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// For a program that is about to end. Whatever then makes, renames or drops a temporary waits for ever.
pub fn remove_all() {
    std::mem::forget(ENDING.write());
    let alive = alive();
    for path in alive.iter() {
        remove(path);
    }
    std::mem::forget(alive);
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_removes_only_what_has_no_living_owner() {
        let folder = tempfile::tempdir().unwrap();
        let living = Temporary::folder_in(folder.path()).unwrap();
        let [left, foreign, users] =
            [format!("{}abc", *PREFIX), ".meshbench-zzzzzz-abc".into(), "notes".into()]
                .map(|name| folder.path().join(name));
        for path in [&left, &foreign, &users] {
            fs::create_dir_all(path.join("inner")).unwrap();
        }
        sweep(folder.path());
        assert_eq!(
            [living.path(), &left, &foreign, &users].map(Path::exists),
            [true, false, true, true]
        );
        let path = living.path().to_owned();
        drop(living);
        assert!(!path.exists());
    }
}
