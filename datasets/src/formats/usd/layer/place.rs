//! Where a layer's bytes lie.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Fault;
use crate::formats::window::Window;

/// A file, or a member of a package.
pub(crate) struct Place {
    path: PathBuf,
    /// The start and the length.
    member: Option<[u64; 2]>,
    /// A stage may have thousands of clips, so most files are opened anew for each read.
    kept: Option<Arc<Window>>,
}

impl Place {
    pub fn new(path: PathBuf, member: Option<[u64; 2]>, stays_open: bool) -> Result<Self, Fault> {
        let mut place = Self { path, member, kept: None };
        if stays_open {
            place.kept = Some(place.open()?);
        }
        Ok(place)
    }

    pub fn open(&self) -> Result<Arc<Window>, Fault> {
        if let Some(kept) = &self.kept {
            return Ok(Arc::clone(kept));
        }
        let mut window = Window::open(&self.path)?;
        if let Some([start, length]) = self.member {
            window = window.part(start, length)?;
        }
        Ok(Arc::new(window))
    }
}
