//! A codec in any language, run as commands without a shell. `docs/own-codecs.md` is its manual.

mod command;
pub(crate) mod declaration;
mod fingerprint;
mod integer_grid;
pub(crate) mod log;
mod program;
mod rate_points;
pub(crate) mod supervisor;
mod workspace;

use std::sync::Arc;

use anyhow::{Context, Result};
use meshbench_codecs::{
    Codec, CodecError, Correspondence, Declaration, Input, Params, Part, Payload,
};
use meshbench_mesh::{FrameSink, FrameSource, Mesh, Sequence};

use crate::identity::Digest;
use crate::suite::SequenceEntry;
use crate::suite::external::{ExternalEntry, Unit};
use integer_grid::{IntegerGrid, Rounded};
use program::Program;
pub(crate) use workspace::supervise_helpers;

/// Stands in a frame's length where the frame is empty. Few programs accept such a mesh.
const EMPTY_FRAME: [u8; 4] = [255; 4];

/// Puts what the commands give into one payload.
#[derive(Clone)]
pub(crate) struct ExternalCodec {
    program: Arc<Program>,
    /// The value of `{sequence}`.
    sequence: String,
    /// Whether its decoder is to give textures back.
    has_textures: bool,
}

impl ExternalCodec {
    pub fn new(entry: &ExternalEntry) -> Result<Self> {
        Ok(Self {
            program: Arc::new(Program::new(entry)?),
            sequence: String::new(),
            has_textures: false,
        })
    }

    pub fn on(&self, sequence: &SequenceEntry) -> Self {
        let has_textures = sequence.has_textures() && self.program.declaration.has_own_appearance;
        Self { sequence: sequence.name().into(), has_textures, ..self.clone() }
    }

    /// Changes whenever the commands for this setting, or the files that they name, do.
    pub fn fingerprint(&self, params: &Params, is_searched: bool) -> Result<Digest> {
        self.program.fingerprint(params, &self.sequence, is_searched)
    }

    fn encode_all(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let ExternalEntry { per, grid_bits, .. } = self.program.entry;
        let grid = grid_bits.map(|bits| IntegerGrid::around(&input.survey.bounds, bits));
        payload.put(Part::Side, &grid.map(IntegerGrid::to_bytes).unwrap_or_default());
        let frames = Rounded(input.frames, grid);
        let settings = self.program.settings(params, &self.sequence);
        let mut maps = Vec::new();
        if per == Unit::Sequence {
            let (bytes, map) = self.program.run_encoder(&frames, &settings)?;
            payload.put(Part::Geometry, &bytes);
            maps.push(map);
        }
        for index in (0..input.survey.frames).filter(|_| per == Unit::Frame) {
            let frame = frames.frame(index)?;
            if frame.is_empty() {
                payload.put(Part::Side, &EMPTY_FRAME);
                continue;
            }
            let (bytes, map) =
                self.program.run_encoder(&Sequence::from_iter([frame]), &settings)?;
            payload.put(Part::Side, &u32::try_from(bytes.len())?.to_le_bytes());
            payload.put(Part::Geometry, &bytes);
            maps.push(map);
            maps.dedup();
        }
        payload.correspondence = match <[_; 1]>::try_from(maps) {
            Ok([map]) => map.map_or(Correspondence::Kept, Correspondence::Renumbered),
            Err(_) => Correspondence::Lost("the vertex map differs between frames".into()),
        };
        Ok(payload)
    }

    fn decode_all(
        &self,
        mut payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        let ExternalEntry { per, grid_bits, .. } = self.program.entry;
        let grid = grid_bits.map(|_| IntegerGrid::take_from(&mut payload)).transpose()?;
        let sink = &mut |frame: Mesh| match grid {
            Some(grid) => sink.push(grid.restore(&frame)?),
            None => sink.push(frame),
        };
        if per == Unit::Sequence {
            return self.program.run_decoder(payload, frames, self.has_textures, sink);
        }
        (0..frames).try_for_each(|_| {
            if let Some(rest) = payload.strip_prefix(&EMPTY_FRAME) {
                payload = rest;
                return Ok(sink.push(Mesh::empty())?);
            }
            let bytes = payload.split_first_chunk().and_then(|(length, rest)| {
                rest.split_at_checked(u32::from_le_bytes(*length) as usize)
            });
            let (bytes, rest) = bytes.context("the stream is truncated")?;
            payload = rest;
            self.program.run_decoder(bytes, 1, self.has_textures, sink)
        })
    }
}

impl Codec for ExternalCodec {
    fn declaration(&self) -> Declaration {
        self.program.declaration.clone()
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError> {
        self.encode_all(input, params).map_err(|error| CodecError::Failed(format!("{error:#}")))
    }

    fn decode(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError> {
        self.decode_all(payload, frames, sink)
            .map_err(|error| CodecError::Failed(format!("{error:#}")))
    }
}
