//! The original frames as the encoder sees them: welded, renumbered, and in units of the sequence's size.
//! Nothing that is worked out from them alone depends on the step.

use meshbench_mesh::{Point, Vec3};

use crate::error::Result;
use crate::tools::scale::Scale;
use crate::{CodecError, Input, Payload};

pub(super) struct Source<'a> {
    pub input: &'a Input<'a>,
    /// An original vertex for each welded one.
    originals: &'a [u32],
    pub unit: Scale,
}

impl<'a> Source<'a> {
    pub fn new(input: &'a Input<'a>, originals: &'a [u32]) -> Result<Self> {
        let unit = Scale::write(&mut Payload::default(), &input.survey, 1.0)?;
        Ok(Self { input, originals, unit })
    }

    pub fn frames(&self) -> usize {
        self.input.survey.frames
    }

    pub fn get(&self, index: usize) -> Result<Vec<Vec3>> {
        Ok(self.points(index)?.into_iter().map(|point| self.unit.to_steps(point)).collect())
    }

    /// As they are stored.
    pub fn points(&self, index: usize) -> Result<Vec<Point>> {
        let frame = self.input.frames.frame(index)?;
        if frame.positions().len() != self.input.survey.first.positions().len() {
            return Err(CodecError::Failed(format!(
                "frame {index} changed while it was being read"
            )));
        }
        Ok(self.originals.iter().map(|&vertex| frame.positions()[vertex as usize]).collect())
    }
}
