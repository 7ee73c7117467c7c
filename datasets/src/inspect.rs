//! Reading a sequence through once, to check it and to identify it.

use meshbench_mesh::{Bounds, FrameError, FrameSource, Mesh, Survey};
use sha2::{Digest, Sha256};

/// Above this share of the diagonal, the spacing of `f32` values rivals a fine codec's step.
const COARSE_SPACING: f64 = 1e-5;

/// What is known of a sequence after every frame has been read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Inspection {
    /// Its counts and sizes.
    pub survey: Survey,
    /// SHA-256 of its content in hexadecimal, the same in any file format.
    pub digest: String,
    /// Set if its coordinates are too far from the origin for single precision.
    pub warning: Option<String>,
}

impl Inspection {
    /// Reads every frame.
    pub fn of(source: &dyn FrameSource) -> Result<Self, FrameError> {
        let mut hash = Sha256::new();
        let survey = Survey::visiting(source, |frame| add_content(&mut hash, frame))?;
        let warning = warn_of_spacing(survey.bounds, survey.size());
        Ok(Self { survey, digest: format!("{:x}", hash.finalize()), warning })
    }
}

/// A warning if a frame lies too far from the origin for single precision.
pub fn precision_warning(frame: &Mesh) -> Option<String> {
    warn_of_spacing(frame.bounds(), frame.bounds().diagonal())
}

fn warn_of_spacing(bounds: Bounds, diagonal: f64) -> Option<String> {
    let farthest = bounds.low.iter().chain(&bounds.high).fold(0.0f32, |all, c| all.max(c.abs()));
    let spacing = f64::from(farthest - farthest.next_down()) / diagonal;
    (diagonal > 0.0 && spacing > COARSE_SPACING).then(|| {
        format!(
            "coordinates reach {farthest}, so far from the origin that single precision (f32) loses detail \
             below {:.3} % of the diagonal; move the sequence nearer to the origin",
            100.0 * spacing
        )
    })
}

/// A piece at a time, so that a large frame is not held twice.
fn add_content(hash: &mut Sha256, frame: &Mesh) {
    const PIECE: usize = 1 << 14;
    fn add(hash: &mut Sha256, words: impl Iterator<Item = u32>) {
        hash.update(words.map(u32::to_le_bytes).collect::<Vec<_>>().as_flattened());
    }
    add(hash, [frame.positions().len() as u32, frame.triangles().len() as u32].into_iter());
    for piece in frame.positions().as_flattened().chunks(PIECE) {
        // Adding zero turns −0 into +0.
        add(hash, piece.iter().map(|coordinate| (coordinate + 0.0).to_bits()));
    }
    for piece in frame.triangles().as_flattened().chunks(PIECE) {
        add(hash, piece.iter().copied());
    }
}
