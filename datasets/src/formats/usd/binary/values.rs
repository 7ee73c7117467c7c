//! Unpacking the values that a binary layer's fields refer to.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::numbers::{self, array_at, shape_of};
use super::packing::{Rep, kind};
use super::tables::{Tables, damaged};
use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{
    Dictionary, Edit, LayerOffset, ListOp, Name, Numbers, Path, Place, Reference, Target,
    TimeSamples, Value,
};
use crate::formats::window::{Cursor, Window};

/// How many items a layer may unfold to, for each of its bytes. Specs share their values, and a
/// damaged one could hold itself.
const ITEMS_A_BYTE: u64 = 64;
const DEEPEST_VALUE: usize = 16;

/// The lists of an edit in the order in which they are stored, each with its bit in the flags.
const LISTS: [(u8, Edit); 6] = [
    (1, Edit::Explicit),
    (2, Edit::Add),
    (5, Edit::Prepend),
    (6, Edit::Append),
    (3, Edit::Delete),
    (4, Edit::Reorder),
];

pub(super) struct Unpacker<'a> {
    window: &'a Window,
    place: &'a Arc<Place>,
    tables: &'a Tables,
    /// Equal values share a reference, and so they do in memory.
    known: HashMap<Rep, Value>,
    known_samples: HashMap<Rep, Option<Arc<TimeSamples>>>,
    budget: u64,
}

impl<'a> Unpacker<'a> {
    pub fn new(window: &'a Window, place: &'a Arc<Place>, tables: &'a Tables) -> Self {
        let budget = ITEMS_A_BYTE.saturating_mul(window.length);
        Self { window, place, tables, known: HashMap::new(), known_samples: HashMap::new(), budget }
    }

    pub fn spend(&mut self, items: usize) -> Result<(), Fault> {
        let left = self.budget.checked_sub(items as u64);
        self.budget = left.ok_or_else(|| damaged("its values hold each other"))?;
        Ok(())
    }

    /// A cursor at a value that must be of this kind.
    fn at(&self, rep: Rep, kind: u8) -> Result<Cursor<'a>, Fault> {
        if rep.kind() != kind {
            return Err(damaged("a field has a value of the wrong type"));
        }
        Ok(self.window.at(rep.payload()))
    }

    pub fn list<S: bytemuck::Pod, T>(
        &mut self,
        rep: Rep,
        kind: u8,
        item: impl Fn(S) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let stored: Vec<S> = self.at(rep, kind)?.list()?;
        self.spend(stored.len())?;
        stored.into_iter().map(item).collect()
    }

    pub fn tokens(&mut self, rep: Rep) -> Result<Vec<Name>, Fault> {
        let tables = self.tables;
        self.list(rep, kind::TOKEN_VECTOR, |index: u32| tables.token(index.into()))
    }

    pub fn selections(&mut self, rep: Rep) -> Result<BTreeMap<Name, Name>, Fault> {
        let tables = self.tables;
        let pair = |[set, choice]: [u32; 2]| Ok((tables.string(set)?, tables.string(choice)?));
        Ok(self.list(rep, kind::VARIANT_SELECTIONS, pair)?.into_iter().collect())
    }

    pub fn value(&mut self, rep: Rep) -> Result<Value, Fault> {
        self.nested_value(rep, 0)
    }

    fn nested_value(&mut self, rep: Rep, depth: usize) -> Result<Value, Fault> {
        self.spend(1)?;
        if let Some(known) = self.known.get(&rep) {
            return Ok(known.clone());
        } else if depth > DEEPEST_VALUE {
            return Err(damaged("its values hold each other"));
        }
        let (tables, index) = (self.tables, rep.payload() as u32);
        let value = match (rep.kind(), rep.is(Rep::ARRAY)) {
            _ if rep.is(Rep::ARRAY_EDIT) => Value::ArrayEdit,
            (kind::BLOCK, _) => Value::Block,
            (kind::ANIMATION_BLOCK, _) => Value::AnimationBlock,
            (kind::BOOL, false) => Value::Bool(index != 0),
            (kind::STRING, false) => Value::Word(tables.string(index)?),
            (kind::TOKEN | kind::ASSET_PATH, false) => Value::Word(tables.token(index.into())?),
            (kind::TOKEN, true) => self.words(rep, |index| tables.token(index.into()))?,
            (kind::STRING | kind::ASSET_PATH, true) => self.words(rep, |at| tables.string(at))?,
            (kind::DICTIONARY, _) if rep.is(Rep::INLINE) => Value::Dictionary(Arc::default()),
            (kind::DICTIONARY, _) => {
                let entries = self.dictionary(&mut self.window.at(rep.payload()), depth)?;
                Value::Dictionary(Arc::new(entries))
            }
            _ => self.numbers(rep)?,
        };
        self.known.insert(rep, value.clone());
        Ok(value)
    }

    fn words(
        &mut self,
        rep: Rep,
        word: impl Fn(u32) -> Result<Name, Fault>,
    ) -> Result<Value, Fault> {
        let (mut cursor, count) = array_at(self.window, self.tables.minor_version, rep)?;
        let indices: Vec<u32> = cursor.values(count)?;
        self.spend(indices.len())?;
        Ok(Value::Words(indices.into_iter().map(word).collect::<Result<_, _>>()?))
    }

    fn numbers(&self, rep: Rep) -> Result<Value, Fault> {
        let Some(shape) = shape_of(rep) else { return Ok(Value::Other) };
        let minor_version = self.tables.minor_version;
        if shape.width == 1 && !shape.is_array {
            let loaded = numbers::read(self.window, minor_version, rep)?;
            return Ok(Value::Numbers(Numbers::held(shape, loaded)));
        }
        let place = Arc::clone(self.place);
        let load = move || numbers::read(&*place.open()?, minor_version, rep);
        Ok(Value::Numbers(Numbers::stored(shape, load)))
    }

    pub fn time_samples(&mut self, rep: Rep) -> Result<Option<Arc<TimeSamples>>, Fault> {
        if let Some(known) = self.known_samples.get(&rep) {
            return Ok(known.clone());
        }
        let mut cursor = self.at(rep, kind::TIME_SAMPLES)?;
        jump(&mut cursor)?;
        let times = Rep(cursor.value()?);
        let times: Vec<f64> = match times.kind() {
            kind::DOUBLE_VECTOR => self.window.at(times.payload()).list()?,
            _ => numbers::read(self.window, self.tables.minor_version, times)?.into_doubles(),
        };
        jump(&mut cursor)?;
        let reps: Vec<u64> = cursor.list()?;
        let is_rising = times.is_sorted() && times.iter().all(|time| time.is_finite());
        if reps.len() != times.len() || !is_rising {
            refuse!("it is damaged: the times of some samples do not fit them");
        }
        let mut samples = Vec::with_capacity(times.len());
        for (time, rep) in times.into_iter().zip(reps) {
            samples.push((time, self.value(Rep(rep))?));
        }
        let samples = TimeSamples::of(samples);
        self.known_samples.insert(rep, samples.clone());
        Ok(samples)
    }

    fn dictionary(&mut self, cursor: &mut Cursor, depth: usize) -> Result<Dictionary, Fault> {
        let mut entries = Dictionary::new();
        for _ in 0..cursor.value::<u64>()? {
            let key = self.tables.string(cursor.value()?)?;
            jump(cursor)?;
            entries.insert(key, self.nested_value(Rep(cursor.value()?), depth + 1)?);
        }
        Ok(entries)
    }

    /// A byte of flags says which of a list's edits follow.
    fn edits<T>(
        &mut self,
        rep: Rep,
        kind: u8,
        item: impl Fn(&mut Self, &mut Cursor) -> Result<T, Fault>,
    ) -> Result<ListOp<T>, Fault> {
        let mut cursor = self.at(rep, kind)?;
        let flags: u8 = cursor.value()?;
        let mut edits = ListOp::default();
        if flags & 1 == 1 {
            edits.set(Edit::Explicit, Vec::new());
        }
        for (_, edit) in LISTS.into_iter().filter(|(bit, _)| flags >> bit & 1 == 1) {
            let mut items = Vec::new();
            for _ in 0..cursor.value::<u64>()? {
                self.spend(1)?;
                items.push(item(self, &mut cursor)?);
            }
            edits.set(edit, items);
        }
        Ok(edits)
    }

    pub fn name_edits(&mut self, rep: Rep) -> Result<ListOp<Name>, Fault> {
        if rep.kind() == kind::TOKEN_LIST_OP {
            let token =
                |this: &mut Self, at: &mut Cursor| this.tables.token(at.value::<u32>()?.into());
            return self.edits(rep, kind::TOKEN_LIST_OP, token);
        }
        self.edits(rep, kind::STRING_LIST_OP, |this, cursor| this.tables.string(cursor.value()?))
    }

    pub fn id_edits(&mut self, rep: Rep) -> Result<ListOp<i64>, Fault> {
        self.edits(rep, kind::INT64_LIST_OP, |_, cursor| cursor.value())
    }

    pub fn prim_edits(&mut self, rep: Rep) -> Result<ListOp<Path>, Fault> {
        self.edits(rep, kind::PATH_LIST_OP, |this, cursor| {
            this.prim(cursor)?.ok_or_else(|| damaged("an arc leads to no prim"))
        })
    }

    pub fn target_edits(&mut self, rep: Rep) -> Result<ListOp<Target>, Fault> {
        self.edits(rep, kind::PATH_LIST_OP, |this, cursor| {
            let target = this.tables.path(cursor.value::<u32>()?.into())?.cloned();
            Ok(target.unwrap_or(Target { prim: Path::ROOT, property: None }))
        })
    }

    fn prim(&self, cursor: &mut Cursor) -> Result<Option<Path>, Fault> {
        let target = self.tables.path(cursor.value::<u32>()?.into())?;
        Ok(target.cloned().and_then(Target::into_prim))
    }

    fn reference(&self, cursor: &mut Cursor, has_offset: bool) -> Result<Reference, Fault> {
        let asset = self.tables.string(cursor.value()?)?;
        let prim = self.prim(cursor)?;
        let offset = if has_offset { layer_offset(cursor.value()?) } else { LayerOffset::NONE };
        Ok(Reference { asset, prim, offset })
    }

    pub fn references(&mut self, rep: Rep) -> Result<ListOp<Reference>, Fault> {
        self.edits(rep, kind::REFERENCE_LIST_OP, |this, cursor| {
            let reference = this.reference(cursor, true)?;
            let _custom_data = this.dictionary(cursor, 0)?;
            Ok(reference)
        })
    }

    /// Before version 0.8 there is one payload and no offset, and an empty one stands for none.
    pub fn payloads(&mut self, rep: Rep) -> Result<ListOp<Reference>, Fault> {
        let has_offset = self.tables.minor_version >= 8;
        if rep.kind() == kind::PAYLOAD_LIST_OP {
            return self.edits(rep, rep.kind(), |this, cursor| this.reference(cursor, has_offset));
        }
        let only = self.reference(&mut self.at(rep, kind::PAYLOAD)?, has_offset)?;
        let is_empty = only.asset.is_empty() && only.prim.is_none();
        let mut edits = ListOp::default();
        edits.set(Edit::Explicit, if is_empty { Vec::new() } else { vec![only] });
        Ok(edits)
    }
}

pub(super) fn layer_offset([offset, scale]: [f64; 2]) -> LayerOffset {
    LayerOffset { offset, scale }
}

/// Follows an offset that counts from its own start.
fn jump(cursor: &mut Cursor) -> Result<(), Fault> {
    let start = cursor.offset;
    cursor.offset = start.wrapping_add(cursor.value()?);
    Ok(())
}
