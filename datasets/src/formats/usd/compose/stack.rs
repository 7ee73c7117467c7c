//! Layer stacks: a layer with its sublayers, which speak of the same paths.

use std::path::PathBuf;
use std::rc::Rc;

use crate::error::{Fault, refuse};
use crate::formats::usd::files::{Files, LayerFile};
use crate::formats::usd::layer::{LayerOffset, Path, PrimSpec};

const MOST_LAYERS: usize = 2048;
const DEEPEST_SUBLAYER: usize = 64;

pub(crate) struct LayerStack {
    /// Strongest first, each with its offset to the first.
    pub layers: Vec<(Rc<LayerFile>, LayerOffset)>,
}

/// A spec, and the place of its layer in the stack.
pub(crate) type Opinion = (usize, Rc<PrimSpec>);

impl LayerStack {
    pub(super) fn of(root: Rc<LayerFile>, files: &Files) -> Result<Self, Fault> {
        let mut stack = Self { layers: Vec::new() };
        stack.add(root, LayerOffset::NONE, &mut Vec::new(), files)?;
        Ok(stack)
    }

    /// `above` leads from the root layer down to this one.
    fn add(
        &mut self,
        file: Rc<LayerFile>,
        offset: LayerOffset,
        above: &mut Vec<PathBuf>,
        files: &Files,
    ) -> Result<(), Fault> {
        let name = file.path.file_name().unwrap_or_default().display();
        if above.contains(&file.path) {
            refuse!("the sublayers of {name} lead in a cycle");
        } else if above.len() >= DEEPEST_SUBLAYER || self.layers.len() >= MOST_LAYERS {
            refuse!("its sublayers nest over {DEEPEST_SUBLAYER} deep or number over {MOST_LAYERS}");
        } else if file.layer.has_relocates {
            refuse!("the layer {name} relocates prims, which is not supported");
        }
        self.layers.push((Rc::clone(&file), offset));
        above.push(file.path.clone());
        for (asset, authored) in &file.layer.sublayers {
            let sublayer = files.layer(&files.anchored(asset, &file.path))?;
            let own = authored
                .between_rates(file.layer.codes_per_second(), sublayer.layer.codes_per_second());
            if !own.is_valid() {
                refuse!("the layer {name} gives {asset} a time offset that is not valid");
            }
            self.add(sublayer, offset.after(own), above, files)?;
        }
        above.pop();
        Ok(())
    }

    pub fn root(&self) -> &LayerFile {
        &self.layers[0].0
    }

    /// Strongest first.
    pub(super) fn opinions(&self, path: &Path) -> Vec<Opinion> {
        let found = self.layers.iter().map(|(file, _)| file.layer.specs.get(path));
        found.enumerate().filter_map(|(layer, spec)| Some((layer, Rc::clone(spec?)))).collect()
    }
}

/// A path in a layer stack.
#[derive(Clone)]
pub(crate) struct Site {
    pub stack: Rc<LayerStack>,
    pub path: Path,
}

impl Site {
    pub(super) fn at(&self, path: Path) -> Self {
        Self { stack: Rc::clone(&self.stack), path }
    }

    pub fn shares_stack(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.stack, &other.stack)
    }

    /// Whether it is the other, or lies under it.
    pub fn is_within(&self, other: &Self) -> bool {
        self.shares_stack(other) && self.path.starts_with(&other.path)
    }
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        self.shares_stack(other) && self.path == other.path
    }
}
