//! Moves of single vertices of the finest level, which take away a frame's worst errors. No later frame keeps them.

use meshbench_mesh::Vec3;

use crate::error::{Result, ensure};
use crate::tools::entropy::{Channel, EXPECTED_ONE, IntegerModel, MagnitudeModel};

/// The step of a move, and the size that is expected of each of its parts in that step.
pub(crate) const MEND_STEP: f64 = 2.0;
const USUAL_SIZE: u64 = EXPECTED_ONE;

#[derive(Clone, Copy, Default)]
pub(crate) struct Mend {
    pub vertex: usize,
    /// In units of [`MEND_STEP`].
    pub shift: [i64; 3],
}

#[derive(Clone, Default)]
pub(super) struct MendModel {
    gaps: IntegerModel,
    shifts: MagnitudeModel,
}

impl Mend {
    pub fn in_steps(self) -> Vec3 {
        Vec3::from(self.shift.map(|part| part as f64 * MEND_STEP))
    }
}

impl MendModel {
    /// Moves the points. An encoder's `wanted` are in rising order of their vertices.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        points: &mut [Vec3],
        wanted: &[Mend],
    ) -> Result<()> {
        let count = channel.gamma(wanted.len() as u64);
        let mut first = 0;
        for index in 0..count {
            let wanted = wanted.get(index as usize).copied().unwrap_or_default();
            let gap = self.gaps.unsigned(channel, wanted.vertex.saturating_sub(first) as u64);
            ensure(gap < (points.len() - first) as u64, "it mends a vertex that is not there")?;
            let shift = wanted.shift.map(|part| self.shifts.signed(channel, USUAL_SIZE, 0, part));
            let vertex = first + gap as usize;
            points[vertex] += Mend { vertex, shift }.in_steps();
            first = vertex + 1;
            channel.check()?;
        }
        Ok(())
    }
}
