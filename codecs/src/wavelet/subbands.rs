//! Quantising and coding one group's coefficients. Each coordinate has its own arithmetic coder,
//! which also lets a processor work on the three side by side.

use std::ops::Range;

use meshbench_mesh::Vec3;

use super::allocation::Model;
use super::lifting::{Frame, Transform};
use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, Encoder, RunModel};
use crate::tools::scale::nearest;
use crate::tools::simd::vectorised;
use crate::{Part, Payload};

/// A step is sent as its base-2 logarithm, in twelve bits.
const CODES_AN_OCTAVE: f64 = 64.0;
const LOWEST_OCTAVE: f64 = -10.0;

/// A subband's step is sent as its logarithm, in so many plain bits.
const STEP_BITS: u32 = 12;
const LAST_STEP_CODE: f64 = ((1 << STEP_BITS) - 1) as f64;

/// In the low band, a vertex is coded as its difference from the one before (section 4.1).
fn coded_values(frame: &Frame, axis: usize, is_low: bool) -> impl Iterator<Item = f64> {
    frame.iter().enumerate().map(move |(vertex, value)| {
        value[axis] - if is_low && vertex > 0 { frame[vertex - 1][axis] } else { 0.0 }
    })
}

fn members(transform: Transform, group: &Range<usize>, subband: usize) -> Vec<usize> {
    group
        .clone()
        .filter(|&index| transform.subband_of(index) == subband)
        .map(|index| index - group.start)
        .collect()
}

pub(super) fn fit(
    transform: Transform,
    gains: &[f64],
    group: &Range<usize>,
    frames: &[Frame],
) -> Vec<[Model; 3]> {
    let fit = |(subband, &gain): (usize, &f64)| {
        let members = members(transform, group, subband);
        [0, 1, 2].map(|axis| {
            Model::fit(
                members
                    .iter()
                    .flat_map(|&at| coded_values(&frames[at], axis, subband == transform.levels)),
                gain,
            )
        })
    };
    gains.iter().enumerate().map(fit).collect()
}

#[derive(Clone)]
pub(super) struct SubbandCoder {
    transform: Transform,
    /// By subband and coordinate. They keep learning from group to group.
    models: Vec<[RunModel; 3]>,
}

impl SubbandCoder {
    pub fn new(transform: Transform) -> Self {
        Self { transform, models: vec![Default::default(); transform.levels + 1] }
    }

    /// `log_steps` has the base-2 logarithm of each subband's three steps.
    pub fn encode(
        &mut self,
        payload: &mut Payload,
        group: &Range<usize>,
        frames: &mut [Frame],
        log_steps: &[[f64; 3]],
    ) -> Result<()> {
        let mut channels: [Encoder; 3] = Default::default();
        self.code(&mut channels, group, frames, log_steps, 0)?;
        channels
            .into_iter()
            .for_each(|channel| payload.put_section(Part::Geometry, &channel.finish()));
        Ok(())
    }

    pub fn decode(
        &mut self,
        reader: &mut Reader,
        group: &Range<usize>,
        vertices: usize,
    ) -> Result<Vec<Frame>> {
        let mut channels = [
            Decoder::new(reader.section()?),
            Decoder::new(reader.section()?),
            Decoder::new(reader.section()?),
        ];
        let mut frames = vec![Frame::new(); group.len()];
        self.code(&mut channels, group, &mut frames, &[], vertices)?;
        Ok(frames)
    }

    /// From the low band to the finest detail. A decoder's frames start empty and get `vertices` each.
    fn code<C: Channel>(
        &mut self,
        channels: &mut [C; 3],
        group: &Range<usize>,
        frames: &mut [Frame],
        log_steps: &[[f64; 3]],
        vertices: usize,
    ) -> Result<()> {
        for subband in (0..=self.transform.levels).rev() {
            let members = members(self.transform, group, subband);
            if members.is_empty() {
                continue;
            }
            let steps =
                Vec3::from_fn(|axis, _| {
                    let code = log_steps
                        .get(subband)
                        .map_or(0.0, |steps| (steps[axis] - LOWEST_OCTAVE) * CODES_AN_OCTAVE);
                    libm::exp2(
                        LOWEST_OCTAVE
                            + f64::from(channels[axis].few_bits(
                                STEP_BITS,
                                code.round().clamp(0.0, LAST_STEP_CODE) as u32,
                            )) / CODES_AN_OCTAVE,
                    )
                });
            for at in members {
                let length = frames[at].len().max(vertices);
                frames[at].resize(length, Vec3::zeros());
                let is_low = subband == self.transform.levels;
                vectorised!({
                    code_frame(channels, &mut self.models[subband], &mut frames[at], steps, is_low)
                });
                channels.iter().try_for_each(Channel::check)?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn code_frame<C: Channel>(
    [x, y, z]: &mut [C; 3],
    models: &mut [RunModel; 3],
    frame: &mut Frame,
    steps: Vec3,
    is_low: bool,
) {
    let per_step = steps.map(f64::recip);
    let mut base = [0i64; 3];
    for value in frame {
        let residual = |axis: usize| nearest(value[axis] * per_step[axis]).wrapping_sub(base[axis]);
        let coded = [
            models[0].signed(x, residual(0)),
            models[1].signed(y, residual(1)),
            models[2].signed(z, residual(2)),
        ];
        let whole = [
            base[0].wrapping_add(coded[0]),
            base[1].wrapping_add(coded[1]),
            base[2].wrapping_add(coded[2]),
        ];
        *value = Vec3::new(whole[0] as f64, whole[1] as f64, whole[2] as f64).component_mul(&steps);
        base = if is_low { whole } else { base };
    }
}
