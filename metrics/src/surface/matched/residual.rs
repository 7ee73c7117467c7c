//! Sampling what the distances differ from the heights by.
//!
//! Neither is larger than the point's move. Half of the samples go by area and half by the squared
//! move, so no sample can count for much, and neither can what all of them miss.

use super::{Heights, Matched, WIDTH};
use crate::surface::lattice::{Barycentric, Draw, Line, Probe, Round};
use crate::surface::precision::{Estimate, Goal, figures};
use crate::surface::rounds::{self, Integrand, Request};
use crate::tools::tally::Moments;

/// A scattered query costs about as much as surveying one triangle, so beyond this many a survey is quicker.
const MOST_SAMPLES_PER_TRIANGLE: f64 = 1.5;
const ALWAYS_AFFORDABLE: f64 = 8192.0;

/// The standard deviation of a sample over the mean height, for a codec at a high rate.
const DEVIATION_PER_HEIGHT: f64 = 0.1;

/// Both directions, or `None` if a survey is the better way.
pub(in crate::surface) fn estimate(matched: &Matched, goal: &Goal) -> Option<[Estimate; 2]> {
    let heights = matched.heights()?;
    let one_way = |from: usize| {
        let [magnitude, square, _] = heights.means[1 - from];
        let mut residual = Residual { matched, heights: &heights, from };
        let mut estimate =
            rounds::estimate(&mut residual, goal, from, figures([magnitude, square]), 1.0)?;
        estimate.distances.max = matched.farthest_vertex(from, estimate.distances.max);
        Some(estimate)
    };
    let (forward, backward) = rayon::join(|| one_way(0), || one_way(1));
    Some([forward?, backward?])
}

struct Residual<'a> {
    matched: &'a Matched<'a>,
    heights: &'a Heights,
    from: usize,
}

impl Residual<'_> {
    fn line(&self, samples: f64) -> Line {
        let Self { heights, from, .. } = *self;
        let by_area = 0.5 * samples / heights.areas[from];
        let by_move = by_area * heights.unit.powi(2) / heights.means[from][2];
        let lengths = (0..self.matched.triangles().len()).map(|triangle| {
            let chunk = &heights.chunks[triangle / WIDTH];
            let lane = triangle % WIDTH;
            f64::from(chunk.areas[from][lane]) * (by_area + by_move * f64::from(chunk.moves[lane]))
        });
        Line::of(lengths)
    }

    fn probe(&self, draw: &Draw) -> Probe {
        let Self { matched, heights, from } = *self;
        let place = Barycentric::new(draw.along, draw.across);
        let [distance, control] = matched.probe(from, heights, draw.part, place);
        let area = heights.chunks[draw.part / WIDTH].areas[from][draw.part % WIDTH];
        Probe { distance, control, weight: f64::from(area) / heights.areas[from] }
    }
}

impl Integrand for Residual<'_> {
    fn moments(&self) -> Moments {
        let [magnitude, square, _] = self.heights.means[self.from];
        [magnitude, square]
    }

    fn deviation(&self) -> f64 {
        DEVIATION_PER_HEIGHT * self.moments()[0]
    }

    fn saturation(&self) -> f64 {
        f64::INFINITY
    }

    fn sample(&mut self, request: Request) -> Option<(Round, Moments)> {
        let moved = self.heights.means[self.from][2];
        if moved == 0.0 {
            return Some((Round { samples: 1, ..Round::default() }, [0.0; 2]));
        }
        // The most that a sample can count for, times the count of samples.
        let largest = [moved.sqrt(), 2.0 * moved];
        // The areas of needles are lost in single precision, and no count of samples makes up for that.
        let [of_area, of_moves] = self.heights.rounding[self.from];
        let [mean, square] = self.moments();
        let rounding = [of_area * mean + (of_area * of_moves).sqrt(), of_area * square + of_moves];

        let allowed = (request.hidden)(self.moments());
        let guards = [0, 1].map(|kind| largest[kind] / (allowed[kind] - rounding[kind]).max(0.0));
        let samples = request.samples.max(guards[0]).max(guards[1]);
        let triangles = self.matched.triangles().len() as f64;
        if samples > (MOST_SAMPLES_PER_TRIANGLE * triangles).max(ALWAYS_AFFORDABLE) {
            return None;
        }
        let probe_all = |draws: &[Draw]| draws.iter().map(|draw| self.probe(draw)).collect();
        let round = self.line(samples).sample(request.seed, probe_all);
        Some((round, [0, 1].map(|kind| largest[kind] / samples + rounding[kind])))
    }
}
