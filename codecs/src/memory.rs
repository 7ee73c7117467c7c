//! How much memory a codec will need, known before it runs.
//!
//! Each codec's bytes are upper bounds on its measured peaks, and `tests/memory.rs` holds the codec to them.

use meshbench_mesh::{AppearanceSurvey, Mesh, Survey};

use crate::Params;
use crate::tools::layout::blocks;

/// The bytes for each entry of a Gram matrix, with its eigenvectors and the solver's workspace.
const GRAM_BYTES: u64 = 48;

/// The bytes for each entry of a DCT's tables, of which there are up to three in single precision.
const DCT_BYTES: u64 = 12;

/// At steps from this one up, prediction seldom needs more than so many bits a vertex.
const COARSE_STEP: f64 = 0.005;
const COARSE_BITS: f64 = 5.0;

/// For a codec that decomposes a block: the bytes of its encoder and decoder for each vertex, and for each vertex and frame.
pub(crate) const PCA_BYTES: [[f64; 2]; 2] = [[800.0, 400.0], [90.0, 45.0]];

/// The bytes a vertex of a codec that predicts each frame from the last, to encode and to decode.
pub(crate) const TWO_FRAMES_BYTES: [f64; 2] = [300.0, 280.0];

/// The bits of a grid's coordinate that prediction saves at least, and the fewest that are allowed for.
const PREDICTED_BITS: f64 = 4.0;

/// The size of a sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Workload {
    /// The vertices of its largest frame.
    pub vertices: usize,
    /// The triangles of its largest frame.
    pub triangles: usize,
    /// Its frames.
    pub frames: usize,
    /// Its textures and colours.
    pub appearance: AppearanceSurvey,
}

/// Bytes, estimated on the safe side.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Memory {
    /// What the encoder holds at most, beside its stream.
    pub encoding: u64,
    /// What the decoder holds at most, beside its stream.
    pub decoding: u64,
    /// The stream.
    pub stream: u64,
}

impl Workload {
    /// Of a sequence that has been read through.
    pub fn of(survey: &Survey) -> Self {
        Self {
            vertices: survey.most_vertices,
            triangles: survey.most_triangles,
            frames: survey.frames,
            appearance: survey.appearance,
        }
    }

    /// Of so many frames like this one.
    pub fn like(frame: &Mesh, frames: usize) -> Self {
        let (vertices, triangles) = (frame.positions().len(), frame.triangles().len());
        Self { vertices, triangles, frames, appearance: AppearanceSurvey::of(frame) }
    }

    /// The vertices of a closed mesh that takes as much room.
    fn size(self) -> f64 {
        self.vertices.max(self.triangles / 2) as f64
    }

    /// For a codec that holds these bytes a vertex, to encode and to decode, and spends these bits a
    /// vertex and frame.
    pub(crate) fn per_vertex(self, [encoding, decoding]: [f64; 2], bits: f64) -> Memory {
        const TABLES: u64 = 2 << 20;
        Memory {
            encoding: TABLES + (encoding * self.size()) as u64,
            decoding: TABLES + (decoding * self.size()) as u64,
            stream: (bits / 8.0 * self.vertices as f64 * self.frames as f64) as u64,
        }
    }

    /// For a codec that holds a `block` of frames and decomposes it: its bytes for each vertex, and
    /// for each vertex and frame of the block.
    pub(crate) fn per_block(self, params: &Params, fixed: [f64; 2], held: [f64; 2]) -> Memory {
        let longest = blocks(self.frames, params.whole("block")).map(|block| block.len()).max();
        self.decomposing(longest.unwrap_or(1), fixed, held, bits_at(params.real("step")) / 2.0)
    }

    pub(crate) fn decomposing(
        self,
        frames: usize,
        fixed: [f64; 2],
        held: [f64; 2],
        bits: f64,
    ) -> Memory {
        let mut memory =
            self.per_vertex([0, 1].map(|side| fixed[side] + held[side] * frames as f64), bits);
        // The Gram matrix and its eigenvectors, and the tables of a DCT.
        let order = (3 * frames).min(3 * self.vertices) as u64;
        let cosines = DCT_BYTES * (frames as u64).pow(2);
        memory.encoding += GRAM_BYTES * order * order + cosines;
        memory.decoding += cosines;
        memory
    }
}

/// Bits a vertex that prediction seldom needs more of, at a step that is this share of the size.
pub(crate) fn bits_at(step: f64) -> f64 {
    (3.0 * (COARSE_STEP / step).log2()).max(0.0) + COARSE_BITS
}

/// The same for a frame that is coded alone, on a grid of so many bits a coordinate.
pub(crate) fn bits_on_grid(bits: f64) -> f64 {
    3.0 * (bits - PREDICTED_BITS).max(PREDICTED_BITS)
}
