//! The stream's syntax, and with it the whole decoder. `docs/streams/relief.md` specifies it.
//!
//! The encoder writes through the same functions that the decoder reads through.

pub(crate) mod atlas;
mod base;
pub(crate) mod facets;
pub(crate) mod frame;
pub(crate) mod group;
pub(crate) mod marks;
pub(crate) mod mends;
pub(crate) mod motion;
pub(crate) mod offsets;
pub(crate) mod patch;
pub(crate) mod pending;
mod sheet;
pub(crate) mod slides;
pub(crate) mod surface;

use std::ops::Range;

use meshbench_mesh::FrameSink;

use crate::CodecError;
use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::layout::blocks;
use crate::tools::scale::Scale;
use atlas::Canvas;
use group::Group;

/// In frames.
pub(super) const LONGEST_GROUP: u32 = 1024;

/// Keeps the sums of a damaged stream in range.
const MOST_EXPECTED: u64 = 1 << 40;

/// A share of the last frame's motion or offsets is sent in quarters.
pub(super) const QUARTERS: u32 = 4;

/// Version 2 has this before the length of the longest group, which is never 0.
pub(super) const MARK: usize = 0;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Version {
    First,
    #[default]
    Second,
}

/// Pushes the `requested` frames, and skips the groups that have none of them.
pub(super) fn decode(
    payload: &[u8],
    frames: usize,
    requested: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let mut reader = Reader::new(payload);
    let scale = Scale::read(&mut reader)?;
    let mut longest = reader.count(LONGEST_GROUP as usize)?;
    let version = if longest == MARK { Version::Second } else { Version::First };
    if version == Version::Second {
        longest = reader.count(LONGEST_GROUP as usize)?;
    }
    for range in blocks(frames, longest) {
        let layers = [reader.section()?, reader.section()?];
        let canvas = if version == Version::Second { reader.section()? } else { &[] };
        let end = requested.end.min(range.end);
        if requested.start.max(range.start) >= end {
            continue;
        }
        let canvas = (!canvas.is_empty()).then(|| Canvas::read(canvas, range.len())).transpose()?;
        let mut group = Group::open(layers, (scale, version), canvas)?;
        for index in range.start..end {
            let frame = group.next_frame()?;
            let frame =
                frame.ok_or_else(|| CodecError::corrupt("its charts do not fit its image"))?;
            if requested.contains(&index) {
                sink.push(frame)?;
            }
        }
    }
    Ok(())
}
