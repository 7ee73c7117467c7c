//! Coding a frame's coefficients, level by level, each under what is known around it.

use super::surface::{Bearings, MOST_SUBDIVISIONS, Surface};
use crate::relief::tools::logistic::LogisticModel;
use crate::tools::entropy::Channel;
use crate::tools::float::rough_log2;

const SIZES: usize = 12;
const SIGNS: usize = 7;
const LONGEST_UNARY: u32 = 24;
const LARGEST: u64 = 1 << 24;

/// On the second level below the base, the log-odds of a coefficient other than 0 start lower by this.
const SPARSER: f32 = 1.5;

/// The feature that sets a magnitude against its expected range goes up to this.
const MOST_RANGES: f32 = 2.0;

/// The factors that bring each feature of a magnitude to about 1, where [`soft`] bends.
const BESIDE_GAIN: f32 = 3.0;
const INHERITED_SIZE_GAIN: f32 = 8.0;
const OWN_LAST_GAIN: f32 = 2.0;
const OFFSET_SIZE_GAIN: f32 = 4.0;
const FINENESS_GAIN: f32 = 4.0;
const BEND_GAIN: f32 = 2.0;

/// The usual values of two features, which are taken off: the step's fineness, and half the neighbours that are known.
const USUAL_FINENESS: f32 = 1.5;
const USUAL_KNOWN: f32 = 2.0;

/// Likewise the constant feature of a sign, and the factors of its others.
const SIGN_INTERCEPT: f32 = 0.3;
const FURTHER_GAIN: f32 = 0.5;
const INHERITED_SUM_GAIN: f32 = 4.0;
const OFFSET_GAIN: f32 = 2.0;

/// The shares of the coarser levels' signed sum and size that the next level still inherits.
const INHERITED_SHARES: [f32; 2] = [0.5, 0.25];

#[derive(Clone, Copy)]
struct Prior {
    sizes: [f32; SIZES],
    signs: [f32; SIGNS],
}

/// The weights to start from, for fresh and predicted frames, and for the base and the levels below it.
/// They are about what basketball and mitch end with.
const PRIORS: [[Prior; 2]; 2] = [
    [
        Prior {
            sizes: [0.9, 0.0, 0.1, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.4, 0.0],
            signs: [-0.4, -0.2, 0.0, 0.0, 0.0, 0.0, 0.0],
        },
        Prior {
            sizes: [-1.7, 0.1, 0.2, 0.0, 0.0, 0.0, 0.3, 0.0, -0.5, 0.0, 0.0, 0.0],
            signs: [0.5, -0.6, 0.3, 0.0, -0.4, 0.0, 0.0],
        },
    ],
    [
        Prior {
            sizes: [0.4, 0.1, 0.1, 0.0, 0.1, 0.0, -0.1, -0.3, 0.5, 0.0, 0.0, 0.4],
            signs: [0.0, -0.1, -0.4, 0.0, 0.0, 0.0, 0.1],
        },
        Prior {
            sizes: [-2.3, 0.3, 0.5, 0.4, 0.4, 0.1, -0.3, -0.8, -0.4, -0.3, 0.0, 0.6],
            signs: [0.1, -0.5, 0.2, 0.3, -0.2, 0.3, 0.0],
        },
    ],
];

/// Whether a magnitude is above 0, above 1, and above each later value; and its sign.
#[derive(Clone)]
struct LevelModel {
    exceeds: [LogisticModel<SIZES>; 3],
    is_negative: LogisticModel<SIGNS>,
}

/// By level. Fresh and predicted frames each have their own.
#[derive(Clone)]
pub(crate) struct OffsetModel([LevelModel; MOST_SUBDIVISIONS]);

/// What a coefficient would cost.
pub(crate) struct Prices<'a> {
    model: &'a LevelModel,
    sizes: [f32; SIZES],
    signs: [f32; SIGNS],
    /// The largest magnitude that is to be expected, or 0.
    range: f32,
}

impl Prices<'_> {
    fn features(&self, magnitude: u32) -> [f32; SIZES] {
        with_magnitude(self.sizes, magnitude, self.range)
    }

    /// The bits that `magnitude + 1` takes beyond `magnitude`.
    pub fn rise(&self, magnitude: u32, is_negative: bool) -> f32 {
        let exceeds = |magnitude: u32| {
            self.model.exceeds[magnitude.min(2) as usize].of(&self.features(magnitude))
        };
        let (this, next) = (exceeds(magnitude), exceeds(magnitude + 1));
        let negative = self.model.is_negative.of(&self.signs);
        let sign = match (magnitude, is_negative) {
            (0, true) => negative,
            (0, false) => 1.0 - negative,
            _ => 1.0,
        };
        libm::log2f((1.0 - this) / (this * (1.0 - next) * sign))
    }
}

fn with_magnitude(mut sizes: [f32; SIZES], magnitude: u32, range: f32) -> [f32; SIZES] {
    sizes[SIZES - 1] = soft(magnitude as f32) - 1.0;
    sizes[SIZES - 2] = if range > 0.0 { (magnitude as f32 / range).min(MOST_RANGES) } else { 0.0 };
    sizes
}

/// Like the logarithm of 1 + |value|, with the value's sign.
#[inline]
fn soft(value: f32) -> f32 {
    rough_log2(1.0 + value.abs()).copysign(value)
}

impl OffsetModel {
    pub fn new(is_fresh: bool) -> Self {
        Self(std::array::from_fn(|depth| {
            let Prior { mut sizes, signs } = PRIORS[usize::from(!is_fresh)][depth.min(1)];
            let any_other = LogisticModel::new(sizes);
            if depth == 2 {
                sizes[0] -= SPARSER;
            }
            LevelModel {
                exceeds: [LogisticModel::new(sizes), any_other.clone(), any_other],
                is_negative: LogisticModel::new(signs),
            }
        }))
    }

    /// `roughness` is the step at which each base vertex was just sent, if it was. An encoder's `choose`
    /// gives the coefficient of a level and a vertex.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        (surface, bearings): (&Surface, &[Bearings]),
        roughness: &[f64],
        mut choose: impl FnMut(usize, usize, &Prices) -> i32,
    ) -> Vec<Vec<i32>> {
        let hierarchy = &surface.hierarchy;
        let mut all = Vec::new();
        // The signed sum and the size of what coarser levels have added at each vertex.
        let mut inherited = vec![[0.0f32; 2]; surface.control.len()];
        for (depth, (neighbours, bearings)) in hierarchy.neighbours.iter().zip(bearings).enumerate()
        {
            let count = neighbours.vertex_count();
            if depth > 0 {
                let weights = &hierarchy.levels[depth].weights;
                let mix = |vertex: usize| {
                    weights.row(vertex).iter().fold([0.0; 2], |[sum, size], &(parent, weight)| {
                        let [own_sum, own_size] = inherited[parent as usize];
                        [sum + weight * own_sum, size + weight * own_size]
                    })
                };
                inherited = (0..count).map(mix).collect();
            }
            let model = &mut self.0[depth];
            let last = &surface.coefficients[depth];
            let mut values = vec![0i32; count];
            // The signed sum and the size of the neighbours' coefficients so far.
            let mut beside = vec![[0.0f32; 2]; count];
            for vertex in hierarchy.first_coded(depth)..count {
                let around = neighbours.of(vertex);
                let mut further = [0.0; 2];
                let mut known = 0.0;
                let mut last_size = 0.0;
                let mut bend_size = 0.0;
                for other in around.iter().map(|&other| other as usize) {
                    further = [further[0] + beside[other][0], further[1] + beside[other][1]];
                    known += f32::from(other < vertex);
                    last_size += last[other].abs() as f32;
                    bend_size += (bearings.bends[other] - bearings.bends[vertex]).abs() as f32;
                }
                let per_step = 1.0 / bearings.steps[vertex] as f32;
                let bend = bearings.bends[vertex] as f32 * per_step;
                let offset = surface.offsets[depth][vertex] as f32 * per_step;
                let range = roughness
                    .get(vertex)
                    .filter(|_| depth == 0)
                    .map_or(0.0, |&step| step as f32 * per_step);
                let sizes = [
                    1.0,
                    soft(BESIDE_GAIN * beside[vertex][1]),
                    soft(further[1]),
                    soft(INHERITED_SIZE_GAIN * inherited[vertex][1] * per_step + range),
                    soft(last_size + OWN_LAST_GAIN * last[vertex].abs() as f32),
                    soft(OFFSET_SIZE_GAIN * offset.abs()),
                    soft(bend_size * per_step),
                    soft(FINENESS_GAIN * per_step) - USUAL_FINENESS,
                    known / 2.0 - USUAL_KNOWN,
                    soft(BEND_GAIN * bend.abs()),
                    0.0,
                    0.0,
                ];
                let signs = [
                    SIGN_INTERCEPT,
                    soft(beside[vertex][0]),
                    soft(FURTHER_GAIN * further[0]),
                    soft(INHERITED_SUM_GAIN * inherited[vertex][0] * per_step),
                    soft(bend),
                    soft(OFFSET_GAIN * offset),
                    soft(last[vertex] as f32),
                ];
                let chosen = choose(depth, vertex, &Prices { model, sizes, signs, range });
                let value = model.code(channel, (sizes, signs, range), chosen);
                values[vertex] = value;
                for &other in around.iter().filter(|_| value != 0) {
                    beside[other as usize][0] += value as f32;
                    beside[other as usize][1] += value.abs() as f32;
                }
            }
            for ((sums, &value), &step) in inherited.iter_mut().zip(&values).zip(&bearings.steps) {
                let amount = value as f32 * step as f32;
                *sums = [
                    INHERITED_SHARES[0] * sums[0] + amount,
                    INHERITED_SHARES[1] * sums[1] + amount.abs(),
                ];
            }
            all.push(values);
        }
        all
    }
}

impl LevelModel {
    #[inline]
    fn code(
        &mut self,
        channel: &mut impl Channel,
        (sizes, signs, range): ([f32; SIZES], [f32; SIGNS], f32),
        value: i32,
    ) -> i32 {
        let mut magnitude = 0;
        while magnitude < LONGEST_UNARY {
            let features = with_magnitude(sizes, magnitude, range);
            if !self.exceeds[magnitude.min(2) as usize].code(
                channel,
                &features,
                value.unsigned_abs() > magnitude,
            ) {
                break;
            }
            magnitude += 1;
        }
        if magnitude == LONGEST_UNARY {
            magnitude += channel
                .gamma(value.unsigned_abs().saturating_sub(LONGEST_UNARY).into())
                .min(LARGEST) as u32;
        }
        let is_negative = magnitude > 0 && self.is_negative.code(channel, &signs, value < 0);
        if is_negative { -(magnitude as i32) } else { magnitude as i32 }
    }
}
