//! The parameters, the encoder and the decoder that the family shares.

use std::sync::Arc;

use meshbench_mesh::{FrameSink, Vec3};

use super::block;
use super::parts::{Cut, Cutter};
use super::plain::{Analysis, Plain, map_word};
use super::recipe::{Coding, Recipe};
use crate::error::Result;
use crate::memory::PCA_BYTES;
use crate::tools::bytes::Reader;
use crate::tools::field::{Prediction, Wings};
use crate::tools::fixed_length::WORD_LENGTHS;
use crate::tools::layout::{LONGEST_BLOCK, Layout, block_parameter, blocks};
use crate::tools::published::{coding_parameter, is_plain};
use crate::tools::scale::{BIT_PRICE, COEFFICIENT_STEPS, step_parameter};
use crate::tools::traversal::breadth_first;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};

/// With numbers of fixed length, the components left out have this RMS, in steps.
const LEFT_OUT: f64 = 0.125;

pub(super) fn clusters_parameter() -> Parameter {
    Parameter::whole("clusters", 0, [0, 256], "number of clusters; 0 searches for the best")
}

/// The cluster counts to try: the one asked for, or with 0 the codec's usual ones.
pub(super) fn counts_to_try(params: &Params, usual: &[usize]) -> Vec<usize> {
    if params.whole("clusters") == 0 { usual.to_vec() } else { vec![params.whole("clusters")] }
}

/// For the members whose authors send numbers of fixed length.
pub(super) fn coding(params: &Params) -> Coding {
    if is_plain(params) {
        Coding::FixedLength(params.whole("bits") as u32)
    } else {
        Coding::Improved
    }
}

/// The cluster counts that a search over vertices tries.
pub(super) const VERTEX_CLUSTER_COUNTS: [usize; 4] = [3, 8, 20, 48];

/// What `coding=improved` adds to the members whose authors send numbers of fixed length.
pub(super) const OVER_FIXED_LENGTH: &str =
    "prediction along the mesh, and a precision for each component";

/// One codec of the family. This is all in which the members differ.
pub(crate) struct Member {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    pub(super) revision: u32,
    /// Its own, beside those that all members have.
    pub(super) parameters: fn() -> Vec<Parameter>,
    /// What `coding=improved` adds to its authors' work.
    pub(super) improvements: &'static str,
    pub(super) method: fn(&Params) -> Method,
}

impl Codec for Member {
    fn declaration(&self) -> Declaration {
        let help = "the length of each number with `coding=plain`";
        let bits = Parameter::whole("bits", 16, WORD_LENGTHS, help);
        let mut declaration = Declaration::new(self.name, self.summary)
            .up_to_version(2)
            .with_knob(step_parameter(0.001, &COEFFICIENT_STEPS))
            .with(block_parameter());
        declaration.revision = self.revision;
        declaration.parameters.extend((self.parameters)());
        declaration.with(coding_parameter()).with(bits.added_later())
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        (!is_plain(params)).then_some(self.improvements)
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_block(params, PCA_BYTES[0], PCA_BYTES[1])
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        (self.method)(params).encode(input, params)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        decode(payload, frames, sink)
    }
}

/// How a member encodes at one setting.
pub(super) struct Method {
    /// Tells its cuts from the other members' in shared work.
    pub name: &'static str,
    pub recipe: Recipe,
    /// Each block is tried with each count for as long as that helps.
    pub counts: Vec<usize>,
    pub cutter: Cutter,
}

impl Method {
    pub fn uncut(recipe: Recipe) -> Self {
        Self { name: "uncut", recipe, counts: vec![1], cutter: |frames, _, _| Cut::whole(frames) }
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let step = params.real("step");
        // Numbers of fixed length have no use for a step as their unit, and so all steps share one analysis.
        let unit = if matches!(self.recipe.coding, Coding::FixedLength(_)) { 1.0 } else { step };
        let mut payload = Payload::default();
        let (layout, frames) = Layout::write(&mut payload, input, unit, breadth_first)?;
        let wings = wings_for(self.recipe, &layout);
        let longest = params.whole("block");
        self.recipe.write(&mut payload);
        payload.put_count(longest);
        for range in blocks(frames.count(), longest) {
            let block = frames.range(range.clone())?;
            let (coded, cut) = match self.recipe.coding {
                Coding::FixedLength(bits) => {
                    let plain = Plain { recipe: self.recipe, neighbours: &wings.neighbours, bits };
                    self.smallest_plain(input, &plain, &block, step)?
                }
                _ => self.best_predicted(&wings, &block, |count| {
                    let cut = |block: &[Vec<Vec3>]| (self.cutter)(block, &wings.neighbours, count);
                    if count == 1 {
                        Ok(cut(&block))
                    } else {
                        frames.shared(&format!("{} {count}", self.name), range.clone(), cut)
                    }
                })?,
            };
            payload.append(&coded);
            if payload.evidence.is_empty() && cut.vertices.iter().any(|&label| label > 0) {
                payload.evidence.push(frames.evidence_of(&cut.vertices));
            }
        }
        Ok(payload)
    }

    fn best_predicted(
        &self,
        wings: &Wings,
        block: &[Vec<Vec3>],
        cut_into: impl Fn(usize) -> Result<Cut>,
    ) -> Result<(Payload, Cut)> {
        self.cheapest(|count| {
            let mut cut = cut_into(count)?;
            let (coded, error) = block::encode(self.recipe, wings, block, &mut cut)?;
            Ok((error + BIT_PRICE * 8.0 * coded.bytes.len() as f64, (coded, cut)))
        })
    }

    fn smallest_plain(
        &self,
        input: &Input,
        plain: &Plain,
        block: &[Vec<Vec3>],
        step: f64,
    ) -> Result<(Payload, Cut)> {
        let allowed = (3 * block.len() * block[0].len()) as f64 * (LEFT_OUT * step).powi(2);
        let (analysis, budget) = self.cheapest(|count| {
            let analyse = || {
                let cut = (self.cutter)(block, plain.neighbours, count);
                Analysis::of(plain, block, cut).map(Arc::new)
            };
            let Recipe { samples, taken_out, .. } = self.recipe;
            let key = (self.name, samples, taken_out, count, map_word(plain.bits));
            // Keeping every block's analysis would make memory grow with the frames.
            let is_only_block = block.len() == input.survey.frames;
            let analysis = if is_only_block {
                input.try_shared(format!("pca {key:?}"), analyse)?
            } else {
                analyse()?
            };
            let budget = analysis.budget(allowed, plain.bits);
            Ok((budget.bits, (analysis, budget)))
        })?;
        Ok((plain.encode(block, &analysis, &budget)?, analysis.cut.clone()))
    }

    /// `attempt` gives a count's cost and its result.
    fn cheapest<T>(&self, attempt: impl Fn(usize) -> Result<(f64, T)>) -> Result<T> {
        let (mut least, mut best) = attempt(self.counts[0])?;
        for &count in &self.counts[1..] {
            let (cost, result) = attempt(count)?;
            if least <= cost {
                break;
            }
            least = cost;
            best = result;
        }
        Ok(best)
    }
}

fn wings_for(recipe: Recipe, layout: &Layout) -> Wings {
    let mut wings = Wings::of(&layout.mesh);
    if let Coding::Parallelogram(_) = recipe.coding {
        wings.prediction = Prediction::Parallelogram;
    }
    wings
}

fn decode(payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
    let mut reader = Reader::new(payload);
    let layout = Layout::read(&mut reader, breadth_first)?;
    let recipe = Recipe::read(&mut reader)?;
    let wings = wings_for(recipe, &layout);
    for range in blocks(frames, reader.count(LONGEST_BLOCK)?) {
        let block = match recipe.coding {
            Coding::FixedLength(bits) => {
                let plain = Plain { recipe, neighbours: &wings.neighbours, bits };
                plain.decode(&mut reader, range.len())?
            }
            _ => block::decode(recipe, &wings, &mut reader, range.len())?,
        };
        for frame in block {
            layout.emit(sink, frame)?;
        }
    }
    Ok(())
}
