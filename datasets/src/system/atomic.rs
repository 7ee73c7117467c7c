//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::DataError;
use crate::error::InFile;
use crate::temporary::Temporary;

/// Replaces a file in one step, creating its folder if needed.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), DataError> {
    // Renaming over a device, a pipe or a link would replace the thing itself.
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, contents).in_file(path);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = Draft::beside(&target)?;
    draft.file.write_all(contents).in_file(path)?;
    draft.put_in_place(&target)
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A hidden file that is removed unless it is put in place.
pub(crate) struct Draft {
    pub file: File,
    temporary: Temporary,
}

impl Draft {
    pub fn beside(path: &Path) -> Result<Self, DataError> {
        let folder = folder_of(path);
        fs::create_dir_all(folder).in_file(folder)?;
        let (temporary, file) = Temporary::file_in(folder).in_file(path)?;
        Ok(Self { file, temporary })
    }

    pub fn put_in_place(self, path: &Path) -> Result<(), DataError> {
        self.file.sync_all().in_file(path)?;
        self.temporary.rename_to(path).in_file(path)
    }
}
