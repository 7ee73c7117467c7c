//! The PCA family. Each member cuts a block of frames into parts, takes a map out of every frame of
//! a part, and codes the rest as a few spatial fields times a few temporal vectors. They differ in
//! how they cut, what they take out, and which way they lay the matrix.

mod block;
mod clustered;
mod coddyac;
mod local;
mod low_rank;
mod segmented;
mod shapes;

pub(crate) use clustered::ClusteredPca;
pub(crate) use coddyac::Coddyac;
pub(crate) use local::LocalPca;
pub(crate) use segmented::SegmentedPca;
pub(crate) use shapes::{Pca, PcaLpc};

use meshbench_mesh::{Adjacency, FrameSink, Vec3};

use crate::error::Result;
use crate::tools::affine::Freedom;
use crate::tools::basis::BasisCoding;
use crate::tools::bytes::Reader;
use crate::tools::field::Wings;
use crate::tools::layout::{LONGEST_BLOCK, Layout, block_parameter, blocks};
use crate::tools::scale::{BIT_PRICE, step_parameter};
use crate::tools::traversal::breadth_first;
use crate::{Declaration, Input, Parameter, Params, Payload};

const FREEDOMS: [Freedom; 3] = [Freedom::Translation, Freedom::Rigid, Freedom::Affine];
const CODINGS: [BasisCoding; 2] = [BasisCoding::Plain, BasisCoding::Predicted];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Samples {
    /// One sample a vertex, holding its whole path.
    Trajectories,
    /// One sample a frame, holding the whole shape.
    Shapes,
}

/// What a stream says of how it was made, so that one decoder serves the family.
#[derive(Debug, Clone, Copy)]
struct Recipe {
    samples: Samples,
    taken_out: Freedom,
    basis: BasisCoding,
    optimised_traversal: bool,
}

/// A cluster for each vertex and for each frame of a block. Every pairing of the two is a part.
struct Cut {
    vertices: Vec<u32>,
    frames: Vec<u32>,
}

impl Cut {
    fn whole(frames: &[Vec<Vec3>]) -> Self {
        Self { vertices: vec![0; frames[0].len()], frames: vec![0; frames.len()] }
    }
}

/// Steps that take KG errors from about 3 % to 0.02 %.
pub(crate) const COEFFICIENT_STEPS: [f64; 8] =
    [0.05, 0.02, 0.008, 0.0032, 0.0013, 0.0005, 0.0002, 0.0001];

fn declaration(name: &str, summary: &str) -> Declaration {
    Declaration::new(name, summary)
        .with_knob(step_parameter(0.001, &COEFFICIENT_STEPS))
        .with(block_parameter())
}

fn clusters_parameter() -> Parameter {
    Parameter::whole("clusters", 0, [0, 256], "number of clusters; 0 searches for the best")
}

/// The cluster counts to try: the one asked for, or with 0 the codec's usual ones.
fn counts_to_try(params: &Params, usual: &[usize]) -> Vec<usize> {
    if params.whole("clusters") == 0 { usual.to_vec() } else { vec![params.whole("clusters")] }
}

/// Tries each block with the cut for each count while that helps, and keeps the best.
fn encode(
    input: &Input,
    params: &Params,
    recipe: Recipe,
    counts: &[usize],
    cut: impl Fn(&[Vec<Vec3>], &Adjacency, usize) -> Result<Cut>,
) -> Result<Payload> {
    let mut payload = Payload::default();
    let (layout, frames) = Layout::write(&mut payload, input, params.real("step"), breadth_first)?;
    let (wings, longest) = (Wings::of(&layout.mesh), params.whole("block"));
    let choices = [
        recipe.samples as usize,
        recipe.taken_out as usize,
        recipe.basis as usize,
        recipe.optimised_traversal.into(),
    ];
    choices.into_iter().chain([longest]).for_each(|choice| payload.put_count(choice));
    for range in blocks(frames.count(), longest) {
        let block = frames.range(range)?;
        let mut best: Option<(f64, Payload, Cut)> = None;
        for &count in counts {
            let mut cut = cut(&block, &wings.neighbours, count)?;
            let (coded, error) = block::encode(recipe, &wings, &block, &mut cut)?;
            let cost = error + BIT_PRICE * 8.0 * coded.bytes.len() as f64;
            if best.as_ref().is_some_and(|(least, ..)| *least <= cost) {
                break;
            }
            best = Some((cost, coded, cut));
        }
        if let Some((_, coded, cut)) = best {
            payload.append(&coded);
            if payload.evidence.is_empty() && cut.vertices.iter().any(|&label| label > 0) {
                payload.evidence.push(frames.evidence_of(&cut.vertices));
            }
        }
    }
    Ok(payload)
}

fn decode(payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
    let mut reader = Reader::new(payload);
    let layout = Layout::read(&mut reader, breadth_first)?;
    let recipe = Recipe {
        samples: [Samples::Trajectories, Samples::Shapes][reader.count(1)?],
        taken_out: FREEDOMS[reader.count(2)?],
        basis: CODINGS[reader.count(1)?],
        optimised_traversal: reader.count(1)? == 1,
    };
    let wings = Wings::of(&layout.mesh);
    for range in blocks(frames, reader.count(LONGEST_BLOCK)?) {
        block::decode(recipe, &wings, &mut reader, range.len())?
            .into_iter()
            .try_for_each(|frame| layout.emit(sink, frame))?;
    }
    Ok(())
}
