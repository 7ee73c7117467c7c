//! The papers' allocation (section 4 of the displacement paper): each group meets the rate by itself.
//! Every frame is read once, and a group is sent as soon as the filters have passed it.

use std::collections::VecDeque;
use std::ops::Range;

use super::search::{LOG_STEPS, Search, bisect, modelled_bits};
use super::study::Study;
use super::{Encoder, map_precision};
use crate::error::Result;
use crate::wavelet::compensation::{Compensation, Fit};
use crate::wavelet::lifting::{Frame, Transform};
use crate::wavelet::shape::PRECISION_BY_GROUP;
use crate::wavelet::subbands::{self, SubbandCoder};
use crate::{Part, Payload};

/// The real length over the modelled one: the guess for the first group, and its range afterwards.
const FIRST_CORRECTION: f64 = 0.7;
const CORRECTION_RANGE: [f64; 2] = [0.2, 1.5];

/// The halvings in the search for a step: roughly for the maps, and finely for the coefficients.
const ROUGH_HALVINGS: usize = 6;
const FINE_HALVINGS: usize = 12;

pub(crate) fn encode(encoder: &Encoder) -> Result<Payload> {
    let shape = encoder.shape;
    let mut scan = Scan::new(encoder);
    let mut compensation = Compensation::new(shape.freedom, shape.group_length);
    let mut lifter = shape.transform.forward();
    let mut uncoded = shape.groups().peekable();
    let mut coefficients = Vec::new();
    let mut study = encoder.is_studied().then(Study::default);
    // The group's frames, and then the next group's key frame.
    let mut frames = vec![encoder.frames.get(0)?];
    for group in shape.groups() {
        for index in shape.mapped_frames(&group) {
            frames.push(encoder.frames.get(index)?);
        }
        let frames_read = group.start + frames.len();
        let frame_at = |index: usize| Ok(frames[index - group.start].clone());
        if let Some(fit) = encoder.fit_motion(&group, frame_at)? {
            scan.code_motion(&mut compensation, &group, &fit, &frames)?;
            if let Some(study) = &mut study {
                study.add_motion(encoder, &compensation, &group)?;
            }
        }
        for (index, frame) in group.clone().zip(frames.drain(..group.len())) {
            coefficients.extend(compensation.lift(&mut lifter, frame, index));
            while let Some(ready) = uncoded.next_if(|next| next.len() <= coefficients.len()) {
                let finished: Vec<Frame> = coefficients.drain(..ready.len()).collect();
                if let Some(study) = &mut study {
                    study.add_coefficients(encoder, &ready, &finished, frames_read);
                }
                scan.code_coefficients(&ready, &finished)?;
            }
        }
    }
    if let Some(study) = study {
        scan.payload.evidence.extend(study.into_evidence(encoder));
    }
    Ok(scan.payload)
}

struct Scan<'a> {
    encoder: &'a Encoder<'a>,
    payload: Payload,
    subbands: SubbandCoder,
    /// The motions that go out ahead of the next coefficients.
    motions: Vec<Payload>,
    /// The length of each motion whose group has not been sent yet.
    motion_bytes: VecDeque<usize>,
    /// What the groups that have not been sent may still take.
    bytes_left: f64,
    /// The last group's real length over its modelled one.
    correction: f64,
}

impl<'a> Scan<'a> {
    fn new(encoder: &'a Encoder) -> Self {
        let mut payload = encoder.head.clone();
        payload.put_float(PRECISION_BY_GROUP);
        payload.version = encoder.shape.freedom.map(|_| 2);
        Self {
            encoder,
            bytes_left: encoder.target_bytes - payload.bytes.len() as f64,
            payload,
            subbands: SubbandCoder::new(encoder.shape.transform),
            motions: Vec::new(),
            motion_bytes: VecDeque::new(),
            correction: FIRST_CORRECTION,
        }
    }

    fn code_motion(
        &mut self,
        compensation: &mut Compensation,
        group: &Range<usize>,
        fit: &Fit,
        frames: &[Frame],
    ) -> Result<()> {
        let encoder = self.encoder;
        encoder.add_evidence(&mut self.payload, group, &fit.labels);
        let precision = map_precision(self.expected_log_step(group, fit, frames));
        let mut motion = Payload::default();
        motion.put_float(precision);
        let later = encoder.shape.mapped_frames(group);
        let precision = precision.into();
        let estimate = fit.quantise(precision);
        motion.put_coded(Part::Side, |channel| {
            compensation.code_group(channel, &encoder.neighbours, estimate, later, precision)
        })?;
        self.motion_bytes.push_back(motion.bytes.len());
        self.motions.push(motion);
        Ok(())
    }

    /// The maps are rounded before the coefficients exist. So the step that the group will get is
    /// foreseen from the models of the group alone, under exact maps.
    fn expected_log_step(&self, group: &Range<usize>, fit: &Fit, frames: &[Frame]) -> f64 {
        let encoder = self.encoder;
        let transform = Transform { frames: frames.len(), ..encoder.shape.transform };
        let mut lifter = transform.forward();
        let mut coefficients = Vec::new();
        for (offset, frame) in frames.iter().enumerate() {
            coefficients.extend(lifter.push(fit.onto_key_frame(frame, offset), &|_, _, _| None));
        }
        let models = subbands::fit(transform, &encoder.gains, &(0..group.len()), &coefficients);
        let share = group.len() as f64 / encoder.frames.count() as f64;
        let target_bits = 8.0 * share * (encoder.target_bytes - encoder.head.bytes.len() as f64);
        bisect(LOG_STEPS, ROUGH_HALVINGS, |log_step| {
            let geometry = self.correction * modelled_bits(models.as_flattened(), log_step);
            geometry + fit.bits_at(map_precision(log_step).into()) > target_bits
        })
    }

    /// What a group leaves unused, or takes too much, is spread over those after it.
    fn code_coefficients(&mut self, group: &Range<usize>, frames: &[Frame]) -> Result<()> {
        let encoder = self.encoder;
        self.payload.put_count(self.motions.len());
        for motion in self.motions.drain(..) {
            self.payload.append(&motion);
        }
        let share = group.len() as f64 / (encoder.frames.count() - group.start) as f64;
        let side_bytes = 1.0 + self.motion_bytes.pop_front().unwrap_or(0) as f64;
        let target_bytes = (share * self.bytes_left - side_bytes).max(1.0);

        let models = subbands::fit(encoder.shape.transform, &encoder.gains, group, frames);
        let modelled_bytes = |log_step| modelled_bits(models.as_flattened(), log_step) / 8.0;
        let start = bisect(LOG_STEPS, FINE_HALVINGS, |step| {
            self.correction * modelled_bytes(step) > target_bytes
        });
        let mut search = Search::new(start, target_bytes, 0.0, true);
        loop {
            let mut coder = self.subbands.clone();
            let mut coded = Payload::default();
            let steps = encoder.allocate(&models, search.log_step);
            coder.encode(&mut coded, group, &mut frames.to_vec(), &steps)?;
            let bytes = coded.bytes.len() as f64;
            if search.accepts(bytes, models.as_flattened()) {
                self.correction = (bytes / modelled_bytes(search.log_step).max(1.0))
                    .clamp(CORRECTION_RANGE[0], CORRECTION_RANGE[1]);
                self.bytes_left -= side_bytes + bytes;
                self.subbands = coder;
                self.payload.append(&coded);
                return Ok(());
            }
        }
    }
}
