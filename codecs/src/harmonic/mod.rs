//! Our own codec for fixed connectivity. `docs/codecs/harmonic-stream.md` specifies its stream.
//!
//! welding → regions that are still, rigid or free → a rest shape → blocks of frames → each region's
//! motion, and a trajectory PCA of what that leaves → prediction by kriging over a hierarchy of
//! vertices → rate-distortion quantisation → adaptive arithmetic coding

mod block;
mod components;
mod corrections;
mod cosines;
mod expectation;
mod grouping;
mod hierarchy;
mod kriging;
mod lanes;
mod motion;
mod order;
mod outlook;
mod partitioning;
mod paths;
mod pieces;
mod plan;
mod reduction;
mod region;
mod residuals;
mod rest;
mod rough;
mod scene;
mod seams;
mod selection;
mod signal;
mod smoothing;
mod source;
mod stage;
mod targets;
mod temporal;
mod timeline;
mod version_1;
mod walk;
mod welding;

use std::ops::Range;
use std::sync::Arc;

use meshbench_mesh::{FrameSink, Point};

use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::connectivity;
use crate::tools::entropy::Decoder;
use crate::tools::layout::{LONGEST_BLOCK, block_parameter, blocks};
use crate::tools::scale::{Scale, step_parameter};
use crate::{
    Codec, Declaration, Evidence, Input, Memory, Parameter, Params, Part, Payload, Workload,
};
use block::Block;
use corrections::Corrector;
use scene::Scene;
use source::Source;
use welding::Welding;

/// Starts a payload of version 2. One of version 1 starts with a length, which is never 0.
const MARK: u8 = 0;

/// A tool that is switched off, to measure what it gains.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Without {
    Nothing,
    Hierarchy,
    Learning,
    Targets,
    Rounding,
    Prediction,
    Dct,
    Regions,
    Reduction,
    Denoising,
}

const TOOLS: [(&str, Without); 10] = [
    ("nothing", Without::Nothing),
    ("hierarchy", Without::Hierarchy),
    ("learning", Without::Learning),
    ("targets", Without::Targets),
    ("rounding", Without::Rounding),
    ("prediction", Without::Prediction),
    ("dct", Without::Dct),
    ("regions", Without::Regions),
    ("reduction", Without::Reduction),
    ("denoising", Without::Denoising),
];

pub(crate) struct Harmonic;

impl Codec for Harmonic {
    fn declaration(&self) -> Declaration {
        let summary =
            "ours: still, rigid and free regions, with trajectory PCA and learnt prediction";
        let steps = [0.1, 0.04, 0.016, 0.0064, 0.0025, 0.001, 0.0004, 0.00016];
        let bound =
            "bound on every vertex's error, as a share of the first frame's diagonal; 0 is none";
        let tools = TOOLS.map(|(name, _)| name);
        let declaration = Declaration::new("harmonic", summary)
            .up_to_version(2)
            .with_knob(step_parameter(0.002, &steps))
            .with(block_parameter())
            .with(Parameter::real("max_error", 0.0, [0.0, 1.0], bound))
            .with(Parameter::choice("without", &tools, "for study: a tool to switch off"));
        Declaration { revision: 2, ..declaration }
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let mut memory = workload.per_block(params, [1400.0, 700.0], [50.0, 12.0]);
        let in_region = workload.vertices.min(grouping::LARGEST_REGION) as u64;
        memory.encoding += 1600 * in_region;
        memory.decoding += 1500 * in_region;
        memory
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, false)
    }

    fn encode_in_order(&self, input: &Input, params: &Params) -> Result<Payload> {
        encode(input, params, true)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        self.decode_frames(payload, frames, 0..frames, sink)
    }

    fn decode_frames(
        &self,
        payload: &[u8],
        frames: usize,
        wanted: Range<usize>,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        match payload {
            [MARK, rest @ ..] => decode(Reader::new(rest), frames, wanted, sink),
            _ => version_1::decode(payload, frames, wanted, sink),
        }
    }
}

fn encode(input: &Input, params: &Params, keeps_order: bool) -> Result<Payload> {
    let (tool, longest) =
        (params.position("without", &TOOLS.map(|(name, _)| name)), params.whole("block"));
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
    let scene = plan.write_scene(&mut payload, &welding.welded, gain, without)?;
    let mut error = 0.0;
    for range in blocks(source.frames(), longest) {
        let (block, own) = plan.write_block(&mut payload, &source, &scene, range.clone(), gain)?;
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

fn decode(
    mut reader: Reader,
    frames: usize,
    wanted: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let welded = connectivity::decode(reader.section()?)?;
    let mut channel = Decoder::new(reader.section()?);
    let (cut, _) = seams::code(&mut channel, &welded, None)?;
    let cut = order::code(&mut channel, cut, &welded, None)?;
    let scale = Scale::read(&mut reader)?;
    let without = TOOLS[reader.count(TOOLS.len() - 1)?].1;
    let (longest, lattice) = (reader.count(LONGEST_BLOCK)?, reader.float()?);
    let scene = Scene::code(&mut Decoder::new(reader.section()?), &welded, frames, without, None)?;
    for range in blocks(frames, longest) {
        let sections = [reader.section()?, reader.section()?];
        let mut corrections =
            if lattice > 0.0 { Some(Decoder::new(reader.section()?)) } else { None };
        if range.end <= wanted.start || wanted.end <= range.start {
            continue;
        }
        let mut block = Block::decode(&scene, range.len(), sections)?;
        block.frames = block.frames.min(wanted.end - range.start);
        // Corrections can only be read from the block's start.
        let first = if lattice > 0.0 { 0 } else { wanted.start.saturating_sub(range.start) };
        let mut corrector = Corrector::new(scale, lattice, welded.positions().len());
        block.play(first, |time, frame| {
            if let Some(channel) = &mut corrections {
                corrector.code_frame(channel, frame, None)?;
            }
            if wanted.contains(&(range.start + time)) {
                let points: Vec<Point> =
                    cut.welded.iter().map(|&at| scale.to_point(frame[at as usize])).collect();
                sink.push(cut.mesh.with_positions(points)?)?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
