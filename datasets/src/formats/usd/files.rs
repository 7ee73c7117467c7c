//! Finding a stage's layers on disk and in packages, and reading each one once.
//!
//! A package counts as a folder, so that its layers' relative paths need no rules of their own.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use zip::ZipArchive;

use super::layer::{Layer, Place};
use super::{binary, text};
use crate::error::{Fault, refuse};
use crate::formats::extension;

const LAYER_EXTENSIONS: [&str; 3] = ["usd", "usda", "usdc"];

/// The first few layers stay open, which makes the many small reads of a stage with many prims quick.
const MOST_KEPT_OPEN: usize = 8;

/// A layer, and where it was found.
pub(super) struct LayerFile {
    pub path: PathBuf,
    pub layer: Layer,
}

type Package = ZipArchive<BufReader<File>>;

#[derive(Default)]
pub(super) struct Files {
    layers: RefCell<HashMap<PathBuf, Result<Rc<LayerFile>, Fault>>>,
    packages: RefCell<HashMap<PathBuf, Package>>,
    has_text: Cell<bool>,
}

impl Files {
    /// Whether any layer so far is text.
    pub fn has_text(&self) -> bool {
        self.has_text.get()
    }

    /// Where an asset's path in a layer leads. In a package, one that is not found beside the layer
    /// starts at the top.
    pub fn anchored(&self, asset: &str, layer: &Path) -> PathBuf {
        let asset = match asset.strip_suffix(']') {
            Some(member) => member.replacen(".usdz[", ".usdz/", 1),
            None => asset.to_owned(),
        };
        let beside = joined(layer.parent().unwrap_or(Path::new("")), &asset);
        match package_around(layer) {
            Some(package) if !asset.starts_with('.') && !self.exists(&beside) => {
                joined(package, &asset)
            }
            _ => beside,
        }
    }

    pub fn exists(&self, path: &Path) -> bool {
        let Some(package) = package_around(path) else { return path.is_file() };
        let name = member_name(path, package);
        self.in_package(package, |archive| Ok(archive.index_for_name(&name).is_some()))
            .unwrap_or(false)
    }

    pub fn layer(&self, path: &Path) -> Result<Rc<LayerFile>, Fault> {
        if let Some(known) = self.layers.borrow().get(path) {
            return known.clone();
        }
        let name = path.file_name().unwrap_or_default().display();
        let named = |fault: Fault| fault.at(format_args!("the layer {name}"));
        let read = self.read(path).map(Rc::new).map_err(named);
        self.layers.borrow_mut().insert(path.to_owned(), read.clone());
        read
    }

    fn read(&self, path: &Path) -> Result<LayerFile, Fault> {
        let path = self.root_layer(path)?;
        let place = Arc::new(self.place_of(&path)?);
        let window = place.open()?;
        let head: Vec<u8> = window.values(0, window.length.min(binary::MAGIC.len() as u64))?;
        let layer = if head == binary::MAGIC {
            binary::read(&window, &place)?
        } else if head.starts_with(text::MAGIC) {
            self.has_text.set(true);
            text::read(&window, &place)?
        } else if matches!(head[..], [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
            refuse!("it starts with a byte order mark; USD text is UTF-8 without one");
        } else {
            refuse!("it is not a USD file");
        };
        Ok(LayerFile { path, layer })
    }

    /// A package's first member is its root layer.
    fn root_layer(&self, path: &Path) -> Result<PathBuf, Fault> {
        if is_package(path) {
            let first =
                |archive: &mut Package| Ok(archive.name_for_index(0).map(|name| path.join(name)));
            return self
                .in_package(path, first)?
                .ok_or_else(|| Fault("the package is empty".into()));
        } else if path.to_string_lossy().contains('`') {
            refuse!("a path that is an expression of variables is not supported");
        } else if !LAYER_EXTENSIONS.contains(&extension(path).as_str()) {
            refuse!("only USD's own formats are read as layers");
        }
        Ok(path.to_owned())
    }

    fn place_of(&self, path: &Path) -> Result<Place, Fault> {
        let stays_open = self.layers.borrow().len() < MOST_KEPT_OPEN;
        let Some(package) = package_around(path) else {
            if !path.is_file() {
                refuse!("{} is no file on this machine", path.display());
            }
            return Place::new(path.to_owned(), None, stays_open);
        };
        let name = member_name(path, package);
        let member = self.in_package(package, |archive| checked_member(archive, &name))?;
        Place::new(package.to_owned(), Some(member), stays_open)
    }

    fn in_package<T>(
        &self,
        path: &Path,
        look: impl FnOnce(&mut Package) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut packages = self.packages.borrow_mut();
        let mut archive = match packages.remove(path) {
            Some(known) => known,
            None => ZipArchive::new(BufReader::new(File::open(path)?))?,
        };
        let found = look(&mut archive);
        if packages.len() >= MOST_KEPT_OPEN {
            packages.clear();
        }
        packages.insert(path.to_owned(), archive);
        found
    }
}

/// The start and the length of a member whose checksum is right.
fn checked_member(archive: &mut Package, name: &str) -> Result<[u64; 2], Fault> {
    let mut member = archive.by_name(name)?;
    if member.compression() != zip::CompressionMethod::Stored {
        refuse!("it is compressed, which USDZ does not allow");
    }
    let Ok(length) = io::copy(&mut member, &mut io::sink()) else {
        refuse!("it is damaged: its checksum (CRC) in the package does not match");
    };
    let Some(start) = member.data_start() else { refuse!("it is damaged: a member has no start") };
    Ok([start, length])
}

/// The one name by which a root layer is known, so that a cycle through it is found.
pub(super) fn normal(path: &Path) -> io::Result<PathBuf> {
    Ok(joined(Path::new(""), std::path::absolute(path)?))
}

/// Like USD, it takes `..` by the path's letters, and not by where links lead.
fn joined(folder: &Path, asset: impl AsRef<Path>) -> PathBuf {
    let mut path = folder.to_owned();
    for component in asset.as_ref().components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() && path.pop() => {}
            other => path.push(other),
        }
    }
    path
}

fn is_package(path: &Path) -> bool {
    extension(path) == "usdz" && path.is_file()
}

fn package_around(path: &Path) -> Option<&Path> {
    path.ancestors().skip(1).find(|ancestor| is_package(ancestor))
}

fn member_name(path: &Path, package: &Path) -> String {
    path.strip_prefix(package).unwrap_or(path).to_string_lossy().replace('\\', "/")
}
