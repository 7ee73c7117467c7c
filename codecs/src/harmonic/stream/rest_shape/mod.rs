//! Coding the rest shape. Each vertex is predicted across an edge from the vertices before it, by least
//! squares that learns as it goes, and coded along the surface first and across it last.

mod gate;
mod smoothing;

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::{SMatrix, SVector};

use crate::error::{Result, ensure};
use crate::harmonic::ablation::Without;
use crate::harmonic::tools::lanes::Lanes;
use crate::harmonic::tools::residuals::ResidualCoder;
use crate::harmonic::tools::scale_model::{FEATURES, INTERCEPT};
use crate::tools::entropy::{Channel, IntegerModel};
use crate::tools::field::Wings;
use crate::tools::scale::{nearest, rounded};
use gate::{Gate, Known, REGRESSORS};

/// Positions are kept to this share of a step, so that the last bits of a sum cannot build up.
const GRAIN: f64 = 1.0 / 64.0;

/// The weights to start from, by whether there are further edges, and by axis. They are about what cow,
/// dance and horse-gallop end with.
const FIRST_WEIGHTS: [[[f64; REGRESSORS]; 3]; 2] = [
    [
        [0.6, 0.0, 0.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, -0.3, 0.0, 0.0],
        [0.7, 0.0, 0.0, 0.0, 0.0, 0.1, -0.1, 0.0, 0.0, 0.0, 0.05, -0.05],
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.2, 0.0, 0.0, 0.0],
    ],
    [
        [0.6, 0.35, 0.15, 0.0, 0.0, 0.0, 0.2, 0.0, 0.0, -0.2, 0.1, 0.0],
        [0.6, 0.3, 0.2, 0.0, 0.0, 0.0, 0.1, 0.0, 0.0, -0.1, 0.0, -0.1],
        [0.0, 0.2, 0.25, 0.05, -0.1, 0.0, -0.1, -0.25, 0.1, 0.0, 0.0, 0.0],
    ],
];

/// How firmly those are believed.
const TRUST: f64 = 20.0;

/// The weights are solved for after a sixteenth of the vertices so far, but within these gaps.
const SOLVES_A_DOUBLING: usize = 16;
const SOLVE_GAPS: [usize; 2] = [2, 64];

/// The scale model's first coefficients, in the order of the features in [`Model::code_beyond`], and its trust in them.
const FIRST_COEFFICIENTS: [f32; FEATURES] =
    [-0.2, 0.1, 0.2, 0.05, 0.25, 0.25, 0.25, -0.35, -0.35, -0.05];
const SCALE_TRUST: f32 = 2.0;

/// The recent sizes start here, and fade over so many vertices.
const FIRST_SIZE: f64 = 4.0;
const RECENT_WINDOW: f64 = 16.0;

/// Added to a feature, in steps, so that a zero has a logarithm. A single residual needs more than a mean does.
const MEAN_FLOOR: f64 = 0.3;
const RESIDUAL_FLOOR: f64 = 0.5;

/// The shares of the nearby edges' length that make a feature, and that are added to the regressors' disagreement.
const EDGE_SHARE: f64 = 0.25;
const DISAGREEMENT_EDGE_SHARE: f64 = 0.1;

/// Keeps the sums of a damaged stream in range.
const FARTHEST: f64 = 1e13;

type Regressors = SVector<f64, REGRESSORS>;

#[derive(Clone)]
struct Regression {
    moments: SMatrix<f64, REGRESSORS, REGRESSORS>,
    products: Regressors,
    weights: Regressors,
    seen: usize,
}

impl Regression {
    fn new(weights: [f64; REGRESSORS]) -> Self {
        let weights = Regressors::from(weights);
        Self { moments: SMatrix::identity() * TRUST, products: weights * TRUST, weights, seen: 0 }
    }

    fn learn(&mut self, regressors: Regressors, value: f64, weight: f64) {
        self.moments.syger(weight, &regressors, &regressors, 1.0);
        self.products += regressors * (value * weight);
        self.seen += 1;
        let gap = (self.seen / SOLVES_A_DOUBLING).next_power_of_two();
        if self.seen.is_multiple_of(gap.clamp(SOLVE_GAPS[0], SOLVE_GAPS[1]))
            && let Some(factor) = self.moments.cholesky()
        {
            self.weights = factor.solve(&self.products);
        }
    }
}

struct Model {
    /// By the gate's `has_others` and `is_longest`, and by axis.
    regressions: [[[Regression; 3]; 2]; 2],
    /// Along the surface, and across it.
    residuals: [ResidualCoder; 2],
    /// For a vertex without a known neighbour, and for one with no triangle to go by.
    jumps: [IntegerModel; 2],
    /// Each vertex's residuals' magnitudes, and their fading mean.
    sizes: Vec<Vec3>,
    recent: Vec3,
}

/// Only vertices of one space predict each other.
pub(super) fn code(
    channel: &mut impl Channel,
    mesh: &Mesh,
    wings: &Wings,
    spaces: &[u32],
    exact: Option<&[Vec3]>,
) -> Result<Vec<Vec3>> {
    let both = |axes: [[f64; REGRESSORS]; 3]| [axes; 2].map(|axes| axes.map(Regression::new));
    let mut model = Model {
        regressions: FIRST_WEIGHTS.map(both),
        residuals: [(); 2]
            .map(|()| ResidualCoder::new(FIRST_COEFFICIENTS, SCALE_TRUST, Without::Nothing)),
        jumps: Default::default(),
        sizes: Vec::with_capacity(spaces.len()),
        recent: Vec3::repeat(FIRST_SIZE),
    };
    let mut known = Known::new(wings, spaces);
    for vertex in 0..spaces.len() {
        let target = exact.map(|exact| exact[vertex]);
        let point = match known.gate() {
            Some(gate) => model.code_beyond(channel, &known, gate, target),
            None => {
                let neighbour = known.around(vertex as u32).next_back();
                let from = neighbour.or(vertex.checked_sub(1).map(|last| last as u32));
                let from = from.map_or(Vec3::zeros(), |from| known.points[from as usize]);
                let jumps = &mut model.jumps[usize::from(neighbour.is_some())];
                let jump = target.map_or(Vec3::zeros(), |target| target - from);
                model.sizes.push(model.recent);
                from + jump.map(|jump| jumps.signed(channel, nearest(jump)) as f64)
            }
        };
        channel.check()?;
        ensure(point.iter().all(|value| value.abs() < FARTHEST), "its rest shape is out of range")?;
        known.push(on_grain(point));
    }
    let smoothed = smoothing::code(channel, mesh, wings, spaces, known.points, exact);
    Ok(smoothed.into_iter().map(on_grain).collect())
}

fn on_grain(point: Vec3) -> Vec3 {
    point.map(|value| rounded(value / GRAIN) * GRAIN)
}

impl Model {
    fn code_beyond(
        &mut self,
        channel: &mut impl Channel,
        known: &Known,
        gate: Gate,
        target: Option<Vec3>,
    ) -> Vec3 {
        let axes = gate.axes;
        let target = target.map(|target| axes * (target - gate.origin));
        let mut around = Vec3::zeros();
        let mut count = 0.0;
        for other in known.around(known.points.len() as u32) {
            around += self.sizes[other as usize];
            count += 1.0;
        }
        around /= f64::max(count, 1.0);
        let mut local = Vec3::zeros();
        let mut sizes = Vec3::zeros();
        for axis in 0..3 {
            let regression = &mut self.regressions[usize::from(gate.has_others)]
                [usize::from(gate.is_longest)][axis];
            let regressors = Regressors::from(gate.regressors.map(|regressor| regressor[axis]));
            let predicted = regression.weights.dot(&regressors);
            let features = [
                INTERCEPT.into(),
                around[axis] + MEAN_FLOOR,
                around.sum() / 3.0 + MEAN_FLOOR,
                gate.size * EDGE_SHARE + MEAN_FLOOR,
                self.recent[axis] + MEAN_FLOOR,
                gate.disagreement[axis] + DISAGREEMENT_EDGE_SHARE * gate.size + MEAN_FLOOR,
                if axis == 0 { around[axis] } else { sizes.sum() / axis as f64 } + RESIDUAL_FLOOR,
                if gate.has_others { 2.0 } else { 1.0 },
                if gate.is_longest { 2.0 } else { 1.0 },
                if axis == 1 { 2.0 } else { 1.0 },
            ];
            let features = features.map(|feature| Lanes::splat(feature as f32));
            let miss =
                target.map(|target| [(target[axis] - predicted) as f32, 1.0].map(Lanes::splat));
            let [residual, expected] = self.residuals[axis / 2]
                .code(channel, features, 1, miss)
                .map(|lanes| f64::from(lanes.0[0]));
            local[axis] = predicted + residual;
            sizes[axis] = residual.abs();
            // So weighted, least squares comes near to the fewest bits.
            let weight = 1.0
                / ((expected + RESIDUAL_FLOOR)
                    * (expected + residual.abs() / 2.0 + RESIDUAL_FLOOR));
            regression.learn(regressors, local[axis], weight);
        }
        self.recent += (sizes - self.recent) / RECENT_WINDOW;
        self.sizes.push(sizes);
        gate.origin + axes.tr_mul(&local)
    }
}
