//! An Alembic archive's objects, their properties, and the samples of those.

use std::sync::Arc;

use bytemuck::Pod;

use super::ogawa::{Node, Reader};
use super::sampling::{SIMULTANEOUS, Sampling};
use crate::error::{Fault, refuse};
use crate::formats::scene::bracket;
use crate::formats::window::{Bytes, Window};

/// Each sample starts with a hash of its values, and each list of objects ends with two.
pub(super) const KEY_BYTES: usize = 16;

/// In place of an index, for metadata that follows as text.
pub(super) const INLINE: u32 = 0xff;

/// The bits of a property's header that say which fields follow.
pub(super) const HAS_SAMPLING: u32 = 0x100;
pub(super) const HAS_CHANGES: u32 = 0x200;
pub(super) const IS_CONSTANT: u32 = 0x800;

/// Among the children of the root group, the one that holds the table of metadata.
const METADATA_PART: u64 = 5;

/// A property's first word has the index of its metadata from this bit on.
pub(super) const METADATA_SHIFT: u32 = 20;

/// That word has the property's type of number from this bit on.
pub(super) const POD_SHIFT: u32 = 4;

/// Alembic's numbers for the types of values.
pub(super) mod pod {
    pub const BOOL: u32 = 0;
    pub const U8: u32 = 1;
    pub const I8: u32 = 2;
    pub const I32: u32 = 6;
    pub const F32: u32 = 10;
    pub const F64: u32 = 11;
    pub const STRING: u32 = 12;
}

/// Pairs such as `schema=AbcGeom_Xform_v3`, between semicolons.
#[derive(Clone, Default)]
pub(super) struct Metadata(Arc<str>);

impl Metadata {
    fn of(bytes: &[u8]) -> Self {
        Self(String::from_utf8_lossy(bytes).into())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.split(';').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
    }
}

pub(super) struct Archive {
    reader: Reader,
    pub metadata: Metadata,
    pub top: Node,
    indexed: Vec<Metadata>,
    samplings: Vec<Arc<Sampling>>,
}

#[derive(Clone)]
pub(super) struct Header {
    pub name: String,
    pub metadata: Metadata,
    pub group: Node,
}

/// A property with samples, or a compound of others.
#[derive(Clone)]
pub(super) struct Property {
    pub name: String,
    pub group: Node,
    pub pod: u32,
    is_array: bool,
    pub samples: usize,
    /// The first and last sample that differ from the one before. Only those are stored, after sample 0.
    changes: [usize; 2],
    pub sampling: Arc<Sampling>,
}

impl Archive {
    pub fn new(window: Window) -> Result<Self, Fault> {
        let reader = Reader::new(window)?;
        let part = |index: u64| reader.data::<u8>(reader.child(reader.root, index)?, 0);
        if part(0)? != [0; 4] {
            refuse!("its version of Alembic's format is not known");
        }
        let table = part(METADATA_PART)?;
        let mut indexed = vec![Metadata::default()];
        let mut table = Bytes(&table);
        while let Ok(length) = table.value::<u8>() {
            indexed.push(Metadata::of(table.take(length.into())?));
        }
        let metadata = Metadata::of(&part(3)?);
        let samplings = Sampling::all_in(&part(4)?)?;
        Ok(Self { top: reader.child(reader.root, 2)?, reader, metadata, indexed, samplings })
    }

    /// The last child of an object or a compound describes the others.
    fn headers(&self, group: Node) -> Result<Vec<u8>, Fault> {
        let Some(last) = self.reader.count(group)?.checked_sub(1) else { return Ok(Vec::new()) };
        let last = self.reader.child(group, last)?;
        if last.is_data() { self.reader.data(last, 0) } else { Ok(Vec::new()) }
    }

    pub fn children(&self, object: Node) -> Result<Vec<Header>, Fault> {
        let headers = self.headers(object)?;
        let mut bytes = Bytes(&headers[..headers.len().saturating_sub(2 * KEY_BYTES)]);
        let mut children = Vec::new();
        while !bytes.0.is_empty() {
            let name = String::from_utf8_lossy(counted(&mut bytes, 2)?).into_owned();
            let metadata = match u32::from(bytes.value::<u8>()?) {
                INLINE => Metadata::of(counted(&mut bytes, 2)?),
                index => entry(&self.indexed, index as usize, "metadata")?,
            };
            let group = self.reader.child(object, children.len() as u64 + 1)?;
            children.push(Header { name, metadata, group });
        }
        Ok(children)
    }

    pub fn properties_of(&self, object: Node) -> Result<Vec<Property>, Fault> {
        if self.reader.count(object)? == 0 {
            return Ok(Vec::new());
        }
        self.properties(self.reader.child(object, 0)?)
    }

    pub fn properties(&self, compound: Node) -> Result<Vec<Property>, Fault> {
        let headers = self.headers(compound)?;
        let mut bytes = Bytes(&headers);
        let mut properties = Vec::new();
        while !bytes.0.is_empty() {
            let info: u32 = bytes.value()?;
            let (width, has) = (info >> 2 & 3, |flag: u32| info & flag != 0);
            let mut samples = 0;
            let mut changes = [0, 0];
            let mut sampling = 0;
            if has(3) {
                samples = number(&mut bytes, width)?;
                if has(HAS_CHANGES) {
                    changes = [number(&mut bytes, width)?, number(&mut bytes, width)?];
                } else if !has(IS_CONSTANT) {
                    changes = [1, samples.saturating_sub(1)];
                }
                if has(HAS_SAMPLING) {
                    sampling = number(&mut bytes, width)?;
                }
            }
            let name = String::from_utf8_lossy(counted(&mut bytes, width)?).into_owned();
            if info >> METADATA_SHIFT & 0xff == INLINE {
                counted(&mut bytes, width)?;
            }
            properties.push(Property {
                name,
                group: self.reader.child(compound, properties.len() as u64)?,
                pod: info >> POD_SHIFT & 0xf,
                is_array: has(2),
                samples,
                changes,
                sampling: entry(&self.samplings, sampling, "time sampling")?,
            });
        }
        Ok(properties)
    }

    /// Equal samples mostly share one block.
    pub fn block(&self, property: &Property, sample: usize) -> Result<Node, Fault> {
        let [first, last] = property.changes;
        let stored = if last == 0 { 0 } else { (sample.min(last) + 1).saturating_sub(first) };
        // An array's block is followed by one with its dimensions.
        self.reader.child(property.group, stored as u64 * (1 + u64::from(property.is_array)))
    }

    pub fn values<T: Pod>(
        &self,
        property: &Property,
        pod: u32,
        sample: usize,
    ) -> Result<Vec<T>, Fault> {
        if property.pod != pod {
            refuse!("its property {} has values of the wrong type", property.name);
        }
        self.reader.data(self.block(property, sample)?, KEY_BYTES as u64)
    }
}

impl Property {
    pub fn is_constant(&self) -> bool {
        self.changes[1] == 0
    }

    /// The samples that differ from the one before, and the first.
    pub fn distinct_samples(&self) -> impl Iterator<Item = usize> {
        let [first, last] = self.changes;
        std::iter::once(0).chain(first.max(1)..=last)
    }

    /// The sample at or before a time, and how far the time lies towards the next.
    pub fn at(&self, time: f64) -> (usize, f64) {
        if self.is_constant() {
            return (0, 0.0);
        }
        bracket(self.samples, |sample| self.sampling.time_of(sample), time, SIMULTANEOUS)
    }
}

fn entry<T: Clone>(table: &[T], index: usize, what: &str) -> Result<T, Fault> {
    table
        .get(index)
        .cloned()
        .ok_or_else(|| Fault(format!("it is damaged: it has no {what} {index}")))
}

/// Of one, two or four bytes, for a width of 0, 1 or 2.
fn number(bytes: &mut Bytes, width: u32) -> Result<usize, Fault> {
    let digits = bytes.take(1 << width.min(2))?;
    Ok(digits.iter().rev().fold(0, |number, &digit| number << 8 | usize::from(digit)))
}

fn counted<'a>(bytes: &mut Bytes<'a>, width: u32) -> Result<&'a [u8], Fault> {
    let length = number(bytes, width)?;
    bytes.take(length)
}
