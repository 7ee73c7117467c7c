//! Two-pass canonical Huffman codes for bytes, with the table in front.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::error::{Result, ensure, truncated};

/// A code's length fits the table's four bits.
const LONGEST: u8 = 15;
const TABLE_BYTES: usize = 128;

/// The alphabet is all bytes.
const ALPHABET: usize = 256;

fn code_lengths(mut counts: [u64; ALPHABET]) -> [u8; ALPHABET] {
    loop {
        let mut lengths = [0; ALPHABET];
        let mut trees: BinaryHeap<_> = (0..ALPHABET)
            .filter(|&byte| counts[byte] > 0)
            .map(|byte| Reverse((counts[byte], vec![byte])))
            .collect();
        while let Some(Reverse((count, mut leaves))) = trees.pop() {
            let Some(Reverse((other_count, other_leaves))) = trees.pop() else {
                // A lone symbol still needs a bit.
                leaves.iter().for_each(|&byte| lengths[byte] = u8::max(lengths[byte], 1));
                break;
            };
            leaves.extend(other_leaves);
            leaves.iter().for_each(|&byte| lengths[byte] += 1);
            trees.push(Reverse((count + other_count, leaves)));
        }
        if lengths.iter().all(|&length| length <= LONGEST) {
            return lengths;
        }
        counts = counts.map(|count| count.div_ceil(2));
    }
}

/// Each used byte's length and code, in increasing order of both.
fn canonical(lengths: &[u8]) -> Vec<((u8, u32), u8)> {
    let mut used: Vec<(u8, u8)> =
        lengths.iter().copied().zip(0..=255).filter(|(length, _)| *length > 0).collect();
    used.sort_unstable();
    let mut next = 0;
    let assign = |(length, byte): (u8, u8)| {
        let code = next >> (LONGEST - length);
        next += 1 << (LONGEST - length);
        ((length, code), byte)
    };
    used.into_iter().map(assign).collect()
}

pub(super) fn encode(bytes: &[u8]) -> Vec<u8> {
    if bytes.is_empty() {
        return Vec::new();
    }
    let mut counts = [0; ALPHABET];
    let mut codes = [(0, 0); ALPHABET];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let lengths = code_lengths(counts);
    canonical(&lengths).into_iter().for_each(|(code, byte)| codes[usize::from(byte)] = code);
    let mut out: Vec<u8> = lengths.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect();
    let bits = bytes
        .iter()
        .map(|&byte| codes[usize::from(byte)])
        .flat_map(|(length, code)| (0..length).rev().map(move |bit| (code >> bit & 1) as u8));
    for (position, bit) in bits.enumerate() {
        out.resize(TABLE_BYTES + position / 8 + 1, 0);
        out[TABLE_BYTES + position / 8] |= bit << (7 - position % 8);
    }
    out
}

pub(super) struct Decoder<'a> {
    codes: Vec<((u8, u32), u8)>,
    body: &'a [u8],
    position: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let (table, body) = bytes.split_at_checked(TABLE_BYTES).unwrap_or_default();
        Self {
            codes: canonical(
                &table.iter().flat_map(|byte| [byte >> 4, byte & 0x0f]).collect::<Vec<_>>(),
            ),
            body,
            position: 0,
        }
    }

    pub fn byte(&mut self) -> Result<u8> {
        let mut length = 0;
        let mut code = 0;
        loop {
            let bit = self.body.get(self.position / 8).ok_or_else(truncated)?
                >> (7 - self.position % 8)
                & 1;
            (length, code, self.position) =
                (length + 1, code << 1 | u32::from(bit), self.position + 1);
            if let Ok(found) = self.codes.binary_search_by_key(&(length, code), |(key, _)| *key) {
                return Ok(self.codes[found].1);
            }
            ensure(length < LONGEST, "a Huffman code does not exist")?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hand_worked_code_and_extreme_counts_come_back() {
        // Counts 4, 2, 1, 1 give codes 0, 10, 110, 111.
        assert_eq!(encode(b"aaaabbcd")[TABLE_BYTES..], [0b0000_1010, 0b1101_1100]);
        let doubling: Vec<u8> =
            (0..19).flat_map(|byte| std::iter::repeat_n(byte, 1 << byte)).collect();
        for bytes in [vec![7; 20], (0..=255).collect(), doubling] {
            let coded = encode(&bytes);
            let mut decoder = Decoder::new(&coded);
            assert!(bytes.iter().all(|&byte| decoder.byte().unwrap() == byte));
        }
    }
}
