//! Guaranteeing a bound on every vertex's error.

use meshbench_mesh::{Point, Vec3, widen};

use crate::CodecError;
use crate::error::Result;
use crate::tools::entropy::{BitModel, Channel, IntegerModel};
use crate::tools::scale::{Scale, nearest};

/// The lattice's cubes fit inside this share of the bound, which leaves room for rounding to single precision.
const BOUND_SHARE: f64 = 0.9;

pub(crate) struct Corrector {
    scale: Scale,
    /// In steps. The lattice's cubes fit inside a sphere of the bound, with room for rounding.
    lattice: f64,
    /// By whether the vertex was corrected in the last frame, and whether the one before it was in this.
    is_corrected: [[BitModel; 2]; 2],
    was_corrected: Vec<bool>,
    offsets: IntegerModel,
}

impl Corrector {
    pub fn lattice_for(bound_in_steps: f64) -> f32 {
        (bound_in_steps * BOUND_SHARE * 2.0 / 3f64.sqrt()) as f32
    }

    pub fn new(scale: Scale, lattice: f32, vertices: usize) -> Self {
        Self {
            scale,
            lattice: lattice.into(),
            is_corrected: Default::default(),
            was_corrected: vec![false; vertices],
            offsets: IntegerModel::default(),
        }
    }

    /// An encoder passes the original frame and the bound, which is checked on the very numbers that
    /// the decoder will give.
    pub fn code_frame(
        &mut self,
        channel: &mut impl Channel,
        frame: &mut [Vec3],
        goal: Option<(&[Point], f64)>,
    ) -> Result<()> {
        let mut is_last_corrected = false;
        for (vertex, position) in frame.iter_mut().enumerate() {
            let is_off = |at: Vec3| {
                goal.is_some_and(|(original, bound)| {
                    (widen(self.scale.to_point(at)) - widen(original[vertex])).norm() > bound
                })
            };
            let model = &mut self.is_corrected[usize::from(self.was_corrected[vertex])]
                [usize::from(is_last_corrected)];
            is_last_corrected = channel.bit(model, is_off(*position));
            self.was_corrected[vertex] = is_last_corrected;
            if is_last_corrected {
                let miss = goal.map_or(Vec3::zeros(), |(original, _)| {
                    (self.scale.to_steps(original[vertex]) - *position) / self.lattice
                });
                *position += miss
                    .map(|offset| self.offsets.signed(channel, nearest(offset)) as f64)
                    * self.lattice;
                if is_off(*position) {
                    return Err(CodecError::Unsupported(
                        "`max_error` is finer than single precision can hold here".into(),
                    ));
                }
            }
        }
        channel.check()
    }
}
