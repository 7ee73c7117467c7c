//! What only the encoder does: it finds the seams, the regions and the components, and chooses what is worth its bits.

pub(crate) mod grouping;
mod initial_shapes;
mod partitioning;
mod pieces;
mod plan;
mod reduction;
mod selection;
mod source;
mod targets;
mod trajectories;
mod welding;

use std::sync::Arc;

use super::ablation::{TOOLS, Without};
use super::stream::MARK;
use super::stream::corrections::Corrector;
use crate::error::Result;
use crate::tools::layout::blocks;
use crate::tools::scale::Scale;
use crate::{Evidence, Input, Params, Part, Payload};
use source::Source;
use welding::Welding;

pub(super) fn encode(input: &Input, params: &Params, keeps_order: bool) -> Result<Payload> {
    let tool = params.position("without", &TOOLS.map(|(name, _)| name));
    let longest = params.whole("block");
    let without = TOOLS[tool].1;
    let weld = || Welding::of(input, keeps_order).map(Arc::new);
    let welding = input.try_shared(format!("harmonic welding {keeps_order}"), weld)?;
    let source = Source::new(input, &welding.originals)?;
    let has_regions = without != Without::Regions;
    let choose =
        || partitioning::plan(&source, &welding.welded, longest, has_regions).map(Arc::new);
    let plan = input.try_shared(format!("harmonic plan {longest} {has_regions}"), choose)?;

    let mut payload = Payload { version: Some(2), ..Payload::default() };
    payload.correspondence = welding.payload.correspondence.clone();
    payload.put(Part::Side, &[MARK]);
    payload.append(&welding.payload);
    let scale = Scale::write(&mut payload, &input.survey, params.real("step"))?;
    let diagonal = input.survey.first.bounds().diagonal();
    let bound =
        params.real("max_error") * if diagonal > 0.0 { diagonal } else { input.survey.size() };
    let lattice = Corrector::lattice_for(bound / scale.step());
    payload.put_count(tool);
    payload.put_count(longest);
    payload.put_float(lattice);
    let gain = source.unit.step() / scale.step();
    let header = plan.write_header(&mut payload, &welding.welded, gain, without)?;
    let mut error = 0.0;
    for range in blocks(source.frames(), longest) {
        let (block, own) = plan.write_block(&mut payload, &source, &header, range.clone(), gain)?;
        error += own;
        if lattice > 0.0 {
            let mut corrector = Corrector::new(scale, lattice, welding.originals.len());
            payload.put_coded(Part::Geometry, |channel| {
                block.play(0, |time, frame| {
                    let original = source.points(range.start + time)?;
                    corrector.code_frame(channel, frame, Some((&original, bound)))
                })
            })?;
        }
    }
    if lattice == 0.0 {
        let copies = input.survey.first.positions().len() as f64 / welding.originals.len() as f64;
        payload.evidence.push(Evidence::SquaredError(error * copies * scale.step() * scale.step()));
    }
    Ok(payload)
}
