//! Google's Draco, frame by frame: every frame is a complete Draco file.

pub(crate) mod frame;
mod leftovers;
pub(crate) mod simplify;
mod trace;

use meshbench_mesh::FrameSink;

use crate::error::Result;
use crate::memory::bits_on_grid;
use crate::tools::bytes::Reader;
use crate::tools::parallel::in_order;
use crate::{
    Codec, Correspondence, Declaration, Input, Memory, Parameter, Params, Part, Payload, Workload,
};
use frame::Settings;
use leftovers::Leftovers;
use trace::{Joins, Trace};

/// The bytes a vertex, to encode and to decode.
const BYTES: [f64; 2] = [450.0, 300.0];

pub(crate) struct Draco;

impl Codec for Draco {
    fn declaration(&self) -> Declaration {
        let bits = Parameter::real(
            "bits",
            11.0,
            [2.0, 24.0],
            "bits along the longest side of the whole sequence's box; may be fractional",
        );
        Declaration::new("draco", "Google's Draco on each frame alone, with one quantisation grid")
            .for_any_connectivity()
            .up_to_version(2)
            .with_knob(bits.over(&[7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0]))
            .with(Parameter::whole("level", 10, [0, 10], "Draco's compression level"))
            .with(Parameter::real(
                "simplify",
                1.0,
                [1e-4, 1.0],
                "share of the triangles to keep in each frame",
            ))
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(BYTES, bits_on_grid(params.real("bits")) * params.real("simplify"))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let settings = Settings {
            bounds: input.survey.bounds,
            bits: params.real("bits"),
            level: params.whole("level"),
        };
        let share = params.real("simplify");
        let mut payload = Payload::for_frames_of(&input.survey);
        let traced = if share < 1.0 {
            Err("the frames are simplified")
        } else if !input.survey.fixed_connectivity {
            Err("Draco renumbers each frame of a changing connectivity differently")
        } else {
            Trace::of(&input.survey.first, settings.level)?
                .ok_or("Draco does not return the same triangles")
        };
        traced.as_ref().map_or(&Joins::default(), |trace| &trace.joins).write(&mut payload);
        let encode = |index: usize| {
            let original = input.frames.frame(index)?;
            let given = match &traced {
                Ok(trace) => trace.given.with_positions(original.positions().to_vec())?,
                Err(_) => simplify::to_share(&original, share)?,
            };
            frame::encode(&given, &settings)
        };
        in_order((0..input.survey.frames).map(Ok), encode, |bytes| {
            payload.put_section(Part::Geometry, &bytes);
            Ok(())
        })?;
        payload.correspondence = match traced {
            Ok(Trace { original_indices, dropped, degenerate, .. }) => {
                if dropped > 0 || !degenerate.is_empty() {
                    let vertices = &original_indices[original_indices.len() - dropped..];
                    leftovers::write(&mut payload, input, vertices, &degenerate, settings.step())?;
                }
                Correspondence::Renumbered(original_indices)
            }
            Err(reason) => Correspondence::Lost(reason.into()),
        };
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let joins = Joins::read(&mut reader)?;
        let mut trailer = reader.clone();
        for _ in 0..frames {
            trailer.section()?;
        }
        let has_leftovers = !trailer.rest().is_empty();
        let mut leftovers = has_leftovers.then(|| Leftovers::read(&mut trailer)).transpose()?;
        let sections = (0..frames).map(|_| reader.section());
        in_order(
            sections,
            |bytes| joins.apply(frame::decode(bytes)?),
            |mut mesh| {
                if let Some(leftovers) = &mut leftovers {
                    mesh = leftovers.add_to(&mesh)?;
                }
                Ok(sink.push(mesh)?)
            },
        )
    }
}
