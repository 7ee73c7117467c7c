//! What an encoder gives back.

use meshbench_mesh::{Point, Survey};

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
    /// Texture coordinates, and the image that each triangle has.
    Coordinates,
    /// Images, or vertex colours.
    Texture,
}

/// How many parts there are.
pub(crate) const PARTS: usize = 5;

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
    pub(crate) by_part: [usize; PARTS],
    /// Set where the bytes need more than the codec's earliest version.
    pub(crate) version: Option<u32>,
    /// The section that the container puts before the bytes.
    pub(crate) appearance: Option<Box<Payload>>,
    /// Where the connectivity changes and the input asks for it: each run's first frame, and its decoded vertices'
    /// original indices.
    pub(crate) frame_orders: Vec<(usize, Vec<u32>)>,
    /// Handed to the harness beside the bytes. It is counted only if the order is to be kept.
    pub correspondence: Correspondence,
    /// For reports only: never counted, and never seen by a decoder.
    pub evidence: Vec<Evidence>,
}

impl Payload {
    /// For the released codecs of changing connectivity, whose version 1 has no empty frames.
    pub(crate) fn for_frames_of(survey: &Survey) -> Self {
        Self { version: (survey.empty_frames > 0).then_some(2), ..Self::default() }
    }

    /// Appends bytes.
    pub fn put(&mut self, part: Part, bytes: &[u8]) {
        self.by_part[part as usize] += bytes.len();
        self.bytes.extend_from_slice(bytes);
    }
}

/// Something that an encoder worked out, which a report can show.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Evidence {
    /// The cluster of each original vertex.
    Clusters(Vec<u32>),
    /// A group's last frame by its number, and three poses of the original vertices: the group's key frame, that
    /// last frame, and the same once its motion has been compensated.
    #[doc(hidden)]
    Compensation(usize, [Vec<Point>; 3]),
    /// Named points, such as a solver's error by iteration.
    Trace(String, Vec<[f64; 2]>),
    /// The encoder's own estimate of the vertices' squared errors, summed over the sequence. A search for
    /// a KG error steers by it, and decodes only to confirm.
    SquaredError(f64),
}
