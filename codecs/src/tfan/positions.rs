//! Positions in whole steps, each from the better of two predictions.

use meshbench_mesh::Mesh;
use nalgebra::Vector3;

use crate::error::Result;
use crate::tools::entropy::{BitModel, Channel, IntegerModel};
use crate::tools::field::Wings;

type Steps = Vector3<i64>;

/// Keeps the sums of a damaged stream in range.
const FARTHEST: i64 = 1 << 50;

/// For each vertex, up to two predictions as `left + right − behind`: its parallelograms, and then
/// its neighbours.
pub(super) struct Predictors(Vec<[Option<[u32; 3]>; 2]>);

impl Predictors {
    pub fn of(mesh: &Mesh) -> Self {
        let wings = Wings::of(mesh);
        let of_vertex = |vertex: u32| {
            let parallelograms =
                wings.at(vertex).copied().filter(|wing| wing.iter().all(|&other| other < vertex));
            let neighbours =
                wings.neighbours.of(vertex as usize).iter().take_while(|&&other| other < vertex);
            let mut all = parallelograms.chain(neighbours.map(|&other| [other; 3]));
            [all.next(), all.next()]
        };
        Self((0..mesh.positions().len() as u32).map(of_vertex).collect())
    }

    /// A decoder passes zeros.
    pub fn code(&self, channel: &mut impl Channel, points: &mut [Steps]) -> Result<()> {
        let mut residuals = IntegerModel::default();
        let mut takes_second = BitModel::default();
        for (vertex, &wings) in self.0.iter().enumerate() {
            let (known, actual) = (&points[..vertex], points[vertex]);
            let size =
                |guess: Steps| (actual - guess).map(|miss| miss.abs() as f64 + 1.0).product();
            let predict = |[left, right, behind]: [u32; 3]| {
                known[left as usize] + known[right as usize] - known[behind as usize]
            };
            let predicted = match wings {
                [Some(first), Some(second)] => {
                    let (first, second) = (predict(first), predict(second));
                    let is_better = size(second) < size(first);
                    if channel.bit(&mut takes_second, is_better) { second } else { first }
                }
                [Some(only), None] => predict(only),
                _ => known.last().copied().unwrap_or_default(),
            };
            for axis in 0..3 {
                let residual = residuals.signed(channel, actual[axis] - predicted[axis]);
                points[vertex][axis] = (predicted[axis] + residual).clamp(-FARTHEST, FARTHEST);
            }
            channel.check()?;
        }
        Ok(())
    }
}
