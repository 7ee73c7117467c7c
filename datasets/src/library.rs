//! What a sequence's name refers to: the catalogue, synthesis, the data folder or a path.

use std::path::{Path, PathBuf};

use crate::folder::finding::has_pattern;
use crate::system::listing::file_name;
use crate::system::memory_limit;
use crate::{
    Catalogue, DataError, Entry, OpenOptions, Opened, SYNTHESIZED_KINDS, open_path, synth,
    synthesize,
};

const SYNTH_PREFIX: &str = "synth:";

/// A catalogue and the folder that holds its sequences, one sub-folder each.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Library {
    /// The known sequences.
    pub catalogue: Catalogue,
    /// The data folder, which need not exist yet.
    pub folder: PathBuf,
}

/// Where a name leads.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Location<'a> {
    /// To a synthesized sequence; this is the name after `synth:`.
    Synthesized(&'a str),
    /// To a catalogue entry, whether or not it has been fetched.
    Catalogue(&'a Entry),
    /// To a folder of the user's own inside the data folder.
    DataFolder(PathBuf),
    /// To a file, folder or pattern.
    Path(PathBuf),
}

impl Library {
    /// A library over this data folder.
    pub fn new(catalogue: Catalogue, folder: PathBuf) -> Self {
        Self { catalogue, folder }
    }

    /// Whether an entry is in the data folder.
    pub fn has(&self, entry: &Entry) -> bool {
        self.folder.join(&entry.name).is_dir()
    }

    /// Resolves a name. Relative paths start at `base`.
    pub fn locate<'a>(&'a self, name: &'a str, base: &Path) -> Result<Location<'a>, DataError> {
        if let Some(recipe) = name.strip_prefix(SYNTH_PREFIX) {
            return Ok(Location::Synthesized(recipe));
        }
        let path = base.join(name);
        let is_bare = !name.is_empty() && file_name(Path::new(name)) == name;
        match self.catalogue.entry(name) {
            Ok(entry) if self.has(entry) || !path.exists() => Ok(Location::Catalogue(entry)),
            _ if !name.is_empty() && (path.exists() || has_pattern(&path)) => {
                Ok(Location::Path(path))
            }
            _ if is_bare && self.folder.join(name).is_dir() => {
                Ok(Location::DataFolder(self.folder.join(name)))
            }
            _ => Err(DataError::Request(format!(
                "`{name}` is neither a file or folder that exists nor a known sequence; the catalogue has {}, and the synthesized ones are {}",
                self.catalogue.names(),
                SYNTHESIZED_KINDS
                    .iter()
                    .map(|(kind, _)| format!("{SYNTH_PREFIX}{kind}"))
                    .collect::<Vec<_>>()
                    .join(", "),
            ))),
        }
    }

    /// A warning if a name leads to the catalogue although something at `base` has it too.
    pub fn hiding_warning(&self, name: &str, base: &Path) -> Option<String> {
        let Ok(Location::Catalogue(_)) = self.locate(name, base) else { return None };
        let own = base.join(name).canonicalize().ok()?;
        let kind = if own.is_dir() { "folder" } else { "file" };
        (Some(own) != self.folder.join(name).canonicalize().ok()).then(|| {
            format!("`{name}` is read from the catalogue, but is also a {kind} here; `./{name}` picks that")
        })
    }

    /// Opens what is at a location. It downloads nothing.
    pub fn open(&self, location: &Location, options: &OpenOptions) -> Result<Opened, DataError> {
        match location {
            Location::Synthesized(recipe) => {
                let source = memory_limit::within(options.memory, || synthesize(recipe))?;
                let (source, unread) = match options.wants_appearance() {
                    true => (source, None),
                    false => synth::bare(recipe, source),
                };
                let opened = Opened { unread: Vec::from_iter(unread), ..Opened::boxed(source) };
                opened.adjusted(Path::new(&format!("{SYNTH_PREFIX}{recipe}")), options)
            }
            Location::Catalogue(entry) if self.has(entry) => {
                let mut opened = open_path(&self.folder.join(&entry.name), options)?;
                let twin = self.catalogue.entry(&format!("{}-textured", entry.name));
                if let Some(twin) =
                    twin.ok().filter(|_| options.textures && options.images.is_none())
                    && !opened.source.frame(0)?.has_appearance()
                {
                    opened.warnings.push(format!("the catalogue's `{}` has textures", twin.name));
                }
                Ok(opened)
            }
            Location::Catalogue(Entry { name, .. }) => Err(DataError::Request(format!(
                "`{name}` is not in the data folder {}; run `meshbench data fetch {name}`, or name another folder with --data-dir",
                self.folder.display()
            ))),
            Location::DataFolder(path) | Location::Path(path) => open_path(path, options),
        }
    }
}
