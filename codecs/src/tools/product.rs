//! The matrix product of decoders. Each sum runs in one fixed order without fused operations, so
//! every instruction set gives the same bits, which a linear algebra library does not promise.

use crate::tools::simd::vectorised;

/// Entries of a row that are summed side by side.
const TILE: usize = 64;

/// Row `j` of the result is the sum over `k` of `weights[k][j] × rows[k]`.
pub(crate) fn combine(
    weights: &[Vec<f32>],
    rows: &[Vec<f32>],
    count: usize,
    length: usize,
) -> Vec<Vec<f32>> {
    let by_output: Vec<Vec<f32>> =
        (0..count).map(|output| weights.iter().map(|weights| weights[output]).collect()).collect();
    let mut result: Vec<Vec<f32>> = (0..count).map(|_| Vec::with_capacity(length)).collect();
    let mut tiles = vec![[0.0; TILE]; rows.len()];
    vectorised!({
        for start in (0..length).step_by(TILE) {
            let width = TILE.min(length - start);
            for (tile, row) in tiles.iter_mut().zip(rows) {
                tile[..width].copy_from_slice(&row[start..start + width]);
            }
            for (output, weights) in result.iter_mut().zip(&by_output) {
                let mut sums = [0.0f32; TILE];
                for (tile, weight) in tiles.iter().zip(weights) {
                    for lane in 0..TILE {
                        sums[lane] += weight * tile[lane];
                    }
                }
                output.extend_from_slice(&{ sums }[..width]);
            }
        }
    });
    result
}

/// The orthonormal DCT-II: row `k` is the cosine of frequency `k`.
pub(crate) fn cosines(length: usize) -> Vec<Vec<f32>> {
    let quarter_waves = (0..4 * length)
        .map(|phase| libm::cos(std::f64::consts::FRAC_PI_2 * phase as f64 / length as f64));
    let table: Vec<f64> = quarter_waves.collect();
    let row = |frequency: usize| {
        let norm = (if frequency == 0 { 1.0 } else { 2.0 } / length as f64).sqrt();
        (0..length)
            .map(|time| (norm * table[(2 * time + 1) * frequency % (4 * length)]) as f32)
            .collect()
    };
    (0..length).map(row).collect()
}

pub(crate) fn transposed(rows: &[Vec<f32>]) -> Vec<Vec<f32>> {
    (0..rows.first().map_or(0, Vec::len))
        .map(|column| rows.iter().map(|row| row[column]).collect())
        .collect()
}
