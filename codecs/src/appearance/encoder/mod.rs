//! What only the encoder of an appearance does.

mod attributes;
mod balance;
mod fill;
mod images;
mod stage;

pub(crate) use fill::Mask;
pub use stage::AppearanceStage;
pub(crate) use stage::Precision;

use std::ops::Range;
use std::sync::Arc;

use meshbench_mesh::FrameSink;

use super::tools::coder::{Coder, HIGHEST_QP};
use super::tools::ffmpeg;
use crate::error::Result;
use crate::parameter::APPEARANCE_PARAMETERS;
use crate::{
    Codec, Declaration, Input, Memory, Parameter, Params, Partial, Payload, Value, Workload,
};
use attributes::{Geometry, cannot_carry};
use balance::{COLOUR_BITS, COORDINATE_BITS};

/// The bytes that coding coordinates takes for each triangle, and the bits of the stream for each vertex and frame.
const TRIANGLE_BYTES: u64 = 300;
const ATTRIBUTE_BITS: u64 = 24;

/// The bytes for each texel of a frame: here, to encode and to decode.
const TEXEL_BYTES: [u64; 2] = [26, 9];

/// By [`Coder`]: what ffmpeg takes for each texel of a frame as it encodes, and the stream's bits for each texel.
const VIDEO_TEXEL_BYTES: [u64; 5] = [175, 220, 270, 0, 0];
const STREAM_BITS: [u64; 5] = [1, 1, 1, 3, 16];

/// What ffmpeg takes for each texel as it decodes, and in any case.
const VIDEO_DECODING_BYTES: u64 = 30;
const FFMPEG_BYTES: u64 = 100 << 20;

/// What a codec that paints its own images takes for each texel, and how sparsely it uses the most that it states.
const PAINTING_BYTES: u64 = 36;
const PAINTED_TEXELS_A_USED_ONE: u64 = 2;

/// A codec together with the shared stages.
pub(crate) struct WithAppearance(pub Arc<dyn Codec>);

fn parameters() -> [Parameter; 5] {
    let [texture, qp, scale, coordinates, colours] = APPEARANCE_PARAMETERS;
    let help = "how images are coded; by default the first of these that is installed";
    let mut coder = Parameter::choice(texture, &Coder::NAMES, help);
    let installed = Coder::ALL.into_iter().find(|&coder| ffmpeg::can_encode(coder));
    coder.grid = Vec::from_iter(installed.map(|coder| Value::Word(coder.name().into())));
    let following = |name: &str, most: f64, help: &str| {
        Parameter::real(name, 0.0, [0.0, most], &format!("{help}; 0 follows the knob"))
            .added_later()
    };
    [
        coder,
        following(qp, HIGHEST_QP, "the images' coarseness, as x265's rate factor"),
        Parameter::real(scale, 1.0, [0.01, 1.0], "share of an image's width and height to keep")
            .added_later(),
        following(coordinates, COORDINATE_BITS[1], "bits of a texture coordinate"),
        following(colours, COLOUR_BITS[1], "bits of each channel of a vertex colour"),
    ]
}

impl WithAppearance {
    fn encode_with(&self, input: &Input, params: &Params, keep_order: bool) -> Result<Payload> {
        let codec = &*self.0;
        let encode = if keep_order { Codec::encode_in_order } else { Codec::encode };
        if input.survey.appearance.is_empty() {
            return encode(codec, input, params);
        }
        let mut stage = AppearanceStage::new(input, params)?;
        if let Some(payload) = codec.encode_with_attributes(input, params, &mut stage) {
            let mut payload = payload?;
            payload.appearance = Some(stage.finish(input, None)?.into());
            return Ok(payload);
        }
        if codec.declaration().remeshes {
            return Err(cannot_carry(codec, "it remeshes"));
        }
        let mut payload = input.with_bare_frames(|bare| encode(codec, bare, params))?;
        let geometry = Geometry { codec, input, payload: &payload };
        let (error, frames_a_record) = geometry.study()?;
        let mut records = Payload::default();
        geometry.write_records(stage.settle(error, frames_a_record), &mut records)?;
        payload.appearance = Some(stage.finish(input, Some(records))?.into());
        Ok(payload)
    }
}

impl Codec for WithAppearance {
    fn declaration(&self) -> Declaration {
        parameters().into_iter().fold(self.0.declaration().with_own_appearance(), Declaration::with)
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        self.0.improvements(params)
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let own = self.0.memory(workload, params);
        if workload.appearance.is_empty() {
            return own;
        }
        let coder = stage::coder_of(params);
        let painted = self.0.painted_texels(workload).map(|texels| texels as u64);
        let texels = painted.unwrap_or(workload.appearance.most_texels as u64);
        let total_texels = match painted {
            Some(texels) => texels * workload.frames as u64 / PAINTED_TEXELS_A_USED_ONE,
            None => workload.appearance.total_texels,
        };
        let attributes = TRIANGLE_BYTES * workload.triangles as u64;
        let [encoding, decoding] =
            [VIDEO_TEXEL_BYTES[coder as usize], VIDEO_DECODING_BYTES].map(|bytes| {
                if coder.is_video() && texels > 0 { FFMPEG_BYTES + bytes * texels } else { 0 }
            });
        // Painting is over before ffmpeg starts.
        let encoding = encoding.max(PAINTING_BYTES * painted.unwrap_or(0));
        let bits = ATTRIBUTE_BITS * (workload.vertices * workload.frames) as u64
            + STREAM_BITS[coder as usize] * total_texels;
        // The encoder holds the appearance twice while it joins its parts.
        Memory {
            encoding: own.encoding.max(own.decoding)
                + attributes
                + TEXEL_BYTES[0] * texels
                + encoding
                + bits / 8,
            decoding: own.decoding + attributes + TEXEL_BYTES[1] * texels + decoding,
            stream: own.stream + bits / 8,
        }
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        self.encode_with(input, params, false)
    }

    fn encode_in_order(&self, input: &Input, params: &Params) -> Result<Payload> {
        self.encode_with(input, params, true)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        self.0.decode(payload, frames, sink)
    }

    fn decode_frames(
        &self,
        payload: &[u8],
        frames: usize,
        requested: Range<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        self.0.decode_frames(payload, frames, requested, sink)
    }

    fn decode_partial(
        &self,
        payload: &[u8],
        frames: usize,
        layers: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<Partial> {
        self.0.decode_partial(payload, frames, layers, sink)
    }
}
