//! What one file of a stage says, whether it is text or binary. Only what geometry depends on is kept.

mod list_op;
mod numbers;
mod path;
mod place;
mod used;
mod value;

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use crate::error::Fault;
pub(super) use list_op::{Edit, ListOp, reorder};
pub(super) use numbers::{Loaded, Numbers, Scalar, Shape};
pub(super) use path::{Name, Path, Step, Target, is_identifier};
pub(super) use place::Place;
pub(super) use used::{NORMALS, TEXTURE, Use, use_of};
pub(super) use value::{Dictionary, LayerOffset, TimeSamples, Value};

/// USD's own default, for time codes and for frames a second.
pub(super) const USUAL_RATE: f64 = 24.0;

#[derive(Default)]
pub(super) struct Layer {
    pub metadata: Dictionary,
    /// Strongest first.
    pub sublayers: Vec<(Name, LayerOffset)>,
    pub has_relocates: bool,
    /// The top of the layer and each variant have a spec too.
    pub specs: HashMap<Path, Rc<PrimSpec>>,
}

impl Layer {
    pub fn number(&self, key: &str) -> Option<f64> {
        self.metadata.get(key)?.number()
    }

    pub fn codes_per_second(&self) -> f64 {
        let stated = self.number("timeCodesPerSecond").or(self.number("framesPerSecond"));
        stated.unwrap_or(USUAL_RATE)
    }

    pub fn default_prim(&self) -> Option<Path> {
        let name = self.metadata.get("defaultPrim")?.word()?;
        Target::parse(name, &Path::ROOT)?.into_prim()
    }

    pub fn property(&self, prim: &Path, name: &str) -> Option<&Property> {
        self.specs.get(prim)?.properties.get(name)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Specifier {
    Def,
    #[default]
    Over,
    Class,
}

/// One layer's opinions on a prim.
#[derive(Default)]
pub(super) struct PrimSpec {
    pub specifier: Specifier,
    pub type_name: Option<Name>,
    pub children: Vec<Name>,
    pub child_order: Vec<Name>,
    pub properties: BTreeMap<Name, Property>,
    /// Single values, such as `active` and `clips`.
    pub metadata: Dictionary,
    pub references: ListOp<Reference>,
    pub payloads: ListOp<Reference>,
    pub inherits: ListOp<Path>,
    pub specializes: ListOp<Path>,
    pub variant_sets: ListOp<Name>,
    pub variant_selections: BTreeMap<Name, Name>,
    pub api_schemas: ListOp<Name>,
    pub clip_sets: ListOp<Name>,
    pub inactive_ids: ListOp<i64>,
}

/// Asks the memory budget for so many specs, or for so many meshes that are made from them.
pub(super) fn check_room_for(prims: usize) -> Result<(), Fault> {
    /// About what a spec takes with a few properties, and a mesh with its tracks.
    const BYTES_A_PRIM: u64 = 1500;
    crate::system::memory_limit::check(
        prims as u64 * BYTES_A_PRIM,
        format_args!("a stage of {prims} prims or more"),
    )
}

/// An attribute or a relationship.
#[derive(Default)]
pub(super) struct Property {
    pub is_uniform: bool,
    pub has_spline: bool,
    pub default: Option<Value>,
    pub samples: Option<Arc<TimeSamples>>,
    pub targets: ListOp<Target>,
    pub metadata: Dictionary,
}

/// The keys of the metadata that are kept as single values.
pub(super) const LAYER_KEYS: [&str; 10] = [
    "defaultPrim",
    "startFrame",
    "endFrame",
    "startTimeCode",
    "endTimeCode",
    "timeCodesPerSecond",
    "framesPerSecond",
    "metersPerUnit",
    "upAxis",
    "fallbackPrimTypes",
];
pub(super) const PRIM_KEYS: [&str; 3] = ["active", "instanceable", "clips"];
pub(super) const PROPERTY_KEYS: [&str; 3] = ["elementSize", "interpolation", "weight"];

/// A reference or a payload.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Reference {
    /// Empty for the same layer stack.
    pub asset: Name,
    /// `None` for the layer's default prim.
    pub prim: Option<Path>,
    pub offset: LayerOffset,
}
