//! The stream's syntax, and with it the whole decoder. `docs/streams/harmonic.md` specifies it.
//!
//! The encoder writes through the same functions that the decoder reads through. An argument named `exact`, or
//! an `Option` of what is to be coded, comes from the encoder alone and is `None` in a decoder.

pub(crate) mod block;
pub(crate) mod components;
pub(crate) mod corrections;
pub(crate) mod fields;
pub(crate) mod header;
mod motion;
pub(crate) mod region;
mod rest_shape;
pub(crate) mod temporal;
pub(crate) mod timeline;
pub(crate) mod topology;
mod version_1;

use std::ops::Range;

use meshbench_mesh::{FrameSink, Point};

use super::ablation::TOOLS;
use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::connectivity;
use crate::tools::entropy::Decoder;
use crate::tools::layout::{LONGEST_BLOCK, blocks};
use crate::tools::scale::Scale;
use block::Block;
use corrections::Corrector;
use header::SequenceHeader;
use topology::{order, seams};

/// Starts a payload of version 2. One of version 1 starts with a length, which is never 0.
pub(super) const MARK: u8 = 0;

/// Pushes the `requested` frames of a payload of either version.
pub(super) fn decode(
    payload: &[u8],
    frames: usize,
    requested: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    match payload {
        [MARK, rest @ ..] => decode_version_2(Reader::new(rest), frames, requested, sink),
        _ => version_1::decode(payload, frames, requested, sink),
    }
}

fn decode_version_2(
    mut reader: Reader,
    frames: usize,
    requested: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let welded = connectivity::decode(reader.section()?)?;
    let mut channel = Decoder::new(reader.section()?);
    let (cut, _) = seams::code(&mut channel, &welded, None)?;
    let cut = order::code(&mut channel, cut, &welded, None)?;
    let scale = Scale::read(&mut reader)?;
    let without = TOOLS[reader.count(TOOLS.len() - 1)?].1;
    let longest = reader.count(LONGEST_BLOCK)?;
    let lattice = reader.float()?;
    let header =
        SequenceHeader::code(&mut Decoder::new(reader.section()?), &welded, frames, without, None)?;
    for range in blocks(frames, longest) {
        let sections = [reader.section()?, reader.section()?];
        let mut corrections =
            if lattice > 0.0 { Some(Decoder::new(reader.section()?)) } else { None };
        if range.end <= requested.start || requested.end <= range.start {
            continue;
        }
        let mut block = Block::decode(&header, range.len(), sections)?;
        block.frames = block.frames.min(requested.end - range.start);
        // Corrections can only be read from the block's start.
        let first = if lattice > 0.0 { 0 } else { requested.start.saturating_sub(range.start) };
        let mut corrector = Corrector::new(scale, lattice, welded.positions().len());
        block.play(first, |time, frame| {
            if let Some(channel) = &mut corrections {
                corrector.code_frame(channel, frame, None)?;
            }
            if requested.contains(&(range.start + time)) {
                let points: Vec<Point> =
                    cut.welded.iter().map(|&at| scale.to_point(frame[at as usize])).collect();
                sink.push(cut.mesh.with_positions(points)?)?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
