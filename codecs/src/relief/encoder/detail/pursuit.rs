//! Choosing the coefficients, by coordinate descent on the surface's error plus their bits.

use std::borrow::Cow;

use meshbench_mesh::{Vec3, with_widest_simd};

use crate::relief::encoder::distance::atoms::Spreader;
use crate::relief::encoder::distance::matching::Matcher;
use crate::relief::encoder::distance::pairs::Matches;
use crate::relief::encoder::distance::rig::Rig;
use crate::relief::encoder::distance::springs::{Padded, Rules, Spring, padded};
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::offsets::{OffsetModel, Prices};
use crate::relief::stream::pending::{Coefficients, Pending};
use crate::relief::tools::subdivision::Rows;
use crate::tools::entropy::Counter;
use crate::tools::scale::towards_zero;

/// The price of a bit of detail, by round and sweep. It starts out high, so that the largest misses are
/// served first, and stays above 1, as a coefficient also makes those around it dearer.
const MARKUPS: [&[f64]; 3] = [&[12.0, 4.5, 2.3], &[1.5, 1.5], &[1.5]];
const BASE_MARKUP: f64 = 1.3;

const RULES: Rules = Rules { sliding: 0.02, fading: None };

/// These keep a coefficient that no pair sees from growing without bound.
const LEAST_CURVATURE: f64 = 0.02;
const LARGEST_CHANGE: f64 = 1e6;

/// At a predicted vertex, the base's rounding thresholds move outward by so many steps.
const PREDICTED_DEAD_ZONE: f64 = 0.25;

/// The sweeps over the base before its first share is rounded.
const FIRST_SWEEPS: usize = 2;

/// Magnitudes are tried down to so many steps below the ideal one.
const DEEPEST_ROUNDING: f64 = 2.0;

/// What a pursuit aims for.
#[derive(Clone, Copy)]
pub(crate) struct Aim<'a> {
    pub model: &'a OffsetModel,
    /// The integral of squared distance that a bit is worth.
    pub price: f64,
    /// Without it, only the base gets offsets.
    pub has_detail: bool,
}

pub(crate) struct Pursuit<'a> {
    pending: &'a Pending,
    aim: Aim<'a>,
    bands: Vec<Band<'a>>,
    pub matcher: Matcher<'a>,
    pub values: Coefficients,
    /// The finest vertices with those values, and how they match.
    pub points: Vec<Vec3>,
    pub matches: Matches,
    rounds: usize,
}

/// For each of its coefficients, the finest vertices that it moves, and the move of which they get their shares.
struct Band<'a> {
    atoms: Cow<'a, Rows>,
    units: Vec<Padded>,
}

/// The quadratic of one matching, kept true as coefficients change.
struct Descent<'a> {
    bands: &'a [Band<'a>],
    springs: Vec<Spring>,
    /// The springs' pulls, which are read far more often than the rest.
    pulls: Vec<Padded>,
    /// The error's second derivative by each coefficient, halved.
    curvatures: Vec<Vec<f64>>,
}

impl<'a> Pursuit<'a> {
    /// All coefficients start at zero. `None`, here and below, if the surface is not finite.
    pub fn new(
        pending: &'a Pending,
        rig: &'a Rig,
        target: &'a Target,
        aim: Aim<'a>,
    ) -> Option<Self> {
        let mut bands = Vec::new();
        for (atoms, level) in rig.atoms().iter().zip(&pending.bearings) {
            let units =
                level.normals.iter().zip(&level.steps).map(|(normal, step)| padded(normal * *step));
            bands.push(Band { atoms: Cow::Borrowed(atoms), units: units.collect() });
        }
        let mut atoms = Rows::default();
        let mut spreader = Spreader::new(&rig.hierarchy, &rig.adjoint);
        for slide in &pending.slides {
            spreader.push(&mut atoms, 0, [(slide.vertex, 1.0)].into_iter());
        }
        let units =
            pending.slides.iter().map(|slide| padded(slide.direction * slide.step)).collect();
        bands.push(Band { atoms: Cow::Owned(atoms), units });

        let values = pending.zeros();
        let (_, points) = pending.with(&values);
        let mut matcher = rig.matcher(rig.hierarchy.depth(), &points, target, usize::MAX)?;
        let matches = matcher.matches(&points, RULES)?;
        Some(Self { pending, aim, bands, matcher, values, points, matches, rounds: 0 })
    }

    /// Sweeps the coefficients in the stream's order, and then matches the surfaces anew.
    pub fn round(&mut self) -> Option<()> {
        let Self { pending, aim, bands, values, .. } = self;
        let mut descent = Descent::new(bands, std::mem::take(&mut self.matches.springs));
        if self.rounds == 0 {
            with_widest_simd(
                #[inline(always)]
                || descent.round_base(pending, values),
            );
        }
        for (sweep, markup) in MARKUPS[self.rounds].iter().enumerate() {
            let choose = |band: usize, index: usize, prices: &Prices| {
                let is_of_base = band == 0 || band + 1 == bands.len();
                let price = aim.price * if is_of_base { BASE_MARKUP } else { *markup };
                let value = &mut values[band][index];
                if is_of_base || aim.has_detail && (self.rounds > 0 || band <= sweep + 1) {
                    *value = descent.improve(band, index, *value, prices, price);
                }
                *value
            };
            aim.model.clone().code(&mut Counter::default(), pending, choose);
        }
        self.matcher.spare = descent.springs;
        self.rounds += 1;
        self.points = pending.with(values).1;
        self.matches = match self.rounds < MARKUPS.len() {
            true => self.matcher.matches(&self.points, RULES)?,
            false => self.matcher.gaps(&self.points, [].into_iter())?,
        };
        Some(())
    }

    /// Takes the rounds that are left.
    pub fn finish(&mut self) -> Option<()> {
        (self.rounds..MARKUPS.len()).try_for_each(|_| self.round())
    }

    /// Leaves all coefficients at zero.
    pub fn abandon(&mut self) -> Option<()> {
        self.matches = self.matcher.gaps(&self.points, [].into_iter())?;
        Some(())
    }
}

impl<'a> Descent<'a> {
    fn new(bands: &'a [Band], springs: Vec<Spring>) -> Self {
        let mut curvatures = vec![Vec::new(); bands.len()];
        with_widest_simd(
            #[inline(always)]
            || {
                for (Band { atoms, units }, curvatures) in bands.iter().zip(&mut curvatures) {
                    for (index, &unit) in units.iter().enumerate() {
                        let mut sum = Spring::default();
                        for &(fine, value) in atoms.row(index) {
                            sum += springs[fine as usize] * f64::from(value * value);
                        }
                        curvatures.push(f64::from(unit.dot(&sum.force(unit))) + LEAST_CURVATURE);
                    }
                }
            },
        );
        let pulls = springs.iter().map(|spring| spring.pull).collect();
        Self { curvatures, bands, springs, pulls }
    }

    /// The change of a coefficient that leaves the least error.
    #[inline(always)]
    fn best_change(&self, band: usize, index: usize) -> f64 {
        let Band { atoms, units } = &self.bands[band];
        // Two sums do not wait for each other.
        let mut pulls = [Padded::zeros(); 2];
        let (pairs, rest) = atoms.row(index).as_chunks::<2>();
        for pair in pairs {
            for (pull, &(fine, value)) in pulls.iter_mut().zip(pair) {
                *pull += self.pulls[fine as usize] * value;
            }
        }
        for &(fine, value) in rest {
            pulls[0] += self.pulls[fine as usize] * value;
        }
        let slope = f64::from((pulls[0] + pulls[1]).dot(&units[index]));
        (slope / self.curvatures[band][index]).clamp(-LARGEST_CHANGE, LARGEST_CHANGE)
    }

    #[inline(always)]
    fn change(&mut self, band: usize, index: usize, amount: f64) {
        if amount == 0.0 {
            return;
        }
        let Band { atoms, units } = &self.bands[band];
        let step = units[index] * amount as f32;
        for &(fine, value) in atoms.row(index) {
            self.pulls[fine as usize] -= self.springs[fine as usize].force(step) * value;
        }
    }

    /// The base's atoms overlap widely. So they are solved for as reals and rounded a share at a
    /// time, and the rest make up for each rounding. The slides go with the first share.
    #[inline(always)]
    fn round_base(&mut self, pending: &Pending, values: &mut Coefficients) {
        const SHARES: usize = 4;
        let last = values.len() - 1;
        let slides =
            pending.slides.iter().enumerate().map(|(index, slide)| (last, index, slide.vertex, 0));
        let offsets = (0..values[0].len()).map(|vertex| (0, vertex, vertex, vertex % SHARES));
        let all: Vec<_> = slides.chain(offsets).collect();
        let mut reals = vec![0.0; all.len()];
        for share in 0..SHARES {
            for _ in 0..if share == 0 { FIRST_SWEEPS } else { 1 } {
                for (&(band, index, ..), real) in
                    all.iter().zip(&mut reals).filter(|(it, _)| it.3 >= share)
                {
                    let amount = self.best_change(band, index);
                    self.change(band, index, amount);
                    *real += amount;
                }
            }
            for (&(band, index, vertex, _), &real) in
                all.iter().zip(&reals).filter(|(it, _)| it.3 == share)
            {
                let bias = if pending.is_new[0][vertex] { 0.0 } else { PREDICTED_DEAD_ZONE };
                values[band][index] = towards_zero(real, bias) as i32;
                self.change(band, index, f64::from(values[band][index]) - real);
            }
        }
    }

    fn improve(&mut self, band: usize, index: usize, now: i32, prices: &Prices, price: f64) -> i32 {
        let ideal = f64::from(now) + self.best_change(band, index);
        let (curvature, size) = (self.curvatures[band][index], ideal.abs());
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
        self.change(band, index, f64::from(value - now));
        value
    }
}
