//! Our allocation: one multiplier for all groups, found by coding the whole sequence several times.

use super::search::{RATE_TOLERANCE, Search};
use super::study::Study;
use super::{Encoder, map_precision};
use crate::error::Result;
use crate::wavelet::allocation::Model;
use crate::wavelet::compensation::Compensation;
use crate::wavelet::lifting::Frame;
use crate::wavelet::subbands::{self, SubbandCoder};
use crate::{Part, Payload};

struct Pass {
    payload: Payload,
    /// Bytes that were counted but not kept.
    dropped: usize,
    models: Vec<Model>,
}

pub(crate) fn encode(encoder: &Encoder) -> Result<Payload> {
    let head_bytes = encoder.head.bytes.len() as f64;
    let mut search = Search::new(2.0, encoder.target_bytes, head_bytes, encoder.is_modelled());
    let most_bytes = (1.0 + RATE_TOLERANCE) * encoder.target_bytes;
    let mut buffer = Vec::new();
    loop {
        let Pass { payload, dropped, models } = pass(encoder, search.log_step, buffer, most_bytes)?;
        if !search.accepts((payload.bytes.len() + dropped) as f64, &models) {
            buffer = payload.bytes;
        } else if dropped == 0 {
            return Ok(payload);
        } else {
            return Ok(pass(encoder, search.log_step, payload.bytes, f64::MAX)?.payload);
        }
    }
}

/// Codes the sequence for one multiplier, holding a group at a time. It reuses a buffer, and past
/// `most_bytes` it only counts, so that no pass holds more than the final stream.
fn pass(encoder: &Encoder, log_step: f64, mut buffer: Vec<u8>, most_bytes: f64) -> Result<Pass> {
    let shape = encoder.shape;
    buffer.clone_from(&encoder.head.bytes);
    let payload = Payload { bytes: buffer, ..encoder.head.clone() };
    let mut pass = Pass { payload, dropped: 0, models: Vec::new() };
    let precision = map_precision(log_step);
    pass.payload.put_float(precision);
    let mut compensation = Compensation::new(shape.freedom, shape.group_length);
    let mut subbands = SubbandCoder::new(shape.transform);
    let mut lifter = shape.transform.forward();
    let mut uncoded = shape.groups().peekable();
    let mut coefficients = Vec::new();
    let mut motions = Payload::default();
    let mut waiting_motions = 0;
    let mut study = encoder.is_studied().then(Study::default);
    for group in shape.groups() {
        if let Some(fit) = encoder.fit_motion(&group, |index| encoder.frames.get(index))? {
            encoder.add_evidence(&mut pass.payload, &group, &fit.labels);
            let later = shape.mapped_frames(&group);
            let precision = precision.into();
            let estimate = fit.quantise(precision);
            motions.put_coded(Part::Side, |channel| {
                compensation.code_group(channel, &encoder.neighbours, estimate, later, precision)
            })?;
            waiting_motions += 1;
            if let Some(study) = &mut study {
                study.add_motion(encoder, &compensation, &group)?;
            }
        }
        for index in group {
            coefficients.extend(compensation.lift(&mut lifter, encoder.frames.get(index)?, index));
            while let Some(ready) = uncoded.next_if(|next| next.len() <= coefficients.len()) {
                let mut frames: Vec<Frame> = coefficients.drain(..ready.len()).collect();
                if let Some(study) = &mut study {
                    // No pass is known to be the last before it has read every frame.
                    study.add_coefficients(encoder, &ready, &frames, encoder.frames.count());
                }
                let models = subbands::fit(shape.transform, &encoder.gains, &ready, &frames);
                pass.payload.put_count(std::mem::take(&mut waiting_motions));
                pass.payload.append(&std::mem::take(&mut motions));
                let steps = encoder.allocate(&models, log_step);
                subbands.encode(&mut pass.payload, &ready, &mut frames, &steps)?;
                pass.models.extend(models.into_flattened());
                if pass.payload.bytes.len() as f64 > most_bytes {
                    pass.dropped += pass.payload.bytes.drain(..).count();
                }
            }
        }
    }
    if let Some(study) = study {
        pass.payload.evidence.extend(study.into_evidence(encoder));
    }
    Ok(pass)
}
