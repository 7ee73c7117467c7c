//! What compensation does to a group's frames and to their wavelet coefficients, and how long a frame waits
//! to be sent.

use std::ops::Range;

use super::{Encoder, UNIT};
use crate::Evidence;
use crate::error::Result;
use crate::tools::study::statistic;
use crate::wavelet::compensation::Compensation;
use crate::wavelet::lifting::Frame;

#[derive(Default)]
pub(super) struct Study {
    details: MeanSquare,
    /// From each group's last frame to its key frame, without compensation and with it.
    distances: [MeanSquare; 2],
    /// The group that moves most, and its mean squared distance without compensation.
    example: Option<(f64, Evidence)>,
    longest_delay: usize,
}

#[derive(Default)]
struct MeanSquare {
    sum: f64,
    count: usize,
}

impl MeanSquare {
    fn add(&mut self, squares: impl Iterator<Item = f64>) {
        for square in squares {
            self.sum += square;
            self.count += 1;
        }
    }

    /// In percent of the sequence's size.
    fn root(&self) -> Option<f64> {
        (self.count > 0).then(|| 100.0 * UNIT * (self.sum / self.count as f64).sqrt())
    }
}

fn squared_distances<'a>(a: &'a Frame, b: &'a Frame) -> impl Iterator<Item = f64> + 'a {
    a.iter().zip(b).map(|(a, b)| (a - b).norm_squared())
}

impl Study {
    /// The compensation has this group's maps, as the decoder will have them.
    pub fn add_motion(
        &mut self,
        encoder: &Encoder,
        compensation: &Compensation,
        group: &Range<usize>,
    ) -> Result<()> {
        if group.len() < 2 {
            return Ok(());
        }
        let key_frame = encoder.frames.get(group.start)?;
        let last = encoder.frames.get(group.end - 1)?;
        let mut compensated = last.clone();
        compensation.remove(&mut compensated, group.end - 1);
        self.distances[0].add(squared_distances(&last, &key_frame));
        self.distances[1].add(squared_distances(&compensated, &key_frame));

        let moved: f64 = squared_distances(&last, &key_frame).sum();
        if self.example.as_ref().is_none_or(|(most, _)| moved > *most) {
            let poses = [key_frame, last, compensated].map(|pose| encoder.frames.restored(&pose));
            self.example = Some((moved, Evidence::Compensation(group.end - 1, poses)));
        }
        Ok(())
    }

    /// A group's coefficients are about to be sent, and the encoder has seen so many frames.
    pub fn add_coefficients(
        &mut self,
        encoder: &Encoder,
        group: &Range<usize>,
        coefficients: &[Frame],
        frames_read: usize,
    ) {
        let transform = encoder.shape.transform;
        for (index, frame) in group.clone().zip(coefficients) {
            if transform.subband_of(index) < transform.levels {
                self.details.add(frame.iter().map(|detail| detail.norm_squared()));
            }
        }
        self.longest_delay = self.longest_delay.max(frames_read - group.start);
    }

    pub fn into_evidence(self, encoder: &Encoder) -> Vec<Evidence> {
        let components = encoder.neighbours.components().into_iter().max().unwrap_or(0) + 1;
        let [before, after] = self.distances.map(|distance| distance.root());
        let remaining = before.zip(after).map(|(before, after)| 100.0 * after / before);
        let values = [
            ("components", Some(components.into())),
            ("delay in frames", Some(self.longest_delay as f64)),
            ("energy of the details", self.details.root().map(|rms| rms * rms)),
            ("percent of the last frame's distance that remains", remaining),
        ];
        let mut evidence = Vec::new();
        for (name, value) in values {
            let value = value.filter(|value| value.is_finite());
            evidence.extend(value.map(|value| statistic(name, value)));
        }
        evidence.extend(self.example.map(|(_, poses)| poses));
        evidence
    }
}
