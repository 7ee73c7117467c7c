//! One block as the PCA papers send it: maps, vectors and weights as numbers of fixed length.

use faer::Col;
use meshbench_mesh::{Adjacency, Vec3};
use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion};

use super::budget::{Budget, Spectrum, entries_for};
use super::parts::{BlockPart, Cut};
use super::recipe::Recipe;
use crate::error::{Result, ensure};
use crate::tools::affine::{Affine, Freedom};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Counter, Decoder, Encoder};
use crate::tools::fixed_length;
use crate::tools::pca::principal;
use crate::tools::product::combine;
use crate::tools::series::SeriesModel;
use crate::{Part, Payload};

/// A walk spans several diagonals, and shorter maps would leave their rounding as further components.
const SHORTEST_MAP_WORD: u32 = 16;

pub(super) fn map_word(bits: u32) -> u32 {
    bits.max(SHORTEST_MAP_WORD)
}

/// All that can be known of a block under one cut before an error is asked for.
pub(super) struct Analysis {
    pub cut: Cut,
    spectra: Vec<Spectrum>,
    /// Of the cut and the maps.
    side_bits: f64,
}

impl Analysis {
    pub fn of(coder: &Plain, block: &[Vec<Vec3>], mut cut: Cut) -> Result<Self> {
        let mut counter = Counter::default();
        let mut spectra = Vec::new();
        for part in cut.code(&mut counter, coder.neighbours, coder.recipe.samples)? {
            let maps = coder.code_maps(&mut counter, &part, Some(block))?;
            let matrix = part.matrix(block, &maps);
            let (rows, columns) = part.size();
            let directions = principal::directions(&matrix, 0.0)?;
            spectra.push(Spectrum { rows, columns, energy: matrix.squared_norm_l2(), directions });
        }
        Ok(Self { cut, spectra, side_bits: counter.bits() })
    }

    pub fn budget(&self, allowed: f64, bits: u32) -> Budget {
        let budget = Budget::of(&self.spectra.iter().collect::<Vec<_>>(), allowed, bits);
        Budget { bits: budget.bits + self.side_bits, ..budget }
    }
}

/// A temporal vector of unit length and its spatial field, of which only `entries` each are sent.
#[derive(Default)]
struct Component {
    vector: Vec<f64>,
    field: Vec<f64>,
    entries: usize,
}

pub(super) struct Plain<'a> {
    pub recipe: Recipe,
    pub neighbours: &'a Adjacency,
    pub bits: u32,
}

impl Plain<'_> {
    pub fn encode(
        &self,
        block: &[Vec<Vec3>],
        analysis: &Analysis,
        budget: &Budget,
    ) -> Result<Payload> {
        let mut channels: [Encoder; 2] = Default::default();
        let mut series = SeriesModel::default();
        let parts =
            analysis.cut.clone().code(&mut channels[0], self.neighbours, self.recipe.samples)?;
        for (index, (part, spectrum)) in parts.iter().zip(&analysis.spectra).enumerate() {
            let maps = self.code_maps(&mut channels[0], part, Some(block))?;
            let matrix = part.matrix(block, &maps);
            let still_to_remove = budget.last.filter(|last| last.0 == index).map(|last| last.1);
            let count = budget.kept[index] + usize::from(still_to_remove.is_some());
            channels[0].gamma(count as u64);
            for rank in 0..count {
                let length = spectrum.energy_of(rank).sqrt();
                let unit =
                    Col::from_fn(spectrum.columns, |at| spectrum.directions[rank][at] / length);
                let vector: Vec<f64> = unit.iter().copied().collect();
                let field: Vec<f64> = (&matrix * &unit).iter().copied().collect();
                // Cutting the last component short lets rate and error take any value, as targets need.
                let entries = match still_to_remove {
                    Some(energy) if rank + 1 == count => entries_for(&vector, &field, energy),
                    _ => vector.len().max(field.len()),
                };
                let component = Component { vector, field, entries };
                self.code_component(&mut channels, &mut series, part, &component)?;
            }
        }
        let mut payload = Payload::default();
        let [side, fields] = channels;
        payload.put_section(Part::Side, &side.finish());
        payload.put_section(Part::Geometry, &fields.finish());
        Ok(payload)
    }

    pub fn decode(&self, reader: &mut Reader, frames: usize) -> Result<Vec<Vec<Vec3>>> {
        let mut channels = [Decoder::new(reader.section()?), Decoder::new(reader.section()?)];
        let mut series = SeriesModel::default();
        let vertices = self.neighbours.vertex_count();
        let mut cut = Cut::uncut(vertices, frames);
        let mut block = vec![Vec::new(); frames];
        for part in cut.code(&mut channels[0], self.neighbours, self.recipe.samples)? {
            let maps = self.code_maps(&mut channels[0], &part, None)?;
            let (rows, columns) = part.size();
            let count = channels[0].gamma(0);
            ensure(count <= rows.min(columns) as u64, "it has more components than dimensions")?;
            let mut vectors = Vec::new();
            let mut fields = Vec::new();
            for _ in 0..count {
                let [vector, field] =
                    self.code_component(&mut channels, &mut series, &part, &Component::default())?;
                vectors.push(vector);
                fields.push(field);
            }
            part.restore(&combine(&vectors, &fields, columns, rows), &maps, &mut block, vertices);
        }
        Ok(block)
    }

    /// Gives the vector and the field as decoded, with zeros for the entries that were left out.
    fn code_component(
        &self,
        [side, fields]: &mut [impl Channel; 2],
        series: &mut SeriesModel,
        part: &BlockPart,
        component: &Component,
    ) -> Result<[Vec<f32>; 2]> {
        let (rows, columns) = part.size();
        let longest = rows.max(columns);
        let left_out = side.gamma((longest - component.entries) as u64);
        ensure(left_out < longest as u64, "a component is empty")?;
        let entries = longest - left_out as usize;
        let code = |channel: &mut _, values: &[f64], length: usize, series| {
            let sent = &values[..values.len().min(entries)];
            let decoded =
                fixed_length::code(channel, sent, length.min(entries), self.bits, series)?;
            let mut padded: Vec<f32> = decoded.into_iter().map(|value| value as f32).collect();
            padded.resize(length, 0.0);
            Ok::<_, crate::CodecError>(padded)
        };
        let series = self.recipe.predicts_in_time.then_some(series);
        let vector = code(side, &component.vector, columns, series)?;
        Ok([vector, code(fields, &component.field, rows, None)?])
    }

    /// Each of a map's numbers is a vector over time. Only an encoder has the block.
    fn code_maps(
        &self,
        channel: &mut impl Channel,
        part: &BlockPart,
        block: Option<&[Vec<Vec3>]>,
    ) -> Result<Vec<Affine>> {
        let freedom = self.recipe.taken_out;
        let fitted = block.map(|block| part.fit_maps(block, freedom).1).unwrap_or_default();
        let exact: Vec<Vec<f64>> = fitted.iter().map(|map| numbers_of(map, freedom)).collect();
        let mut rounded = vec![Vec::new(); part.span.len()];
        for index in 0..numbers_of(&Affine::identity(), freedom).len() {
            let over_time: Vec<f64> = exact.iter().map(|numbers| numbers[index]).collect();
            let word = map_word(self.bits);
            let decoded = fixed_length::code(channel, &over_time, rounded.len(), word, None)?;
            for (numbers, value) in rounded.iter_mut().zip(decoded) {
                numbers.push(value);
            }
        }
        Ok(rounded.iter().map(|numbers| map_of(numbers, freedom)).collect())
    }
}

/// The shift, and then a quaternion or a matrix if the map has one.
fn numbers_of(map: &Affine, freedom: Freedom) -> Vec<f64> {
    let mut numbers = map.shift.as_slice().to_vec();
    match freedom {
        Freedom::Translation => {}
        Freedom::Rigid => {
            let turn = UnitQuaternion::from(Rotation3::from_matrix_unchecked(map.linear));
            numbers.extend(turn.coords.iter());
        }
        Freedom::Affine => numbers.extend(map.linear.iter()),
    }
    numbers
}

fn map_of(numbers: &[f64], freedom: Freedom) -> Affine {
    let (shift, rest) = numbers.split_at(3);
    let linear = match freedom {
        Freedom::Translation => Matrix3::identity(),
        Freedom::Rigid => {
            let turn = Quaternion::new(rest[3], rest[0], rest[1], rest[2]);
            UnitQuaternion::new_normalize(turn).to_rotation_matrix().into_inner()
        }
        Freedom::Affine => Matrix3::from_column_slice(rest),
    };
    Affine { linear, shift: Vec3::from_column_slice(shift) }
}
