//! What only the encoder does. It codes each frame afresh or from the last, whichever costs less in error and bits.
//!
//! Each part imports only from those before it: `scan`, `distance`, then `base`, `detail` and `motion`, then `patch`, `draft`, `fresh` and `layer`.

pub(crate) mod ablation;
mod base;
mod detail;
mod distance;
mod draft;
mod fresh;
mod layer;
mod motion;
mod outcome;
mod patch;
mod scan;
pub(crate) mod texture;

use std::ops::Range;

use meshbench_mesh::Vec3;

use crate::error::Result;
use crate::tools::scale::Scale;
use crate::{Input, Payload};
use ablation::Without;
use layer::Layer;
use scan::target::Target;
use scan::welding::welded;

pub(super) fn encode_group(
    input: &Input,
    scale: Scale,
    range: Range<usize>,
    without: Without,
) -> Result<Payload> {
    let is_textured = !input.survey.appearance.is_empty();
    let mut layers = [(); 2].map(|()| Layer::new(without, is_textured));
    for index in range.clone() {
        let frame = input.frames.frame(index)?;
        let points: Vec<Vec3> =
            frame.positions().iter().map(|&point| scale.to_steps(point)).collect();
        // A frame with no extent still gets a point, in the first layer.
        let stand_ins = [points.first().copied(), None];
        let shapes = welded(points, frame.triangles()).layers();
        for ((layer, shape), stand_in) in layers.iter_mut().zip(shapes).zip(stand_ins) {
            match Target::new(&shape) {
                Some(target) => layer.add(&target, range.end - index - 1)?,
                None => layer.draft.without_surface(stand_in),
            }
        }
    }
    let mut payload = Payload::default();
    for layer in layers {
        payload.put_nested(&layer.draft.finish());
    }
    Ok(payload)
}
