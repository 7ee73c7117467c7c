//! The orthonormal DCT-II of a signal of three axes.

use meshbench_mesh::Vec3;

use crate::tools::product::{combine, cosines, transposed};

pub(crate) struct Dct {
    forward: Vec<Vec<f32>>,
    inverse: Vec<Vec<f32>>,
}

impl Dct {
    pub fn new(length: usize) -> Self {
        let inverse = cosines(length);
        Self { forward: transposed(&inverse), inverse }
    }

    pub fn length(&self) -> usize {
        self.inverse.len()
    }

    pub fn forward(&self, signal: &[Vec3]) -> Vec<Vec3> {
        apply(&self.forward, signal)
    }

    pub fn inverse(&self, spectrum: &[Vec3]) -> Vec<Vec3> {
        apply(&self.inverse, spectrum)
    }
}

fn apply(rows: &[Vec<f32>], signal: &[Vec3]) -> Vec<Vec3> {
    let weights: Vec<Vec<f32>> =
        signal.iter().map(|value| value.iter().map(|&axis| axis as f32).collect()).collect();
    let axes = combine(&weights, rows, 3, signal.len());
    (0..signal.len()).map(|at| Vec3::from_fn(|axis, _| axes[axis][at].into())).collect()
}
