//! Prediction weights, learnt at each vertex from the components that are already decoded.
//!
//! The weights sum to one and minimise a mixture of two errors: the one that they would have made on
//! those components, and the one expected of any smooth field, given how far apart the stencil's
//! trajectories are. Sixteen vertices are solved side by side.

use rayon::prelude::*;

use super::hierarchy::{Hierarchy, STENCIL};
use crate::harmonic::tools::lanes::{Lanes, WIDTH};
use crate::tools::simd::vectorised;

const PAIRS: usize = STENCIL * (STENCIL + 1) / 2;

/// The variogram is the root of this plus the squared distance, in units of the stencil's radius.
const SMOOTHNESS: f32 = 1.5;

/// The weight of each decoded component against the variogram.
const LEARNING: f32 = 8.0;

/// Keeps the system well conditioned, and the weights from magnifying quantisation noise.
const NUGGET: f32 = 0.003;

/// These keep a stencil that never moves from dividing by zero.
const LEAST_SIZE: f32 = 1e-3;
const LEAST_PIVOT: f32 = 1e-4;

/// The lower triangle of a symmetric matrix, row by row.
type Symmetric = [Lanes; PAIRS];

#[inline(always)]
const fn pair(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// Sums over components of products of the stencil's differences from its vertex.
#[derive(Clone)]
struct Moments {
    plain: Symmetric,
    /// With each component scaled to unit size here, so that weak ones count too.
    whitened: Symmetric,
    /// What unit noise in every value would add to that diagonal.
    whitened_noise: Lanes,
}

pub(crate) struct Kriging<'a> {
    hierarchy: &'a Hierarchy,
    moments: Vec<Moments>,
    pub weights: Vec<[f32; STENCIL]>,
    /// The weight of the whitened moments, and what each component adds to it.
    learnt: f32,
    learning: f32,
}

impl<'a> Kriging<'a> {
    pub fn new(hierarchy: &'a Hierarchy, learns: bool) -> Self {
        let (count, zeros) = (hierarchy.vertices.len(), [Lanes::ZERO; PAIRS]);
        let moments = Moments { plain: zeros, whitened: zeros, whitened_noise: Lanes::ZERO };
        Self {
            hierarchy,
            moments: vec![moments; count.div_ceil(WIDTH)],
            weights: vec![[0.0; STENCIL]; count],
            learnt: 0.0,
            learning: if learns { LEARNING } else { 0.0 },
        }
    }

    /// Takes in the first `count` lanes of newly decoded values, and solves for the weights again.
    pub fn learn(&mut self, values: &[Lanes], count: usize) {
        self.learnt += self.learning * count as f32;
        let (learnt, stencils) = (self.learnt, &self.hierarchy.stencils);
        let batches = self.moments.par_iter_mut().zip(self.weights.par_chunks_mut(WIDTH));
        let blank = || [[Lanes::ZERO; STENCIL]; WIDTH];
        batches.enumerate().for_each_init(blank, |differences, (batch, (moments, weights))| {
            vectorised!({
                for (lane, stencil) in stencils[batch * WIDTH..].iter().take(WIDTH).enumerate() {
                    for (slot, &other) in stencil.iter().enumerate() {
                        let difference = values[other as usize] - values[batch * WIDTH + lane];
                        for (component, value) in differences[..count].iter_mut().zip(difference.0)
                        {
                            component[slot].0[lane] = value;
                        }
                    }
                }
                moments.add(&differences[..count]);
                let solved = solve(moments.covariance(learnt));
                for (lane, weights) in weights.iter_mut().enumerate() {
                    for slot in 0..STENCIL {
                        weights[slot] = solved[slot].0[lane];
                    }
                }
            });
        });
        self.weights[0] = [0.0; STENCIL];
    }

    #[inline(always)]
    pub fn predict(&self, rank: usize, values: &[Lanes]) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (&other, &weight) in self.hierarchy.stencils[rank].iter().zip(&self.weights[rank]) {
            sum += values[other as usize] * weight;
        }
        sum
    }
}

impl Moments {
    #[inline(always)]
    fn add(&mut self, components: &[[Lanes; STENCIL]]) {
        let mut scales = [Lanes::ZERO; WIDTH];

        for (scale, differences) in scales.iter_mut().zip(components) {
            let mut energy = Lanes::ZERO;
            for &difference in differences {
                energy += difference * difference;
            }
            *scale = Lanes::splat(1.0) / (energy / STENCIL as f32 + 1.0);
            self.whitened_noise += *scale;
        }

        for row in 0..STENCIL {
            for column in 0..=row {
                let mut plain = self.plain[pair(row, column)];
                let mut whitened = self.whitened[pair(row, column)];
                for (differences, &scale) in components.iter().zip(&scales) {
                    let product = differences[row] * differences[column];
                    plain += product;
                    whitened += product * scale;
                }
                (self.plain[pair(row, column)], self.whitened[pair(row, column)]) =
                    (plain, whitened);
            }
        }
    }

    /// The covariance of the stencil's differences that the weights are fitted to.
    #[inline(always)]
    fn covariance(&self, learnt: f32) -> Symmetric {
        let mut plain_size = Lanes::splat(LEAST_SIZE);
        let mut whitened_size = Lanes::splat(LEAST_SIZE);
        for slot in 0..STENCIL {
            plain_size += self.plain[pair(slot, slot)];
            whitened_size += self.whitened[pair(slot, slot)];
        }
        let per_plain = Lanes::splat(STENCIL as f32) / plain_size;
        let per_whitened = Lanes::splat(learnt * STENCIL as f32) / whitened_size;
        // A multiquadric variogram.
        let mut to_vertex = [Lanes::ZERO; STENCIL];
        for (slot, variogram) in to_vertex.iter_mut().enumerate() {
            *variogram = (self.plain[pair(slot, slot)] * per_plain + SMOOTHNESS).sqrt();
        }
        let mut covariance = [Lanes::ZERO; PAIRS];
        for row in 0..STENCIL {
            for column in 0..=row {
                let apart = self.plain[pair(row, row)] + self.plain[pair(column, column)]
                    - self.plain[pair(row, column)] * 2.0;
                let smooth = to_vertex[row] + to_vertex[column]
                    - (apart.at_least(0.0) * per_plain + SMOOTHNESS).sqrt()
                    - SMOOTHNESS.sqrt();
                covariance[pair(row, column)] =
                    smooth + self.whitened[pair(row, column)] * per_whitened;
            }
            covariance[pair(row, row)] += (self.whitened_noise * per_whitened + 1.0) * NUGGET;
        }
        covariance
    }
}

/// C⁻¹1, scaled to sum to one, by an LDLᵀ factorisation.
#[inline(always)]
fn solve(mut matrix: Symmetric) -> [Lanes; STENCIL] {
    let mut per_pivot = [Lanes::ZERO; STENCIL];
    let mut solution = [Lanes::splat(1.0); STENCIL];
    for row in 0..STENCIL {
        let mut scaled = [Lanes::ZERO; STENCIL];
        for column in 0..=row {
            let mut entry = matrix[pair(row, column)];
            for earlier in 0..column {
                entry -= scaled[earlier] * matrix[pair(column, earlier)];
            }
            if column < row {
                scaled[column] = entry;
                matrix[pair(row, column)] = entry * per_pivot[column];
                solution[row] -= matrix[pair(row, column)] * solution[column];
            } else {
                per_pivot[row] = Lanes::splat(1.0) / entry.at_least(LEAST_PIVOT);
            }
        }
    }
    let mut total = Lanes::ZERO;
    for row in (0..STENCIL).rev() {
        solution[row] = solution[row] * per_pivot[row];
        for later in row + 1..STENCIL {
            solution[row] -= matrix[pair(later, row)] * solution[later];
        }
        total += solution[row];
    }
    for weight in &mut solution {
        *weight = *weight / total;
    }
    solution
}
