//! The shared stage that codes texture coordinates and vertex colours, for a codec that keeps its triangles.
//!
//! It decodes the codec's payload, and matches each decoded triangle's corners to the original's.

use meshbench_mesh::{Atlas, FrameError, Mesh};

use super::stage::Precision;
use crate::appearance::stream::colours::{self, Levels};
use crate::appearance::stream::coordinates::{self, Corners, MOST_STEPS};
use crate::appearance::stream::records::{Kind, Steps};
use crate::appearance::tools::coder::MOST_IMAGES_A_CLIP;
use crate::error::Result;
use crate::tools::bytes::leb128;
use crate::tools::entropy::Encoder;
use crate::tools::scale::nearest;
use crate::{Codec, CodecError, Correspondence, Input, Part, Payload};

/// A codec with what it made of the geometry.
pub(super) struct Geometry<'a> {
    pub codec: &'a dyn Codec,
    pub input: &'a Input<'a>,
    pub payload: &'a Payload,
}

pub(super) fn cannot_carry(codec: &dyn Codec, why: &str) -> CodecError {
    let name = codec.declaration().name;
    CodecError::Unsupported(format!("{name} cannot yet carry textures or colours, as {why}"))
}

impl Geometry<'_> {
    /// Shows each decoded frame with the original's appearance, and then the original with the decoded frame's numbering.
    fn visit(&self, mut visitor: impl FnMut(Mesh, Mesh) -> Result<()>) -> Result<()> {
        let mut index = 0;
        let mut fault = None;
        let mut sink = |decoded: Mesh| {
            index += 1;
            let visited = self.matched(index - 1, decoded).and_then(|(a, b)| visitor(a, b));
            visited.map_err(|error| FrameError::new(fault.insert(error).to_string()))
        };
        let decoded = self.codec.decode(&self.payload.bytes, self.input.survey.frames, &mut sink);
        fault.map_or(decoded, Err)
    }

    fn matched(&self, index: usize, decoded: Mesh) -> Result<(Mesh, Mesh)> {
        let original = self.input.frames.frame(index)?;
        let orders = &self.payload.frame_orders;
        let originals = match &self.payload.correspondence {
            _ if original.is_empty() => None,
            Correspondence::Kept => None,
            Correspondence::Renumbered(originals) => Some(originals),
            Correspondence::Lost(why) => match orders.iter().rfind(|(start, _)| *start <= index) {
                Some((_, originals)) => Some(originals),
                None => return Err(cannot_carry(self.codec, why)),
            },
        };
        let renumbered = match originals {
            Some(originals) => inverse(originals).and_then(|order| original.renumbered(&order)),
            None => Some(original),
        };
        let pair = renumbered.and_then(|original| Some((decoded.dressed_as(&original)?, original)));
        pair.ok_or_else(|| cannot_carry(self.codec, "it does not keep its triangles"))
    }

    /// The RMS error of its vertices, and the mean count of frames in a row that have the same coordinates or colours.
    pub fn study(&self) -> Result<(f64, f64)> {
        let mut squared_errors = 0.0;
        let mut runs = 0;
        let mut last = Mesh::empty();
        self.visit(|decoded, original| {
            let error =
                |vertex: u32| (decoded.vertex(vertex) - original.vertex(vertex)).norm_squared();
            squared_errors += (0..decoded.positions().len() as u32).map(error).sum::<f64>();
            let layouts = decoded.atlas().zip(last.atlas());
            let is_alike = layouts.is_some_and(|(a, b)| has_same_coordinates(a, b))
                || (decoded.colours().is_some() && decoded.colours() == last.colours());
            runs += usize::from(!is_alike);
            last = decoded;
            Ok(())
        })?;
        let survey = &self.input.survey;
        Ok((
            (squared_errors / survey.total_vertices as f64).sqrt(),
            survey.frames as f64 / runs as f64,
        ))
    }

    pub fn write_records(&self, precision: Precision, out: &mut Payload) -> Result<()> {
        let steps = Steps {
            coordinate: precision.coordinate_step as f32,
            colour: (precision.colour_step * f64::from(u8::MAX)) as f32,
            uses_positions: !self.codec.declaration().is_progressive,
        };
        out.put_float(steps.coordinate);
        out.put_float(steps.colour);
        out.put_count(steps.uses_positions.into());
        let mut writer =
            RecordWriter { steps, last: Mesh::empty(), values: Values::Nothing, changes: 0 };
        self.visit(|decoded, _| writer.write(decoded, out))
    }
}

fn has_same_coordinates(a: &Atlas, b: &Atlas) -> bool {
    let is_same = |triangle: usize| a.coordinates_of(triangle) == b.coordinates_of(triangle);
    a.corners().len() == b.corners().len() && (0..a.corners().len()).all(is_same)
}

fn inverse(order: &[u32]) -> Option<Vec<u32>> {
    let mut inverse = vec![u32::MAX; order.len()];
    for (new, &old) in (0..).zip(order) {
        *inverse.get_mut(old as usize)? = new;
    }
    Some(inverse)
}

/// A frame's appearance in steps.
#[derive(PartialEq)]
enum Values {
    Nothing,
    Coordinates(Corners),
    Colours(Vec<Levels>),
}

struct RecordWriter {
    steps: Steps,
    last: Mesh,
    values: Values,
    /// The frames since the last one whose colours stand alone.
    changes: usize,
}

impl RecordWriter {
    fn quantised(&self, mesh: &Mesh) -> Values {
        if let Some(colours) = mesh.colours() {
            let level = |channel: u8| nearest(f64::from(channel) / f64::from(self.steps.colour));
            return Values::Colours(colours.iter().map(|colour| colour.map(level)).collect());
        }
        let Some(atlas) = mesh.atlas() else { return Values::Nothing };
        let limit = MOST_STEPS as f64;
        let steps = |value: f32| {
            nearest((f64::from(value) / f64::from(self.steps.coordinate)).clamp(-limit, limit))
        };
        let triangles = 0..mesh.triangles().len();
        Values::Coordinates(Corners {
            places: triangles
                .clone()
                .flat_map(|it| atlas.coordinates_of(it).map(|pair| pair.map(steps)))
                .collect(),
            images: triangles.map(|triangle| atlas.image_of(triangle) as u16).collect(),
            image_count: atlas.images().len(),
        })
    }

    fn write(&mut self, mesh: Mesh, out: &mut Payload) -> Result<()> {
        let mut values = self.quantised(&mesh);
        let follows = mesh.has_connectivity_of(&self.last);
        let is_repeat = follows && values == self.values;
        match &mut values {
            Values::Nothing => out.put_count(Kind::Nothing as usize),
            _ if is_repeat => out.put_count(Kind::Repeat as usize),
            Values::Coordinates(corners) => {
                let mut channel = Encoder::default();
                coordinates::code(&mut channel, &mesh, self.steps.uses_positions, corners)?;
                out.put_count(Kind::Coordinates as usize);
                out.put_section(
                    Part::Coordinates,
                    &[leb128(corners.image_count), channel.finish()].concat(),
                );
            }
            Values::Colours(levels) => {
                let (kind, bytes) = self.code_colours(&mesh, levels, follows)?;
                self.changes = if kind == Kind::Colours { 0 } else { self.changes + 1 };
                out.put_count(kind as usize);
                out.put_section(Part::Texture, &bytes);
            }
        }
        self.last = mesh;
        self.values = values;
        Ok(())
    }

    /// Alone, or against the frame before if that is shorter. A seek never has to go back further than in a video.
    fn code_colours(
        &self,
        mesh: &Mesh,
        levels: &mut [Levels],
        follows: bool,
    ) -> Result<(Kind, Vec<u8>)> {
        let mut against = |before: Option<&[Levels]>| -> Result<Vec<u8>> {
            let mut channel = Encoder::default();
            colours::code(&mut channel, mesh, before, levels)?;
            Ok(channel.finish())
        };
        let alone = against(None)?;
        if let Values::Colours(before) = &self.values
            && follows
            && self.changes + 1 < MOST_IMAGES_A_CLIP
        {
            let changes = against(Some(before))?;
            if changes.len() < alone.len() {
                return Ok((Kind::ColourChanges, changes));
            }
        }
        Ok((Kind::Colours, alone))
    }
}
