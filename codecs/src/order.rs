//! Putting renumbered vertices back, and coding the order that does so.

use meshbench_mesh::{MAX_VERTICES, Mesh};

use crate::CodecError;
use crate::error::{Result, ensure};
use crate::tools::entropy::{Channel, Decoder, Encoder, IntegerModel};

/// Moves the vertices of decoded frames back to their original indices.
pub struct Reordering {
    original_indices: Vec<u32>,
    /// A frame before and after, so that its triangles are renumbered only once.
    last: Option<(Mesh, Mesh)>,
}

impl Reordering {
    /// From the map in [`Correspondence::Renumbered`](crate::Correspondence::Renumbered).
    pub fn new(original_indices: Vec<u32>) -> Self {
        Self { original_indices, last: None }
    }

    /// Fails unless the map is a permutation of the frame's vertices.
    pub fn apply(&mut self, frame: &Mesh) -> Result<Mesh> {
        if let Some((before, after)) = &self.last
            && !frame.has_appearance()
            && frame.has_connectivity_of(before)
        {
            let mut positions = vec![[0.0; 3]; self.original_indices.len()];
            frame
                .positions()
                .iter()
                .zip(&self.original_indices)
                .for_each(|(&point, &to)| positions[to as usize] = point);
            return Ok(after.with_positions(positions)?);
        }
        let after = frame.renumbered(&self.original_indices);
        let after = after.ok_or_else(|| {
            CodecError::Failed("the vertex map is not a permutation of the decoded vertices".into())
        })?;
        self.last = Some((frame.bare(), after.bare()));
        Ok(after)
    }
}

/// Each index as its difference from the one before: files tend to number neighbours alike.
pub(crate) fn encode(original_indices: &[u32]) -> Vec<u8> {
    let mut channel = Encoder::default();
    let mut model = IntegerModel::default();
    channel.gamma(original_indices.len() as u64);
    original_indices
        .iter()
        .fold(0, |last, &index| last + model.signed(&mut channel, i64::from(index) - last));
    channel.finish()
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Vec<u32>> {
    let mut channel = Decoder::new(bytes);
    let mut model = IntegerModel::default();
    let count = channel.gamma(0);
    ensure(count <= MAX_VERTICES as u64, "its vertex order is too long")?;
    let mut last = 0;
    let next = |_| {
        last += model.signed(&mut channel, 0);
        channel.check()?;
        ensure((0..count as i64).contains(&last), "its vertex order is out of range")?;
        Ok(last as u32)
    };
    (0..count).map(next).collect()
}
