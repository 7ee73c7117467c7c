//! What both allocations work from: the header, the target, and each group's motion and steps.

pub(crate) mod all_groups;
pub(crate) mod by_group;
pub(super) mod clusters;
mod search;
mod study;

use std::ops::Range;

use meshbench_mesh::Adjacency;

use super::allocation::Model;
use super::compensation::Fit;
use super::lifting::{Frame, SCHEMES, Transform};
use super::shape::Shape;
use crate::error::Result;
use crate::tools::affine::Freedom;
use crate::tools::layout::{Frames, Layout};
use crate::tools::traversal::depth_first;
use crate::{Evidence, Input, Params, Payload};
use search::multiplier;

/// The unit of all positions, as a share of the sequence's size.
pub(super) const UNIT: f64 = 1.0 / 16384.0;

/// The container's usual length, which the target has to cover too.
const CONTAINER_BYTES: f64 = 28.0;

/// The geometry gets at least this, even where the headers alone are over the target.
const FEWEST_BYTES: usize = 96;

/// The maps' rounding ends up in the details, so it stays well below their step.
pub(super) fn map_precision(log_step: f64) -> f32 {
    libm::exp2(log_step - 2.0) as f32
}

pub(super) struct Encoder<'a> {
    params: &'a Params,
    pub shape: Shape,
    pub frames: Frames<'a>,
    pub neighbours: Adjacency,
    pub gains: Vec<f64>,
    pub head: Payload,
    pub target_bytes: f64,
}

impl<'a> Encoder<'a> {
    pub fn new(freedom: Option<Freedom>, input: &'a Input, params: &'a Params) -> Result<Self> {
        let mut head = Payload::default();
        let (layout, frames) = Layout::write(&mut head, input, UNIT, depth_first)?;
        let group_length = if params.whole("group") == 0 {
            frames.count()
        } else {
            params.whole("group").min(frames.count())
        };
        let longest_span = if group_length == frames.count() {
            group_length.next_power_of_two()
        } else {
            group_length
        };
        let levels = params.whole("levels").min(longest_span.ilog2() as usize);
        let transform = Transform {
            scheme: params.position("lifting", &SCHEMES.map(|(name, ..)| name)),
            levels,
            frames: frames.count(),
        };
        [transform.scheme, levels, group_length]
            .into_iter()
            .for_each(|count| head.put_count(count));

        let target =
            params.real("rate") * input.survey.total_vertices as f64 / 8.0 - CONTAINER_BYTES;
        Ok(Self {
            params,
            shape: Shape { transform, group_length, freedom },
            frames,
            neighbours: layout.neighbours(),
            gains: transform.synthesis_gains(),
            target_bytes: target.max((head.bytes.len() + FEWEST_BYTES) as f64),
            head,
        })
    }

    pub fn is_studied(&self) -> bool {
        self.params.flag("study")
    }

    pub fn is_modelled(&self) -> bool {
        self.params.word("allocation") != "uniform"
    }

    /// The base-2 logarithm of each subband's three steps.
    pub fn allocate(&self, models: &[[Model; 3]], log_step: f64) -> Vec<[f64; 3]> {
        let step = |model: Model, gain: f64| {
            if !self.is_modelled() {
                return log_step;
            }
            // A subband that the model gives up on must not swallow the rare large value.
            model.allocate(multiplier(log_step)).0.min(log_step - 0.5 * libm::log2(gain) + 1.0)
        };
        let subbands = models.iter().zip(&self.gains);
        subbands.map(|(axes, &gain)| axes.map(|model| step(model, gain))).collect()
    }

    /// A group's clusters and their maps, from the frames that `frame` gives by index.
    pub fn fit_motion(
        &self,
        group: &Range<usize>,
        frame: impl Fn(usize) -> Result<Frame>,
    ) -> Result<Option<Fit>> {
        let Some(freedom) = self.shape.freedom else { return Ok(None) };
        let key_frame = frame(group.start)?;
        let later = self.shape.mapped_frames(group);
        let most = self.params.whole("clusters");
        let labels = if later.is_empty() || most == 1 && freedom == Freedom::Translation {
            vec![0; key_frame.len()]
        } else if freedom == Freedom::Affine {
            let threshold = self.params.real("threshold") / UNIT;
            let second = frame(later.start)?;
            clusters::by_affine_motion(&key_frame, &second, &self.neighbours, threshold, most)
        } else if self.params.word("split") == "position" {
            clusters::by_position(&key_frame, most)
        } else {
            let sampled = later.clone().rev().step_by(later.len().div_ceil(4)).map(&frame);
            clusters::by_displacement(&key_frame, &sampled.collect::<Result<Vec<_>>>()?, most)
        };
        Fit::new(labels, freedom, key_frame, later.map(frame)).map(Some)
    }

    /// Shows the first group's clusters, and every group's count of them.
    pub fn add_evidence(&self, payload: &mut Payload, group: &Range<usize>, labels: &[u32]) {
        if group.start == 0 {
            payload.evidence.push(self.frames.evidence_of(labels));
            payload.evidence.push(Evidence::Trace("clusters by frame".into(), Vec::new()));
        }
        if let Some(Evidence::Trace(_, counts)) = payload.evidence.last_mut() {
            let count = labels.iter().copied().max().unwrap_or(0) + 1;
            counts.push([group.start as f64, count.into()]);
        }
    }
}
