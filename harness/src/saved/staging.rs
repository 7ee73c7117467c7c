//! Replacing many files of a folder as one step.
//!
//! All new files are first written to a hidden folder. Renaming that to `ready` is the moment at which they count.
//! They are then moved into place, which takes no more space. If the program is killed meanwhile, readers prefer what
//! is still in `ready`, and the next writer finishes the move.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use meshbench_datasets::temporary::{self, Temporary};
use meshbench_datasets::write_atomically;

use super::MANIFEST;

/// Holds finished jobs, the lock, and the list of files that this program wrote.
pub(super) const PRIVATE: &str = ".meshbench";

const READY: &str = "ready";
const CONTENTS: &str = "contents";
const LIST: &str = "files";

/// Relative paths with their contents.
pub(crate) type Files = Vec<(String, Vec<u8>)>;

/// Where a reader finds a file of the folder.
pub(super) fn current_file(folder: &Path, name: &str) -> PathBuf {
    let waiting = folder.join(PRIVATE).join(READY).join(CONTENTS).join(name);
    if waiting.is_file() { waiting } else { folder.join(name) }
}

/// The files that the last replacement put there.
pub(super) fn owned_files(folder: &Path) -> BTreeSet<String> {
    read_list(&folder.join(PRIVATE).join(LIST))
}

fn read_list(path: &Path) -> BTreeSet<String> {
    let stays_inside =
        |name: &&str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let text = fs::read_to_string(path).unwrap_or_default();
    text.lines().filter(stays_inside).map(String::from).collect()
}

/// The `owned` files take the place of those from last time. The `lasting` ones are never removed. The caller holds
/// the folder's lock.
pub(super) fn replace(folder: &Path, owned: &Files, lasting: &Files) -> Result<()> {
    let private = folder.join(PRIVATE);
    let stage = Temporary::folder_in(&private).with_context(|| private.display().to_string())?;
    let mut checked = BTreeSet::new();
    for (name, contents) in owned.iter().chain(lasting) {
        let target = folder.join(name);
        let mut prepare = || -> Result<()> {
            // A device or a pipe cannot be replaced, and may refuse the data.
            if target.metadata().is_ok_and(|found| !found.is_file()) {
                return Ok(fs::write(&target, contents)?);
            }
            check_writable(&target, &mut checked)?;
            Ok(write_new(&stage.path().join(CONTENTS).join(name), contents)?)
        };
        prepare().with_context(|| target.display().to_string())?;
    }
    let list: String = owned.iter().map(|(name, _)| format!("{name}\n")).collect();
    write_new(&stage.path().join(LIST), list.as_bytes())
        .with_context(|| private.display().to_string())?;
    temporary::uninterrupted(|| {
        stage.rename_to(&private.join(READY)).with_context(|| private.display().to_string())?;
        finish(folder)
    })
}

/// Clears up after a writer that was killed. The caller holds the folder's lock.
pub(super) fn recover(folder: &Path) -> Result<()> {
    temporary::sweep(&folder.join(PRIVATE));
    temporary::sweep(folder);
    temporary::uninterrupted(|| finish(folder))
}

/// Makes sure that a file can be put there, before any other has been.
fn check_writable(target: &Path, checked: &mut BTreeSet<PathBuf>) -> Result<()> {
    let target = target.canonicalize().unwrap_or_else(|_| target.into());
    let home = target.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."));
    if checked.insert(home.into()) {
        ensure!(home.is_dir(), "{} is not a folder", home.display());
        Temporary::file_in(home)?;
    }
    Ok(())
}

fn write_new(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = temporary::uninterrupted(|| {
        // A signal handler removes the stage, and must not see it made again.
        fs::create_dir_all(path.with_file_name(""))?;
        File::create(path)
    })?;
    file.write_all(contents)?;
    file.sync_all()
}

/// Every step may be repeated.
fn finish(folder: &Path) -> Result<()> {
    let private = folder.join(PRIVATE);
    let ready = private.join(READY);
    if !ready.exists() {
        return Ok(());
    }
    if ready.join(CONTENTS).exists() {
        move_contents(&ready.join(CONTENTS), folder)?;
    }
    if ready.join(LIST).exists() {
        for name in owned_files(folder).difference(&read_list(&ready.join(LIST))) {
            let stale = folder.join(name);
            if stale.is_file() {
                fs::remove_file(&stale).with_context(|| stale.display().to_string())?;
            }
        }
        move_file(&ready.join(LIST), &private.join(LIST))?;
    }
    fs::remove_dir_all(&ready).with_context(|| ready.display().to_string())
}

fn move_contents(from: &Path, to: &Path) -> Result<()> {
    let names = fs::read_dir(from)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = names.with_context(|| from.display().to_string())?;
    // A program that waits for the manifest then finds all the rest.
    names.sort_by_key(|name| name == MANIFEST);
    for name in names {
        let (source, target) = (from.join(&name), to.join(&name));
        if !source.is_dir() {
            move_file(&source, &target)?;
        } else if target.exists() || fs::rename(&source, &target).is_err() {
            move_contents(&source, &target)?;
        }
    }
    Ok(())
}

fn move_file(source: &Path, target: &Path) -> Result<()> {
    if target.is_symlink() || fs::rename(source, target).is_err() {
        // The file behind a link is replaced, and may lie on another disk.
        let contents = fs::read(source).with_context(|| source.display().to_string())?;
        write_atomically(target, &contents)?;
    }
    Ok(())
}
