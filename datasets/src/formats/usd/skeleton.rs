//! A binary layer without its bulk: all that composing a stage needs, with stand-ins for arrays of numbers.

use std::collections::HashMap;
use std::sync::Arc;

use openusd::gf;
use openusd::sdf::{self, Value};

use super::binary::{Tables, damaged};
use super::numbers::{self, Place, STAND_IN, Shelf, Stored, array_at, shape_of};
use super::packing::{Rep, kind};
use super::wanted::is_wanted;
use crate::error::{Fault, refuse};
use crate::formats::window::{Cursor, Window};

/// How many values a layer may unfold to, for each of its bytes. Specs share their values, and a damaged one could hold itself.
const VALUES_A_BYTE: u64 = 64;
const DEEPEST_VALUE: usize = 16;

/// Fields that can be long, and have no bearing on the geometry.
const IGNORED: [&str; 5] =
    ["customData", "customLayerData", "assetInfo", "documentation", "comment"];

struct Unpacker<'a> {
    window: &'a Window,
    place: &'a Arc<Place>,
    tables: &'a Tables,
    shelf: &'a mut Shelf,
    /// Equal arrays share a reference, and so a stand-in.
    shelved: HashMap<Rep, i32>,
    budget: u64,
}

pub(super) fn of(
    window: &Window,
    place: &Arc<Place>,
    shelf: &mut Shelf,
) -> Result<sdf::Data, Fault> {
    let tables = Tables::read(window)?;
    let budget = VALUES_A_BYTE * window.length;
    let mut unpacker =
        Unpacker { window, place, tables: &tables, shelf, shelved: HashMap::new(), budget };
    let mut data = sdf::Data::new();
    for &[path, fields, spec_type] in &tables.specs {
        let spec_type = sdf::SpecType::from_repr(spec_type as u32)
            .ok_or_else(|| damaged("a spec has no type"))?;
        let path = tables.path(path)?;
        let name = path.as_str().rsplit('.').next().unwrap_or_default();
        let is_passed_over = spec_type == sdf::SpecType::Attribute && !is_wanted(name);
        let spec = data.create_spec(path, spec_type);
        if is_passed_over {
            continue;
        }
        for (name, rep) in tables.fields_from(fields)? {
            let value = match name {
                "spline" => Some(Value::Bool(true)),
                _ if IGNORED.contains(&name) => None,
                _ => unpacker.value(rep, 0)?,
            };
            if let Some(value) = value {
                spec.add(if name == "properties" { "propertyChildren" } else { name }, value);
            }
        }
    }
    Ok(data)
}

impl Unpacker<'_> {
    /// `None` for a type that no geometry depends on. At depth 0 it is a field's own value.
    fn value(&mut self, rep: Rep, depth: usize) -> Result<Option<Value>, Fault> {
        self.budget = self.budget.saturating_sub(1);
        if self.budget == 0 || depth > DEEPEST_VALUE {
            refuse!("it is damaged: its values hold each other");
        } else if rep.is(Rep::ARRAY_EDIT) {
            refuse!("it edits an array of a weaker layer, which is not supported");
        }
        let (tables, index) = (self.tables, rep.payload() as i64);
        let cursor = &mut self.window.at(rep.payload());
        let token = |index: u32| Ok(tables.token(index.into())?.into());
        let string = |index: u32| Ok(tables.string(index.into())?.to_owned());
        let path = |index: u32| tables.path(index.into());
        Ok(Some(match (rep.kind(), rep.is(Rep::ARRAY)) {
            (kind::BOOL, false) => Value::Bool(index != 0),
            (kind::STRING, false) => Value::String(tables.string(index)?.into()),
            (kind::TOKEN, false) => Value::Token(tables.token(index)?.into()),
            (kind::ASSET_PATH, false) => {
                Value::AssetPath(sdf::AssetPath::new(tables.token(index)?))
            }
            (kind::TOKEN, true) => Value::TokenVec(self.array(rep, token)?),
            (kind::ASSET_PATH, true) => {
                Value::AssetPathVec(self.array(rep, |at| string(at).map(sdf::AssetPath::new))?)
            }
            (kind::TOKEN_VECTOR, _) => Value::TokenVec(listed(cursor, token)?),
            (kind::STRING_VECTOR, _) => Value::StringVec(listed(cursor, string)?),
            (kind::PATH_VECTOR, _) => Value::PathVec(listed(cursor, path)?),
            (kind::LAYER_OFFSET_VECTOR, _) => {
                Value::LayerOffsetVec(listed(cursor, |pair| Ok(layer_offset(pair)))?)
            }
            (kind::RELOCATES, _) => Value::Relocates(listed(cursor, |[from, to]: [u32; 2]| {
                Ok((path(from)?, path(to)?))
            })?),
            (kind::VARIANT_SELECTIONS, _) => {
                let pairs =
                    listed(cursor, |[set, choice]: [u32; 2]| Ok((string(set)?, string(choice)?)))?;
                Value::VariantSelectionMap(pairs.into_iter().collect())
            }
            (kind::SPECIFIER, _) => Value::Specifier(
                sdf::Specifier::from_repr(index as i32)
                    .ok_or_else(|| damaged("a prim has no specifier"))?,
            ),
            (kind::VARIABILITY, _) => {
                return Ok(sdf::Variability::from_repr(index as i32).map(Value::Variability));
            }
            (kind::TOKEN_LIST_OP, _) => {
                Value::TokenListOp(edits(cursor, |cursor| token(cursor.value()?))?)
            }
            (kind::STRING_LIST_OP, _) => {
                Value::StringListOp(edits(cursor, |cursor| string(cursor.value()?))?)
            }
            (kind::PATH_LIST_OP, _) => {
                Value::PathListOp(edits(cursor, |cursor| path(cursor.value()?))?)
            }
            (kind::INT64_LIST_OP, _) => Value::Int64ListOp(edits(cursor, |cursor| cursor.value())?),
            (kind::REFERENCE_LIST_OP, _) => {
                Value::ReferenceListOp(edits(cursor, |cursor| self.reference(cursor, depth))?)
            }
            (kind::PAYLOAD_LIST_OP, _) => {
                Value::PayloadListOp(edits(cursor, |cursor| self.payload(cursor))?)
            }
            (kind::PAYLOAD, _) => {
                // An empty one stands for a list of none.
                let only = Some(self.payload(cursor)?)
                    .filter(|only| !only.asset_path.is_empty() || !only.prim_path.is_empty());
                Value::PayloadListOp(sdf::ListOp {
                    explicit: true,
                    explicit_items: Vec::from_iter(only),
                    ..Default::default()
                })
            }
            (kind::DICTIONARY, _) if !rep.is(Rep::INLINE) => {
                Value::Dictionary(self.dictionary(cursor, depth)?)
            }
            (kind::TIME_SAMPLES, _) => self.time_samples(cursor, depth)?,
            (kind::BLOCK, _) => Value::ValueBlock,
            (other, _) if shape_of(other).is_some() => self.numbers(rep)?,
            _ => return Ok(None),
        }))
    }

    fn array<T>(&self, rep: Rep, item: impl Fn(u32) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
        let (mut cursor, count) = array_at(self.window, self.tables.minor_version, rep)?;
        cursor.values(count)?.into_iter().map(item).collect()
    }

    /// Metadata needs single numbers, and clips their pairs of times. Other tuples become plain lists.
    fn numbers(&mut self, rep: Rep) -> Result<Value, Fault> {
        let minor_version = self.tables.minor_version;
        if rep.is(Rep::ARRAY) && rep.kind() != kind::VEC2D {
            if !self.shelved.contains_key(&rep) {
                let stored = Stored::Binary { place: Arc::clone(self.place), minor_version, rep };
                self.shelved.insert(rep, self.shelf.put(stored)?);
            }
            return Ok(Value::IntVec(vec![STAND_IN, self.shelved[&rep]]));
        }
        let numbers = numbers::read(self.window, minor_version, rep)?.into_doubles();
        Ok(match (rep.kind(), &numbers[..]) {
            (kind::VEC2D, _) => Value::Vec2dVec(
                numbers.as_chunks().0.iter().map(|&[x, y]| gf::vec2d(x, y)).collect(),
            ),
            (kind::INT, &[number]) => Value::Int(number as i32),
            (_, &[number]) => Value::Double(number),
            _ => Value::DoubleVec(numbers),
        })
    }

    fn time_samples(&mut self, cursor: &mut Cursor, depth: usize) -> Result<Value, Fault> {
        jump(cursor)?;
        let times = Rep(cursor.value()?);
        let times: Vec<f64> = match times.kind() {
            kind::DOUBLE_VECTOR => self.window.at(times.payload()).list()?,
            _ => numbers::read(self.window, self.tables.minor_version, times)?.into_doubles(),
        };
        jump(cursor)?;
        let reps: Vec<u64> = cursor.list()?;
        if reps.len() != times.len()
            || !times.is_sorted()
            || !times.iter().all(|time| time.is_finite())
        {
            refuse!("it is damaged: the times of some samples do not fit them");
        }
        let mut samples = Vec::new();
        for (time, rep) in times.into_iter().zip(reps) {
            samples.extend(self.value(Rep(rep), depth + 1)?.map(|value| (time, value)));
        }
        Ok(Value::TimeSamples(samples))
    }

    fn dictionary(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> Result<HashMap<String, Value>, Fault> {
        let mut entries = HashMap::new();
        for _ in 0..cursor.value::<u64>()? {
            let key = self.tables.string(cursor.value::<u32>()?.into())?.to_owned();
            jump(cursor)?;
            entries.extend(self.value(Rep(cursor.value()?), depth + 1)?.map(|value| (key, value)));
        }
        Ok(entries)
    }

    fn target(&self, cursor: &mut Cursor) -> Result<(String, sdf::Path), Fault> {
        let [asset, prim]: [u32; 2] = cursor.value()?;
        Ok((self.tables.string(asset.into())?.into(), self.tables.path(prim.into())?))
    }

    fn reference(&mut self, cursor: &mut Cursor, depth: usize) -> Result<sdf::Reference, Fault> {
        let (asset_path, prim_path) = self.target(cursor)?;
        let layer_offset = layer_offset(cursor.value()?);
        Ok(sdf::Reference {
            asset_path,
            prim_path,
            layer_offset,
            custom_data: self.dictionary(cursor, depth)?,
        })
    }

    fn payload(&self, cursor: &mut Cursor) -> Result<sdf::Payload, Fault> {
        let (asset_path, prim_path) = self.target(cursor)?;
        let has_offset = self.tables.minor_version >= 8;
        let layer_offset = if has_offset { Some(layer_offset(cursor.value()?)) } else { None };
        Ok(sdf::Payload { asset_path, prim_path, layer_offset })
    }
}

fn layer_offset([offset, scale]: [f64; 2]) -> sdf::LayerOffset {
    sdf::LayerOffset { offset, scale }
}

/// Follows an offset that counts from its own start.
fn jump(cursor: &mut Cursor) -> Result<(), Fault> {
    let start = cursor.offset;
    cursor.offset = start.wrapping_add(cursor.value()?);
    Ok(())
}

fn listed<S: bytemuck::Pod, T>(
    cursor: &mut Cursor,
    item: impl Fn(S) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    cursor.list()?.into_iter().map(item).collect()
}

/// A byte of flags says which of a list's edits follow.
fn edits<T: Default + Clone + PartialEq>(
    cursor: &mut Cursor,
    mut item: impl FnMut(&mut Cursor) -> Result<T, Fault>,
) -> Result<sdf::ListOp<T>, Fault> {
    let flags: u8 = cursor.value()?;
    let mut items = |bit: u8| -> Result<Vec<T>, Fault> {
        let count: u64 = if flags >> bit & 1 == 1 { cursor.value()? } else { 0 };
        (0..count).map(|_| item(cursor)).collect()
    };
    Ok(sdf::ListOp {
        explicit: flags & 1 == 1,
        explicit_items: items(1)?,
        added_items: items(2)?,
        prepended_items: items(5)?,
        appended_items: items(6)?,
        deleted_items: items(3)?,
        ordered_items: items(4)?,
    })
}
