//! The spectral graph wavelet transform (Hammond, Vandergheynst and Gribonval 2011), Eq. 13 to 15.
//!
//! Every kernel is a Chebyshev polynomial of the Laplacian, so nothing is ever diagonalised. The
//! least-squares inverse is (WᵀW)⁻¹Wᵀ, and as WᵀW is a function of the Laplacian, so is its inverse.

use std::f64::consts::PI;

use meshbench_mesh::Adjacency;

use crate::tools::simd::vectorised;

/// Signals that are transformed side by side.
const LANES: usize = 16;

/// Hammond's band-pass kernel is this cubic between 1 and 2, from its highest power down.
const SPLINE: [f64; 4] = [1.0, -6.0, 11.0, -5.0];

/// His scaling kernel falls off at this share of the lowest eigenvalue that wavelets cover.
const LOW_PASS_WIDTH: f64 = 0.6;

/// The inverse's series is cut after its last term above this.
const NEGLIGIBLE_TERM: f64 = 1e-8;

type Bundle = Vec<[f64; LANES]>;

const KERNEL_ORDER: usize = 50;

/// Points at which a function is sampled to find its Chebyshev series.
const SAMPLES: usize = 1024;

/// Where the kernels lie in the spectrum.
#[derive(Clone, Copy)]
pub(super) struct Design {
    /// J.
    pub scales: usize,
    /// The top of the spectrum over the start of the wavelets' band. It sets the scaling kernel's width.
    pub low_pass_factor: f64,
}

/// Hammond's cubic spline: x² below 1 and 4/x² above 2.
fn band_pass(x: f64) -> f64 {
    if x < 1.0 {
        x * x
    } else if x <= 2.0 {
        SPLINE.iter().fold(0.0, |sum, coefficient| sum * x + coefficient)
    } else {
        4.0 / (x * x)
    }
}

/// Layer 0 is the scaling function, then wavelets from coarse to fine. `x` is a share of the top eigenvalue.
fn kernel(layer: usize, Design { scales, low_pass_factor }: Design, x: f64) -> f64 {
    const HIGHEST_BAND_PASS: f64 = 1.3849;
    if layer == 0 {
        let relative = x * low_pass_factor / LOW_PASS_WIDTH;
        return HIGHEST_BAND_PASS * libm::exp(-(relative * relative) * (relative * relative));
    }
    band_pass(
        x * libm::pow(2.0 * low_pass_factor, (scales - layer) as f64 / (scales - 1).max(1) as f64),
    )
}

struct Chebyshev {
    cosines: Vec<f64>,
}

impl Chebyshev {
    fn new() -> Self {
        Self {
            cosines: (0..4 * SAMPLES)
                .map(|phase| libm::cos(PI * phase as f64 / (2 * SAMPLES) as f64))
                .collect(),
        }
    }

    fn basis(&self, order: usize, sample: usize) -> f64 {
        self.cosines[order * (2 * sample + 1) % (4 * SAMPLES)]
    }

    fn series(&self, values: &[f64], orders: usize) -> Vec<f64> {
        let sum = |order: usize| {
            values
                .iter()
                .enumerate()
                .map(|(sample, value)| value * self.basis(order, sample))
                .sum::<f64>()
        };
        (0..orders)
            .map(|order| sum(order) * if order == 0 { 1.0 } else { 2.0 } / SAMPLES as f64)
            .collect()
    }

    fn values(&self, series: &[f64]) -> Vec<f64> {
        (0..SAMPLES)
            .map(|sample| {
                series
                    .iter()
                    .enumerate()
                    .map(|(order, term)| term * self.basis(order, sample))
                    .sum()
            })
            .collect()
    }
}

pub(super) struct GraphWavelets {
    neighbours: Adjacency,
    /// No eigenvalue is above this: the largest sum of an edge's two valences.
    top: f64,
    kernels: Vec<Vec<f64>>,
    inverse_frame: Vec<f64>,
    /// The error that a unit of noise in each layer leaves after the inverse, as an amplitude.
    pub gains: Vec<f64>,
}

impl GraphWavelets {
    pub fn new(neighbours: Adjacency, design: Design) -> Self {
        let valence = |vertex: usize| neighbours.of(vertex).len();
        let sums = (0..neighbours.vertex_count())
            .flat_map(|a| neighbours.of(a).iter().map(move |&b| valence(a) + valence(b as usize)));
        let top = sums.max().unwrap_or(1) as f64;
        let chebyshev = Chebyshev::new();
        let sampled = |layer| {
            (0..SAMPLES)
                .map(|sample| kernel(layer, design, (chebyshev.basis(1, sample) + 1.0) / 2.0))
                .collect::<Vec<_>>()
        };
        let kernels: Vec<Vec<f64>> = (0..=design.scales)
            .map(|layer| chebyshev.series(&sampled(layer), KERNEL_ORDER + 1))
            .collect();
        let responses: Vec<Vec<f64>> =
            kernels.iter().map(|series| chebyshev.values(series)).collect();
        let inverse: Vec<f64> = (0..SAMPLES)
            .map(|sample| {
                1.0 / responses
                    .iter()
                    .map(|response| response[sample] * response[sample])
                    .sum::<f64>()
            })
            .collect();
        let mut inverse_frame = chebyshev.series(&inverse, SAMPLES);
        inverse_frame.truncate(
            inverse_frame.iter().rposition(|term| term.abs() > NEGLIGIBLE_TERM).unwrap_or(0) + 2,
        );
        // A surface's eigenvalues are spread about evenly, which the sine restores from the samples' spacing.
        let spacing = |sample: usize| {
            (1.0 - chebyshev.basis(1, sample) * chebyshev.basis(1, sample)).sqrt() * PI
                / (2 * SAMPLES) as f64
        };
        let gain = |response: &Vec<f64>| {
            (0..SAMPLES)
                .map(|at| response[at] * inverse[at] * response[at] * inverse[at] * spacing(at))
                .sum::<f64>()
                .sqrt()
        };
        Self {
            gains: responses.iter().map(gain).collect(),
            neighbours,
            top,
            kernels,
            inverse_frame,
        }
    }

    /// By layer, the coefficients of all signals end to end.
    pub fn forward(&self, signals: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut layers = vec![Vec::new(); self.kernels.len()];
        for some in signals.chunks(LANES) {
            let outputs = self
                .filter(&self.kernels, bundle(&some.iter().map(Vec::as_slice).collect::<Vec<_>>()));
            layers
                .iter_mut()
                .zip(outputs)
                .for_each(|(layer, output)| layer.extend(unbundle(&output, some.len()).flatten()));
        }
        layers
    }

    /// Layers that are left off the end count as zero.
    pub fn inverse(&self, layers: &[Vec<f64>], signals: usize) -> Vec<Vec<f64>> {
        let vertices = self.neighbours.vertex_count();
        let mut result = Vec::new();
        for first in (0..signals).step_by(LANES) {
            let count = LANES.min(signals - first);
            let mut adjoint = vec![[0.0; LANES]; vertices];
            for (layer, kernel) in layers.iter().zip(&self.kernels) {
                let some: Vec<&[f64]> = layer.chunks(vertices).skip(first).take(count).collect();
                if some.iter().copied().flatten().any(|&value| value != 0.0) {
                    let filtered =
                        self.filter(std::slice::from_ref(kernel), bundle(&some)).concat();
                    adjoint
                        .as_flattened_mut()
                        .iter_mut()
                        .zip(filtered.as_flattened())
                        .for_each(|(sum, value)| *sum += value);
                }
            }
            result.extend(unbundle(
                &self.filter(std::slice::from_ref(&self.inverse_frame), adjoint).concat(),
                count,
            ));
        }
        result
    }

    /// Applies several series of one length by the three-term recurrence.
    fn filter(&self, all_series: &[Vec<f64>], signal: Bundle) -> Vec<Bundle> {
        let mut outputs: Vec<Bundle> = all_series
            .iter()
            .map(|series| {
                signal.iter().map(|values| values.map(|value| series[0] * value)).collect()
            })
            .collect();
        let mut before = vec![[0.0; LANES]; signal.len()];
        let mut current = signal;
        vectorised!({
            for order in 1..all_series[0].len() {
                let twice = if order == 1 { 1.0 } else { 2.0 };
                let terms: Vec<f64> = all_series.iter().map(|series| series[order]).collect();
                let across = -2.0 * twice / self.top;
                for (vertex, next) in before.iter_mut().enumerate() {
                    let neighbours = self.neighbours.of(vertex);
                    let mut sum = [0.0; LANES];
                    for &other in neighbours {
                        let values = current[other as usize];
                        for lane in 0..LANES {
                            sum[lane] += values[lane];
                        }
                    }
                    let own = -across * neighbours.len() as f64 - twice;
                    let values = current[vertex];
                    let mut result = *next;
                    for lane in 0..LANES {
                        result[lane] = own * values[lane] + across * sum[lane] - result[lane];
                    }
                    *next = result;
                    for (output, &term) in outputs.iter_mut().zip(&terms) {
                        let mut sums = output[vertex];
                        for lane in 0..LANES {
                            sums[lane] += term * result[lane];
                        }
                        output[vertex] = sums;
                    }
                }
                std::mem::swap(&mut before, &mut current);
            }
        });
        outputs
    }
}

fn bundle(signals: &[&[f64]]) -> Bundle {
    (0..signals[0].len())
        .map(|vertex| {
            std::array::from_fn(|lane| signals.get(lane).map_or(0.0, |signal| signal[vertex]))
        })
        .collect()
}

fn unbundle(bundle: &Bundle, count: usize) -> impl Iterator<Item = Vec<f64>> {
    (0..count).map(|lane| bundle.iter().map(|values| values[lane]).collect())
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    fn graph(recipe: &str, copies: u32) -> Adjacency {
        let mesh = meshbench_datasets::synthesize(recipe).unwrap().frame(0).unwrap();
        let count = mesh.positions().len() as u32;
        let copy = |copy: u32| {
            mesh.triangles()
                .iter()
                .map(move |triangle| triangle.map(|vertex| vertex + copy * count))
        };
        // The last vertex is in no triangle.
        Adjacency::of_vertices(
            (copies * count + 1) as usize,
            &(0..copies).flat_map(copy).collect::<Vec<_>>(),
        )
    }

    fn noise(count: usize, vertices: usize) -> Vec<Vec<f64>> {
        let mut rng = fastrand::Rng::with_seed(2);
        (0..count).map(|_| (0..vertices).map(|_| rng.f64() - 0.3).collect()).collect()
    }

    #[test]
    fn chebyshev_coefficients_match_the_exact_spectral_ones() {
        let neighbours = graph("figure:vertices=150", 1);
        let size = neighbours.vertex_count();
        let entry = |i: usize, j: usize| {
            if i == j {
                neighbours.of(i).len() as f64
            } else {
                -f64::from(neighbours.of(i).contains(&(j as u32)))
            }
        };
        let eigen = DMatrix::from_fn(size, size, entry).symmetric_eigen();
        let design = Design { scales: 4, low_pass_factor: 20.0 };
        let (wavelets, signal) = (GraphWavelets::new(neighbours, design), noise(1, size));
        assert!(eigen.eigenvalues.max() <= wavelets.top);
        let spectrum = eigen.eigenvectors.transpose() * DVector::from_column_slice(&signal[0]);
        for (layer, found) in wavelets.forward(&signal).into_iter().enumerate() {
            let exact = &eigen.eigenvectors
                * spectrum.zip_map(&eigen.eigenvalues, |value, eigenvalue| {
                    value * kernel(layer, design, eigenvalue / wavelets.top)
                });
            let miss = (DVector::from_vec(found) - exact).norm() / spectrum.norm();
            assert!(miss < 0.02, "layer {layer}: {miss}");
        }
    }

    #[test]
    fn the_inverse_is_exact_on_many_components() {
        for (scales, low_pass_factor) in [(2, 20.0), (4, 20.0), (6, 20.0), (4, 1.0), (4, 40.0)] {
            let design = Design { scales, low_pass_factor };
            let wavelets = GraphWavelets::new(graph("cloth:vertices=40", 25), design);
            let signals = noise(11, 1001);
            let restored = wavelets.inverse(&wavelets.forward(&signals), signals.len());
            let worst = signals
                .concat()
                .iter()
                .zip(restored.concat())
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max);
            assert!(worst < 1e-5, "{scales} scales: {worst}");
        }
    }
}
