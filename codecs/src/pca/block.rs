//! One block whose fields are predicted along the mesh: its cut, then each part's maps and components.

use meshbench_mesh::Vec3;

use super::low_rank::{Channels, LowRank};
use super::parts::{BlockPart, Cut};
use super::recipe::Recipe;
use crate::error::Result;
use crate::tools::affine::Freedom;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Decoder, Encoder};
use crate::tools::field::{FieldModel, Wings};
use crate::tools::motion::{MotionModel, Track, precision_for};
use crate::{Part, Payload};

/// A matrix's rounding is three more components' worth of noise, so its step is this share of a shift's.
const MATRIX_STEP_SHARE: f64 = 0.7;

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
    let mut motions = MotionModel::default();
    let mut error = 0.0;
    for part in cut.code(&mut channels.side, &wings.neighbours, recipe.samples)? {
        let (freedom, frames) = (recipe.taken_out, part.span.len());
        let precision = map_precision(recipe, &part);
        let (rest, fitted) = part.fit_maps(block, freedom);
        let track = Track::quantise(&fitted, freedom, &part.members, &rest, precision);
        let maps = motions.code(&mut channels.side, track, freedom, frames, precision);
        let low_rank = LowRank::new(recipe, wings, &part.members, frames);
        error += low_rank.encode(&mut channels, &part.matrix(block, &maps))?;
    }
    let mut payload = Payload::default();
    payload.put_section(Part::Side, &channels.side.finish());
    payload.put_section(Part::Geometry, &channels.fields.finish());
    Ok((payload, error))
}

fn map_precision(recipe: Recipe, part: &BlockPart) -> f64 {
    let share = if recipe.taken_out == Freedom::Translation { 1.0 } else { MATRIX_STEP_SHARE };
    precision_for(part.members.len()) * share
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
    let vertices = wings.neighbours.vertex_count();
    let mut cut = Cut::uncut(vertices, frames);
    let mut motions = MotionModel::default();
    let mut block = vec![Vec::new(); frames];
    for part in cut.code(&mut channels.side, &wings.neighbours, recipe.samples)? {
        let (freedom, frames) = (recipe.taken_out, part.span.len());
        let precision = map_precision(recipe, &part);
        let maps = motions.code(&mut channels.side, Track::default(), freedom, frames, precision);
        let columns = LowRank::new(recipe, wings, &part.members, frames).decode(&mut channels)?;
        part.restore(&columns, &maps, &mut block, vertices);
    }
    Ok(block)
}
