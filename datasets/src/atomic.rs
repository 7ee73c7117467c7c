//! Files that appear whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::DataError;
use crate::error::InFile;

/// Replaces a file in one step, creating its folder if needed.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), DataError> {
    // Renaming over a device, a pipe or a link would replace the thing itself.
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, contents).in_file(path);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut file = temporary_beside(&target)?;
    file.as_file_mut().write_all(contents).in_file(path)?;
    put_in_place(file, &target)
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file that is removed unless it is put in place.
pub(crate) fn temporary_beside(path: &Path) -> Result<NamedTempFile, DataError> {
    let folder = folder_of(path);
    fs::create_dir_all(folder).in_file(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".meshbench-").tempfile_in(folder).in_file(path)
}

pub(crate) fn put_in_place(file: NamedTempFile, path: &Path) -> Result<(), DataError> {
    file.as_file().sync_all().in_file(path)?;
    file.persist(path).map(drop).map_err(|failure| failure.error).in_file(path)
}
