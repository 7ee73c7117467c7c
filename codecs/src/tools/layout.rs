//! What every codec for fixed connectivity starts with: the triangles, a vertex order and a scale.

use std::ops::Range;

use meshbench_mesh::{Adjacency, FrameSink, Mesh, Point, Vec3};

use super::bytes::Reader;
use super::connectivity;
use super::scale::Scale;
use crate::error::Result;
use crate::{CodecError, Correspondence, Evidence, Input, Parameter, Part, Payload};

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
        Self::write_for(&input.survey.first, payload, input, relative_step, order)
    }

    /// Like [`Layout::write`], for the frames that have this mesh's connectivity.
    pub fn write_for<'a>(
        mesh: &Mesh,
        payload: &mut Payload,
        input: &'a Input,
        relative_step: f64,
        order: Order,
    ) -> Result<(Self, Frames<'a>)> {
        let (coded, originals) =
            payload.put_coded(Part::Connectivity, |channel| connectivity::encode(channel, mesh))?;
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

    pub fn range(&self, range: Range<usize>) -> Result<Vec<Vec<Vec3>>> {
        range.map(|index| self.get(index)).collect()
    }

    /// Analyses some frames once for all steps, since it sees them in a unit of its own. The key must
    /// name the codec and everything else that the result depends on.
    pub fn shared<T: Clone + Send + Sync + 'static>(
        &self,
        key: &str,
        range: Range<usize>,
        analyse: impl Fn(&[Vec<Vec3>]) -> T,
    ) -> Result<T> {
        let compute = || {
            let scale = Scale::write(&mut Payload::default(), &self.input.survey, 1.0)?;
            let frames = Frames {
                input: self.input,
                original_indices: self.original_indices.clone(),
                scale,
            };
            Ok(analyse(&frames.range(range.clone())?))
        };
        self.input.try_shared(format!("{key} {range:?}"), compute)
    }

    /// A cluster for each renumbered vertex, as evidence on the original ones.
    pub fn evidence_of(&self, labels: &[u32]) -> Evidence {
        let mut original = vec![0; labels.len()];
        self.original_indices
            .iter()
            .zip(labels)
            .for_each(|(&vertex, &label)| original[vertex as usize] = label);
        Evidence::Clusters(original)
    }

    /// The inverse of [`Frames::get`]: positions in the original order and units.
    pub fn restored(&self, frame: &[Vec3]) -> Vec<Point> {
        let mut points = vec![[0.0; 3]; frame.len()];
        for (&vertex, &steps) in self.original_indices.iter().zip(frame) {
            points[vertex as usize] = self.scale.to_point(steps);
        }
        points
    }

    pub fn get(&self, index: usize) -> Result<Vec<Vec3>> {
        Ok(self.points(index)?.into_iter().map(|point| self.scale.to_steps(point)).collect())
    }

    /// Renumbered, but as they are stored.
    pub fn points(&self, index: usize) -> Result<Vec<Point>> {
        let frame = self.input.frames.frame(index)?;
        if frame.positions().len() != self.original_indices.len() {
            return Err(CodecError::Failed(format!(
                "frame {index} changed while it was being read"
            )));
        }
        Ok(self.original_indices.iter().map(|&vertex| frame.positions()[vertex as usize]).collect())
    }
}

/// The most frames in a block of a codec that holds its blocks whole.
pub(crate) const LONGEST_BLOCK: usize = 2048;

pub(crate) fn block_parameter() -> Parameter {
    Parameter::whole(
        "block",
        512,
        [1, LONGEST_BLOCK as u32],
        "most frames that are held and coded together",
    )
}

/// As few blocks as the limit allows, all of nearly one length.
pub(crate) fn blocks(frames: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let count = frames.div_ceil(longest.max(1));
    (0..count).map(move |block| block * frames / count..(block + 1) * frames / count)
}
