//! The codec trait, and what a codec declares.

use std::ops::{Range, RangeInclusive};

use meshbench_mesh::{FrameError, FrameSink, Mesh, Survey};

use crate::{AppearanceStage, CodecError, Input, Memory, Parameter, Params, Payload, Workload};

/// The bytes a vertex of a few frames and their adjacency.
const FEW_FRAMES: f64 = 200.0;

/// A way to compress a mesh sequence.
///
/// The same input must give the same bytes on any thread count, and a payload must decode alike on
/// any CPU. Damaged payloads give an error, never a panic.
pub trait Codec: Send + Sync {
    /// Its name and parameters. Help, validation, grids and rate targeting all derive from this.
    fn declaration(&self) -> Declaration;

    /// For a codec named after other people's work: what these settings add to that work, if anything.
    /// Reports mark such a curve as ours.
    fn improvements(&self, params: &Params) -> Option<&'static str> {
        let _ = params;
        None
    }

    /// What it will need, so that a job starts only when that is free. By default it is a few frames.
    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let _ = params;
        workload.per_vertex([FEW_FRAMES; 2], 0.0)
    }

    /// Compresses a sequence that the declaration accepts.
    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError>;

    /// Like [`Codec::encode`], when the vertex order is to be kept. A codec with no way of its own to store
    /// the order leaves that to the container.
    fn encode_in_order(&self, input: &Input, params: &Params) -> Result<Payload, CodecError> {
        self.encode(input, params)
    }

    /// For a codec that has its own coding of texture coordinates and vertex colours. Its decoder gives atlases
    /// whose images the container replaces.
    #[doc(hidden)]
    fn encode_with_attributes(
        &self,
        input: &Input,
        params: &Params,
        stage: &mut AppearanceStage,
    ) -> Option<Result<Payload, CodecError>> {
        let _ = (input, params, stage);
        None
    }

    /// For a codec that hands the stage images of its own: the most texels that one of them has.
    #[doc(hidden)]
    fn painted_texels(&self, workload: Workload) -> Option<usize> {
        let _ = workload;
        None
    }

    /// Pushes exactly `frames` frames, from the payload alone.
    fn decode(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError>;

    /// Pushes only the `requested` ones of its `frames` frames. By default it decodes from the start, drops the
    /// frames before them, and stops after them.
    fn decode_frames(
        &self,
        payload: &[u8],
        frames: usize,
        requested: Range<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError> {
        let mut index = 0;
        let mut is_done = false;
        let result = self.decode(payload, frames, &mut |frame: Mesh| {
            if requested.contains(&index) {
                sink.push(frame)?;
            }
            index += 1;
            is_done = index >= requested.end;
            if is_done { Err(FrameError::new("no more frames are wanted")) } else { Ok(()) }
        });
        if is_done { Ok(()) } else { result }
    }

    /// For a progressive codec: pushes all frames, coarsely, from a payload that may be cut short,
    /// using at most `layers` layers of it.
    fn decode_partial(
        &self,
        payload: &[u8],
        frames: usize,
        layers: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<Partial, CodecError> {
        let _ = (payload, frames, layers, sink);
        Err(CodecError::Usage(format!(
            "{} is not progressive: its streams decode only whole",
            self.declaration().name
        )))
    }
}

/// What a partial decode had to go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Partial {
    /// The bytes that it used.
    pub bytes: usize,
    /// How many leading frames had any data. The rest repeat the last of those.
    pub frames: usize,
}

/// Everything that is known of a codec without running it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Declaration {
    /// The name in SPECs, results and streams.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    /// The latest version of its payload.
    pub version: u32,
    /// The earliest version that it still decodes, if that is not the latest.
    pub(crate) earliest_version: Option<u32>,
    /// Raised when the same settings start to give other bytes. Between two revisions, a regression
    /// check compares curves and not single points.
    pub revision: u32,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The parameter that trades rate for quality.
    pub knob: Option<String>,
    /// Whether it takes only sequences with one connectivity.
    pub needs_fixed_connectivity: bool,
    /// Whether it promises to return every vertex and triangle of any sequence that it takes.
    pub lossless_connectivity: bool,
    /// Whether it keeps only the surface, so that it never has a KG error.
    pub remeshes: bool,
    /// Whether it implements [`Codec::decode_partial`].
    pub is_progressive: bool,
    /// Whether it is given the frames' textures and colours, and gives them back. Otherwise it gets bare frames.
    pub has_own_appearance: bool,
}

impl Declaration {
    /// A codec for one connectivity, which it keeps; at version 1, and so far without parameters.
    pub fn new(name: &str, summary: &str) -> Self {
        Self {
            name: name.into(),
            summary: summary.into(),
            version: 1,
            earliest_version: None,
            revision: 1,
            parameters: Vec::new(),
            knob: None,
            needs_fixed_connectivity: true,
            lossless_connectivity: true,
            remeshes: false,
            is_progressive: false,
            has_own_appearance: false,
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

    /// Takes any sequence, and gives back other vertices.
    pub fn remeshing(self) -> Self {
        Self { remeshes: true, ..self.for_any_connectivity() }
    }

    /// Codes textures and colours itself, in place of the shared stages.
    pub fn with_own_appearance(self) -> Self {
        Self { has_own_appearance: true, ..self }
    }

    /// Has later versions of its payload, which mark themselves, so that one decoder reads them all.
    /// An encoder names the earliest version that can hold what it wrote.
    pub(crate) fn up_to_version(self, version: u32) -> Self {
        Self { version, earliest_version: Some(1), ..self }
    }

    pub(crate) fn versions(&self) -> RangeInclusive<u32> {
        self.earliest_version.unwrap_or(self.version)..=self.version
    }

    /// The knob's declaration.
    pub fn knob(&self) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| Some(&parameter.name) == self.knob.as_ref())
    }

    /// Fails with [`CodecError::Unsupported`] if the codec cannot take this sequence.
    pub fn check_accepts(&self, survey: &Survey) -> Result<(), CodecError> {
        if self.needs_fixed_connectivity && !survey.fixed_connectivity {
            let change = survey.first_change.as_deref().unwrap_or("they differ");
            return Err(CodecError::Unsupported(format!(
                "the codec needs one connectivity for all frames, but {change}"
            )));
        }
        Ok(())
    }
}
