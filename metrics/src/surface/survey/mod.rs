//! Surface distance without corresponding vertices.
//!
//! A survey measures every triangle's corners and centre, so no part goes unseen however small it is.
//! The centre's distance is the control variate, and the samples go where the distance varies or could.

mod cell;
mod refinement;
mod stations;

use meshbench_mesh::{Mesh, Vec3};

use super::lattice::{Barycentric, Draw, Line, Probe, Round};
use super::precision::{Errors, Estimate, Goal, figures};
use super::rounds::{self, Integrand, Request};
use super::uniform;
use crate::hausdorff;
use crate::tools::extremes::{larger, smaller};
use crate::tools::pair::{Pair, Surface};
use crate::tools::polygon::{self, Polygon};
use crate::tools::tally::Moments;
use cell::{Cell, Outline};
use stations::Stations;

/// Samples a cell at which a lattice has half the variance of independent samples, as measured on
/// the reference pairs.
const SATURATION: f64 = 5.0;

/// The standard deviation of a sample over the cells' mean spread, as measured on the reference pairs.
const DEVIATION_PER_SPREAD: f64 = 0.42;

/// Following the corners takes about as long as this many samples a triangle, and saves most of them.
const TILT_COST: f64 = 1.0;

/// The triangles with the largest distances are searched for a larger one, for a few rounds.
const SEARCHED_TRIANGLES: usize = 8;
const SEARCH_ROUNDS: usize = 6;

/// A packet's distances are good to this share of the triangle that they are measured to.
const SEARCH_ROUNDING: f64 = 2e-7;

/// They are used as they are if that takes no more than this share of the hidden error's allowance.
const HARMLESS_ROUNDING: f64 = 0.1;

/// With fewer samples than this for each triangle of the other surface, packets of them are too wide.
const SPARSE: f64 = 0.7;

/// Surfaces that coincide are left this share of their coordinates apart by double precision.
const ROUNDING: f64 = 1e-13;

/// Cells whose centres show what a query costs.
const COST_PROBES: usize = 64;

/// The shares of the samples that go by area, and by each of the two spreads.
const AREA_SHARE: f64 = 0.5;
const SPREAD_SHARE: f64 = 0.25;

pub(super) fn estimate(pair: &Pair, goal: &Goal) -> [Estimate; 2] {
    let exact = |distances| Estimate { distances, errors: Some(Errors::default()), cap: None };
    if pair.is_identical() {
        return [exact(Default::default()); 2];
    }
    let [a, b] = &pair.0;
    let (forward, backward) = rayon::join(|| Survey::of(a, b, goal), || Survey::of(b, a, goal));
    let rough = [&forward, &backward].map(|survey| figures(survey.totals.moments));
    let longest = [forward.longest, backward.longest];
    let finish = |direction: usize, mut survey: Survey| {
        survey.rounding = SEARCH_ROUNDING * longest[1 - direction];
        if survey.cells.is_empty() {
            return exact(uniform::tally(survey.from, survey.to, 1, 0).distances());
        }
        let cost = survey.cost();
        let mut estimate =
            rounds::estimate(&mut survey, goal, direction, rough[1 - direction], cost)
                .unwrap_or_default();
        estimate.distances.max = survey.farthest(estimate.distances.max);
        if estimate.distances.max < ROUNDING * magnitude(&survey.from.mesh) {
            estimate.distances = Default::default();
        }
        estimate
    };
    rayon::join(|| finish(0, forward), || finish(1, backward)).into()
}

struct Survey<'a> {
    from: &'a Surface,
    to: &'a Surface,
    /// They cover the area once, and neighbours mostly follow one another.
    cells: Vec<Cell>,
    parts: Vec<Part>,
    totals: Totals,
    max: f64,
    /// The longest side of any triangle.
    longest: f64,
    /// How far a distance from a packet may be off.
    rounding: f64,
}

struct Totals {
    area: f64,
    /// Of the control variate.
    moments: Moments,
    /// The sums of [`Cell::spreads`].
    spreads: Moments,
}

impl Totals {
    fn of(cells: &[Cell]) -> Self {
        let mut totals = Self { area: 0.0, moments: [0.0; 2], spreads: [0.0; 2] };
        for cell in cells {
            totals.area += cell.area;
            let (moments, spreads) = (cell.moments(), cell.spreads());
            for kind in 0..2 {
                totals.moments[kind] += cell.area * moments[kind];
                totals.spreads[kind] += spreads[kind];
            }
        }
        totals.moments = totals.moments.map(|sum| sum / totals.area.max(f64::MIN_POSITIVE));
        totals
    }
}

/// What is left of a triangle after some cuts.
struct Part {
    corners: Polygon,
    triangle: u32,
    cuts: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Search {
    InPackets,
    /// With each distance worked out again in double precision.
    InPacketsExactly,
    OneByOne,
}

impl<'a> Survey<'a> {
    fn of(from: &'a Surface, to: &'a Surface, goal: &Goal) -> Self {
        let Stations { points, triangles } = Stations::on(from);
        let (found, max) = stations::measure(&points, to);
        let sign = |(point, &(distance, nearest)): (&Vec3, &(f32, u32))| {
            let [a, b, c] = to.mesh.corners(nearest as usize);
            distance.copysign((b - a).cross(&(c - a)).dot(&(point - a)) as f32)
        };
        let is_tilted = goal.independent_samples() > TILT_COST * triangles.len() as f64;
        let signed: Option<Vec<f32>> =
            is_tilted.then(|| points.iter().zip(&found).map(sign).collect());

        let mut cells = Vec::with_capacity(triangles.len());
        let mut longest = 0.0f64;
        for (&triangle, stations) in from.index.spatial_order().iter().zip(triangles) {
            let [first, second, third, centre] = stations.map(|station| station as usize);
            let [a, b, c] = [points[first], points[second], points[third]];
            let area = (b - a).cross(&(c - a)).norm() / 2.0;
            let squares = [(b - a).norm_squared(), (c - b).norm_squared(), (a - c).norm_squared()];
            let length = larger(larger(squares[0], squares[1]), squares[2]).sqrt();
            longest = larger(longest, length);
            if area > 0.0 {
                let corners = range(&[found[first], found[second], found[third]]);
                let mut cell =
                    Cell::new(Outline::Triangle(triangle), [area, length], found[centre], corners);
                if let Some(signed) = &signed {
                    cell.tilt([signed[first], signed[second], signed[third]], signed[centre]);
                }
                cells.push(cell);
            }
        }
        let totals = Totals::of(&cells);
        Self { from, to, cells, parts: Vec::new(), totals, max, longest, rounding: 0.0 }
    }

    fn cost(&self) -> f64 {
        let cells = (0..self.cells.len()).step_by(self.cells.len().div_ceil(COST_PROBES));
        let spread_out = cells.zip(1..).map(|(part, count)| {
            let along = f64::from(count) / (COST_PROBES + 1) as f64;
            self.point(&Draw { part, along, across: 0.5 }).0
        });
        self.to.index.relative_cost(&spread_out.collect::<Vec<_>>())
    }

    /// A sample, and the control variate there.
    #[inline]
    fn point(&self, draw: &Draw) -> (Vec3, f64) {
        let cell = &self.cells[draw.part];
        match cell.outline {
            Outline::Triangle(triangle) => {
                let place = Barycentric::new(draw.along, draw.across);
                let control = place.between(cell.control.map(f64::from)).abs();
                (place.on(self.from.mesh.corners(triangle as usize)), control)
            }
            Outline::Part(part) => {
                let corners = &self.parts[part as usize].corners;
                (point_in(corners, draw.along * cell.area, draw.across), cell.control[0].into())
            }
        }
    }

    fn probe(&self, draws: &[Draw], search: Search) -> Vec<Probe> {
        let per_area = 1.0 / self.totals.area;
        let place = |draw: &Draw| {
            let (point, control) = self.point(draw);
            (point, Probe { distance: 0.0, control, weight: self.cells[draw.part].area * per_area })
        };
        let (points, mut probes): (Vec<Vec3>, Vec<Probe>) = draws.iter().map(place).unzip();
        let hits = if search == Search::OneByOne {
            let near = draws.iter().map(|draw| self.cells[draw.part].nearest).collect();
            self.to.index.closest_from(&self.to.mesh, &points, near)
        } else {
            self.to.index.closest_along_curve(&points)
        };
        for ((probe, point), hit) in probes.iter_mut().zip(points).zip(hits) {
            probe.distance = if search == Search::InPacketsExactly {
                self.to.exact(point, hit)
            } else {
                hit.distance
            };
        }
        probes
    }

    /// The largest distance that was seen, or a larger one near those that came close to it.
    fn farthest(&self, sampled: f64) -> f64 {
        let mut highest: Vec<&Cell> = Vec::with_capacity(SEARCHED_TRIANGLES + 1);
        for cell in &self.cells {
            if highest.get(SEARCHED_TRIANGLES - 1).is_none_or(|last| cell.level > last.level) {
                highest.insert(highest.partition_point(|other| other.level >= cell.level), cell);
                highest.truncate(SEARCHED_TRIANGLES);
            }
        }
        let mut triangles: Vec<u32> = highest.iter().map(|cell| self.triangle_of(cell)).collect();
        triangles.sort_unstable();
        triangles.dedup();
        let search = |points: &[Vec3], _: &[u32]| self.to.index.closest(points);
        let seen = sampled.max(self.max);
        let to = (&self.to.mesh, &search as _);
        hausdorff::refine(
            &self.from.mesh,
            &triangles,
            to,
            seen,
            hausdorff::SEARCH_TOLERANCE,
            SEARCH_ROUNDS,
        )
        .lower
    }

    fn triangle_of(&self, cell: &Cell) -> u32 {
        match cell.outline {
            Outline::Triangle(triangle) => triangle,
            Outline::Part(part) => self.parts[part as usize].triangle,
        }
    }
}

impl Integrand for Survey<'_> {
    fn moments(&self) -> Moments {
        self.totals.moments
    }

    fn deviation(&self) -> f64 {
        DEVIATION_PER_SPREAD * self.totals.spreads[0] / self.totals.area
    }

    fn saturation(&self) -> f64 {
        SATURATION * self.cells.len() as f64
    }

    /// Half of the samples go by area, and a quarter each by the spread of the distance and of its
    /// square. A cell gets more where its hidden error calls for them.
    fn sample(&mut self, request: Request) -> Option<(Round, Moments)> {
        let guards = self.refine(request.hidden);
        let affordable = (request.most / guards.iter().sum::<f64>()).min(1.0);
        let by_spread = self
            .totals
            .spreads
            .map(|total| if total > 0.0 { SPREAD_SHARE * request.samples / total } else { 0.0 });
        let by_area = AREA_SHARE * request.samples / self.totals.area;

        let mut hidden = [0.0f64; 2];
        let line = Line::of(self.cells.iter().zip(guards).map(|(cell, guards)| {
            let [plain, squared] = cell.spreads();
            let usual = by_area * cell.area + by_spread[0] * plain + by_spread[1] * squared;
            let samples = larger(usual, affordable * guards);
            let [mean, square] = cell.hidden(cell.area / samples);
            hidden = [larger(hidden[0], mean), larger(hidden[1], square)];
            samples
        }));
        let mut hidden = hidden.map(|integral| integral / self.totals.area);

        let rounding = [self.rounding, 2.0 * self.rounding * self.totals.moments[0]];
        let allowed = (request.hidden)(self.totals.moments);
        let search = if line.length() < SPARSE * self.to.mesh.triangles().len() as f64 {
            Search::OneByOne
        } else if (0..2).any(|kind| rounding[kind] > HARMLESS_ROUNDING * allowed[kind]) {
            Search::InPacketsExactly
        } else {
            hidden = [0, 1].map(|kind| hidden[kind] + rounding[kind]);
            Search::InPackets
        };
        Some((line.sample(request.seed, |draws| self.probe(draws, search)), hidden))
    }
}

/// The point of a convex polygon that has this much of its area before it.
fn point_in(corners: &[Vec3], mut before: f64, across: f64) -> Vec3 {
    for (triangle, area) in polygon::fan(corners) {
        if before < area {
            return Barycentric::new(before / area, across).on(triangle);
        }
        before -= area;
    }
    corners[0]
}

#[inline]
fn range(found: &[(f32, u32)]) -> [f32; 2] {
    found.iter().fold([f32::MAX, 0.0], |[low, high], &(distance, _)| {
        [smaller(low, distance), larger(high, distance)]
    })
}

fn magnitude(mesh: &Mesh) -> f64 {
    let bounds = mesh.bounds();
    bounds.low.iter().chain(&bounds.high).fold(0.0f32, |most, place| most.max(place.abs())).into()
}
