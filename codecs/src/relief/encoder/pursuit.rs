//! Choosing the coefficients, by coordinate descent on the surface's error plus their bits.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use super::fit::Adjoint;
use super::matching::{Matches, Rules, Target};
use crate::relief::stream::frame::Pending;
use crate::relief::stream::offsets::{OffsetModel, Prices};
use crate::relief::stream::surface::{Bearings, Hierarchy};
use crate::relief::tools::subdivision::Rows;
use crate::tools::entropy::Counter;
use crate::tools::scale::towards_zero;

/// The price of a bit of detail, by round and sweep. It starts out high, so that the largest misses are
/// served first, and stays above 1, as a coefficient also makes those around it dearer.
const MARKUPS: [&[f64]; 3] = [&[12.0, 4.5, 2.3], &[1.5, 1.5], &[1.5, 1.5]];
const BASE_MARKUP: f64 = 1.3;

/// An atom's rim below this is wide and faint, and the next matching makes up for leaving it out.
const FAINTEST: f32 = 0.004;

/// Subdivision spreads a value to about so many times as many vertices.
const ATOM_GROWTH: usize = 6;
const RULES: Rules = Rules { stride: 1, sliding: 0.02, fading: None };

/// These keep a coefficient that no pair sees from growing without bound.
const LEAST_CURVATURE: f64 = 0.02;
const LARGEST_CHANGE: f64 = 1e6;

/// In a predicted frame, the base's rounding thresholds move outward by so many steps.
const PREDICTED_DEAD_ZONE: f64 = 0.25;

/// The sweeps over the base before its first share is rounded.
const FIRST_SWEEPS: usize = 4;

/// Magnitudes are tried down to so many steps below the ideal one.
const DEEPEST_ROUNDING: f64 = 2.0;

/// For each level and vertex, how far a unit of its coefficient moves the finest vertices.
pub(super) struct Atoms(Vec<Rows>);

impl Atoms {
    pub fn of(hierarchy: &Hierarchy, adjoint: &Adjoint) -> Self {
        let mut sums = vec![0.0f32; hierarchy.finest().vertices];
        let level = |depth: usize| {
            let mut rows = Rows::default();
            for vertex in 0..hierarchy.levels[depth].vertices {
                let is_coded = vertex >= hierarchy.first_coded(depth);
                let spread = hierarchy.spread(depth, vertex).filter(|_| is_coded);
                let mut atom: Vec<(u32, f32)> =
                    spread.map(|(other, share)| (other as u32, share as f32)).collect();
                for children in &adjoint.0[depth..] {
                    let mut touched = Vec::with_capacity(ATOM_GROWTH * atom.len());
                    for &(parent, value) in &atom {
                        for &(child, weight) in children.row(parent as usize) {
                            if sums[child as usize] == 0.0 {
                                touched.push(child);
                            }
                            sums[child as usize] += value * weight;
                        }
                    }
                    atom = touched
                        .into_iter()
                        .map(|child| (child, std::mem::take(&mut sums[child as usize])))
                        .collect();
                }
                rows.push(atom.into_iter().filter(|(_, value)| value.abs() > FAINTEST));
            }
            rows
        };
        Self((0..hierarchy.neighbours.len()).map(level).collect())
    }
}

pub(super) struct Pursuit<'a> {
    pub pending: &'a Pending,
    pub atoms: &'a Atoms,
    pub model: &'a OffsetModel,
    /// The integral of squared distance that a bit is worth.
    pub price: f64,
    /// Without it, only the base gets offsets.
    pub has_detail: bool,
}

/// The quadratic of one matching, kept true as coefficients change.
struct Descent<'a> {
    pursuit: &'a Pursuit<'a>,
    matches: Matches,
    /// The error's second derivative by each coefficient, halved.
    curvatures: Vec<Vec<f64>>,
}

impl Pursuit<'_> {
    pub fn matches(&self, coefficients: &[Vec<i32>], target: &Target) -> Option<Matches> {
        let Pending { surface, bearings, .. } = self.pending;
        let mut surface = surface.clone();
        surface.add(bearings, coefficients.to_vec());
        Matches::between(surface.hierarchy.finest(), &surface.points(bearings), target, RULES)
    }

    /// Each round matches the surfaces anew, and then sweeps the coefficients in the stream's order.
    pub fn run(&self, target: &Target) -> Option<Vec<Vec<i32>>> {
        let Pending { surface, bearings, roughness } = self.pending;
        let mut values: Vec<Vec<i32>> =
            bearings.iter().map(|level| vec![0; level.steps.len()]).collect();
        for (round, markups) in MARKUPS.into_iter().enumerate() {
            let mut descent = Descent::new(self, self.matches(&values, target)?);
            if round == 0 {
                descent.round_base(&mut values[0]);
            }
            for (sweep, markup) in markups.iter().enumerate() {
                let choose = |depth: usize, vertex: usize, prices: &Prices| {
                    let price = self.price * if depth == 0 { BASE_MARKUP } else { *markup };
                    let is_open =
                        depth == 0 || self.has_detail && (round > 0 || depth <= sweep + 1);
                    let value = &mut values[depth][vertex];
                    if is_open {
                        *value = descent.improve(depth, vertex, *value, prices, price);
                    }
                    *value
                };
                let mut counter = Counter::default();
                self.model.clone().code(&mut counter, (surface, bearings), roughness, choose);
            }
        }
        Some(values)
    }
}

impl<'a> Descent<'a> {
    fn new(pursuit: &'a Pursuit, matches: Matches) -> Self {
        let level = |(atoms, bearings): (&Rows, &Bearings)| {
            let curvature = |vertex: usize| {
                let mut sum = Matrix3::zeros();
                for &(fine, value) in atoms.row(vertex) {
                    sum += matches.stiffness[fine as usize] * f64::from(value * value);
                }
                let unit = bearings.normals[vertex] * bearings.steps[vertex];
                unit.dot(&(sum * unit)) + LEAST_CURVATURE
            };
            (0..atoms.count()).map(curvature).collect()
        };
        Self {
            curvatures: pursuit.atoms.0.iter().zip(&pursuit.pending.bearings).map(level).collect(),
            pursuit,
            matches,
        }
    }

    fn unit(&self, depth: usize, vertex: usize) -> Vec3 {
        let bearings = &self.pursuit.pending.bearings[depth];
        bearings.normals[vertex] * bearings.steps[vertex]
    }

    /// The change of a coefficient that leaves the least error.
    fn best_change(&self, depth: usize, vertex: usize) -> f64 {
        let mut pull = Vec3::zeros();
        for &(fine, value) in self.pursuit.atoms.0[depth].row(vertex) {
            pull += self.matches.pulls[fine as usize] * f64::from(value);
        }
        (pull.dot(&self.unit(depth, vertex)) / self.curvatures[depth][vertex])
            .clamp(-LARGEST_CHANGE, LARGEST_CHANGE)
    }

    fn change(&mut self, depth: usize, vertex: usize, amount: f64) {
        let step = self.unit(depth, vertex) * amount;
        for &(fine, value) in
            self.pursuit.atoms.0[depth].row(vertex).iter().filter(|_| amount != 0.0)
        {
            self.matches.pulls[fine as usize] -=
                self.matches.stiffness[fine as usize] * step * f64::from(value);
        }
    }

    /// The base's atoms overlap widely. So they are solved for as reals and rounded a share at a
    /// time, and the rest make up for each rounding.
    fn round_base(&mut self, values: &mut [i32]) {
        const SHARES: usize = 4;
        let mut reals = vec![0.0; values.len()];
        let bias = if self.pursuit.pending.is_predicted() { PREDICTED_DEAD_ZONE } else { 0.0 };
        for share in 0..SHARES {
            for _ in 0..if share == 0 { FIRST_SWEEPS } else { 1 } {
                for vertex in (0..values.len()).filter(|vertex| vertex % SHARES >= share) {
                    let amount = self.best_change(0, vertex);
                    self.change(0, vertex, amount);
                    reals[vertex] += amount;
                }
            }
            for vertex in (share..values.len()).step_by(SHARES) {
                values[vertex] = towards_zero(reals[vertex], bias) as i32;
                self.change(0, vertex, f64::from(values[vertex]) - reals[vertex]);
            }
        }
    }

    fn improve(
        &mut self,
        depth: usize,
        vertex: usize,
        now: i32,
        prices: &Prices,
        price: f64,
    ) -> i32 {
        let ideal = f64::from(now) + self.best_change(depth, vertex);
        let (curvature, size) = (self.curvatures[depth][vertex], ideal.abs());
        // Down from the nearest value, for as long as that could pay.
        let mut magnitude = (size + 0.5) as u32;
        let mut cost = 0.0;
        let mut best = (0.0, magnitude);
        while magnitude > 0 && size - f64::from(magnitude) < DEEPEST_ROUNDING {
            magnitude -= 1;
            cost += curvature * (2.0 * (size - f64::from(magnitude)) - 1.0)
                - price * f64::from(prices.rise(magnitude, ideal < 0.0));
            if cost < best.0 {
                best = (cost, magnitude);
            }
        }
        let value = if ideal < 0.0 { -(best.1 as i32) } else { best.1 as i32 };
        self.change(depth, vertex, f64::from(value - now));
        value
    }
}
