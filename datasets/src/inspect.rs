//! Reading a sequence through once, to check it and to identify it.

use meshbench_mesh::{Bounds, FrameError, FrameSource, Mesh, Survey, Texture};
use sha2::{Digest, Sha256};

/// Above this share of the diagonal, the spacing of `f32` values rivals a fine codec's step.
const COARSE_SPACING: f64 = 1e-5;

/// What is known of a sequence after every frame has been read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Inspection {
    /// Its counts and sizes.
    pub survey: Survey,
    /// SHA-256 of its geometry in hexadecimal, the same in any file format.
    pub digest: String,
    /// The same of its textures and colours, if any frame has them.
    pub appearance_digest: Option<String>,
    /// Set if its coordinates are too far from the origin for single precision.
    pub warning: Option<String>,
}

impl Inspection {
    /// Reads every frame, and decodes every image.
    pub fn of(source: &dyn FrameSource) -> Result<Self, FrameError> {
        let mut hash = Sha256::new();
        let mut appearance = AppearanceHash::default();
        let mut decoded = Ok(());
        let survey = Survey::visiting(source, |frame| {
            add_content(&mut hash, frame);
            if decoded.is_ok() {
                decoded = appearance.add(frame);
            }
        })?;
        decoded?;
        let appearance_digest =
            (!survey.appearance.is_empty()).then(|| format!("{:x}", appearance.hash.finalize()));
        let warning = warn_of_spacing(survey.bounds, survey.size());
        Ok(Self { survey, digest: format!("{:x}", hash.finalize()), appearance_digest, warning })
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

/// `docs/formats.md` gives what it takes in.
#[derive(Default)]
struct AppearanceHash {
    hash: Sha256,
    /// The last frame's images with their own hashes, since one image may serve every frame.
    known: Vec<(Texture, [u8; 32])>,
}

impl AppearanceHash {
    fn add(&mut self, frame: &Mesh) -> Result<(), FrameError> {
        self.hash
            .update([u8::from(frame.atlas().is_some()) + 2 * u8::from(frame.colours().is_some())]);
        self.hash.update(frame.colours().unwrap_or_default().as_flattened());
        let Some(atlas) = frame.atlas() else { return Ok(()) };
        let with_hash = |texture: &Texture| Ok((texture.clone(), self.hash_of(texture)?));
        self.known = atlas.images().iter().map(with_hash).collect::<Result<_, FrameError>>()?;
        for triangle in 0..atlas.corners().len() {
            let coordinates = atlas.coordinates_of(triangle);
            let bytes = coordinates.map(|pair| pair.map(|value| (value + 0.0).to_le_bytes()));
            self.hash.update(bytes.as_flattened().as_flattened());
            self.hash.update(self.known[atlas.image_of(triangle)].1);
        }
        Ok(())
    }

    fn hash_of(&self, texture: &Texture) -> Result<[u8; 32], FrameError> {
        if let Some((_, hash)) = self.known.iter().find(|(known, _)| known.is_clone_of(texture)) {
            return Ok(*hash);
        }
        let size = texture.size().map(|side| (side as u32).to_le_bytes());
        let hash = Sha256::new_with_prefix(size.as_flattened());
        Ok(hash.chain_update(texture.image()?.texels().as_flattened()).finalize().into())
    }
}
