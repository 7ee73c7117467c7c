//! Each vertex's weights for the clusters beside its own. Its own cluster takes the remainder.

use std::collections::BTreeMap;

use meshbench_mesh::Vec3;
use nalgebra::{DMatrix, DVector};

use super::Original;
use crate::error::Result;
use crate::tools::affine::Affine;
use crate::tools::entropy::Channel;
use crate::tools::field::{Field, FieldModel, Wings};
use crate::tools::labels;
use crate::tools::scale::BIT_PRICE;

/// A cluster blends with at most this many others: those with the longest shared borders.
const MOST_PARTNERS: usize = 6;

/// Alike pulls would get large weights that cancel and are costly to code, so the fit is damped by this share.
const RIDGE: f64 = 0.02;

/// The weights' step is a power of two, whose exponent is sent in so many plain bits.
const EXPONENT_BITS: u32 = 5;

pub(super) struct Skeleton<'a> {
    pub wings: &'a Wings,
    pub labels: &'a [u32],
    pub rest: &'a [Vec3],
    /// By cluster, then by frame.
    pub maps: &'a [Vec<Affine>],
}

impl Skeleton<'_> {
    fn partners(&self, cluster: usize, members: &[u32]) -> Vec<usize> {
        let mut border = BTreeMap::new();
        let around = members.iter().flat_map(|&vertex| self.wings.neighbours.of(vertex as usize));
        around
            .map(|&other| self.labels[other as usize] as usize)
            .filter(|&label| label != cluster)
            .for_each(|label| *border.entry(label).or_insert(0) += 1);
        let mut partners: Vec<usize> = border.keys().copied().collect();
        partners.sort_by_key(|partner| std::cmp::Reverse(border[partner]));
        partners.truncate(MOST_PARTNERS);
        partners
    }

    /// How a vertex's path would differ if it followed the partner.
    fn pull(&self, vertex: u32, partner: usize) -> impl Iterator<Item = Vec3> {
        let point = self.rest[vertex as usize];
        let own = &self.maps[self.labels[vertex as usize] as usize];
        self.maps[partner]
            .iter()
            .zip(own)
            .map(move |(other, own)| other.apply(point) - own.apply(point))
    }

    /// Least squares for one vertex, and the squared length of each partner's pull.
    fn fit(
        &self,
        vertex: u32,
        partners: &[usize],
        block: &[Vec<Vec3>],
        predicted: &[Vec<Vec3>],
    ) -> (DVector<f64>, DVector<f64>) {
        let pulls: Vec<Vec<Vec3>> =
            partners.iter().map(|&partner| self.pull(vertex, partner).collect()).collect();
        let misses: Vec<Vec3> = block
            .iter()
            .zip(predicted)
            .map(|(frame, guess)| frame[vertex as usize] - guess[vertex as usize])
            .collect();
        let dot = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(a, b)| a.dot(b)).sum::<f64>();
        let gram = DMatrix::from_fn(pulls.len(), pulls.len(), |i, j| dot(&pulls[i], &pulls[j]));
        let damped =
            &gram + DMatrix::from_diagonal(&gram.diagonal().map(|length| RIDGE * length + 1.0));
        let right_side = DVector::from_fn(pulls.len(), |i, _| dot(&pulls[i], &misses));
        (
            damped
                .cholesky()
                .map_or(DVector::zeros(pulls.len()), |factor| factor.solve(&right_side)),
            gram.diagonal(),
        )
    }
}

/// Codes the weights that pay for their bits, and gives the skinned frames.
pub(super) fn code(
    channel: &mut impl Channel,
    skeleton: &Skeleton,
    original: Original,
) -> Result<Vec<Vec<Vec3>>> {
    let Skeleton { wings, labels, rest, maps } = *skeleton;
    let follow = |frame: usize| {
        rest.iter()
            .zip(labels)
            .map(|(&point, &label)| maps[label as usize][frame].apply(point))
            .collect()
    };
    let mut predicted: Vec<Vec<Vec3>> = (0..maps[0].len()).map(follow).collect();
    let mut model = FieldModel::default();
    for (cluster, members) in labels::members(labels).into_iter().enumerate() {
        let partners = skeleton.partners(cluster, &members);
        let stencils = wings.stencils(members.clone());
        let fit_all = |block| {
            members
                .iter()
                .map(|&vertex| skeleton.fit(vertex, &partners, block, &predicted))
                .collect::<Vec<_>>()
        };
        let fits = original.map(fit_all).unwrap_or_default();
        model.forget_places();
        for (rank, &partner) in partners.iter().enumerate() {
            // A weight's step moves its vertex's path by about one step.
            let pull = (fits.iter().map(|(_, lengths)| lengths[rank]).sum::<f64>()
                / members.len() as f64)
                .sqrt();
            let bits = (pull as u64).max(1).ilog2().min((1 << EXPONENT_BITS) - 1);
            let values: Vec<f64> =
                fits.iter().map(|(weights, _)| weights[rank] * f64::from(1u32 << bits)).collect();
            let field = original.map(|_| stencils.quantise(&values)).filter(|(field, error)| {
                let cost = model.bits_of(&stencils, field);
                values.iter().map(|value| value * value).sum::<f64>() - error
                    > 2.0 * BIT_PRICE * cost
            });
            if channel.flag(field.is_some()) {
                let step = 1.0 / f64::from(1u32 << channel.few_bits(EXPONENT_BITS, bits));
                let weights = stencils.values(&model.code(
                    channel,
                    &stencils,
                    &field.map_or_else(Field::default, |(field, _)| field),
                ));
                for (&vertex, weight) in members.iter().zip(weights) {
                    predicted
                        .iter_mut()
                        .zip(skeleton.pull(vertex, partner))
                        .for_each(|(frame, pull)| frame[vertex as usize] += pull * (weight * step));
                }
            }
        }
        channel.check()?;
    }
    Ok(predicted)
}
