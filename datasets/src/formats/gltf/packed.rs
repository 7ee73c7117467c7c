//! Buffer views that are compressed with meshoptimizer.

use meshopt::{
    decode_filter_exp, decode_filter_quat, decode_index_buffer, decode_index_sequence,
    decode_vertex_buffer,
};

use super::schema::Meshopt;
use crate::error::{Fault, refuse};

/// Even all zeros shrink by less.
const MOST_EXPANSION: u64 = 2048;

pub(super) fn unpack(view: &Meshopt, packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let stride = view.span.byte_stride.unwrap_or(0);
    if view.count.saturating_mul(stride.max(4)) > MOST_EXPANSION * packed.len() as u64 {
        refuse!("{} elements cannot come from {} bytes of meshopt data", view.count, packed.len());
    }
    let (count, stride) = (view.count as usize, stride as usize);
    let as_bytes = |indices: Vec<u32>| -> Vec<u8> {
        indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect()
    };
    // The library aborts on a count or a stride that the extension forbids.
    let bytes = match (view.mode.as_str(), stride) {
        ("TRIANGLES", 2 | 4) if count.is_multiple_of(3) => {
            decode_index_buffer(packed, count).ok().map(as_bytes)
        }
        ("INDICES", 2 | 4) => decode_index_sequence(packed, count).ok().map(as_bytes),
        ("ATTRIBUTES", _) => attributes(packed, count, stride),
        _ => None,
    };
    let Some(bytes) = bytes else { refuse!("its meshopt data is damaged") };
    match (view.filter.as_deref(), stride) {
        (None | Some("NONE"), _) => Ok(bytes),
        (Some("QUATERNION"), 8) => {
            let halves: Vec<i16> =
                bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair)).collect();
            let mut rotations = halves.as_chunks::<4>().0.to_vec();
            decode_filter_quat(&mut rotations);
            Ok(rotations.as_flattened().iter().flat_map(|half| half.to_le_bytes()).collect())
        }
        (Some("EXPONENTIAL"), _) => {
            let mut words: Vec<[u32; 1]> =
                bytes.as_chunks().0.iter().map(|&word| [u32::from_le_bytes(word)]).collect();
            decode_filter_exp(&mut words);
            Ok(words.iter().flat_map(|[word]| word.to_le_bytes()).collect())
        }
        (Some(filter), _) => {
            refuse!("the meshopt filter {filter} does not suit positions or motion")
        }
    }
}

/// The library takes an element's size from its type.
#[derive(Clone, Copy)]
struct Element<const WORDS: usize>([[u8; 4]; WORDS]);

impl<const WORDS: usize> Default for Element<WORDS> {
    fn default() -> Self {
        Self([[0; 4]; WORDS])
    }
}

fn attributes(packed: &[u8], count: usize, stride: usize) -> Option<Vec<u8>> {
    fn of_size<const WORDS: usize>(packed: &[u8], count: usize) -> Option<Vec<u8>> {
        let elements = decode_vertex_buffer::<Element<WORDS>>(packed, count).ok()?;
        let mut bytes = Vec::new();
        for element in &elements {
            bytes.extend_from_slice(element.0.as_flattened());
        }
        Some(bytes)
    }
    macro_rules! by_words {
        ($($words:literal)*) => {
            match stride {
                $(_ if stride == 4 * $words => of_size::<$words>(packed, count),)*
                _ => None,
            }
        };
    }
    by_words!(
        1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64
    )
}
