//! After Mamou, Zaharia and Prêteux, "A skinning approach for dynamic 3D mesh compression" (2006).
//!
//! Vertices are clustered by affine motion. Each is predicted from the block's first frame by a
//! weighted blend of its own cluster's map and those of the clusters beside it, and what remains
//! goes through a DCT over time.

mod residuals;
mod weights;

use meshbench_mesh::{FrameSink, Vec3};

use crate::error::Result;
use crate::memory::PCA_BYTES;
use crate::tools::affine::{Affine, Freedom};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, Encoder};
use crate::tools::field::{Field, FieldModel, Prediction, Stencils, Wings};
use crate::tools::layout::{LONGEST_BLOCK, Layout, block_parameter, blocks};
use crate::tools::motion::{MotionModel, Track, precision_for};
use crate::tools::published::{coding_parameter, is_plain};
use crate::tools::scale::{COEFFICIENT_STEPS, step_parameter};
use crate::tools::traversal::breadth_first;
use crate::tools::{clustering, labels};
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Part, Payload, Workload};

/// Version 1 starts with its longest block, which is never 0. This goes before that in version 2.
const PLAIN: usize = 0;

pub(crate) struct Skinning;

impl Codec for Skinning {
    fn declaration(&self) -> Declaration {
        Declaration::new(
            "skinning",
            "after Mamou, Zaharia and Prêteux: blended affine maps, with a DCT of the residuals",
        )
        .with_knob(step_parameter(0.001, &COEFFICIENT_STEPS))
        .with(Parameter::whole("clusters", 20, [1, 256], "most motion clusters"))
        .with(block_parameter())
        .with(coding_parameter())
        .up_to_version(2)
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        (!is_plain(params)).then_some("prediction of weights and residuals along the mesh")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_block(params, PCA_BYTES[0], PCA_BYTES[1])
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let (layout, frames) =
            Layout::write(&mut payload, input, params.real("step"), breadth_first)?;
        let surface = Surface::of(&layout, is_plain(params));
        if is_plain(params) {
            payload.version = Some(2);
            payload.put_count(PLAIN);
        }
        payload.put_count(params.whole("block"));
        for range in blocks(frames.count(), params.whole("block")) {
            let count = params.whole("clusters");
            let mut labels =
                frames.shared(&format!("skinning {count}"), range.clone(), |block| {
                    clustering::by_motion(block, Freedom::Affine, count, &surface.wings.neighbours)
                })?;
            let block = frames.range(range)?;
            if payload.evidence.is_empty() {
                payload.evidence.push(frames.evidence_of(&labels));
            }
            let mut side = Encoder::default();
            let mut geometry = Encoder::default();
            let predicted = surface.code_model(
                [&mut side, &mut geometry],
                &mut labels,
                block.len(),
                Some(&block),
            )?;
            residuals::encode(&mut geometry, &surface.stencils, &block, &predicted);
            payload.put_section(Part::Side, &side.finish());
            payload.put_section(Part::Geometry, &geometry.finish());
        }
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let layout = Layout::read(&mut reader, breadth_first)?;
        let mut longest = reader.count(LONGEST_BLOCK)?;
        let surface = Surface::of(&layout, longest == PLAIN);
        if longest == PLAIN {
            longest = reader.count(LONGEST_BLOCK)?;
        }
        for range in blocks(frames, longest) {
            let mut side = Decoder::new(reader.section()?);
            let mut geometry = Decoder::new(reader.section()?);
            let mut block = surface.code_model(
                [&mut side, &mut geometry],
                &mut vec![0; layout.vertex_count()],
                range.len(),
                None,
            )?;
            residuals::decode_onto(&mut geometry, &surface.stencils, &mut block)?;
            block.into_iter().try_for_each(|frame| layout.emit(sink, frame))?;
        }
        Ok(())
    }
}

struct Surface {
    wings: Wings,
    stencils: Stencils,
    /// Where the rest shape is predicted otherwise than the residuals.
    rest_stencils: Option<Stencils>,
}

/// The original frames, which only the encoder has.
type Original<'a> = Option<&'a [Vec<Vec3>]>;

impl Surface {
    fn of(layout: &Layout, is_plain: bool) -> Self {
        let mut wings = Wings::of(&layout.mesh);
        let mut rest_stencils = None;
        if is_plain {
            // The authors give the first frame to a static mesh coder, and predict nothing else in space.
            wings.prediction = Prediction::Parallelogram;
            rest_stencils = Some(wings.stencils_of_all());
            wings.prediction = Prediction::None;
        }
        Self { stencils: wings.stencils_of_all(), rest_stencils, wings }
    }

    /// Codes the rest shape, the clusters, their maps and the weights. Gives the frames that they predict.
    fn code_model<C: Channel>(
        &self,
        [side, geometry]: [&mut C; 2],
        labels: &mut [u32],
        frames: usize,
        original: Original,
    ) -> Result<Vec<Vec<Vec3>>> {
        let rest = self.code_rest(geometry, frames, original);
        labels::code(side, &self.wings.neighbours, labels)?;
        let mut model = MotionModel::default();
        let code_maps = |members: &Vec<u32>| {
            let precision = precision_for(members.len());
            let fit = |block: &[Vec<Vec3>]| {
                block
                    .iter()
                    .map(|frame| Affine::fit(Freedom::Affine, members, &rest, frame))
                    .collect::<Vec<_>>()
            };
            let track = original.map(|block| {
                Track::quantise(&fit(block), Freedom::Affine, members, &rest, precision)
            });
            let maps =
                model.code(side, track.unwrap_or_default(), Freedom::Affine, frames, precision);
            side.check().map(|()| maps)
        };
        let maps: Vec<Vec<Affine>> =
            labels::members(labels).iter().map(code_maps).collect::<Result<_>>()?;
        weights::code(
            side,
            &weights::Skeleton { wings: &self.wings, labels, rest: &rest, maps: &maps },
            original,
        )
    }

    /// Its error shows in every frame, so it gets a finer step the more frames there are.
    fn code_rest(
        &self,
        channel: &mut impl Channel,
        frames: usize,
        original: Original,
    ) -> Vec<Vec3> {
        let fineness = (frames as f64).sqrt();
        let mut model = FieldModel::default();
        let stencils = self.rest_stencils.as_ref().unwrap_or(&self.stencils);
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let quantise = |block: &[Vec<Vec3>]| {
                let values: Vec<f64> =
                    block[0].iter().map(|point| point[axis] * fineness).collect();
                stencils.quantise(&values).0
            };
            let field = original.map_or_else(Field::default, quantise);
            stencils.values(&model.code(channel, stencils, &field))
        });
        (0..x.len()).map(|vertex| Vec3::new(x[vertex], y[vertex], z[vertex]) / fineness).collect()
    }
}
