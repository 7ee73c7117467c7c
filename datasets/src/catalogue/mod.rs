//! Named sequences with their addresses, digests, credits and terms.

mod archive;
mod download;
mod fetch;
mod options;
mod proxy;

pub use options::{FetchOptions, FetchProgress};

use std::path::Path;

use serde::Deserialize;

use crate::error::{Fault, InFile, refuse};
use crate::system::pattern::Numbered;
use crate::{DataError, MAX_FRAMES, read_text};

const FORMAT_VERSION: u32 = 1;

/// One sequence that can be fetched.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Entry {
    /// What users call it, and its folder in the data folder.
    pub name: String,
    /// A few words on what it is.
    #[serde(default)]
    pub description: String,
    /// Who made it.
    #[serde(default)]
    pub credit: String,
    /// What it may be used for.
    #[serde(default)]
    pub terms: String,
    /// The content digest, as [`Inspection`](crate::Inspection) computes it.
    pub digest: String,
    /// One file, a zip or tar.gz archive, or with `numbers` a `%d` pattern.
    url: String,
    /// The first and last frame number.
    numbers: Option<[u32; 2]>,
    /// The folder, pattern or file inside an archive.
    path: Option<String>,
    /// The digest of its textures or colours.
    pub appearance_digest: Option<String>,
    /// Its materials and images, which are put beside the frames. All files are then kept as they come.
    #[serde(default)]
    beside: Vec<Address>,
}

/// One file, or with `numbers` a `%d` pattern.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Address {
    url: String,
    numbers: Option<[u32; 2]>,
}

impl Address {
    /// Only `numbers` can make a pattern of a `%d` that a hexadecimal digit follows.
    fn pattern(&self) -> Option<Numbered> {
        Numbered::parse_in_url(&self.url).or(self.numbers.and_then(|_| Numbered::parse(&self.url)))
    }

    fn urls(&self) -> Vec<String> {
        match self.numbers.zip(self.pattern()) {
            Some(([first, last], pattern)) => {
                (first..=last).map(|number| pattern.with(number.into())).collect()
            }
            None => vec![self.url.clone()],
        }
    }

    /// `name` is that of its entry.
    fn check(&self, name: &str) -> Result<(), Fault> {
        if !self.url.starts_with("https://") && !self.url.starts_with("http://") {
            refuse!("the url of `{name}` must start with https:// or http://");
        }
        match (self.numbers, self.pattern()) {
            (Some([first, last]), Some(_))
                if first <= last && ((last - first) as usize) < MAX_FRAMES =>
            {
                Ok(())
            }
            (None, None) => Ok(()),
            _ => refuse!(
                "`{name}` needs both a %d in its url and `numbers = [first, last]`, or neither"
            ),
        }
    }
}

impl Entry {
    /// That of the frames comes first.
    fn addresses(&self) -> Vec<Address> {
        [&[Address { url: self.url.clone(), numbers: self.numbers }], &self.beside[..]].concat()
    }

    fn urls(&self) -> Vec<String> {
        self.addresses().iter().flat_map(Address::urls).collect()
    }

    fn check(&self) -> Result<(), Fault> {
        let name = &self.name;
        if name.is_empty() || name.starts_with('.') || name.contains(['/', '\\', ':', '\0']) {
            refuse!("`{name}` cannot be a folder's name");
        }
        let is_digest = |digest: &String| {
            digest.len() == 64
                && digest.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        };
        if !self.appearance_digest.iter().chain([&self.digest]).all(is_digest) {
            refuse!(
                "the digest of `{name}` is not 64 lower-case hexadecimal digits; `meshbench data info` prints it"
            );
        }
        if self.path.as_ref().is_some_and(|path| archive::inside(path).is_none()) {
            refuse!("the path of `{name}` leads out of its archive");
        }
        if !self.beside.is_empty() && self.appearance_digest.is_none() {
            refuse!("`{name}` has files `beside` its frames, so it needs an `appearance_digest`");
        }
        self.addresses().iter().try_for_each(|address| address.check(name))
    }
}

/// A list of [`Entry`].
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Catalogue {
    version: Option<u32>,
    #[serde(rename = "sequence")]
    entries: Vec<Entry>,
}

impl Catalogue {
    /// The papers' sequences, then those of the user's files, which replace any of the same name.
    pub fn load<'a>(files: impl IntoIterator<Item = &'a Path>) -> Result<Self, DataError> {
        let mut all =
            Self::parse(include_str!("catalogue.toml")).in_file(Path::new("catalogue.toml"))?;
        for file in files {
            let own = Self::parse(&read_text(file)?).in_file(file)?;
            all.entries.retain(|entry| own.entry(&entry.name).is_err());
            all.entries.extend(own.entries);
        }
        Ok(all)
    }

    fn parse(text: &str) -> Result<Self, Fault> {
        let catalogue: Self = toml::from_str(text).map_err(|error| Fault(error.to_string()))?;
        if let Some(version) = catalogue.version.filter(|&version| version != FORMAT_VERSION) {
            refuse!(
                "this catalogue has version {version}, and this program reads version {FORMAT_VERSION}"
            );
        }
        for (index, entry) in catalogue.entries.iter().enumerate() {
            entry.check()?;
            if catalogue.entries[..index].iter().any(|earlier| earlier.name == entry.name) {
                refuse!("`{}` is listed twice", entry.name);
            }
        }
        Ok(catalogue)
    }

    /// Every entry.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The entry with this name.
    pub fn entry(&self, name: &str) -> Result<&Entry, DataError> {
        let found = self.entries.iter().find(|entry| entry.name == name);
        found.ok_or_else(|| {
            DataError::Request(format!(
                "`{name}` is not in the catalogue, which has {}",
                self.names()
            ))
        })
    }

    pub(crate) fn names(&self) -> String {
        self.entries.iter().map(|entry| entry.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}
