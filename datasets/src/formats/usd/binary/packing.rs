//! The building blocks of USD's binary "crate" files: value references, LZ4 chunks and packed integers.

use crate::error::{Fault, refuse};
use crate::formats::numbers;
use crate::formats::window::{Bytes, Cursor};

pub(crate) const MAGIC: &[u8] = b"PXR-USDC";

/// LZ4 shrinks nothing by more than this.
const BEST_RATIO: u64 = 256;

/// The most integers in one packed list, which could otherwise claim a thousand for each of its bytes.
const MOST_PACKED: u64 = 3 * meshbench_mesh::MAX_TRIANGLES as u64;

/// An unpacked integer is held twice, until it has its own type.
const BYTES_A_PACKED: u64 = 16;

/// A value's word has its payload in so many low bits, and its type in the byte above them.
const PAYLOAD_BITS: u32 = 48;

/// The numbers of the types of values.
pub(super) mod kind {
    pub const BOOL: u8 = 1;
    pub const INT: u8 = 3;
    pub const INT64: u8 = 5;
    pub const HALF: u8 = 7;
    pub const FLOAT: u8 = 8;
    pub const DOUBLE: u8 = 9;
    pub const STRING: u8 = 10;
    pub const TOKEN: u8 = 11;
    pub const ASSET_PATH: u8 = 12;
    pub const MATRIX4D: u8 = 15;
    pub const QUATD: u8 = 16;
    pub const QUATF: u8 = 17;
    pub const QUATH: u8 = 18;
    pub const VEC2D: u8 = 19;
    pub const VEC3D: u8 = 23;
    pub const VEC3F: u8 = 24;
    pub const VEC3H: u8 = 25;
    pub const DICTIONARY: u8 = 31;
    pub const TOKEN_LIST_OP: u8 = 32;
    pub const STRING_LIST_OP: u8 = 33;
    pub const PATH_LIST_OP: u8 = 34;
    pub const REFERENCE_LIST_OP: u8 = 35;
    pub const INT64_LIST_OP: u8 = 37;
    pub const TOKEN_VECTOR: u8 = 41;
    pub const SPECIFIER: u8 = 42;
    pub const VARIABILITY: u8 = 44;
    pub const VARIANT_SELECTIONS: u8 = 45;
    pub const TIME_SAMPLES: u8 = 46;
    pub const PAYLOAD: u8 = 47;
    pub const DOUBLE_VECTOR: u8 = 48;
    pub const LAYER_OFFSET_VECTOR: u8 = 49;
    pub const STRING_VECTOR: u8 = 50;
    pub const BLOCK: u8 = 51;
    pub const PAYLOAD_LIST_OP: u8 = 55;
    pub const RELOCATES: u8 = 58;
    pub const ANIMATION_BLOCK: u8 = 60;
}

/// The numbers of the types of specs.
pub(super) mod spec_type {
    pub const ATTRIBUTE: i64 = 1;
    pub const PRIM: i64 = 6;
    pub const PSEUDO_ROOT: i64 = 7;
    pub const RELATIONSHIP: i64 = 8;
    pub const VARIANT: i64 = 10;
}

/// A value's type, and either the value itself or its offset.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Rep(pub u64);

impl Rep {
    pub const ARRAY: u64 = 1 << 63;
    pub const INLINE: u64 = 1 << 62;
    pub const COMPRESSED: u64 = 1 << 61;
    pub const ARRAY_EDIT: u64 = 1 << 60;

    pub fn new(kind: u8, flags: u64, payload: u64) -> Self {
        Self(flags | u64::from(kind) << PAYLOAD_BITS | payload)
    }

    pub fn kind(self) -> u8 {
        (self.0 >> PAYLOAD_BITS) as u8
    }

    pub fn is(self, flag: u64) -> bool {
        self.0 & flag != 0
    }

    pub fn payload(self) -> u64 {
        self.0 & ((1 << PAYLOAD_BITS) - 1)
    }
}

/// Reads a length and that many compressed bytes, which give at most `most` bytes.
pub(super) fn decompressed(cursor: &mut Cursor, most: u64) -> Result<Vec<u8>, Fault> {
    let packed: Vec<u8> = cursor.list()?;
    let most = most.min(BEST_RATIO * packed.len() as u64);
    crate::system::memory_limit::check(most, format_args!("a table of {most} bytes"))?;
    let mut out = vec![0; most as usize];
    let mut bytes = Bytes(&packed);
    let mut filled = 0;
    // A count of zero stands for one chunk without a length.
    let chunks: u8 = bytes.value()?;
    for _ in 0..chunks.max(1) {
        let length = if chunks == 0 { bytes.0.len() } else { bytes.value::<u32>()? as usize };
        match lz4_flex::block::decompress_into(bytes.take(length)?, &mut out[filled..]) {
            Ok(length) => filled += length,
            Err(error) => refuse!("it is damaged: {error}"),
        }
    }
    out.truncate(filled);
    Ok(out)
}

pub(super) fn compressed(bytes: &[u8]) -> Vec<u8> {
    let block = lz4_flex::block::compress(bytes);
    [&(block.len() as u64 + 1).to_le_bytes()[..], &[0], &block].concat()
}

/// Integers of `width` bytes. Each is a difference: the commonest, or one of a quarter, half or all of that width.
pub(super) fn unpacked(cursor: &mut Cursor, count: u64, width: usize) -> Result<Vec<i64>, Fault> {
    if count > MOST_PACKED {
        refuse!("a list claims {count} numbers, where {MOST_PACKED} is the limit");
    }
    crate::system::memory_limit::check(
        count * BYTES_A_PACKED,
        format_args!("a list of {count} numbers"),
    )?;
    let plain = decompressed(cursor, (count + 1) * (width as u64 + 1))?;
    if count == 0 {
        return Ok(Vec::new());
    }
    let mut bytes = Bytes(&plain);
    let common = numbers::signed(bytes.take(width)?, false);
    let codes = bytes.take(count.div_ceil(4) as usize)?;
    let mut values = Vec::with_capacity(count as usize);
    let mut value = 0i64;
    for index in 0..count as usize {
        value = value.wrapping_add(match codes[index / 4] >> (2 * (index % 4)) & 3 {
            0 => common,
            code => numbers::signed(bytes.take(width >> (3 - code))?, false),
        });
        values.push(if width == 4 { (value as i32).into() } else { value });
    }
    Ok(values)
}

/// The inverse of [`unpacked`] for four bytes, with every difference in full.
pub(super) fn packed(values: &[i32]) -> Vec<u8> {
    let mut plain = [vec![0; 4], vec![0xff; values.len().div_ceil(4)]].concat();
    let mut last = 0;
    for &value in values {
        plain.extend(value.wrapping_sub(std::mem::replace(&mut last, value)).to_le_bytes());
    }
    compressed(&plain)
}
