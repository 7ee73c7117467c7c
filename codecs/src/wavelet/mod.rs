//! The temporal wavelet coder of Payan and Antonini, and the two papers that compensate the geometry
//! before it: by mean displacements, and by affine maps of motion clusters.
//!
//! frames → compensation → lifting → bit allocation → quantisers → context-based arithmetic coding

mod allocation;
mod compensation;
mod encoder;
mod lifting;
mod shape;
mod subbands;
#[cfg(test)]
mod tests;

use meshbench_mesh::FrameSink;

use crate::error::{Result, ensure};
use crate::tools::affine::Freedom;
use crate::tools::bytes::Reader;
use crate::tools::entropy::Decoder;
use crate::tools::layout::Layout;
use crate::tools::study::study_parameter;
use crate::tools::traversal::depth_first;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};
use compensation::{Compensation, Estimate};
use encoder::{Encoder, all_groups, by_group};
use lifting::{SCHEMES, Transform};
use shape::{PRECISION_BY_GROUP, Shape};
use subbands::SubbandCoder;

const MOST_LEVELS: usize = 8;

/// The bytes of the encoder and the decoder for each vertex, and for each vertex of a frame that is held.
const VERTEX_BYTES: [f64; 2] = [400.0, 230.0];
const HELD_BYTES: [f64; 2] = [28.0, 27.0];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wavelet {
    Plain,
    Displacement,
    Affine,
}

impl Wavelet {
    fn freedom(self) -> Option<Freedom> {
        [None, Some(Freedom::Translation), Some(Freedom::Affine)][self as usize]
    }
}

impl Codec for Wavelet {
    fn declaration(&self) -> Declaration {
        let (name, summary) = match self {
            Self::Plain => {
                ("wavelet", "Payan and Antonini: temporal lifting with model-based bit allocation")
            }
            Self::Displacement => {
                ("wavelet-gc", "temporal wavelets after removing each cluster's mean displacement")
            }
            Self::Affine => (
                "wavelet-affine",
                "temporal wavelets after removing each motion cluster's affine map",
            ),
        };
        let rate = Parameter::real(
            "rate",
            12.0,
            [0.01, 96.0],
            "target for the whole stream, in bits per vertex per frame",
        );
        let common = Declaration::new(name, summary)
            .with_knob(rate.over(&[0.6, 1.0, 1.7, 2.8, 4.5, 7.0, 10.0, 14.0, 19.0]))
            .with(Parameter::choice(
                "lifting",
                &SCHEMES.map(|(name, ..)| name),
                "vanishing moments of the prediction and the update",
            ))
            .with(Parameter::whole(
                "levels",
                4,
                [0, MOST_LEVELS as u32],
                "levels of the transform, as far as a group is long enough",
            ))
            .with(Parameter::whole(
                "group",
                32,
                [0, 1 << 24],
                "frames in a group; 0 is the whole sequence",
            ))
            .with(Parameter::choice(
                "allocation",
                &["model", "uniform", "group"],
                "`group` is the papers': each group meets the rate; `model` shares it over the sequence; `uniform` has one step",
            ));
        let declaration = match self {
            Self::Plain => common,
            Self::Displacement => {
                let help = "displacement vectors a frame";
                let clusters = Parameter::whole("clusters", 4, [1, 1 << 16], help);
                let help = "what the vertices of a cluster have in common";
                let split = Parameter::choice("split", &["motion", "position"], help);
                common.with(clusters).with(split.added_later()).up_to_version(2)
            }
            Self::Affine => common
                .up_to_version(2)
                .with(Parameter::real(
                    "threshold",
                    0.0002,
                    [1e-9, 10.0],
                    "largest miss within a cluster, as a share of the diagonal",
                ))
                .with(Parameter::whole(
                    "clusters",
                    40,
                    [1, 1 << 16],
                    "the threshold rises until there are no more, besides one a component",
                )),
        };
        declaration.with(study_parameter())
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        let is_shared = params.word("allocation") == "model" && params.whole("group") != 0;
        is_shared.then_some("one bit allocation over all groups")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let group =
            if params.whole("group") == 0 { workload.frames } else { params.whole("group") };
        // The lifting runs ahead of a group by the reach of its filters.
        let reach = if params.word("lifting") == "2-0" { 1 } else { 4 } << params.whole("levels");
        let groups = if params.word("allocation") == "group" { 2 } else { 1 };
        let held = (groups * (group + reach)).min(groups * workload.frames) as f64;
        workload.per_vertex(
            [0, 1].map(|side| VERTEX_BYTES[side] + HELD_BYTES[side] * held),
            params.real("rate"),
        )
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let encoder = Encoder::new(self.freedom(), input, params)?;
        match params.word("allocation") {
            "group" => by_group::encode(&encoder),
            _ => all_groups::encode(&encoder),
        }
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let layout = Layout::read(&mut reader, depth_first)?;
        let transform = Transform {
            scheme: reader.count(SCHEMES.len() - 1)?,
            levels: reader.count(MOST_LEVELS)?,
            frames,
        };
        let shape =
            Shape { transform, group_length: reader.count(frames)?, freedom: self.freedom() };
        ensure(shape.group_length > 0, "its groups are empty")?;
        let common_precision = reader.float()?;
        let neighbours = layout.neighbours();

        let mut compensation = Compensation::new(shape.freedom, shape.group_length);
        let mut subbands = SubbandCoder::new(transform);
        let mut lifter = transform.inverse();
        // Each group's motion comes ahead of the coefficients, by as far as the encoder's window ran ahead.
        let mut unread_motions = shape.groups();
        for group in shape.groups() {
            for ahead in unread_motions.by_ref().take(reader.count(frames)?) {
                let is_own = common_precision == PRECISION_BY_GROUP;
                let precision = if is_own { reader.float()? } else { common_precision };
                compensation.code_group(
                    &mut Decoder::new(reader.section()?),
                    &neighbours,
                    Estimate::default(),
                    shape.mapped_frames(&ahead),
                    precision.into(),
                )?;
            }
            for coefficients in subbands.decode(&mut reader, &group, layout.vertex_count())? {
                let start = lifter.start();
                for (index, mut frame) in (start..).zip(
                    lifter
                        .push(coefficients, &|frame, from, to| compensation.carry(frame, from, to)),
                ) {
                    compensation.restore(&mut frame, index);
                    layout.emit(sink, frame)?;
                }
                compensation.forget_before(lifter.start());
            }
        }
        Ok(())
    }
}
