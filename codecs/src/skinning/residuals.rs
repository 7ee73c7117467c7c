//! The prediction error as a DCT over time: one spatial field for each frequency and axis.

use meshbench_mesh::Vec3;

use crate::error::Result;
use crate::tools::entropy::{BitModel, Channel, Decoder, Encoder};
use crate::tools::field::{Field, FieldModel, Stencils};
use crate::tools::product::{combine, cosines, transposed};
use crate::tools::scale::BIT_PRICE;

pub(super) fn encode(
    channel: &mut Encoder,
    stencils: &Stencils,
    block: &[Vec<Vec3>],
    predicted: &[Vec<Vec3>],
) {
    let (frames, vertices) = (block.len(), block[0].len());
    let by_time = transposed(&cosines(frames));
    let spectra = [0, 1, 2].map(|axis| {
        let miss = |(frame, guess): (&Vec<Vec3>, &Vec<Vec3>)| {
            frame.iter().zip(guess).map(|(a, b)| (a[axis] - b[axis]) as f32).collect()
        };
        combine(
            &by_time,
            &block.iter().zip(predicted).map(miss).collect::<Vec<_>>(),
            frames,
            vertices,
        )
    });
    let mut model = FieldModel::default();
    let mut is_sent = BitModel::default();
    for spectrum in
        (0..frames).flat_map(|frequency| spectra.iter().map(move |spectrum| &spectrum[frequency]))
    {
        let values: Vec<f64> = spectrum.iter().copied().map(f64::from).collect();
        let field = values
            .iter()
            .any(|value| value.abs() > 0.5)
            .then(|| stencils.quantise(&values))
            .filter(|(field, error)| {
                let bits = model.bits_of(stencils, field);
                values.iter().map(|value| value * value).sum::<f64>() - error > BIT_PRICE * bits
            });
        channel.bit(&mut is_sent, field.is_some());
        field.iter().for_each(|(field, _)| drop(model.code(channel, stencils, field)));
    }
}

pub(super) fn decode_onto(
    channel: &mut Decoder,
    stencils: &Stencils,
    block: &mut [Vec<Vec3>],
) -> Result<()> {
    let mut model = FieldModel::default();
    let mut is_sent = BitModel::default();
    let mut sent: [[Vec<Vec<f32>>; 2]; 3] = Default::default();
    for cosine in cosines(block.len()) {
        for [waves, fields] in &mut sent {
            if channel.bit(&mut is_sent, false) {
                waves.push(cosine.clone());
                fields.push(
                    stencils
                        .values(&model.code(channel, stencils, &Field::default()))
                        .into_iter()
                        .map(|value| value as f32)
                        .collect(),
                );
            }
            channel.check()?;
        }
    }
    for (axis, [waves, fields]) in sent.iter().enumerate() {
        let residuals = combine(waves, fields, block.len(), stencils.vertices.len());
        block
            .iter_mut()
            .flatten()
            .zip(residuals.iter().flatten())
            .for_each(|(point, residual)| point[axis] += f64::from(*residual));
    }
    Ok(())
}
