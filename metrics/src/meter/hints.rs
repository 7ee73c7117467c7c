//! Noticing that two sequences are one frame apart, or in different units. No value depends on it.

use meshbench_mesh::{Mesh, Vec3};

use crate::tools::MEAN_SQUARE_DIVISOR;
use crate::tools::notes::three_digits;

/// The most vertices that a signature is made from.
const SAMPLED_VERTICES: usize = 64;

/// A match is far better if it has under this share of the mismatch.
const FAR_BETTER: f64 = 0.25;

/// Frames that differ by less than this share of their size already match.
const ROUNDING: f64 = 1e-6;

/// Units differ by at least this factor, and a codec's errors change a size by less.
const SMALLEST_FACTOR: f64 = 1.9;

/// How nearly the shapes must agree at one size, and how near a factor must be to one between units.
const SHAPE_TOLERANCE: f64 = 0.1;
const FACTOR_TOLERANCE: f64 = 0.02;

/// How many of the first unit make the second.
const UNITS: [(f64, &str, &str); 10] = [
    (2.54, "centimetres", "inches"),
    (1.0 / 0.3048, "feet", "metres"),
    (10.0, "millimetres", "centimetres"),
    (12.0, "inches", "feet"),
    (25.4, "millimetres", "inches"),
    (30.48, "centimetres", "feet"),
    (1.0 / 0.0254, "inches", "metres"),
    (100.0, "centimetres", "metres"),
    (304.8, "millimetres", "feet"),
    (1000.0, "millimetres", "metres"),
];

/// A few numbers that move and scale with a frame.
#[derive(Default)]
pub(crate) struct Signature {
    centre: Vec3,
    /// Vectors whose mean squared length is that of the frame about its centre.
    spread: Vec<Vec3>,
    is_of_vertices: bool,
}

impl Signature {
    /// For frames whose vertices correspond.
    pub fn of_vertices(mesh: &Mesh) -> Self {
        let count = mesh.positions().len();
        let sampled = (0..count as u32).step_by(count.div_ceil(SAMPLED_VERTICES).max(1));
        let points: Vec<Vec3> = sampled.map(|vertex| mesh.vertex(vertex)).collect();
        let centre = points.iter().sum::<Vec3>() / points.len() as f64;
        let spread = points.iter().map(|point| point - centre).collect();
        Self { centre, spread, is_of_vertices: true }
    }

    /// From the first and second moments of the area, which no triangulation changes.
    pub fn of_shape(mesh: &Mesh) -> Self {
        let Some(&[first, ..]) = mesh.triangles().first() else { return Self::default() };
        let origin = mesh.vertex(first);
        let mut area = 0.0;
        let mut sum = Vec3::zeros();
        let mut squares = Vec3::zeros();
        let mut products = Vec3::zeros();
        for triangle in 0..mesh.triangles().len() {
            let [a, b, c] = mesh.corners(triangle).map(|corner| corner - origin);
            let weight = (b - a).cross(&(c - a)).norm();
            let all = a + b + c;
            area += weight;
            sum += all * weight;
            let mut square = Vec3::zeros();
            let mut product = Vec3::zeros();
            for point in [a, b, c, all] {
                square += point.component_mul(&point);
                product += point.component_mul(&point.yzx());
            }
            squares += square * weight;
            products += product * weight;
        }
        if area == 0.0 {
            return Self::default();
        }
        let mean = sum / (3.0 * area);
        let variances = squares / (MEAN_SQUARE_DIVISOR * area) - mean.component_mul(&mean);
        let covariances = products / (MEAN_SQUARE_DIVISOR * area) - mean.component_mul(&mean.yzx());
        // The radius along each axis, and along the two diagonals between each pair of axes.
        let halves = (variances + variances.yzx()) / 2.0;
        let radii = [variances, halves + covariances, halves - covariances];
        let spread =
            radii.iter().map(|squares| squares.map(|square| square.max(0.0).sqrt())).collect();
        Self { centre: origin + mean, spread, is_of_vertices: false }
    }

    fn squared_size(&self) -> f64 {
        self.spread.iter().map(Vec3::norm_squared).sum::<f64>() / self.spread.len() as f64
    }

    /// Squared, with both about their centres and the other divided by `factor`.
    fn shape_mismatch(&self, other: &Self, factor: f64) -> f64 {
        let pairs = self.spread.iter().zip(&other.spread);
        pairs.map(|(a, b)| (a - b / factor).norm_squared()).sum::<f64>() / self.spread.len() as f64
    }

    fn mismatch(&self, other: &Self) -> f64 {
        (self.centre - other.centre).norm_squared() + self.shape_mismatch(other, 1.0)
    }

    fn is_like(&self, other: &Self) -> bool {
        !self.spread.is_empty()
            && !other.spread.is_empty()
            && self.is_of_vertices == other.is_of_vertices
    }
}

/// Whether a frame is looked at. The first few and then a pair now and then tell as much as all would.
pub(crate) fn watches(frame: usize) -> bool {
    frame < 4 || frame % 8 < 2
}

/// Sums over the frames so far.
#[derive(Default)]
pub(crate) struct Hints {
    /// The last frame's index and signatures.
    previous: Option<(usize, [Signature; 2])>,
    /// For the other being late, and early: the mismatch as it is, and one frame apart.
    shifts: [[f64; 2]; 2],
    squared_sizes: [f64; 2],
    /// Relative and squared, with each frame brought to the original's size.
    shape_mismatch: f64,
    frames: f64,
}

impl Hints {
    pub fn push(&mut self, index: usize, [a, b]: [Signature; 2]) {
        if !a.is_like(&b) {
            return;
        }
        if let Some((last, [last_a, last_b])) = &self.previous
            && last + 1 == index
            && last_a.is_like(&a)
        {
            // Each of the other's frames is set against its own original and against a neighbour of that.
            let mismatches = [
                [a.mismatch(&b), last_a.mismatch(&b)],
                [last_a.mismatch(last_b), a.mismatch(last_b)],
            ];
            for (sum, mismatch) in
                self.shifts.as_flattened_mut().iter_mut().zip(mismatches.as_flattened())
            {
                *sum += mismatch;
            }
        }
        let sizes = [a.squared_size(), b.squared_size()];
        if sizes[0] > 0.0 && sizes[1] > 0.0 {
            self.squared_sizes = [0, 1].map(|side| self.squared_sizes[side] + sizes[side]);
            self.shape_mismatch += a.shape_mismatch(&b, (sizes[1] / sizes[0]).sqrt()) / sizes[0];
            self.frames += 1.0;
        }
        self.previous = Some((index, [a, b]));
    }

    pub fn warning(&self) -> Option<String> {
        self.scale_warning().or_else(|| self.shift_warning())
    }

    fn shift_warning(&self) -> Option<String> {
        let least = ROUNDING.powi(2) * self.squared_sizes[0];
        let is_better =
            |[now, shifted]: [f64; 2]| now > least && shifted < FAR_BETTER.powi(2) * now;
        let (way, sign) = match self.shifts.map(is_better) {
            [true, _] => ("late", '-'),
            [_, true] => ("early", '+'),
            _ => return None,
        };
        Some(format!(
            "the other sequence seems to be one frame {way}: its frame n matches the original's frame \
             n {sign} 1 far better than frame n"
        ))
    }

    fn scale_warning(&self) -> Option<String> {
        let ratio = (self.squared_sizes[1] / self.squared_sizes[0]).sqrt();
        let factor = ratio.max(1.0 / ratio);
        let is_alike = self.shape_mismatch < SHAPE_TOLERANCE.powi(2) * self.frames;
        if !is_alike || factor < SMALLEST_FACTOR {
            return None;
        }
        let known =
            UNITS.into_iter().find(|(known, ..)| (factor / known - 1.0).abs() < FACTOR_TOLERANCE);
        let units = match known {
            Some((_, small, large)) if ratio > 1.0 => format!(", as if in {small} against {large}"),
            Some((_, small, large)) => format!(", as if in {large} against {small}"),
            None => String::new(),
        };
        Some(format!(
            "the other sequence seems to be at another scale: it has the original's shape, but is {} times {}{units}",
            three_digits(known.map_or(factor, |(factor, ..)| factor)),
            if ratio > 1.0 { "larger" } else { "smaller" }
        ))
    }
}
