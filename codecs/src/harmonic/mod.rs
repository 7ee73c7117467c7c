//! Our own codec for fixed connectivity. `docs/streams/harmonic.md` specifies its stream.
//!
//! welding → regions that are still, rigid or free → a rest shape → blocks of frames → each region's
//! motion, and a trajectory PCA of what that leaves → prediction by kriging over a hierarchy of
//! vertices → rate-distortion quantisation → adaptive arithmetic coding
//!
//! A constant with no other source beside it was tuned for rate on cow, chicken, dance, samba and horse-gallop together.
//! Those that came with version 2 were tuned on cow, dance and horse-gallop. All under `stream` and `tools` that a decoder
//! reads are part of the format.

mod ablation;
mod encoder;
mod stream;
mod tools;

use std::ops::Range;

use meshbench_mesh::FrameSink;

use crate::error::Result;
use crate::tools::layout::block_parameter;
use crate::tools::scale::step_parameter;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};
use ablation::TOOLS;
use encoder::grouping;

/// The bytes of the encoder and the decoder for each vertex, and for each vertex and frame of a block.
const BYTES: [[f64; 2]; 2] = [[1400.0, 700.0], [50.0, 12.0]];

/// Likewise for each vertex of the region at hand, whose kriging weights are held.
const KRIGING_BYTES: [u64; 2] = [1600, 1500];

pub(crate) struct Harmonic;

impl Codec for Harmonic {
    fn declaration(&self) -> Declaration {
        let summary =
            "ours: still, rigid and free regions, with trajectory PCA and learnt prediction";
        let steps = [0.1, 0.04, 0.016, 0.0064, 0.0025, 0.001, 0.0004, 0.00016];
        let bound =
            "bound on every vertex's error, as a share of the first frame's diagonal; 0 is none";
        let tools = TOOLS.map(|(name, _)| name);
        let declaration = Declaration::new("harmonic", summary)
            .up_to_version(2)
            .with_knob(step_parameter(0.002, &steps))
            .with(block_parameter())
            .with(Parameter::real("max_error", 0.0, [0.0, 1.0], bound))
            .with(Parameter::choice("without", &tools, "for study: a tool to switch off"));
        Declaration { revision: 2, ..declaration }
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let mut memory = workload.per_block(params, BYTES[0], BYTES[1]);
        let in_region = workload.vertices.min(grouping::LARGEST_REGION) as u64;
        memory.encoding += KRIGING_BYTES[0] * in_region;
        memory.decoding += KRIGING_BYTES[1] * in_region;
        memory
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encoder::encode(input, params, false)
    }

    fn encode_in_order(&self, input: &Input, params: &Params) -> Result<Payload> {
        encoder::encode(input, params, true)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        self.decode_frames(payload, frames, 0..frames, sink)
    }

    fn decode_frames(
        &self,
        payload: &[u8],
        frames: usize,
        requested: Range<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        stream::decode(payload, frames, requested, sink)
    }
}
