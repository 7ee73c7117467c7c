//! Mamou, Zaharia and Prêteux, "TFAN: a low complexity 3D mesh compression algorithm" (2009), with
//! the position coding of MPEG's SC3DMC. Every frame is a complete mesh.
//!
//! triangles → fans around each vertex in turn → one of ten configurations a fan → arithmetic coding

mod connectivity;
mod fans;
mod positions;

use meshbench_mesh::{FrameSink, Mesh};

use crate::error::Result;
use crate::memory::bits_on_grid;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Decoder, Encoder};
use crate::tools::scale::{Scale, nearest};
use crate::{
    Codec, Correspondence, Declaration, Input, Memory, Parameter, Params, Part, Payload, Workload,
};
use positions::Predictors;

/// The bytes a vertex, to encode and to decode.
const BYTES: [f64; 2] = [450.0, 500.0];

pub(crate) struct Tfan;

impl Codec for Tfan {
    fn declaration(&self) -> Declaration {
        let help = "bits along the longest side of the whole sequence's box; may be fractional";
        let bits = Parameter::real("bits", 11.0, [2.0, 24.0], help);
        Declaration::new(
            "tfan",
            "after Mamou, Zaharia and Prêteux: each frame alone, as triangle fans",
        )
        .for_any_connectivity()
        .with_knob(bits.over(&[7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0]))
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(BYTES, bits_on_grid(params.real("bits")))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let survey = &input.survey;
        let step = survey.bounds.sides().max() / (libm::exp2(params.real("bits")) - 1.0);
        let mut payload = Payload::default();
        let scale = Scale::write(&mut payload, survey, step / survey.size())?;
        let mut last: Option<(Mesh, Coded)> = None;
        for index in 0..survey.frames {
            let frame = input.frames.frame(index)?;
            // Triangles that repeat are sent again, but not worked out again.
            let coded = match last.take() {
                Some((mesh, coded)) if mesh.has_connectivity_of(&frame) => coded,
                _ => {
                    let coded = Coded::of(&frame)?;
                    if input.wants_frame_orders {
                        payload.frame_orders.push((index, coded.original_indices.clone()));
                    }
                    coded
                }
            };
            payload.put_section(Part::Connectivity, &coded.bytes);
            let round =
                |&vertex: &u32| scale.to_steps(frame.positions()[vertex as usize]).map(nearest);
            let mut points: Vec<_> = coded.original_indices.iter().map(round).collect();
            payload
                .put_coded(Part::Geometry, |channel| coded.predictors.code(channel, &mut points))?;
            last = Some((frame, coded));
        }
        if let Some((_, coded)) = last {
            payload.correspondence = Correspondence::Renumbered(coded.original_indices);
        }
        if !survey.fixed_connectivity {
            let reason = "each frame of a changing connectivity is renumbered differently";
            payload.correspondence = Correspondence::Lost(reason.into());
        }
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let scale = Scale::read(&mut reader)?;
        let mut last: Option<(&[u8], Mesh, Predictors)> = None;
        for _ in 0..frames {
            let section = reader.section()?;
            last.take_if(|(bytes, ..)| *bytes != section);
            let (_, mesh, predictors) = match &mut last {
                Some(known) => known,
                none => {
                    let mesh = connectivity::decode(&mut Decoder::new(section))?;
                    none.insert((section, mesh.clone(), Predictors::of(&mesh)))
                }
            };
            let mut points = vec![Default::default(); mesh.positions().len()];
            predictors.code(&mut Decoder::new(reader.section()?), &mut points)?;
            let restored = points.iter().map(|point| scale.to_point(point.cast::<f64>()));
            sink.push(mesh.with_positions(restored.collect())?)?;
        }
        Ok(())
    }
}

/// One connectivity as it is sent.
struct Coded {
    bytes: Vec<u8>,
    original_indices: Vec<u32>,
    predictors: Predictors,
}

impl Coded {
    fn of(frame: &Mesh) -> Result<Self> {
        let mut channel = Encoder::default();
        let (mesh, original_indices) = connectivity::encode(&mut channel, frame)?;
        Ok(Self { bytes: channel.finish(), original_indices, predictors: Predictors::of(&mesh) })
    }
}
