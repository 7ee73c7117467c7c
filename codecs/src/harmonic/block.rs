//! One block of frames: the centroid's path, the temporal basis and the spatial fields.

use std::ops::Range;

use faer::Mat;
use meshbench_mesh::Vec3;

use super::components::{self, Fields, Surface};
use super::temporal::TemporalCoder;
use crate::error::{Result, ensure};
use crate::tools::affine::Affine;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Counter, Decoder, Encoder};
use crate::tools::layout::Frames;
use crate::tools::motion::code_centroids;
use crate::tools::principal;
use crate::tools::product::combine;
use crate::tools::scale::BIT_PRICE;
use crate::{CodecError, Part, Payload};

/// A component of less energy than this, in squared steps, could not pay for its basis vector.
const WEAKEST: f64 = 40.0;

/// A weak component's trial overrates its gain, some of which the stronger ones take over without it.
const COMPONENT_PRICE: f64 = 1.5 * BIT_PRICE;

/// A decoded block, before it is multiplied out.
pub(super) struct Block {
    centroids: Vec<Vec3>,
    vectors: Vec<Vec<f32>>,
    fields: Vec<Vec<f32>>,
    vertices: usize,
}

impl Block {
    pub fn encode(
        payload: &mut Payload,
        surface: &Surface,
        frames: &Frames,
        range: Range<usize>,
    ) -> Result<Self> {
        let (length, vertices) = (range.len(), surface.stencils.vertices.len());
        let mut side = Encoder::default();
        let shifts: Vec<Affine> = range
            .clone()
            .map(|index| Ok(Affine::to_centroid(&frames.get(index)?)))
            .collect::<Result<_>>()?;
        let centroids = code_centroids(&mut side, &shifts, length, vertices);
        let mut paths = Mat::zeros(vertices, 3 * length);
        for (time, index) in range.enumerate() {
            let frame = frames.get(index)?;
            for axis in 0..3 {
                let column = paths.col_as_slice_mut(axis * length + time).iter_mut();
                column
                    .zip(&frame)
                    .for_each(|(entry, point)| *entry = point[axis] - centroids[time][axis]);
            }
        }

        let mut directions = principal::directions(&paths, WEAKEST)?;
        // The fit of the fields cancels the part of a vector's error that lies along the other vectors.
        let step = 1.0 + 0.5 * directions.len() as f64 / paths.ncols() as f64;
        directions.iter_mut().flatten().for_each(|value| *value /= step);
        directions.truncate(worthwhile(surface, &paths, &directions)?);

        side.gamma(directions.len() as u64);
        let mut basis = TemporalCoder::new(length, surface.without);
        let vectors: Vec<Vec<f32>> = directions
            .iter()
            .filter_map(|direction| basis.code(&mut side, Some(direction)))
            .collect();
        payload.put_section(Part::Side, &side.finish());
        let exact = principal::fit(&paths, &vectors);
        let fields = payload
            .put_coded(Part::Geometry, |channel| {
                components::code(channel, surface, vectors.len(), Some(&exact))
            })?
            .values;
        Ok(Self { centroids, vectors, fields, vertices })
    }

    pub fn decode(reader: &mut Reader, surface: &Surface, length: usize) -> Result<Self> {
        let (mut side, vertices) =
            (Decoder::new(reader.section()?), surface.stencils.vertices.len());
        let centroids = code_centroids(&mut side, &[], length, vertices);
        let (mut basis, count) = (TemporalCoder::new(length, surface.without), side.gamma(0));
        ensure(count <= vertices.min(3 * length) as u64, "it has more components than dimensions")?;
        let vector = |_| {
            let direction = basis.code(&mut side, None);
            side.check().and(direction.ok_or_else(|| CodecError::corrupt("a basis vector is zero")))
        };
        let vectors: Vec<Vec<f32>> = (0..count).map(vector).collect::<Result<_>>()?;
        side.check()?;
        let fields =
            components::code(&mut Decoder::new(reader.section()?), surface, vectors.len(), None)?
                .values;
        Ok(Self { centroids, vectors, fields, vertices })
    }

    pub fn frames(&self) -> impl Iterator<Item = Vec<Vec3>> {
        let length = self.centroids.len();
        let columns = combine(&self.vectors, &self.fields, 3 * length, self.vertices);
        self.centroids.iter().enumerate().map(move |(time, centroid)| {
            let (x, y, z) = (&columns[time], &columns[length + time], &columns[2 * length + time]);
            x.iter()
                .zip(y)
                .zip(z)
                .map(|((&x, &y), &z)| Vec3::new(x.into(), y.into(), z.into()) + centroid)
                .collect()
        })
    }
}

/// Codes the candidates on trial, and counts the leading ones that together gain most over their bits.
fn worthwhile(surface: &Surface, paths: &Mat<f64>, directions: &[Vec<f64>]) -> Result<usize> {
    let mut basis = TemporalCoder::new(paths.ncols() / 3, surface.without);
    let try_vector = |direction: &Vec<f64>| {
        let mut vector = None;
        let bits = Counter::bits_of(|counter| vector = basis.code(counter, Some(direction)));
        Some((vector?, bits))
    };
    let (vectors, basis_bits): (Vec<Vec<f32>>, Vec<f64>) =
        directions.iter().map_while(try_vector).unzip();
    let exact = principal::fit(paths, &vectors);
    let mut trial = Ok(Fields::default());
    Counter::bits_of(|counter| {
        trial = components::code(counter, surface, vectors.len(), Some(&exact))
    });
    let Fields { values, bits } = trial?;
    let (mut profit, mut best) = (0.0, (0.0, 0));
    for (component, decoded) in values.iter().enumerate() {
        let gain: f64 = exact
            .col_as_slice(component)
            .iter()
            .zip(decoded)
            .map(|(exact, &decoded)| exact * exact - (exact - f64::from(decoded)).powi(2))
            .sum();
        profit += gain - COMPONENT_PRICE * (bits[component] + basis_bits[component]);
        best = if profit > best.0 { (profit, component + 1) } else { best };
    }
    Ok(best.1)
}
