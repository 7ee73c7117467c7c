//! Subdivision backward, which carries forces from a fine level to the base.

use std::ops::{AddAssign, Mul};

use meshbench_mesh::with_widest_simd;

use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::subdivision::Rows;

/// What each vertex of a level contributes to those of the next.
pub(crate) struct Adjoint(pub Vec<Rows>);

impl Adjoint {
    pub fn of(hierarchy: &Hierarchy) -> Self {
        Self(
            hierarchy
                .levels
                .windows(2)
                .map(|pair| pair[1].weights.transposed(pair[0].vertices))
                .collect(),
        )
    }

    /// From the level at `depth` to the base.
    pub fn gather<T: Copy + Default + AddAssign + Mul<f64, Output = T>>(
        &self,
        depth: usize,
        values: &[T],
    ) -> Vec<T> {
        let Some(rows) = self.0[..depth].last() else { return values.to_vec() };
        let mut sums = vec![T::default(); rows.count()];
        with_widest_simd(
            #[inline(always)]
            || {
                for (vertex, slot) in sums.iter_mut().enumerate() {
                    let mut sum = T::default();
                    for &(child, weight) in rows.row(vertex) {
                        sum += values[child as usize] * f64::from(weight);
                    }
                    *slot = sum;
                }
            },
        );
        self.gather(depth - 1, &sums)
    }
}
