//! The encoder's passes over the sequence, and its search for the Lagrange multiplier.

use std::ops::Range;

use meshbench_mesh::Adjacency;

use super::allocation::Model;
use super::compensation::{Compensation, Estimate};
use super::lifting::{Frame, SCHEMES, Transform};
use super::subbands::{self, SubbandCoder};
use super::{Shape, Wavelet, clusters};
use crate::error::Result;
use crate::tools::layout::{Frames, Layout};
use crate::tools::scale::BIT_PRICE;
use crate::tools::traversal::depth_first;
use crate::{Evidence, Input, Params, Part, Payload};

/// The unit of all positions, as a share of the sequence's size.
const UNIT: f64 = 1.0 / 16384.0;

/// The search runs over the base-2 logarithm of the step that the multiplier gives a subband of unit
/// gain at high rate. Its ends are single precision's limit and a sixteenth of the size.
const LOG_STEPS: [f64; 2] = [-8.0, 10.0];

const RATE_TOLERANCE: f64 = 0.01;
const MOST_PASSES: usize = 18;

/// The container's usual length, which the target has to cover too.
const CONTAINER_BYTES: f64 = 28.0;

/// The geometry gets at least this, even where the headers alone are over the target.
const FEWEST_BYTES: usize = 96;

pub(super) fn encode(codec: Wavelet, input: &Input, params: &Params) -> Result<Payload> {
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
    [transform.scheme, levels, group_length].into_iter().for_each(|count| head.put_count(count));

    let shape = Shape { transform, group_length, freedom: codec.freedom() };
    let encoder = Encoder {
        codec,
        params,
        shape,
        frames,
        neighbours: layout.neighbours(),
        gains: transform.synthesis_gains(),
        head,
    };
    let target = params.real("rate") * input.survey.total_vertices as f64 / 8.0 - CONTAINER_BYTES;
    encoder.reach(target.max((encoder.head.bytes.len() + FEWEST_BYTES) as f64))
}

fn multiplier(log_step: f64) -> f64 {
    BIT_PRICE * libm::exp2(2.0 * log_step)
}

struct Pass {
    payload: Payload,
    /// Bytes that were counted but not kept.
    dropped: usize,
    models: Vec<Model>,
}

struct Encoder<'a> {
    codec: Wavelet,
    params: &'a Params,
    shape: Shape,
    frames: Frames<'a>,
    neighbours: Adjacency,
    gains: Vec<f64>,
    head: Payload,
}

impl Encoder<'_> {
    /// The models know nothing of contexts or side information. So their answer is corrected by the
    /// real length of each pass, until that meets the target.
    fn reach(&self, target_bytes: f64) -> Result<Payload> {
        let [mut finest, mut coarsest] = LOG_STEPS;
        let (mut log_step, mut passes) = (2.0, 1);
        let mut buffer = Vec::new();
        loop {
            let Pass { payload, dropped, models } =
                self.pass(log_step, buffer, (1.0 + RATE_TOLERANCE) * target_bytes)?;
            let bytes = (payload.bytes.len() + dropped) as f64;
            *if bytes > target_bytes { &mut finest } else { &mut coarsest } = log_step;
            if (bytes / target_bytes - 1.0).abs() < RATE_TOLERANCE
                || passes == MOST_PASSES
                || coarsest - finest < 1e-3
            {
                return Ok(if dropped == 0 {
                    payload
                } else {
                    self.pass(log_step, payload.bytes, f64::MAX)?.payload
                });
            }
            buffer = payload.bytes;
            let modelled = |log_step: f64| {
                models.iter().map(|model| model.allocate(multiplier(log_step)).1).sum::<f64>()
            };
            let fixed = self.head.bytes.len() as f64;
            let wanted = modelled(log_step) * (target_bytes - fixed) / (bytes - fixed);
            let bisect = |[low, high]: [f64; 2], _| {
                if modelled((low + high) / 2.0) > wanted {
                    [(low + high) / 2.0, high]
                } else {
                    [low, (low + high) / 2.0]
                }
            };
            let proposed = (0..14).fold([finest, coarsest], bisect)[0];
            // Where the models mislead, as they do on a few vertices, halving takes over.
            log_step = if passes < 4 && self.params.word("allocation") == "model" {
                proposed
            } else {
                (finest + coarsest) / 2.0
            };
            passes += 1;
        }
    }

    /// Codes the sequence for one multiplier, holding a group at a time. It reuses a buffer, and past
    /// `most_bytes` it only counts, so that no pass holds more than the final stream.
    fn pass(&self, log_step: f64, mut buffer: Vec<u8>, most_bytes: f64) -> Result<Pass> {
        buffer.clone_from(&self.head.bytes);
        let (shape, mut payload, mut dropped) =
            (self.shape, Payload { bytes: buffer, ..self.head.clone() }, 0);
        // The maps' rounding ends up in the details, so it stays well below their step.
        let precision = libm::exp2(log_step - 2.0) as f32;
        payload.put_float(precision);
        let mut compensation = Compensation::new(shape.freedom, shape.group_length);
        let (mut subbands, mut lifter) =
            (SubbandCoder::new(shape.transform), shape.transform.forward());
        let (mut uncoded, mut coefficients, mut all_models) =
            (shape.groups().peekable(), Vec::new(), Vec::new());
        let (mut motions, mut waiting_motions, mut cluster_counts) =
            (Payload::default(), 0, Vec::new());
        for group in shape.groups() {
            if let Some(estimate) = self.estimate(&group, precision.into())? {
                cluster_counts.push([
                    group.start as f64,
                    f64::from(estimate.labels.iter().copied().max().unwrap_or(0) + 1),
                ]);
                payload
                    .evidence
                    .extend((group.start == 0).then(|| self.frames.evidence_of(&estimate.labels)));
                motions.put_coded(Part::Side, |channel| {
                    compensation.code_group(
                        channel,
                        &self.neighbours,
                        estimate,
                        shape.mapped_frames(&group),
                        precision.into(),
                    )
                })?;
                waiting_motions += 1;
            }
            for index in group {
                let mut frame = self.frames.get(index)?;
                compensation.remove(&mut frame, index);
                coefficients.extend(
                    lifter.push(frame, &|frame, from, to| compensation.carry(frame, from, to)),
                );
                compensation.forget_before(lifter.start());
                while let Some(ready) = uncoded.next_if(|next| next.len() <= coefficients.len()) {
                    let mut frames: Vec<Frame> = coefficients.drain(..ready.len()).collect();
                    let models = subbands::fit(shape.transform, &self.gains, &ready, &frames);
                    payload.put_count(std::mem::take(&mut waiting_motions));
                    payload.append(&std::mem::take(&mut motions));
                    subbands.encode(
                        &mut payload,
                        &ready,
                        &mut frames,
                        &self.allocate(&models, log_step),
                    )?;
                    all_models.extend(models.into_flattened());
                    if payload.bytes.len() as f64 > most_bytes {
                        dropped += payload.bytes.drain(..).count();
                    }
                }
            }
        }
        payload.evidence.extend(
            (!cluster_counts.is_empty())
                .then(|| Evidence::Trace("clusters by frame".into(), cluster_counts)),
        );
        Ok(Pass { payload, dropped, models: all_models })
    }

    fn allocate(&self, models: &[[Model; 3]], log_step: f64) -> Vec<[f64; 3]> {
        let is_uniform = self.params.word("allocation") == "uniform";
        let step = |model: Model, gain: f64| match is_uniform {
            true => log_step,
            // A subband that the model gives up on must not swallow the rare large value.
            false => {
                model.allocate(multiplier(log_step)).0.min(log_step - 0.5 * libm::log2(gain) + 1.0)
            }
        };
        models
            .iter()
            .zip(&self.gains)
            .map(|(axes, &gain)| axes.map(|model| step(model, gain)))
            .collect()
    }

    fn estimate(&self, group: &Range<usize>, precision: f64) -> Result<Option<Estimate>> {
        let Some(freedom) = self.shape.freedom else { return Ok(None) };
        let (key_frame, later) = (self.frames.get(group.start)?, self.shape.mapped_frames(group));
        let most = self.params.whole("clusters");
        let labels = if later.is_empty() || most == 1 && self.codec == Wavelet::Displacement {
            vec![0; key_frame.len()]
        } else if self.codec == Wavelet::Displacement {
            let sampled = later
                .clone()
                .rev()
                .step_by(later.len().div_ceil(4))
                .map(|index| self.frames.get(index));
            clusters::by_displacement(&key_frame, &sampled.collect::<Result<Vec<_>>>()?, most)
        } else {
            clusters::by_affine_motion(
                &key_frame,
                &self.frames.get(later.start)?,
                &self.neighbours,
                self.params.real("threshold") / UNIT,
                most,
            )
        };
        Estimate::new(
            labels,
            freedom,
            &key_frame,
            later.map(|index| self.frames.get(index)),
            precision,
        )
        .map(Some)
    }
}
