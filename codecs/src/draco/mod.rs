//! Google's Draco, frame by frame: every frame is a complete Draco file.

mod attributes;
mod dressed;
pub(crate) mod frame;
mod leftovers;
pub(crate) mod simplify;
mod trace;

use meshbench_mesh::FrameSink;

use crate::appearance::Precision;
use crate::error::Result;
use crate::memory::bits_on_grid;
use crate::tools::bytes::Reader;
use crate::tools::parallel::in_order;
use crate::{
    AppearanceStage, Codec, Correspondence, Declaration, Input, Memory, Parameter, Params, Part,
    Payload, Workload,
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
            .up_to_version(3)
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
        encode_frames(input, params, None)
    }

    fn encode_with_attributes(
        &self,
        input: &Input,
        params: &Params,
        stage: &mut AppearanceStage,
    ) -> Option<Result<Payload>> {
        let error = dressed::vertex_error(
            &input.survey.first,
            settings_of(input, params).step(),
            params.real("simplify"),
        );
        Some(error.and_then(|error| encode_frames(input, params, Some(stage.settle(error, 1.0)))))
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

fn settings_of(input: &Input, params: &Params) -> Settings {
    Settings {
        bounds: input.survey.bounds,
        bits: params.real("bits"),
        level: params.whole("level"),
    }
}

/// With a precision, the frames' coordinates or colours are coded too.
fn encode_frames(input: &Input, params: &Params, precision: Option<Precision>) -> Result<Payload> {
    let (survey, settings, share) =
        (&input.survey, settings_of(input, params), params.real("simplify"));
    let mut payload = Payload::for_frames_of(survey);
    payload.version = payload.version.max(precision.map(|_| 3));
    let dressed_frames = survey.appearance.textured_frames + survey.appearance.coloured_frames;
    let traced = if share < 1.0 {
        Err("the frames are simplified")
    } else if !survey.fixed_connectivity {
        Err("Draco renumbers each frame of a changing connectivity differently")
    } else if ![0, survey.frames].contains(&dressed_frames) {
        Err("Draco renumbers the frames that have no colours differently")
    } else {
        Trace::of(&survey.first, settings.level)?.ok_or("Draco does not return the same triangles")
    };
    traced.as_ref().map_or(&Joins::default(), |trace| &trace.joins).write(&mut payload);
    let encode = |index: usize| {
        let original = input.frames.frame(index)?;
        let given = match &traced {
            Ok(trace) => trace.given_of(&original)?,
            Err(_) if original.has_appearance() => dressed::to_share(&original, share)?,
            Err(_) => simplify::to_share(&original, share)?,
        };
        let bytes = frame::encode_with(&given, &settings, precision)?;
        // A Draco file does not say where its attributes start, so they count as what they add to its length.
        let bare = if given.has_appearance() {
            frame::encode(&given, &settings)?.len()
        } else {
            bytes.len()
        };
        let part = if given.atlas().is_some() { Part::Coordinates } else { Part::Texture };
        Ok((bytes.len().saturating_sub(bare), part, bytes))
    };
    in_order((0..survey.frames).map(Ok), encode, |(added, part, bytes)| {
        payload.put_section(Part::Geometry, &bytes);
        payload.by_part[Part::Geometry as usize] -= added;
        payload.by_part[part as usize] += added;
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
