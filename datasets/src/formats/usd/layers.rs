//! Finding a stage's layers on disk, and handing `openusd` each one without its bulk.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Cursor};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use openusd::ar::{Asset, ResolvedPath, Resolver};
use openusd::sdf;
use openusd::usda::parser::Parser;
use openusd::usdc::CrateWriter;

use super::clip_notes::{self, Note};
use super::numbers::{Place, Shelf};
use super::packing::MAGIC;
use super::{paths, skeleton, text};
use crate::error::{Fault, refuse};
use crate::formats::extension;

const LAYER_EXTENSIONS: [&str; 3] = ["usd", "usda", "usdc"];

/// A package counts as a folder, so that its layers' relative paths need no rules of their own.
#[derive(Clone, Default)]
pub(super) struct Layers(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    shelf: Shelf,
    skeletons: HashMap<PathBuf, Rc<sdf::Data>>,
    clip_notes: Vec<Note>,
    /// The first layer that could not be read. Composition goes on without such a one.
    fault: Option<Fault>,
}

impl Layers {
    pub fn with_shelf<T>(&self, look: impl FnOnce(&Shelf) -> T) -> T {
        look(&self.0.borrow().shelf)
    }

    pub fn check(&self) -> Result<(), Fault> {
        self.0.borrow_mut().fault.take().map_or(Ok(()), Err)
    }

    pub fn with_clip_notes<T>(&self, look: impl FnOnce(&[Note]) -> T) -> T {
        look(&self.0.borrow().clip_notes)
    }

    /// The layer that a clip or a spec names.
    pub fn data(&self, identifier: &str) -> Result<Rc<sdf::Data>, Fault> {
        let path = Path::new(identifier.trim_end_matches(SUFFIX));
        if let Some(known) = self.0.borrow().skeletons.get(path) {
            return Ok(Rc::clone(known));
        }
        layer_at(path)
            .and_then(|layer| self.skeleton(&layer))
            .map_err(|fault| in_layer(path, fault))
    }

    fn noting<T>(&self, result: Result<T, Fault>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(fault) => self.0.borrow_mut().fault.get_or_insert(fault),
        };
        None
    }

    fn skeleton(&self, path: &Path) -> Result<Rc<sdf::Data>, Fault> {
        let State { shelf, skeletons, clip_notes, .. } = &mut *self.0.borrow_mut();
        if let Some(known) = skeletons.get(path) {
            return Ok(Rc::clone(known));
        }
        let place = Arc::new(place_of(path)?);
        let window = place.open()?;
        let head: Vec<u8> = window.values(0, window.length.min(MAGIC.len() as u64))?;
        let mut data = if head == MAGIC {
            skeleton::of(&window, &place, shelf)?
        } else if head.starts_with(b"#usda") {
            parse(&text::skeleton(&window, &place, shelf)?)?
        } else if matches!(head[..], [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
            refuse!("it starts with a byte order mark; USD text is UTF-8 without one");
        } else {
            refuse!("it is not a USD file");
        };
        paths::check(&data)?;
        clip_notes::take_from(&mut data, path, clip_notes)?;
        Ok(Rc::clone(skeletons.entry(path.to_owned()).or_insert(Rc::new(data))))
    }
}

/// For what `openusd` reports.
pub(super) fn fault(error: impl std::fmt::Display) -> Fault {
    Fault(format!("{error:#}"))
}

fn in_layer(path: &Path, fault: Fault) -> Fault {
    Fault(format!("the layer {}: {}", path.file_name().unwrap_or_default().display(), fault.0))
}

/// Where a path in a layer leads. In a package, one that is not found beside the layer starts at the top.
pub(super) fn anchored(asset: &str, layer: &Path) -> String {
    let asset =
        asset.strip_suffix(']').map_or(asset.into(), |inner| inner.replacen(".usdz[", ".usdz/", 1));
    let from = |folder: &Path| {
        let mut path = folder.to_owned();
        for component in Path::new(&asset).components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir if path.pop() => {}
                other => path.push(other),
            }
        }
        path
    };
    let beside = from(layer.parent().unwrap_or(Path::new("")));
    let package = layer.ancestors().find(|ancestor| is_package(ancestor));
    let top = package.filter(|_| !asset.starts_with('.') && place_of(&beside).is_err());
    top.map_or(beside, from).to_string_lossy().into_owned()
}

fn parse(text: &str) -> Result<sdf::Data, Fault> {
    let mut parser = Parser::new(text);
    parser.parse().map(sdf::Data::from_specs).map_err(|error| match parser.last_error_highlight() {
        Some(place) => {
            let cause = error.root_cause().to_string();
            // The lexer gives no cause.
            let cause = if cause.ends_with("()") { "this is not USD" } else { &cause };
            Fault(format!("line {}: {cause}", place.line))
        }
        None => Fault(format!("{error:#}")),
    })
}

fn package_at(path: &Path) -> Result<zip::ZipArchive<File>, Fault> {
    zip::ZipArchive::new(File::open(path)?).map_err(|error| Fault(error.to_string()))
}

fn is_package(path: &Path) -> bool {
    extension(path) == "usdz" && path.is_file()
}

/// A package's first member is its root layer.
pub(super) fn layer_at(path: &Path) -> Result<PathBuf, Fault> {
    if is_package(path) {
        let first = package_at(path)?.name_for_index(0).map(|name| path.join(name));
        return first.ok_or_else(|| Fault("the package is empty".into()));
    } else if !LAYER_EXTENSIONS.contains(&extension(path).as_str()) {
        refuse!("only USD's own formats are read as layers");
    }
    place_of(path).map(|_| path.to_owned())
}

fn place_of(path: &Path) -> Result<Place, Fault> {
    let Some(package) = path.ancestors().skip(1).find(|ancestor| is_package(ancestor)) else {
        if !path.is_file() {
            refuse!("{} is no file on this machine", path.display());
        }
        return Ok(Place { path: path.to_owned(), member: None });
    };
    let name = path.strip_prefix(package).unwrap_or(path).to_string_lossy().replace('\\', "/");
    let mut archive = package_at(package)?;
    let member = archive.by_name(&name).map_err(|error| Fault(error.to_string()))?;
    if member.compression() != zip::CompressionMethod::Stored {
        refuse!("it is compressed, which USDZ does not allow");
    }
    let Some(start) = member.data_start() else { refuse!("it is damaged: a member has no start") };
    Ok(Place { path: package.to_owned(), member: Some([start, member.size()]) })
}

/// Every skeleton is binary, whatever its layer was, and `openusd` goes by the name.
pub(super) const SUFFIX: &str = ".skeleton.usdc";

impl Resolver for Layers {
    fn create_identifier(&self, asset: &str, anchor: Option<&ResolvedPath>) -> String {
        if asset.is_empty() {
            return String::new();
        }
        anchored(asset, anchor.map_or(Path::new(""), |anchor| anchor))
    }

    fn resolve(&self, asset: &str) -> Option<ResolvedPath> {
        let path = Path::new(asset.trim_end_matches(SUFFIX));
        // Materials have no bearing on the geometry.
        if extension(path) == "mtlx" {
            return None;
        }
        let mut layer =
            self.noting(layer_at(path).map_err(|fault| in_layer(path, fault)))?.into_os_string();
        layer.push(SUFFIX);
        Some(ResolvedPath::new(layer))
    }

    fn resolve_for_new_asset(&self, _: &str) -> Option<ResolvedPath> {
        None
    }

    fn open_asset(&self, resolved: &ResolvedPath) -> io::Result<Box<dyn Asset>> {
        let data = self
            .noting(self.data(&resolved.to_string_lossy()))
            .ok_or(io::ErrorKind::InvalidData)?;
        let mut bytes = Cursor::new(Vec::new());
        self.noting(CrateWriter::write(&*data, &mut bytes).map_err(fault))
            .ok_or(io::ErrorKind::InvalidData)?;
        bytes.set_position(0);
        Ok(Box::new(bytes))
    }
}
