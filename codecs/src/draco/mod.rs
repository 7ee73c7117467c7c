//! Google's Draco, frame by frame: every frame is a complete Draco file.

pub(crate) mod frame;
pub(crate) mod simplify;

use meshbench_mesh::{Bounds, FrameSink, Mesh, same_triangles};

use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::{Codec, Correspondence, Declaration, Input, Parameter, Params, Part, Payload};
use frame::Settings;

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
            .with_knob(bits.over(&[7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0]))
            .with(Parameter::whole("level", 10, [0, 10], "Draco's compression level"))
            .with(Parameter::real(
                "simplify",
                1.0,
                [1e-4, 1.0],
                "share of the triangles to keep in each frame",
            ))
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let settings = Settings {
            bounds: input.survey.bounds,
            bits: params.real("bits"),
            level: params.whole("level"),
        };
        let share = params.real("simplify");
        let mut payload = Payload::default();
        let mut joins = Joins::default();
        payload.correspondence = if share < 1.0 {
            Correspondence::Lost("the frames are simplified".into())
        } else if !input.survey.fixed_connectivity {
            Correspondence::Lost(
                "Draco renumbers each frame of a changing connectivity differently".into(),
            )
        } else if let Some((found, original_indices)) =
            trace_vertices(&input.survey.first, settings.level)?
        {
            joins = found;
            Correspondence::Renumbered(original_indices)
        } else {
            Correspondence::Lost(
                "Draco drops unused vertices and triangles with a repeated index".into(),
            )
        };
        joins.write(&mut payload);
        for index in 0..input.survey.frames {
            let mut frame = input.frames.frame(index)?;
            if matches!(payload.correspondence, Correspondence::Lost(_)) {
                frame = simplify::to_share(&frame, share)?;
            }
            payload.put_section(Part::Geometry, &frame::encode(&frame, &settings)?);
        }
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let joins = Joins::read(&mut reader)?;
        (0..frames)
            .try_for_each(|_| Ok(sink.push(joins.apply(frame::decode(reader.section()?)?)?)?))
    }
}

/// Draco's order depends on the triangles alone. So a frame whose positions spell out the vertex
/// indices shows where every vertex of every frame goes. `None` if some do not come back.
fn trace_vertices(mesh: &Mesh, level: usize) -> Result<Option<(Joins, Vec<u32>)>> {
    let count = mesh.positions().len();
    let labels = (0..count)
        .map(|index| [index & 1023, index >> 10 & 1023, index >> 20].map(|digit| digit as f32));
    let settings =
        Settings { bounds: Bounds { low: [0.0; 3], high: [1023.0; 3] }, bits: 10.0, level };
    let probe = frame::decode(&frame::encode(&mesh.with_positions(labels.collect())?, &settings)?)?;

    let (mut joins, mut original_indices, mut first_copies) =
        (Joins::default(), Vec::new(), vec![None; count]);
    for (point, label) in probe.positions().iter().enumerate() {
        let original =
            label.iter().rev().fold(0, |index, digit| index << 10 | digit.round() as usize);
        match first_copies.get_mut(original) {
            Some(Some(first)) => joins.0.push([point, *first]),
            Some(slot) => {
                *slot = Some(point);
                original_indices.push(original as u32);
            }
            None => return Ok(None),
        }
    }
    let restored = joins.apply(probe)?.renumbered(&original_indices);
    let is_whole = original_indices.len() == count
        && restored.is_some_and(|back| same_triangles(back.triangles(), mesh.triangles()));
    Ok(is_whole.then_some((joins, original_indices)))
}

/// Draco splits a vertex where the mesh is not a manifold. Each pair here is such a copy and the
/// earlier point that it belongs to, in order of the copies.
#[derive(Default)]
struct Joins(Vec<[usize; 2]>);

impl Joins {
    fn write(&self, payload: &mut Payload) {
        payload.put_count(self.0.len());
        self.0.iter().flatten().for_each(|&point| payload.put_count(point));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let pairs = (0..reader.count(usize::MAX)?)
            .map(|_| Ok([reader.count(usize::MAX)?, reader.count(usize::MAX)?]));
        pairs.collect::<Result<_>>().map(Self)
    }

    fn apply(&self, frame: Mesh) -> Result<Mesh> {
        if self.0.is_empty() {
            return Ok(frame);
        }
        let (mut positions, mut new_indices) = (Vec::new(), Vec::new());
        let mut joins = self.0.iter().peekable();
        for (point, &position) in frame.positions().iter().enumerate() {
            if let Some(&[_, first]) =
                joins.next_if(|&&[copy, first]| copy == point && first < point)
            {
                new_indices.push(new_indices[first]);
            } else {
                new_indices.push(positions.len() as u32);
                positions.push(position);
            }
        }
        ensure(joins.next().is_none(), "it joins points that do not exist")?;
        let triangles = frame
            .triangles()
            .iter()
            .map(|corners| corners.map(|point| new_indices[point as usize]));
        Ok(Mesh::new(positions, triangles.collect())?)
    }
}
