//! One block of frames, decoded but not yet multiplied out.

use meshbench_mesh::Vec3;

use super::components::{self, Coder, Components, Side};
use super::header::SequenceHeader;
use super::region::{Kind, Region};
use super::timeline::Timeline;
use crate::error::Result;
use crate::tools::affine::Affine;
use crate::tools::entropy::{Channel, Decoder};
use crate::tools::product::combine;

/// Frames that are multiplied out together.
const BATCH: usize = 16;

/// What a region does in a block.
pub(crate) struct Movement {
    pub timeline: Timeline,
    /// By pose.
    pub maps: Vec<Affine>,
    pub components: Components,
}

pub(crate) struct Block<'a> {
    pub header: &'a SequenceHeader,
    pub frames: usize,
    /// By region. One that is still has none.
    pub movements: Vec<Option<Movement>>,
}

impl<'a> Block<'a> {
    pub fn decode(header: &'a SequenceHeader, frames: usize, sections: [&[u8]; 2]) -> Result<Self> {
        let mut coder = Coder::new(sections.map(Decoder::new), header.without);
        let mut movement = |region: &Region| {
            if region.kind == Kind::Still {
                return Ok(None);
            }
            let Side { channel, timelines, motions, temporal, .. } = &mut coder.side;
            let timeline = timelines.code(channel, frames, |_, _| false);
            temporal.start_region(timeline.firsts.len());
            let maps = motions.code(channel, temporal, region, timeline.firsts.len(), None);
            let components = components::decode(&mut coder, region, &header.neighbours, &timeline)?;
            coder.side.channel.check()?;
            Ok(Some(Movement { timeline, maps, components }))
        };
        let movements = header.regions.iter().map(&mut movement).collect::<Result<_>>()?;
        Ok(Self { header, frames, movements })
    }

    /// Hands on each frame from `first` on, with its place in the block.
    pub fn play(
        &self,
        first: usize,
        mut take: impl FnMut(usize, &mut [Vec3]) -> Result<()>,
    ) -> Result<()> {
        let mut positions = vec![Vec3::zeros(); self.header.neighbours.vertex_count()];
        let parts = || self.header.regions.iter().zip(&self.movements);
        for start in (first..self.frames).step_by(BATCH) {
            let batch: Vec<usize> = (start..self.frames.min(start + BATCH)).collect();
            let details: Vec<Vec<Vec<f32>>> = parts()
                .map(|(_, movement)| {
                    movement.as_ref().map_or_else(Vec::new, |movement| movement.detail(&batch))
                })
                .collect();
            for (place, &frame) in batch.iter().enumerate() {
                for ((region, movement), detail) in parts().zip(&details) {
                    let map = movement.as_ref().map_or_else(Affine::identity, |movement| {
                        movement.maps[movement.timeline.poses[frame]]
                    });
                    let shaped = region.vertices.iter().zip(&region.shape);
                    if let Some([x, y, z]) = detail.get(3 * place..3 * place + 3) {
                        for ((((&vertex, &point), &x), &y), &z) in shaped.zip(x).zip(y).zip(z) {
                            positions[vertex as usize] =
                                map.apply(point) + Vec3::new(x.into(), y.into(), z.into());
                        }
                    } else {
                        for (&vertex, &point) in shaped {
                            positions[vertex as usize] = map.apply(point);
                        }
                    }
                }
                take(frame, &mut positions)?;
            }
        }
        Ok(())
    }
}

impl Movement {
    /// The sum of the components, by frame and axis and then by vertex. Empty if there are none.
    fn detail(&self, frames: &[usize]) -> Vec<Vec<f32>> {
        let Components { vectors, fields } = &self.components;
        let Some(first) = fields.first() else { return Vec::new() };
        let weights = |vector: &Vec<Vec3>| {
            let at = |&frame: &usize| <[f32; 3]>::from(vector[self.timeline.poses[frame]].cast());
            frames.iter().flat_map(at).collect()
        };
        let weights: Vec<Vec<f32>> = vectors.iter().map(weights).collect();
        combine(&weights, fields, 3 * frames.len(), first.len())
    }
}
