//! Numbers as a layer stores them, which stay in the file until a frame needs them.

use std::path::PathBuf;
use std::sync::Arc;

use openusd::gf::f16;

use super::packing::{Rep, kind, unpacked};
use crate::error::{Fault, refuse};
use crate::formats::window::{Cursor, Window};

/// A layer's file, or its place in a package. It is opened for each read, as a stage may have thousands of clips.
pub(super) struct Place {
    pub path: PathBuf,
    /// The start and the length.
    pub member: Option<[u64; 2]>,
}

impl Place {
    pub fn open(&self) -> Result<Window, Fault> {
        let window = Window::open(&self.path)?;
        match self.member {
            Some([start, length]) => window.part(start, length),
            None => Ok(window),
        }
    }
}

/// Tuples are flattened. A quaternion has its real part last, and a matrix goes row by row.
#[derive(Clone)]
pub(super) enum Numbers {
    Floats(Vec<f32>),
    Doubles(Vec<f64>),
    Integers(Vec<i32>),
}

impl Numbers {
    pub fn into_floats(self) -> Vec<f32> {
        match self {
            Self::Floats(values) => values,
            other => other.into_doubles().into_iter().map(|value| value as f32).collect(),
        }
    }

    pub fn into_doubles(self) -> Vec<f64> {
        match self {
            Self::Floats(values) => values.into_iter().map(f64::from).collect(),
            Self::Doubles(values) => values,
            Self::Integers(values) => values.into_iter().map(f64::from).collect(),
        }
    }

    pub fn into_integers(self) -> Result<Vec<i32>, Fault> {
        match self {
            Self::Integers(values) => Ok(values),
            _ => refuse!("it has fractions where it needs integers"),
        }
    }
}

#[derive(Clone)]
pub(super) enum Stored {
    Binary { place: Arc<Place>, minor_version: u8, rep: Rep },
    Text { place: Arc<Place>, start: u64, length: u64, is_whole: bool },
}

impl Stored {
    pub fn load(&self) -> Result<Numbers, Fault> {
        match self {
            Self::Binary { place, minor_version, rep } => {
                read(&place.open()?, *minor_version, *rep)
            }
            Self::Text { place, start, length, is_whole } => {
                parse(&place.open()?.values(*start, *length)?, *is_whole)
            }
        }
    }
}

fn parse(text: &[u8], is_whole: bool) -> Result<Numbers, Fault> {
    if !is_whole {
        return Ok(Numbers::Floats(each_number(text, |rest| {
            fast_float2::parse_partial(rest).ok()
        })?));
    }
    let whole = |rest: &[u8]| {
        let length = rest.iter().take_while(|byte| !is_separator(**byte)).count();
        Some((str::from_utf8(&rest[..length]).ok()?.parse().ok()?, length))
    };
    Ok(Numbers::Integers(each_number(text, whole)?))
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b'[' | b']' | b'(' | b')' | b',' | b' ' | b'\t' | b'\r' | b'\n')
}

/// `first` gives the number that some text starts with, and its length.
fn each_number<T>(
    mut text: &[u8],
    first: impl Fn(&[u8]) -> Option<(T, usize)>,
) -> Result<Vec<T>, Fault> {
    let mut numbers = Vec::new();
    while let Some(start) = text.iter().position(|&byte| !is_separator(byte)) {
        text = &text[start..];
        let is_whole_word =
            |(_, length): &(T, usize)| text.get(*length).is_none_or(|&byte| is_separator(byte));
        let Some((number, length)) = first(text).filter(is_whole_word) else {
            let word = text.split(|&byte| is_separator(byte)).next().unwrap_or_default();
            refuse!(
                "`{:.40}` is not the number that an array needs",
                String::from_utf8_lossy(word)
            );
        };
        numbers.push(number);
        text = &text[length..];
    }
    Ok(numbers)
}

/// The type of a value's numbers and how many it has, for the values that geometry uses.
pub(super) fn shape_of(kind: u8) -> Option<(u8, u64)> {
    Some(match kind {
        kind::INT | kind::INT64 | kind::HALF | kind::FLOAT | kind::DOUBLE => (kind, 1),
        kind::MATRIX4D => (kind::DOUBLE, 16),
        kind::QUATD => (kind::DOUBLE, 4),
        kind::QUATF => (kind::FLOAT, 4),
        kind::QUATH => (kind::HALF, 4),
        kind::VEC2D => (kind::DOUBLE, 2),
        kind::VEC3D => (kind::DOUBLE, 3),
        kind::VEC3F => (kind::FLOAT, 3),
        kind::VEC3H => (kind::HALF, 3),
        _ => return None,
    })
}

/// A cursor at an array's elements, and their count.
pub(super) fn array_at(
    window: &Window,
    minor_version: u8,
    rep: Rep,
) -> Result<(Cursor<'_>, u64), Fault> {
    // Before version 0.5 a rank comes first.
    let mut cursor = window.at(rep.payload() + if minor_version < 5 { 4 } else { 0 });
    let count = match (rep.payload(), minor_version) {
        (0, _) => return Ok((window.at(0), 0)),
        (_, ..7) => cursor.value::<u32>()?.into(),
        _ => cursor.value()?,
    };
    Ok((cursor, count))
}

pub(super) fn read(window: &Window, minor_version: u8, rep: Rep) -> Result<Numbers, Fault> {
    let Some((scalar, width)) = shape_of(rep.kind()) else { refuse!("a value is not of numbers") };
    if rep.is(Rep::INLINE) && !rep.is(Rep::ARRAY) {
        return Ok(inline(rep, width as usize));
    } else if !rep.is(Rep::ARRAY) {
        return plain(&mut window.at(rep.payload()), scalar, width);
    }
    let (mut cursor, count) = array_at(window, minor_version, rep)?;
    // Short arrays are never compressed, whatever their flag says.
    if !rep.is(Rep::COMPRESSED) || count < 16 {
        return plain(&mut cursor, scalar, count.saturating_mul(width));
    }
    crate::room::check(count.saturating_mul(16), format_args!("a list of {count} numbers"))?;
    match scalar {
        kind::INT => Ok(Numbers::Integers(
            unpacked(&mut cursor, count, 4)?.into_iter().map(|value| value as i32).collect(),
        )),
        kind::INT64 => Ok(Numbers::Doubles(
            unpacked(&mut cursor, count, 8)?.into_iter().map(|value| value as f64).collect(),
        )),
        _ => compressed_reals(&mut cursor, scalar, count),
    }
}

/// Whole numbers, or indices into a table.
fn compressed_reals(cursor: &mut Cursor, scalar: u8, count: u64) -> Result<Numbers, Fault> {
    let table = match cursor.value::<u8>()? {
        b'i' => None,
        b't' => {
            let entries: u32 = cursor.value()?;
            Some(plain(cursor, scalar, entries.into())?.into_doubles())
        }
        _ => refuse!("it is damaged: an array is compressed in no known way"),
    };
    let real = |whole: i64| match &table {
        Some(table) => table.get(whole as usize).copied(),
        None => Some(whole as f64),
    };
    let reals: Option<Vec<f64>> = unpacked(cursor, count, 4)?.into_iter().map(real).collect();
    reals
        .map(Numbers::Doubles)
        .ok_or_else(|| Fault("it is damaged: an index lies outside its table".into()))
}

fn plain(cursor: &mut Cursor, scalar: u8, count: u64) -> Result<Numbers, Fault> {
    Ok(match scalar {
        kind::INT => Numbers::Integers(cursor.values(count)?),
        kind::INT64 => Numbers::Doubles(
            cursor.values::<i64>(count)?.into_iter().map(|value| value as f64).collect(),
        ),
        kind::HALF => {
            Numbers::Floats(cursor.values::<f16>(count)?.into_iter().map(f32::from).collect())
        }
        kind::FLOAT => Numbers::Floats(cursor.values(count)?),
        _ => Numbers::Doubles(cursor.values(count)?),
    })
}

/// A vector of small whole numbers is kept as bytes, and so is such a matrix's diagonal.
fn inline(rep: Rep, width: usize) -> Numbers {
    let word = rep.payload() as u32;
    let small = word.to_le_bytes().map(|byte| f64::from(byte as i8));
    Numbers::Doubles(match rep.kind() {
        kind::INT | kind::INT64 => vec![f64::from(word as i32)],
        kind::HALF => vec![f16::from_bits(word as u16).into()],
        kind::FLOAT | kind::DOUBLE => vec![f32::from_bits(word).into()],
        kind::MATRIX4D => {
            (0..16).map(|entry| if entry % 5 == 0 { small[entry / 5] } else { 0.0 }).collect()
        }
        _ => small[..width].to_vec(),
    })
}

/// The arrays that were left in their files. A layer has a stand-in for each, which holds its index here.
#[derive(Default)]
pub(super) struct Shelf(pub Vec<Stored>);

/// The first number of a stand-in, whose last is the index. Both are exact in single precision.
pub(super) const STAND_IN: i32 = -16_777_213;

impl Shelf {
    pub fn put(&mut self, stored: Stored) -> Result<i32, Fault> {
        if self.0.len() >= 1 << 24 {
            refuse!("it has over {} arrays", 1 << 24);
        }
        self.0.push(stored);
        Ok(self.0.len() as i32 - 1)
    }
}
