//! Binary layers, which USD calls crate files.

mod numbers;
mod packing;
mod tables;
mod values;
pub(super) mod write;

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::layer::{
    LAYER_KEYS, Layer, LayerOffset, Name, PRIM_KEYS, PROPERTY_KEYS, Path, Place, PrimSpec,
    Property, Specifier, Target, Use, check_room_for, use_of,
};
use crate::error::Fault;
use crate::formats::window::Window;
pub(super) use packing::MAGIC;
use packing::{Rep, kind, spec_type};
use tables::{Tables, damaged};
use values::{Unpacker, layer_offset};

type Fields = [(Name, Rep)];

pub(super) fn read(window: &Window, place: &Arc<Place>) -> Result<Layer, Fault> {
    let tables = Tables::read(window)?;
    let mut unpacker = Unpacker::new(window, place, &tables);
    let mut layer = Layer::default();
    let mut specs: HashMap<Path, PrimSpec> = HashMap::new();
    for &[path, fields, kind] in &tables.specs {
        let Some(Target { prim, property }) = tables.path(path)? else { continue };
        let fields = tables.fields_from(fields)?;
        unpacker.spend(fields.len())?;
        check_room_for(specs.len())?;
        match (kind, property) {
            (spec_type::PSEUDO_ROOT | spec_type::PRIM | spec_type::VARIANT, None) => {
                if kind == spec_type::PSEUDO_ROOT {
                    fill_layer(&mut layer, &fields, &tables, &mut unpacker)?;
                }
                fill_prim(specs.entry(prim.clone()).or_default(), &fields, &mut unpacker)?;
            }
            (spec_type::ATTRIBUTE | spec_type::RELATIONSHIP, Some(name)) => {
                let mut property = Property::default();
                match if kind == spec_type::RELATIONSHIP { Use::Values } else { use_of(name) } {
                    Use::Values => fill_property(&mut property, &fields, &mut unpacker)?,
                    Use::Presence => {}
                    Use::None => continue,
                }
                specs.entry(prim.clone()).or_default().properties.insert(name.clone(), property);
            }
            _ => {}
        }
    }
    layer.specs = specs.into_iter().map(|(path, spec)| (path, Rc::new(spec))).collect();
    Ok(layer)
}

fn fill_layer(
    layer: &mut Layer,
    fields: &Fields,
    tables: &Tables,
    unpacker: &mut Unpacker,
) -> Result<(), Fault> {
    let mut assets = Vec::new();
    let mut offsets = Vec::new();
    for &(ref key, rep) in fields {
        match &**key {
            "subLayers" => {
                assets = unpacker.list(rep, kind::STRING_VECTOR, |at| tables.string(at))?
            }
            "subLayerOffsets" => {
                offsets =
                    unpacker.list(rep, kind::LAYER_OFFSET_VECTOR, |at| Ok(layer_offset(at)))?;
            }
            "layerRelocates" => {
                layer.has_relocates =
                    !unpacker.list::<u64, _>(rep, kind::RELOCATES, Ok)?.is_empty();
            }
            name if LAYER_KEYS.contains(&name) => {
                layer.metadata.insert(key.clone(), unpacker.value(rep)?);
            }
            _ => {}
        }
    }
    offsets.resize(assets.len(), LayerOffset::NONE);
    layer.sublayers = assets.into_iter().zip(offsets).collect();
    Ok(())
}

fn fill_prim(spec: &mut PrimSpec, fields: &Fields, unpacker: &mut Unpacker) -> Result<(), Fault> {
    for &(ref key, rep) in fields {
        match &**key {
            "specifier" => {
                let all = [Specifier::Def, Specifier::Over, Specifier::Class];
                let found = all.get(rep.payload() as usize);
                spec.specifier = *found.ok_or_else(|| damaged("a prim has no specifier"))?;
            }
            "typeName" => spec.type_name = unpacker.value(rep)?.word().cloned(),
            "primChildren" => spec.children = unpacker.tokens(rep)?,
            "primOrder" => spec.child_order = unpacker.tokens(rep)?,
            "references" => spec.references = unpacker.references(rep)?,
            "payload" => spec.payloads = unpacker.payloads(rep)?,
            "inheritPaths" => spec.inherits = unpacker.prim_edits(rep)?,
            "specializes" => spec.specializes = unpacker.prim_edits(rep)?,
            "variantSetNames" => spec.variant_sets = unpacker.name_edits(rep)?,
            "variantSelection" => spec.variant_selections = unpacker.selections(rep)?,
            "apiSchemas" => spec.api_schemas = unpacker.name_edits(rep)?,
            "clipSets" => spec.clip_sets = unpacker.name_edits(rep)?,
            "inactiveIds" => spec.inactive_ids = unpacker.id_edits(rep)?,
            name if PRIM_KEYS.contains(&name) => {
                spec.metadata.insert(key.clone(), unpacker.value(rep)?);
            }
            _ => {}
        }
    }
    Ok(())
}

fn fill_property(
    property: &mut Property,
    fields: &Fields,
    unpacker: &mut Unpacker,
) -> Result<(), Fault> {
    for &(ref key, rep) in fields {
        match &**key {
            "default" => property.default = Some(unpacker.value(rep)?),
            "timeSamples" => property.samples = unpacker.time_samples(rep)?,
            "spline" => property.has_spline = true,
            "variability" => property.is_uniform = rep.payload() != 0,
            "targetPaths" => property.targets = unpacker.target_edits(rep)?,
            name if PROPERTY_KEYS.contains(&name) => {
                property.metadata.insert(key.clone(), unpacker.value(rep)?);
            }
            _ => {}
        }
    }
    Ok(())
}
