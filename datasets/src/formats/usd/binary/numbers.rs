//! Numbers in a binary layer: inside a value's reference, plain, or compressed.

use half::f16;

use super::packing::{Rep, kind, unpacked};
use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{Loaded, Scalar, Shape};
use crate::formats::window::{Cursor, Window};

/// A shorter array is never compressed, whatever its flag says.
const SHORTEST_COMPRESSED: u64 = 16;

/// From these minor versions of the format on, an array has no rank before it, and has a count of 64 bits.
const WITHOUT_RANK: u8 = 5;
const WITH_LONG_COUNT: u8 = 7;

/// `None` for a type that geometry does not use.
pub(super) fn shape_of(rep: Rep) -> Option<Shape> {
    let (scalar, width) = match rep.kind() {
        kind::INT => (Scalar::Int, 1),
        kind::INT64 => (Scalar::Int64, 1),
        kind::HALF => (Scalar::Half, 1),
        kind::FLOAT => (Scalar::Float, 1),
        kind::DOUBLE => (Scalar::Double, 1),
        kind::MATRIX4D => (Scalar::Double, Shape::MATRIX),
        kind::QUATD => (Scalar::Double, Shape::QUATERNION),
        kind::QUATF => (Scalar::Float, Shape::QUATERNION),
        kind::QUATH => (Scalar::Half, Shape::QUATERNION),
        kind::VEC2D => (Scalar::Double, 2),
        kind::VEC3D => (Scalar::Double, 3),
        kind::VEC3F => (Scalar::Float, 3),
        kind::VEC3H => (Scalar::Half, 3),
        _ => return None,
    };
    Some(Shape { scalar, width, is_array: rep.is(Rep::ARRAY) })
}

/// A cursor at an array's elements, and their count.
pub(super) fn array_at(
    window: &Window,
    minor_version: u8,
    rep: Rep,
) -> Result<(Cursor<'_>, u64), Fault> {
    let mut cursor = window.at(rep.payload() + if minor_version < WITHOUT_RANK { 4 } else { 0 });
    let count = match (rep.payload(), minor_version) {
        (0, _) => return Ok((window.at(0), 0)),
        (_, ..WITH_LONG_COUNT) => cursor.value::<u32>()?.into(),
        _ => cursor.value()?,
    };
    Ok((cursor, count))
}

pub(super) fn read(window: &Window, minor_version: u8, rep: Rep) -> Result<Loaded, Fault> {
    let Some(Shape { scalar, width, is_array }) = shape_of(rep) else {
        refuse!("a value is not of numbers");
    };
    if !is_array && rep.is(Rep::INLINE) {
        return Ok(inline(rep, width));
    } else if !is_array {
        return plain(&mut window.at(rep.payload()), scalar, width as u64);
    }
    let (mut cursor, count) = array_at(window, minor_version, rep)?;
    if !rep.is(Rep::COMPRESSED) || count < SHORTEST_COMPRESSED || width > 1 {
        return plain(&mut cursor, scalar, count.saturating_mul(width as u64));
    }
    match scalar {
        Scalar::Int => {
            let values = unpacked(&mut cursor, count, 4)?;
            Ok(Loaded::Ints(values.into_iter().map(|value| value as i32).collect()))
        }
        Scalar::Int64 => Ok(Loaded::Longs(unpacked(&mut cursor, count, 8)?)),
        _ => compressed_reals(&mut cursor, scalar, count),
    }
}

/// Whole numbers, or indices into a table.
fn compressed_reals(cursor: &mut Cursor, scalar: Scalar, count: u64) -> Result<Loaded, Fault> {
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
        .map(Loaded::Doubles)
        .ok_or_else(|| Fault("it is damaged: an index lies outside its table".into()))
}

fn plain(cursor: &mut Cursor, scalar: Scalar, count: u64) -> Result<Loaded, Fault> {
    Ok(match scalar {
        Scalar::Int => Loaded::Ints(cursor.values(count)?),
        Scalar::Int64 => Loaded::Longs(cursor.values(count)?),
        Scalar::Half => {
            let bits: Vec<u16> = cursor.values(count)?;
            Loaded::Floats(bits.into_iter().map(|bits| f16::from_bits(bits).into()).collect())
        }
        Scalar::Float => Loaded::Floats(cursor.values(count)?),
        Scalar::Double => Loaded::Doubles(cursor.values(count)?),
    })
}

/// A vector of small whole numbers is kept as bytes, and so is such a matrix's diagonal.
fn inline(rep: Rep, width: usize) -> Loaded {
    let word = rep.payload() as u32;
    let small = word.to_le_bytes().map(|byte| f64::from(byte as i8));
    Loaded::Doubles(match rep.kind() {
        kind::INT | kind::INT64 => vec![f64::from(word as i32)],
        kind::HALF => vec![f16::from_bits(word as u16).into()],
        kind::FLOAT | kind::DOUBLE => vec![f32::from_bits(word).into()],
        kind::MATRIX4D => {
            (0..16).map(|entry| if entry % 5 == 0 { small[entry / 5] } else { 0.0 }).collect()
        }
        _ => small[..width].to_vec(),
    })
}
