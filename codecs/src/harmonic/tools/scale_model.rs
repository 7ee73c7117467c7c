//! How large a residual is likely to be: a log-linear model that learns as it goes.

use nalgebra::{SMatrix, SVector};

use super::lanes::{Lanes, rough_exp2};

pub(crate) const FEATURES: usize = 10;

/// Vertices between two Newton steps.
const BATCH: usize = 24;

/// How firmly the first coefficients are believed, and how much of the past each step keeps.
const FIRST_CURVATURE: f32 = 100.0;
const FADE: f32 = 0.995;

/// A feature whose logarithm is 1, so that its coefficient is the intercept.
pub(crate) const INTERCEPT: f32 = 2.0;

/// One outlier pulls no harder than this, and adds this share of its pull to the curvature.
const STEEPEST_SLOPE: f32 = 4.0;
const OUTLIER_CURVATURE: f32 = 0.1;

#[derive(Clone)]
pub(crate) struct ScaleModel {
    coefficients: SVector<f32, FEATURES>,
    /// The curvature of the loss so far, slowly forgotten.
    curvature: SMatrix<f32, FEATURES, FEATURES>,
    waiting: Vec<([Lanes; FEATURES], Lanes, Lanes)>,
}

impl ScaleModel {
    pub fn new(coefficients: [f32; FEATURES]) -> Self {
        Self {
            coefficients: coefficients.into(),
            curvature: SMatrix::identity() * FIRST_CURVATURE,
            waiting: Vec::new(),
        }
    }

    /// The expected magnitude in each lane.
    #[inline(always)]
    pub fn of(&self, features: &[Lanes; FEATURES]) -> Lanes {
        let mut exponent = Lanes::ZERO;
        for (&feature, &coefficient) in features.iter().zip(self.coefficients.as_slice()) {
            exponent += feature * coefficient;
        }
        exponent.map(rough_exp2)
    }

    /// Maximum likelihood under a geometric distribution. `in_use` is 1 in the lanes that count.
    #[inline(always)]
    pub fn learn(
        &mut self,
        features: [Lanes; FEATURES],
        expected: Lanes,
        magnitudes: Lanes,
        in_use: Lanes,
    ) {
        let per_size = in_use / (expected + 1.0);
        let slope = ((magnitudes - expected) * per_size)
            .map(|slope| if slope < STEEPEST_SLOPE { slope } else { STEEPEST_SLOPE });
        self.waiting.push((
            features,
            slope,
            expected * per_size + slope.at_least(0.0) * OUTLIER_CURVATURE,
        ));
        if self.waiting.len() < BATCH {
            return;
        }
        let mut gradient = SVector::<f32, FEATURES>::zeros();
        for row in 0..FEATURES {
            let mut slopes = Lanes::ZERO;
            let mut bends = [Lanes::ZERO; FEATURES];
            for (features, slope, bend) in &self.waiting {
                slopes += features[row] * *slope;
                let scaled = features[row] * *bend;
                for column in 0..FEATURES {
                    bends[column] += scaled * features[column];
                }
            }
            gradient[row] = slopes.sum();
            for (column, bend) in bends[..=row].iter().enumerate() {
                let floor = if row == column { 1.0 } else { 0.0 };
                self.curvature[(row, column)] =
                    FADE * self.curvature[(row, column)] + bend.sum() + floor;
            }
        }
        self.waiting.clear();
        self.step(gradient);
    }

    fn step(&mut self, gradient: SVector<f32, FEATURES>) {
        // The factorisation reads the lower triangle only.
        if let Some(factor) = self.curvature.cast::<f64>().cholesky() {
            self.coefficients += factor.solve(&gradient.cast()).cast::<f32>();
        }
    }
}
