//! The texels whose bilinear lookup comes closest to scattered colours, by least squares.

use meshbench_mesh::{Image, Rgb};

use crate::appearance::Mask;
use crate::error::Result;

/// The weight of the difference between two neighbours, where the samples of a texel weigh 1. It settles the
/// texels at a chart's rim, and holds back the sharpening that would cost more bits than it gains.
const SMOOTHNESS: f64 = 0.015;

/// The sweeps of Gauss-Seidel.
const SWEEPS: usize = 4;

/// One row of the normal equations, which are symmetric.
#[derive(Clone, Copy, Default)]
struct Equation {
    own: f32,
    /// With the texels to the right, below to the left, below, and below to the right.
    later: [f32; 4],
    colour: [f32; 3],
}

pub(super) struct TexelFit {
    size: [usize; 2],
    equations: Vec<Equation>,
}

impl TexelFit {
    /// Each side must have at least two texels.
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, equations: vec![Equation::default(); size[0] * size[1]] }
    }

    /// A sample at a column and a row. Its weight is the area that it stands for, in texels.
    #[inline]
    pub fn add(&mut self, place: [f64; 2], colour: Rgb, weight: f32) {
        let [width, height] = self.size;
        let column = (place[0] as usize).min(width - 2);
        let row = (place[1] as usize).min(height - 2);
        let x = ((place[0] - column as f64) as f32).clamp(0.0, 1.0);
        let y = ((place[1] - row as f64) as f32).clamp(0.0, 1.0);
        let [a, b, c, d] = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
        let first = row * width + column;
        for (at, share, later) in [
            (first, a, [b, 0.0, c, d]),
            (first + 1, b, [0.0, c, d, 0.0]),
            (first + width, c, [d, 0.0, 0.0, 0.0]),
            (first + width + 1, d, [0.0; 4]),
        ] {
            let (equation, weighted) = (&mut self.equations[at], weight * share);
            equation.own += weighted * share;
            for (sum, other) in equation.later.iter_mut().zip(later) {
                *sum += weighted * other;
            }
            for (sum, channel) in equation.colour.iter_mut().zip(colour) {
                *sum += weighted * f32::from(channel);
            }
        }
    }

    /// From a texel to its four later neighbours.
    fn strides(&self) -> [usize; 4] {
        let width = self.size[0];
        [1, width - 1, width, width + 1]
    }

    /// Calls `visit` with each neighbour that a texel is coupled to, and their weight.
    #[inline]
    fn for_neighbours(&self, at: usize, mut visit: impl FnMut(usize, f32)) {
        for (direction, stride) in self.strides().into_iter().enumerate() {
            if at + stride < self.equations.len() {
                visit(at + stride, self.equations[at].later[direction]);
            }
            if at >= stride {
                visit(at - stride, self.equations[at - stride].later[direction]);
            }
        }
    }

    /// Gives the image, and the texels that any sample has touched.
    pub fn solve(mut self) -> Result<(Image, Mask)> {
        let mut mask = Mask::blank(self.size);
        let mut colours = vec![[0.0f32; 3]; self.equations.len()];
        for (at, equation) in self.equations.iter().enumerate().filter(|(_, it)| it.own > 0.0) {
            let mut total = equation.own;
            self.for_neighbours(at, |_, weight| total += weight);
            colours[at] = equation.colour.map(|sum| sum / total);
            mask.is_used[at] = true;
        }
        let used = || (0..mask.is_used.len()).filter(|&at| mask.is_used[at]);
        for at in used() {
            for (direction, other) in [(0, at + 1), (2, at + self.size[0])] {
                if self.equations[at].later[direction] > 0.0 && mask.is_used[other] {
                    self.equations[at].later[direction] -= SMOOTHNESS as f32;
                    self.equations[at].own += SMOOTHNESS as f32;
                    self.equations[other].own += SMOOTHNESS as f32;
                }
            }
        }
        for at in (0..SWEEPS).flat_map(|_| used()) {
            let mut rest = self.equations[at].colour;
            self.for_neighbours(at, |other, weight| {
                rest = [0, 1, 2].map(|channel| rest[channel] - weight * colours[other][channel]);
            });
            colours[at] = rest.map(|sum| (sum / self.equations[at].own).clamp(0.0, u8::MAX.into()));
        }
        let rounded = |colour: &[f32; 3]| colour.map(|channel| (channel + 0.5) as u8);
        Ok((Image::new(self.size, colours.iter().map(rounded).collect())?, mask))
    }
}
