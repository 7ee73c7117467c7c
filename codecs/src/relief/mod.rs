//! Our own codec for scans, which keeps the surface and not the vertices. `docs/streams/relief.md`
//! specifies its stream.
//!
//! a coarse base: fresh, or moved on from the last frame and patched → Loop subdivision with creases → offsets along
//! the normals of each level, chosen by error and bits → mends of the worst points → arithmetic coding
//!
//! With textures: an atlas derived from the decoded base → the scan's colours painted there → the shared video stage
//!
//! A constant with no other source beside it was tuned for rate and error on basketball, mitch, card and stretches of liam.
//! Those of creases, facets and borders were tuned on short stretches of a prism and a flag, and on turned and milled shapes.
//! All under `stream` and `tools` that a decoder reads are part of the format.

mod encoder;
mod stream;
mod tools;

use std::ops::Range;

use meshbench_mesh::FrameSink;

use crate::error::Result;
use crate::tools::layout::blocks;
use crate::tools::parallel::in_order;
use crate::tools::scale::{Scale, step_parameter};
use crate::{
    AppearanceStage, Codec, Correspondence, Declaration, Input, Memory, Parameter, Params, Payload,
    Workload,
};
use encoder::ablation::TOOLS;
use encoder::texture;
use stream::{LONGEST_GROUP, MARK};

/// D1 from under 68 dB to over 80 dB on the catalogue's scans.
const STEPS: [f64; 7] = [0.0024, 0.0017, 0.0012, 0.0009, 0.00065, 0.0005, 0.00035];

/// The bytes a vertex, to encode and to decode, and the bits a vertex and frame that its stream is allowed for.
const BYTES: [f64; 2] = [4500.0, 800.0];
const MOST_BITS: f64 = 8.0;

/// With a texture, the decoder takes so many more bytes a vertex.
const ATLAS_BYTES: u64 = 1000;

/// A small mesh is subdivided to as many vertices as a mesh of this many.
const FEWEST_VERTICES: usize = 3000;

pub(crate) struct Relief;

impl Codec for Relief {
    fn declaration(&self) -> Declaration {
        let summary =
            "ours, for scans: a tracked subdivision surface with offsets along its normals";
        let group = "most frames that depend on each other; 1 codes each frame alone";
        let declaration = Declaration::new("relief", summary)
            .remeshing()
            .up_to_version(2)
            .with_knob(step_parameter(0.001, &STEPS))
            .with(Parameter::whole("group", 32, [1, LONGEST_GROUP], group))
            .with(Parameter::choice(
                "without",
                &TOOLS.map(|(name, _)| name),
                "for study: a tool to switch off",
            ));
        Declaration { revision: 2, ..declaration }
    }

    fn memory(&self, workload: Workload, _: &Params) -> Memory {
        let vertices = workload.vertices.max(FEWEST_VERTICES);
        let mut memory = Workload { vertices, ..workload }.per_vertex(BYTES, MOST_BITS);
        if !workload.appearance.is_empty() {
            memory.decoding += ATLAS_BYTES * vertices as u64;
        }
        memory
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode_groups(input, params, None)
    }

    fn encode_with_attributes(
        &self,
        input: &Input,
        params: &Params,
        stage: &mut AppearanceStage,
    ) -> Option<Result<Payload>> {
        Some(encode_groups(input, params, Some(stage)))
    }

    fn painted_texels(&self, workload: Workload) -> Option<usize> {
        Some(texture::most_texels(workload))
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

/// With a stage, its groups have a texture.
fn encode_groups(
    input: &Input,
    params: &Params,
    mut stage: Option<&mut AppearanceStage>,
) -> Result<Payload> {
    let mut payload = Payload::default();
    let scale = Scale::write(&mut payload, &input.survey, params.real("step"))?;
    payload.version = Some(2);
    payload.put_count(MARK);
    payload.put_count(params.whole("group"));
    let (_, without) = TOOLS[params.position("without", &TOOLS.map(|(name, _)| name))];
    let groups = blocks(input.survey.frames, params.whole("group")).map(Ok);
    let encode = |range: Range<usize>| {
        Ok((encoder::encode_group(input, scale, range.clone(), without)?, range))
    };
    in_order(groups, encode, |(geometry, range)| {
        payload.append(&geometry);
        let canvas = match &mut stage {
            Some(stage) => texture::paint_group(input, scale, range, &geometry, without, stage)?,
            None => Payload::default(),
        };
        payload.put_nested(&canvas);
        Ok(())
    })?;
    payload.correspondence =
        Correspondence::Lost("relief keeps the surface, and not the vertices".into());
    Ok(payload)
}
