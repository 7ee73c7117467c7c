//! One block of frames: its cut, then each part's maps and components.

use faer::Mat;
use meshbench_mesh::{Adjacency, Vec3};

use super::low_rank::{Channels, LowRank};
use super::{Cut, Recipe, Samples};
use crate::error::Result;
use crate::tools::affine::{Affine, Freedom, centroid};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, Encoder};
use crate::tools::field::{FieldModel, Wings};
use crate::tools::labels;
use crate::tools::motion::{MotionModel, Track, precision_for};
use crate::{Part, Payload};

/// Each part's vertices and frames.
fn code_cut(
    channel: &mut impl Channel,
    wings: &Wings,
    cut: &mut Cut,
) -> Result<Vec<(Vec<u32>, Vec<u32>)>> {
    labels::code(channel, &wings.neighbours, &mut cut.vertices)?;
    labels::code(channel, &Adjacency::of_edges(cut.frames.len(), &[]), &mut cut.frames)?;
    let spans = labels::members(&cut.frames);
    Ok(labels::members(&cut.vertices)
        .into_iter()
        .flat_map(|members| spans.iter().map(move |span| (members.clone(), span.clone())))
        .collect())
}

/// Which row and column of a part's matrix hold one coordinate.
struct Arrangement {
    samples: Samples,
    vertices: usize,
    frames: usize,
}

impl Arrangement {
    fn size(&self) -> (usize, usize) {
        let (row, column) = self.cell(self.vertices - 1, self.frames - 1, 2);
        (row + 1, column + 1)
    }

    fn cell(&self, vertex: usize, frame: usize, axis: usize) -> (usize, usize) {
        match self.samples {
            Samples::Trajectories => (vertex, axis * self.frames + frame),
            Samples::Shapes => (axis * self.vertices + vertex, frame),
        }
    }
}

/// Gives the block's bytes and its squared error in steps.
pub(super) fn encode(
    recipe: Recipe,
    wings: &Wings,
    block: &[Vec<Vec3>],
    cut: &mut Cut,
) -> Result<(Payload, f64)> {
    let mut channels = Channels {
        side: Encoder::default(),
        fields: Encoder::default(),
        model: FieldModel::default(),
    };
    let (mut motions, mut error) = (MotionModel::default(), 0.0);
    for (members, span) in code_cut(&mut channels.side, wings, cut)? {
        let frames: Vec<&[Vec3]> = span.iter().map(|&frame| &block[frame as usize][..]).collect();
        let centre = centroid(&members, frames[0]);
        let rest: Vec<Vec3> = frames[0].iter().map(|point| point - centre).collect();
        let fitted: Vec<Affine> = frames
            .iter()
            .map(|frame| Affine::fit(recipe.taken_out, &members, &rest, frame))
            .collect();
        let track = Track::quantise(
            &fitted,
            recipe.taken_out,
            &members,
            &rest,
            map_precision(recipe, members.len()),
        );
        let maps = motions.code(
            &mut channels.side,
            track,
            recipe.taken_out,
            frames.len(),
            map_precision(recipe, members.len()),
        );

        let arrangement =
            Arrangement { samples: recipe.samples, vertices: members.len(), frames: frames.len() };
        let mut matrix = Mat::zeros(arrangement.size().0, arrangement.size().1);
        for (time, (frame, map)) in frames.iter().zip(&maps).enumerate() {
            let back = map.inverse();
            for (place, &vertex) in members.iter().enumerate() {
                let local = back.apply(frame[vertex as usize]);
                (0..3).for_each(|axis| matrix[arrangement.cell(place, time, axis)] = local[axis]);
            }
        }
        error +=
            LowRank::new(recipe, wings, &members, frames.len()).encode(&mut channels, &matrix)?;
    }
    let mut payload = Payload::default();
    payload.put_section(Part::Side, &channels.side.finish());
    payload.put_section(Part::Geometry, &channels.fields.finish());
    Ok((payload, error))
}

/// A matrix's rounding is three more components' worth of noise, so it is held lower.
fn map_precision(recipe: Recipe, vertices: usize) -> f64 {
    precision_for(vertices) * if recipe.taken_out == Freedom::Translation { 1.0 } else { 0.7 }
}

pub(super) fn decode(
    recipe: Recipe,
    wings: &Wings,
    reader: &mut Reader,
    frames: usize,
) -> Result<Vec<Vec<Vec3>>> {
    let mut channels = Channels {
        side: Decoder::new(reader.section()?),
        fields: Decoder::new(reader.section()?),
        model: FieldModel::default(),
    };
    let mut cut =
        Cut { vertices: vec![0; wings.neighbours.vertex_count()], frames: vec![0; frames] };
    let (mut motions, mut block) = (MotionModel::default(), vec![Vec::new(); frames]);
    for (members, span) in code_cut(&mut channels.side, wings, &mut cut)? {
        let maps = motions.code(
            &mut channels.side,
            Track::default(),
            recipe.taken_out,
            span.len(),
            map_precision(recipe, members.len()),
        );
        let columns = LowRank::new(recipe, wings, &members, span.len()).decode(&mut channels)?;
        let arrangement =
            Arrangement { samples: recipe.samples, vertices: members.len(), frames: span.len() };
        for (time, (&frame, map)) in span.iter().zip(&maps).enumerate() {
            let frame = &mut block[frame as usize];
            frame.resize(cut.vertices.len(), Vec3::zeros());
            for (place, &vertex) in members.iter().enumerate() {
                let coordinate = |(row, column): (usize, usize)| f64::from(columns[column][row]);
                frame[vertex as usize] = map.apply(Vec3::from_fn(|axis, _| {
                    coordinate(arrangement.cell(place, time, axis))
                }));
            }
        }
    }
    Ok(block)
}
