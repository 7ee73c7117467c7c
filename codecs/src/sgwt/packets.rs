//! Interleaving the clusters' and layers' embedded streams, so that the most useful bytes come first.

use crate::error::Result;
use crate::tools::bytes::{Reader, leb128};
use crate::{Part, Payload};

/// A plane of fewer bytes waits for the next one, to save a packet's header.
const SMALLEST_PACKET: usize = 24;

/// `quality` refines everything plane by plane, `layer` sends one layer after another, and `time` one cluster after another.
pub(super) const ORDERS: [&str; 3] = ["quality", "layer", "time"];

/// One cluster's bases (slot 0) or one of its layers (slot 1 and up).
pub(super) struct Strand {
    pub cluster: usize,
    pub slot: usize,
    pub bytes: Vec<u8>,
    /// The bytes needed for each plane, from the lowest up.
    pub plane_ends: Vec<usize>,
}

pub(super) fn write(payload: &mut Payload, strands: &[Strand], order: usize) {
    let mut packets = Vec::new();
    for (number, Strand { cluster, slot, bytes, plane_ends }) in strands.iter().enumerate() {
        let mut sent = 0;
        for plane in (0..plane_ends.len().max(1)).rev() {
            let end = if plane == 0 { bytes.len() } else { plane_ends[plane].min(bytes.len() - 1) };
            if plane == 0 || end >= sent + SMALLEST_PACKET {
                let lateness = if *slot == 0 { 0 } else { u64::BITS as usize - plane };
                let key = [
                    [lateness, *slot, *cluster],
                    [*slot, lateness, *cluster],
                    [*cluster, lateness, *slot],
                ][order];
                packets.push((key, number, sent..end));
                sent = end;
            }
        }
    }
    packets.sort_by_key(|(key, ..)| *key);
    for (_, number, range) in packets {
        let strand = &strands[number];
        payload.put_count(2 * number + usize::from(range.end == strand.bytes.len()));
        payload.put_section(
            if strand.slot == 0 { Part::Side } else { Part::Geometry },
            &strand.bytes[range],
        );
    }
}

/// What has arrived of a strand.
#[derive(Clone, Default)]
pub(super) struct Arrived {
    pub bytes: Vec<u8>,
    pub is_whole: bool,
    /// With the packets' headers.
    pub stream_bytes: usize,
}

/// The last packet may be cut short.
pub(super) fn read(mut reader: Reader, strands: usize) -> Result<Vec<Arrived>> {
    let mut arrived = vec![Arrived::default(); strands];
    // A header is at least two bytes, and is cut short if fewer than two of them end a number.
    while reader.rest().iter().filter(|&&byte| byte < 0x80).take(2).count() == 2 {
        let tag = reader.count(2 * strands - 1)?;
        let length = reader.count(usize::MAX)?;
        let bytes = reader.take(length.min(reader.rest().len()))?;
        let strand = &mut arrived[tag / 2];
        strand.bytes.extend_from_slice(bytes);
        strand.is_whole = tag % 2 == 1 && bytes.len() == length;
        strand.stream_bytes += leb128(tag).len() + leb128(length).len() + bytes.len();
    }
    Ok(arrived)
}
