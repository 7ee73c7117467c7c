//! The wrapper around every codec's payload. `docs/formats.md` gives its layout.

use std::ops::Range;

use meshbench_mesh::{FrameError, FrameSink, Mesh, Playback};

use crate::appearance::{Dresser, Header};
use crate::error::{Result, ensure};
use crate::payload::PARTS;
use crate::tools::bytes::Reader;
use crate::{
    Codec, CodecError, Correspondence, Evidence, Input, Params, Part, Partial, Payload, Reordering,
    order, playback,
};

const MAGIC: &[u8; 4] = b"MBSQ";

/// Version 2 adds the playback, and version 3 the appearance too. A stream has the earliest version that holds it,
/// which older programs read.
const FORMAT_VERSION: u8 = 3;
const WITH_PLAYBACK: u8 = 2;
const WITH_APPEARANCE: u8 = 3;
const MOST_FRAMES: usize = 1 << 24;

/// A whole stream, and what the harness may know beside it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Encoded {
    /// The stream. Its length is the rate.
    pub bytes: Vec<u8>,
    /// How the vertices that it decodes to relate to the original ones.
    pub correspondence: Correspondence,
    /// What the encoder offers to reports.
    pub evidence: Vec<Evidence>,
    by_part: [usize; PARTS],
}

impl Encoded {
    /// For a stream that was stored with the bits of its parts, in the order of [`Part`].
    #[doc(hidden)]
    pub fn restored<const N: usize>(bytes: Vec<u8>, bits: [u64; N]) -> Self {
        let by_part =
            std::array::from_fn(|part| bits.get(part).map_or(0, |bits| (bits / 8) as usize));
        Self { bytes, correspondence: Correspondence::Kept, evidence: Vec::new(), by_part }
    }

    /// The bits spent on one part. The container counts as side information.
    pub fn bits(&self, part: Part) -> u64 {
        8 * self.by_part[part as usize] as u64
    }
}

/// Runs an encoder and wraps its payload. With `keep_order`, a new vertex order is coded and counted.
pub fn encode(
    codec: &dyn Codec,
    params: &Params,
    input: &Input,
    keep_order: bool,
) -> Result<Encoded> {
    let declaration = codec.declaration();
    declaration.check_accepts(&input.survey)?;
    let encode = |input: &Input| match keep_order {
        true => codec.encode_in_order(input, params),
        false => codec.encode(input, params),
    };
    let Payload { mut bytes, by_part, version, mut correspondence, evidence, appearance, .. } =
        if declaration.has_own_appearance {
            encode(input)?
        } else {
            input.with_bare_frames(encode)?
        };
    let mut order = Vec::new();
    if keep_order && let Correspondence::Renumbered(original_indices) = &correspondence {
        order = order::encode(original_indices);
        correspondence = Correspondence::Kept;
    }

    let mut fields = Payload::default();
    fields.put_section(Part::Side, declaration.name.as_bytes());
    fields.put_count(version.unwrap_or(*declaration.versions().start()) as usize);
    fields.put_count(input.survey.frames);
    let format = match appearance {
        Some(_) => WITH_APPEARANCE,
        None if input.playback != Playback::default() => WITH_PLAYBACK,
        None => 1,
    };
    if format >= WITH_PLAYBACK {
        playback::put(input.playback, &mut fields);
    }
    fields.put_section(Part::Connectivity, &order);
    if let Some(appearance) = appearance {
        fields.put_nested(&appearance);
    }
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&fields.bytes);
    checksum.update(&bytes);

    let mut header = Payload::default();
    header.put(Part::Side, MAGIC);
    header.put(Part::Side, &[format]);
    header.put_count(fields.bytes.len() + bytes.len());
    header.put(Part::Side, &checksum.finalize().to_le_bytes());
    let by_part =
        std::array::from_fn(|part| header.by_part[part] + fields.by_part[part] + by_part[part]);
    // In place, so that a long stream is never held twice.
    bytes.splice(0..0, header.bytes.into_iter().chain(fields.bytes));
    Ok(Encoded { bytes, correspondence, evidence, by_part })
}

/// A stream whose container has been read and checked.
#[derive(Debug, Clone)]
pub struct Stream<'a> {
    codec: String,
    version: usize,
    frames: usize,
    playback: Playback,
    order: &'a [u8],
    appearance: Option<&'a [u8]>,
    header_bytes: usize,
    payload: &'a [u8],
}

impl<'a> Stream<'a> {
    /// Checks the magic, the version, the length and the checksum.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        Self::parse(bytes, false)
    }

    /// Opens the start of a stream, for [`Stream::decode_partial`]. Only a whole one has a checksum to check.
    pub fn open_prefix(bytes: &'a [u8]) -> Result<Self> {
        Self::parse(bytes, true)
    }

    fn parse(bytes: &'a [u8], may_be_cut: bool) -> Result<Self> {
        let bad = |cause: String| Err(CodecError::BadStream(cause));
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return bad("this is not a meshbench stream".into());
        }
        let mut reader = Reader::new(bytes);
        let format = reader.take(MAGIC.len() + 1)?[MAGIC.len()];
        if !(1..=FORMAT_VERSION).contains(&format) {
            return bad(format!(
                "the stream has format version {format}, and this program reads up to version {FORMAT_VERSION}"
            ));
        }
        let length = reader.count(usize::MAX)?;
        let checksum = u32::from_le_bytes(reader.array()?);
        let found = reader.rest().len();
        if found < length && !may_be_cut {
            return bad(format!("the stream is truncated: {} bytes are missing", length - found));
        }
        ensure(found <= length, "other bytes follow its end")?;
        ensure(
            found < length || crc32fast::hash(reader.rest()) == checksum,
            "its checksum is wrong",
        )?;
        let codec = String::from_utf8_lossy(reader.section()?).into_owned();
        let version = reader.count(usize::MAX)?;
        let frames = reader.count(MOST_FRAMES)?;
        ensure(frames > 0, "it has no frames")?;
        let playback = (format >= WITH_PLAYBACK).then(|| playback::read(&mut reader));
        let playback = playback.transpose()?.unwrap_or_default();
        let order = reader.section()?;
        let appearance = (format >= WITH_APPEARANCE).then(|| reader.section()).transpose()?;
        let payload = reader.rest();
        Ok(Self {
            codec,
            version,
            frames,
            playback,
            order,
            appearance,
            header_bytes: bytes.len() - payload.len(),
            payload,
        })
    }

    /// The name of the codec that wrote it.
    pub fn codec(&self) -> &str {
        &self.codec
    }

    /// How many frames it holds.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The frame rate, axes and units of the sequence, as far as they were known.
    pub fn playback(&self) -> Playback {
        self.playback
    }

    /// Whether the shared stages coded textures or colours in it.
    pub fn has_appearance(&self) -> bool {
        self.appearance.is_some()
    }

    /// If they coded images: the value of `texture`, and the QP unless that is lossless.
    #[doc(hidden)]
    pub fn image_coding(&self) -> Option<(&'static str, Option<f64>)> {
        let Header { coder, qp } = Header::read(&mut Reader::new(self.appearance?)).ok()?;
        coder.map(|coder| (coder.name(), (!coder.is_lossless()).then_some(qp)))
    }

    /// The codec's own bytes.
    pub fn payload(&self) -> &'a [u8] {
        self.payload
    }

    /// Decodes every frame, in the original vertex order if the stream holds that.
    pub fn decode(&self, codec: &dyn Codec, sink: &mut dyn FrameSink) -> Result<()> {
        self.run(codec, 0..self.frames, sink, |sink| codec.decode(self.payload, self.frames, sink))
    }

    /// Decodes some of the frames. A codec that can seek skips the blocks that hold none of them.
    pub fn decode_frames(
        &self,
        codec: &dyn Codec,
        requested: Range<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        if requested.is_empty() || requested.end > self.frames {
            return Err(CodecError::Usage(format!(
                "frames {requested:?} are not among the stream's {}",
                self.frames
            )));
        }
        self.run(codec, requested.clone(), sink, |sink| {
            codec.decode_frames(self.payload, self.frames, requested, sink)
        })
    }

    /// Decodes a coarser sequence from the bytes at hand, and from at most `layers` layers.
    pub fn decode_partial(
        &self,
        codec: &dyn Codec,
        layers: Option<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<Partial> {
        let layers = layers.unwrap_or(usize::MAX);
        let used = self.run(codec, 0..self.frames, sink, |sink| {
            codec.decode_partial(self.payload, self.frames, layers, sink)
        })?;
        Ok(Partial { bytes: self.header_bytes + used.bytes, ..used })
    }

    /// Ready for the frame with this index.
    fn dresser(&self, codec: &dyn Codec, first: usize) -> Result<Option<Dresser<'a>>> {
        let Some(bytes) = self.appearance else { return Ok(None) };
        let mut dresser = Dresser::read(bytes, self.frames)?;
        dresser.seek(first, |index| {
            let mut found = Mesh::empty();
            codec.decode_frames(
                self.payload,
                self.frames,
                index..index + 1,
                &mut |frame: Mesh| {
                    found = frame;
                    Ok(())
                },
            )?;
            Ok(found)
        })?;
        Ok(Some(dresser))
    }

    fn run<T>(
        &self,
        codec: &dyn Codec,
        requested: Range<usize>,
        sink: &mut dyn FrameSink,
        decode: impl FnOnce(&mut dyn FrameSink) -> Result<T>,
    ) -> Result<T> {
        let declaration = codec.declaration();
        let is_known = declaration.versions().any(|version| version as usize == self.version);
        if declaration.name != self.codec || !is_known {
            return Err(CodecError::BadStream(format!(
                "the stream needs version {} of {}, but this is version {} of {}",
                self.version, self.codec, declaration.version, declaration.name
            )));
        }
        let mut reordering = (!self.order.is_empty())
            .then(|| order::decode(self.order).map(Reordering::new))
            .transpose()?;
        let mut dresser = self.dresser(codec, requested.start)?;
        let expected = requested.len();
        let mut pushed = 0;
        // A sink can only fail as a frame does, so what kind of error the appearance gave is kept beside it.
        let mut fault = None;
        let mut deliver = |mut frame: Mesh| {
            if let Some(dresser) = &mut dresser {
                let dressed = dresser.dress(requested.start + pushed, frame);
                frame =
                    dressed.map_err(|error| FrameError::new(fault.insert(error).to_string()))?;
            }
            pushed += 1;
            match &mut reordering {
                Some(reordering) => sink.push(reordering.apply(&frame).map_err(FrameError::new)?),
                None => sink.push(frame),
            }
        };
        let result = decode(&mut deliver);
        let result = fault.map_or(result, Err)?;
        if pushed != expected {
            return Err(CodecError::Failed(format!(
                "the decoder gave {pushed} frames in place of {expected}"
            )));
        }
        Ok(result)
    }
}
