//! Pairing each decoded frame with its original. This undoes an encoder's renumbering, and holds the codec to its word.

use meshbench_codecs::{Codec, Correspondence, Reordering};
use meshbench_mesh::{FrameError, FrameSource, Mesh, same_triangles};

/// A decoded frame, in the original's vertex order where that is known.
pub(super) struct Verified {
    pub index: usize,
    pub original: Mesh,
    pub decoded: Mesh,
}

pub(super) struct Verifier<'a> {
    originals: &'a dyn FrameSource,
    /// The index of the frame that the decoder gives next.
    next: usize,
    reordering: Option<Reordering>,
    /// Whether the very triangles must come back, as they must under a vertex map.
    is_promised: bool,
    /// The last pair that passed. Frames with the same triangles need no second look.
    passed: Option<[Mesh; 2]>,
}

impl<'a> Verifier<'a> {
    pub fn new(
        codec: &dyn Codec,
        correspondence: &Correspondence,
        originals: &'a dyn FrameSource,
    ) -> Self {
        let reordering = match correspondence {
            Correspondence::Renumbered(indices) => Some(Reordering::new(indices.clone())),
            _ => None,
        };
        let is_promised = reordering.is_some() || codec.declaration().lossless_connectivity;
        Self { originals, next: 0, reordering, is_promised, passed: None }
    }

    /// Takes the decoder's next frame, unless its index is not selected.
    pub fn take_if(
        &mut self,
        decoded: Mesh,
        is_selected: impl Fn(usize) -> bool,
    ) -> Result<Option<Verified>, FrameError> {
        if is_selected(self.next) {
            return self.take(decoded).map(Some);
        }
        self.next += 1;
        Ok(None)
    }

    /// Takes the decoder's next frame.
    pub fn take(&mut self, decoded: Mesh) -> Result<Verified, FrameError> {
        let index = self.next;
        self.next += 1;
        let original = self.originals.frame(index)?;
        if original.has_appearance() && !decoded.has_appearance() && !decoded.is_empty() {
            return Err(FrameError::new(format!(
                "frame {index} came back without its textures or colours; \
                 a codec for geometry alone can leave them to meshbench with `shared_textures`"
            )));
        }
        let decoded = self.restore(index, &original, decoded)?;
        Ok(Verified { index, original, decoded })
    }

    fn restore(
        &mut self,
        index: usize,
        original: &Mesh,
        mut decoded: Mesh,
    ) -> Result<Mesh, FrameError> {
        if let Some(reordering) = &mut self.reordering {
            decoded = reordering.apply(&decoded).map_err(FrameError::new)?;
        }
        let is_as_before =
            |[a, b]: &[Mesh; 2]| original.has_connectivity_of(a) && decoded.has_connectivity_of(b);
        if !self.is_promised || self.passed.as_ref().is_some_and(is_as_before) {
            return Ok(decoded);
        }
        if original.positions().len() != decoded.positions().len()
            || !same_triangles(original.triangles(), decoded.triangles())
        {
            return Err(FrameError::new(format!(
                "frame {index} did not come back with the original's vertices and triangles"
            )));
        }
        self.passed = Some([original.clone(), decoded.clone()]);
        Ok(decoded)
    }
}
