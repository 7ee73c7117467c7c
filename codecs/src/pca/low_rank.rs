//! One part's matrix as components, each a temporal vector with one or three spatial fields.

use faer::Mat;

use super::recipe::{Recipe, Samples};
use crate::CodecError;
use crate::error::{Result, ensure};
use crate::tools::entropy::{Channel, Counter, Decoder, Encoder};
use crate::tools::field::{Field, FieldModel, Stencils, Wings};
use crate::tools::pca::basis::{BasisCoder, Quantised};
use crate::tools::pca::principal;
use crate::tools::product::combine;
use crate::tools::scale::BIT_PRICE;

/// A component with less mean square than this, in steps, cannot pay for itself.
const WEAKEST: f64 = 0.03;

/// Components end after this many in a row that do not pay.
const PATIENCE: usize = 3;

/// The optimised traversal is steered by this many components, which hold the rough shape.
const STEERING: usize = 3;

pub(super) struct Channels<C> {
    pub side: C,
    pub fields: C,
    pub model: FieldModel,
}

pub(super) struct LowRank<'a> {
    wings: &'a Wings,
    members: &'a [u32],
    stencils: Stencils,
    basis: BasisCoder,
    fields_a_component: usize,
    columns: usize,
    optimised_traversal: bool,
    /// The components so far: their vectors, and their fields in the members' order.
    vectors: Vec<Vec<f32>>,
    fields: Vec<Vec<f32>>,
}

impl<'a> LowRank<'a> {
    pub fn new(recipe: Recipe, wings: &'a Wings, members: &'a [u32], frames: usize) -> Self {
        let (axes, fields_a_component) =
            if recipe.samples == Samples::Shapes { (1, 3) } else { (3, 1) };
        Self {
            wings,
            members,
            stencils: wings.stencils(members.to_vec()),
            basis: BasisCoder::new(recipe.basis(), axes, frames),
            fields_a_component,
            columns: axes * frames,
            optimised_traversal: recipe.optimised_traversal
                && members.len() == wings.neighbours.vertex_count(),
            vectors: Vec::new(),
            fields: Vec::new(),
        }
    }

    /// Keeps each component that removes more error than its bits are worth. Gives the squared error.
    pub fn encode(mut self, channels: &mut Channels<Encoder>, matrix: &Mat<f64>) -> Result<f64> {
        channels.model.forget_places();
        let directions = principal::directions(matrix, WEAKEST * matrix.nrows() as f64)?;
        let (quantised, vectors) = self.basis.quantise_all(&directions);
        let coefficients = principal::fit(matrix, &vectors);
        let mut misses = 0;
        for (rank, vector) in quantised.iter().enumerate() {
            let values = coefficients.col_as_slice(rank);
            let in_order =
                |values: &[f64]| self.rows().map(|row| values[row]).collect::<Vec<f64>>();
            let (fields, errors): (Vec<Field>, Vec<f64>) = values
                .chunks(self.members.len())
                .map(|values| self.stencils.quantise(&in_order(values)))
                .unzip();
            let mut basis = self.basis.clone();
            let mut model = channels.model.clone();
            let bits = Counter::bits_of(|counter| {
                basis.code(counter, vector);
                fields.iter().for_each(|field| drop(model.code(counter, &self.stencils, field)));
            });
            let gain =
                values.iter().map(|value| value * value).sum::<f64>() - errors.iter().sum::<f64>();
            misses = if gain > BIT_PRICE * bits { 0 } else { misses + 1 };
            match misses {
                0 => drop(self.code_component(channels, Some((vector, &fields)))?),
                PATIENCE => break,
                _ => {}
            }
        }
        self.code_component(channels, None)?;
        let error = |(column, decoded): (usize, &Vec<f32>)| {
            matrix
                .col_as_slice(column)
                .iter()
                .zip(decoded)
                .map(|(a, b)| (a - f64::from(*b)).powi(2))
                .sum::<f64>()
        };
        Ok(self.columns().iter().enumerate().map(error).sum())
    }

    /// The matrix, column by column.
    pub fn decode(mut self, channels: &mut Channels<Decoder>) -> Result<Vec<Vec<f32>>> {
        channels.model.forget_places();
        while self.code_component(channels, None)? {}
        Ok(self.columns())
    }

    fn columns(&self) -> Vec<Vec<f32>> {
        combine(
            &self.vectors,
            &self.fields,
            self.columns,
            self.fields_a_component * self.members.len(),
        )
    }

    /// The member that each place of the stencils holds.
    fn rows(&self) -> impl Iterator<Item = usize> {
        let is_reordered = self.optimised_traversal;
        self.stencils
            .vertices
            .iter()
            .enumerate()
            .map(move |(place, &vertex)| if is_reordered { vertex as usize } else { place })
    }

    /// Codes whether there is another component, and then that component.
    fn code_component<C: Channel>(
        &mut self,
        channels: &mut Channels<C>,
        component: Option<(&Quantised, &[Field])>,
    ) -> Result<bool> {
        channels.side.check().and(channels.fields.check())?;
        if !channels.side.flag(component.is_some()) {
            return Ok(false);
        }
        ensure(self.vectors.len() < self.columns, "it has more components than dimensions")?;
        let vector = self.basis.code(
            &mut channels.side,
            component.map_or(&Quantised::default(), |(vector, _)| vector),
        );
        self.vectors.push(
            self.basis
                .direction(&vector)
                .ok_or_else(|| CodecError::corrupt("a basis vector is zero"))?,
        );
        let mut joined = vec![0.0; self.fields_a_component * self.members.len()];
        for (index, values) in joined.chunks_mut(self.members.len()).enumerate() {
            let field = channels.model.code(
                &mut channels.fields,
                &self.stencils,
                component.map_or(&Field::default(), |(_, fields)| &fields[index]),
            );
            self.rows()
                .zip(self.stencils.values(&field))
                .for_each(|(row, value)| values[row] = value as f32);
        }
        self.fields.push(joined);
        if self.optimised_traversal && self.fields.len() == STEERING {
            let spread = |a: u32, b: u32| {
                self.fields
                    .iter()
                    .map(|field| field[a as usize] - field[b as usize])
                    .map(|gap| gap * gap)
                    .sum()
            };
            self.stencils = self.wings.stencils(self.wings.best_first(spread));
            channels.model.forget_places();
        }
        Ok(true)
    }
}
