//! Section 4 of Stefanoski and Ostermann: the residuals, the quantisation noise, and how much of that noise
//! reaches the predictions.
//!
//! All values are in quantiser steps. The first frame and the seed triangles are left out, since the
//! predictors under study do not code them.

use meshbench_mesh::Vec3;

use super::laplacian::{Histogram, share_below};
use super::predictors::{ClosedLoop, Predictor};
use crate::Evidence;
use crate::tools::layout::Layout;
use crate::tools::scale::nearest;
use crate::tools::study::statistic;

/// The quantised residuals whose shares are recorded run from minus this to plus this.
const LARGEST_SHOWN: i64 = 12;

pub(super) struct Study {
    /// Predicts from the original vertices, and so without noise.
    noiseless: ClosedLoop,
    last_noise: Vec<Vec3>,
    residuals: Histogram,
    quantised_counts: [u64; 2 * LARGEST_SHOWN as usize + 1],
    sums: Sums,
    frames: Vec<FrameStudy>,
}

/// Over the coordinates of the vertices under study.
#[derive(Default)]
struct Sums {
    count: f64,
    noise: f64,
    squared_noise: f64,
    /// Of the noise times that of the vertex before, of the frame before, and of the next axis.
    products: [f64; 3],
    squared_noise_in_predictions: f64,
}

struct FrameStudy {
    misfit: f64,
    noise_power: f64,
    predictor: Predictor,
}

impl Study {
    pub fn new(layout: &Layout) -> Self {
        Self {
            noiseless: ClosedLoop::new(layout, 0),
            last_noise: Vec::new(),
            residuals: Histogram::default(),
            quantised_counts: [0; _],
            sums: Sums::default(),
            frames: Vec::new(),
        }
    }

    /// `coder` has not yet advanced to this frame.
    pub fn add_frame(
        &mut self,
        coder: &ClosedLoop,
        predictor: Predictor,
        original: &[Vec3],
        decoded: &[Vec3],
    ) {
        let noise: Vec<Vec3> = decoded.iter().zip(original).map(|(a, b)| a - b).collect();
        let mut residuals = Histogram::default();
        let mut frame_sums = Sums::default();
        for vertex in coder.vertices_behind_gates().filter(|_| coder.has_previous()) {
            let predicted = coder.predict(predictor, vertex, decoded);
            for &residual in (original[vertex] - predicted).iter() {
                residuals.add(residual);
                let place = usize::try_from(nearest(residual) + LARGEST_SHOWN).ok();
                if let Some(count) = place.and_then(|place| self.quantised_counts.get_mut(place)) {
                    *count += 1;
                }
            }
            let own = noise[vertex];
            let others = [noise[vertex - 1], self.last_noise[vertex], own.yzx()];
            let passed_on = predicted - self.noiseless.predict(predictor, vertex, original);
            frame_sums.add(&Sums {
                count: 3.0,
                noise: own.sum(),
                squared_noise: own.norm_squared(),
                products: others.map(|other| own.dot(&other)),
                squared_noise_in_predictions: passed_on.norm_squared(),
            });
        }
        if let Some(fit) = residuals.best_fit() {
            let noise_power = frame_sums.squared_noise / frame_sums.count;
            self.frames.push(FrameStudy { misfit: fit.misfit, noise_power, predictor });
        }
        self.residuals.add_all(&residuals);
        self.sums.add(&frame_sums);
        self.noiseless.advance(original.to_vec());
        self.last_noise = noise;
    }

    fn mean_over_frames(&self, value: impl Fn(&FrameStudy) -> f64) -> f64 {
        self.frames.iter().map(value).sum::<f64>() / self.frames.len() as f64
    }

    pub fn evidence(&self) -> Vec<Evidence> {
        let sums = &self.sums;
        let Some(fit) = self.residuals.best_fit().filter(|_| sums.squared_noise > 0.0) else {
            return Vec::new();
        };
        let power = sums.squared_noise / sums.count;
        let power_variance = self.mean_over_frames(|frame| (frame.noise_power - power).powi(2));
        let [by_vertex, by_frame, by_axis] =
            sums.products.map(|sum| (sum / sums.squared_noise).abs());
        let by_angle = |frame: &FrameStudy| f64::from(frame.predictor == Predictor::Angle);

        let mut measured = Vec::new();
        let mut fitted = Vec::new();
        for (value, &count) in (-LARGEST_SHOWN..).zip(&self.quantised_counts) {
            let value = value as f64;
            let share = share_below(value + 0.5, fit.scale) - share_below(value - 0.5, fit.scale);
            measured.push([value, count as f64 / sums.count]);
            fitted.push([value, share]);
        }
        vec![
            Evidence::Trace("residuals".into(), measured),
            Evidence::Trace("Laplacian fit".into(), fitted),
            statistic("misfit of all residuals", fit.misfit),
            statistic("misfit of a frame's residuals", self.mean_over_frames(|frame| frame.misfit)),
            statistic("noise mean over RMS", (sums.noise / sums.count).abs() / power.sqrt()),
            statistic("noise power's variation", power_variance.sqrt() / power),
            statistic("noise correlation between vertices", by_vertex),
            statistic("noise correlation between frames", by_frame),
            statistic("noise correlation between axes", by_axis),
            statistic("noise gain", sums.squared_noise_in_predictions / sums.squared_noise),
            statistic("percent of frames by angle", 100.0 * self.mean_over_frames(by_angle)),
        ]
    }
}

impl Sums {
    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.noise += other.noise;
        self.squared_noise += other.squared_noise;
        for (sum, more) in self.products.iter_mut().zip(other.products) {
            *sum += more;
        }
        self.squared_noise_in_predictions += other.squared_noise_in_predictions;
    }
}
