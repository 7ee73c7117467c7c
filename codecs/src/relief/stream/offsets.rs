//! Coding a frame's coefficients, level by level, each under what is known around it.

use super::pending::{Coefficients, Pending};
use super::surface::MOST_SUBDIVISIONS;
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

/// The weights to start from, for new and predicted vertices, and for the base and the levels below it.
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

/// Each comes twice: for new vertices, and for predicted ones.
#[derive(Clone)]
pub(crate) struct OffsetModel {
    levels: [[LevelModel; 2]; MOST_SUBDIVISIONS],
    slides: [LevelModel; 2],
}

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

impl Default for OffsetModel {
    fn default() -> Self {
        let of_level = |depth: usize| {
            PRIORS.map(|priors| {
                let Prior { mut sizes, signs } = priors[depth.min(1)];
                let any_other = LogisticModel::new(sizes);
                if depth == 2 {
                    sizes[0] -= SPARSER;
                }
                LevelModel {
                    exceeds: [LogisticModel::new(sizes), any_other.clone(), any_other],
                    is_negative: LogisticModel::new(signs),
                }
            })
        };
        Self { levels: std::array::from_fn(of_level), slides: of_level(0) }
    }
}

impl OffsetModel {
    /// An encoder's `choose` gives the coefficient of a band and an index.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        pending: &Pending,
        mut choose: impl FnMut(usize, usize, &Prices) -> i32,
    ) -> Coefficients {
        let mut all = self.code_offsets(channel, pending, &mut choose);
        let band = all.len();
        all.push(self.code_slides(channel, pending, |index, prices| choose(band, index, prices)));
        all
    }

    fn code_slides(
        &mut self,
        channel: &mut impl Channel,
        pending: &Pending,
        mut choose: impl FnMut(usize, &Prices) -> i32,
    ) -> Vec<i32> {
        let neighbours = &pending.surface.hierarchy.neighbours[0];
        // The size of the slides at each vertex's neighbours so far.
        let mut beside = vec![0.0f32; neighbours.vertex_count()];
        let mut values = Vec::new();
        for (index, slide) in pending.slides.iter().enumerate() {
            let per_step = 1.0 / slide.step as f32;
            let range = pending.roughness[slide.vertex] as f32 * per_step;
            let mut sizes = [0.0; SIZES];
            sizes[..4].copy_from_slice(&[
                1.0,
                soft(BESIDE_GAIN * beside[slide.vertex]),
                soft(FINENESS_GAIN * per_step) - USUAL_FINENESS,
                soft(range),
            ]);
            let signs = [0.0; SIGNS];
            let model = &mut self.slides[usize::from(range == 0.0)];
            let chosen = choose(index, &Prices { model, sizes, signs, range });
            let value = model.code(channel, (sizes, signs, range), chosen);
            for &other in neighbours.of(slide.vertex) {
                beside[other as usize] += value.abs() as f32;
            }
            values.push(value);
        }
        values
    }

    fn code_offsets(
        &mut self,
        channel: &mut impl Channel,
        pending: &Pending,
        mut choose: impl FnMut(usize, usize, &Prices) -> i32,
    ) -> Coefficients {
        let Pending { surface, bearings, roughness, is_new, .. } = pending;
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
                let range = if depth == 0 { roughness[vertex] as f32 * per_step } else { 0.0 };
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
                let model = &mut self.levels[depth][usize::from(!is_new[depth][vertex])];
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
