//! What a codec declares, takes and gives.

use meshbench_mesh::{FrameSink, FrameSource, Survey};

use crate::{CodecError, Parameter, Params};

/// A way to compress a mesh sequence.
///
/// The same input must give the same bytes on any thread count, and a payload must decode alike on
/// any CPU. Damaged payloads give an error, never a panic.
pub trait Codec: Send + Sync {
    /// Its name and parameters. Help, validation, grids and rate targeting all derive from this.
    fn declaration(&self) -> Declaration;

    /// Compresses a sequence that the declaration accepts.
    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError>;

    /// Pushes exactly `frames` frames, from the payload alone.
    fn decode(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError>;
}

/// Everything that is known of a codec without running it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Declaration {
    /// The name in SPECs, results and streams.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    /// The version of its payload.
    pub version: u32,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The parameter that trades rate for quality.
    pub knob: Option<String>,
    /// Whether it takes only sequences with one connectivity.
    pub needs_fixed_connectivity: bool,
    /// Whether it promises to return every vertex and triangle of any sequence that it takes.
    pub lossless_connectivity: bool,
}

impl Declaration {
    /// A codec for one connectivity, which it keeps; at version 1, and so far without parameters.
    pub fn new(name: &str, summary: &str) -> Self {
        Self {
            name: name.into(),
            summary: summary.into(),
            version: 1,
            parameters: Vec::new(),
            knob: None,
            needs_fixed_connectivity: true,
            lossless_connectivity: true,
        }
    }

    /// Adds a parameter.
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Adds the number that trades rate for quality. Rate must rise or fall steadily with it.
    pub fn with_knob(mut self, parameter: Parameter) -> Self {
        self.knob = Some(parameter.name.clone());
        self.with(parameter)
    }

    /// Takes any sequence, and makes no promise about the connectivity that comes back.
    pub fn for_any_connectivity(mut self) -> Self {
        (self.needs_fixed_connectivity, self.lossless_connectivity) = (false, false);
        self
    }

    /// The knob's declaration.
    pub fn knob(&self) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| Some(&parameter.name) == self.knob.as_ref())
    }

    /// Fails with [`CodecError::Unsupported`] if the codec cannot take this sequence.
    pub fn check_accepts(&self, survey: &Survey) -> Result<(), CodecError> {
        if self.needs_fixed_connectivity && !survey.fixed_connectivity {
            let name = &self.name;
            return Err(CodecError::Unsupported(format!(
                "{name} needs one connectivity for all frames"
            )));
        }
        Ok(())
    }
}

/// A sequence to encode. One input can serve many encodes, on many threads.
#[non_exhaustive]
pub struct Input<'a> {
    /// The frames, to be read as they are needed.
    pub frames: &'a dyn FrameSource,
    /// Its counts and sizes.
    pub survey: Survey,
}

impl<'a> Input<'a> {
    /// Surveys the frames.
    pub fn new(frames: &'a dyn FrameSource) -> Result<Self, CodecError> {
        Ok(Self { frames, survey: Survey::of(frames)? })
    }
}

/// What bytes are spent on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// Triangles, and the vertex order where it is kept.
    Connectivity,
    /// Headers, bases, cluster maps, transforms and the like.
    Side,
    /// Positions, residuals or coefficients; also whatever a codec cannot tell apart.
    Geometry,
}

/// How decoded vertices relate to the original ones.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correspondence {
    /// They keep their indices.
    #[default]
    Kept,
    /// Decoded vertex `i` is the original vertex with the `i`th of these indices.
    Renumbered(Vec<u32>),
    /// There is none, for this reason.
    Lost(String),
}

/// A codec's bytes, counted by part.
#[derive(Debug, Clone, Default)]
pub struct Payload {
    pub(crate) bytes: Vec<u8>,
    pub(crate) by_part: [usize; 3],
    /// Handed to the harness beside the bytes. It is counted only if the order is to be kept.
    pub correspondence: Correspondence,
}

impl Payload {
    /// Appends bytes.
    pub fn put(&mut self, part: Part, bytes: &[u8]) {
        self.by_part[part as usize] += bytes.len();
        self.bytes.extend_from_slice(bytes);
    }
}
