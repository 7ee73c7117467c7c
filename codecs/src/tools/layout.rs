//! What every codec for fixed connectivity starts with: the triangles, a vertex order and a scale.

use meshbench_mesh::{Adjacency, FrameSink, Mesh, Vec3};

use super::bytes::Reader;
use super::connectivity;
use super::scale::Scale;
use crate::error::Result;
use crate::{CodecError, Correspondence, Input, Part, Payload};

/// The connectivity and scale as the decoder knows them.
pub(crate) struct Layout {
    /// Its positions mean nothing.
    pub mesh: Mesh,
    pub scale: Scale,
}

/// Lists the vertices in the order that a codec wants, from the connectivity alone.
pub(crate) type Order = fn(&Mesh) -> Vec<u32>;

impl Layout {
    /// Codes the connectivity and the scale, and gives the frames in their terms.
    pub fn write<'a>(
        payload: &mut Payload,
        input: &'a Input,
        relative_step: f64,
        order: Order,
    ) -> Result<(Self, Frames<'a>)> {
        let (coded, originals) = payload.put_coded(Part::Connectivity, |channel| {
            connectivity::encode(channel, &input.survey.first)
        })?;
        let scale = Scale::write(payload, &input.survey, relative_step)?;
        let order = order(&coded);
        let original_indices: Vec<u32> =
            order.iter().map(|&vertex| originals[vertex as usize]).collect();
        payload.correspondence = Correspondence::Renumbered(original_indices.clone());
        Ok((
            Self { mesh: in_order(&coded, &order)?, scale },
            Frames { input, original_indices, scale },
        ))
    }

    pub fn read(reader: &mut Reader, order: Order) -> Result<Self> {
        let coded = connectivity::decode(reader.section()?)?;
        Ok(Self { mesh: in_order(&coded, &order(&coded))?, scale: Scale::read(reader)? })
    }

    pub fn vertex_count(&self) -> usize {
        self.mesh.positions().len()
    }

    pub fn neighbours(&self) -> Adjacency {
        Adjacency::of_vertices(self.vertex_count(), self.mesh.triangles())
    }

    /// Hands on one decoded frame, given in steps.
    pub fn emit(
        &self,
        sink: &mut dyn FrameSink,
        positions: impl IntoIterator<Item = Vec3>,
    ) -> Result<()> {
        let points = positions.into_iter().map(|steps| self.scale.to_point(steps)).collect();
        Ok(sink.push(self.mesh.with_positions(points)?)?)
    }
}

fn in_order(mesh: &Mesh, order: &[u32]) -> Result<Mesh> {
    let mut new_indices = vec![0; order.len()];
    (0..).zip(order).for_each(|(new, &old)| new_indices[old as usize] = new);
    mesh.renumbered(&new_indices)
        .ok_or_else(|| CodecError::Failed("a vertex order is not a permutation".into()))
}

/// The original frames, renumbered and in steps.
pub(crate) struct Frames<'a> {
    input: &'a Input<'a>,
    original_indices: Vec<u32>,
    scale: Scale,
}

impl Frames<'_> {
    pub fn count(&self) -> usize {
        self.input.survey.frames
    }

    pub fn get(&self, index: usize) -> Result<Vec<Vec3>> {
        let frame = self.input.frames.frame(index)?;
        if frame.positions().len() != self.original_indices.len() {
            return Err(CodecError::Failed(format!(
                "frame {index} changed while it was being read"
            )));
        }
        Ok(self
            .original_indices
            .iter()
            .map(|&vertex| self.scale.to_steps(frame.positions()[vertex as usize]))
            .collect())
    }
}
