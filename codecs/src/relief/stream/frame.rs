//! The syntax of a group's frames, which the encoder and the decoder share.

use std::sync::Arc;

use meshbench_mesh::{MAX_TRIANGLES, Mesh, Vec3};

use super::QUARTERS;
use super::base::BaseModel;
use super::motion::{Motion, MotionModel, Residuals};
use super::offsets::{OffsetModel, Prices};
use super::surface::{Bearings, Hierarchy, MOST_SUBDIVISIONS, Surface};
use crate::error::{Result, ensure};
use crate::tools::entropy::Channel;

/// The plain bits of a style's rounding, of its fineness, and of a count of quarters.
const ROUNDING_BITS: u32 = 5;
const FINENESS_BITS: u32 = 3;
const QUARTERS_BITS: u32 = 3;

/// So many units of rounding halve the step of the base's positions.
const ROUNDINGS_AN_OCTAVE: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Fresh,
    Predicted,
    Empty,
    /// Vertices whose triangles have no extent; one triangle at one point stands for them.
    Point,
}

const KINDS: [Kind; 4] = [Kind::Fresh, Kind::Predicted, Kind::Empty, Kind::Point];

/// What the encoder decides for a fresh base.
#[derive(Clone, Copy, Default)]
pub(crate) struct Style {
    pub subdivisions: usize,
    pub is_smooth: bool,
    /// Positions are rounded to 2^(−rounding/3) of the edges around them.
    pub rounding: u32,
    /// The offsets' steps are 2^(−fineness/4) of their usual size.
    pub fineness: u32,
}

#[derive(Clone)]
pub(crate) struct Coder<C> {
    /// Kinds, styles and motions.
    pub side: C,
    /// Positions and offsets.
    pub geometry: C,
    base: BaseModel,
    motions: MotionModel,
    /// For fresh frames and for predicted ones.
    offsets: [OffsetModel; 2],
}

/// A frame whose coefficients are still to come.
pub(crate) struct Pending {
    pub surface: Surface,
    pub bearings: Vec<Bearings>,
    /// The step at which each base vertex was just sent. Empty for a predicted frame.
    pub roughness: Vec<f64>,
}

impl Pending {
    pub fn is_predicted(&self) -> bool {
        self.roughness.is_empty()
    }
}

impl<C: Channel> Coder<C> {
    pub fn new(side: C, geometry: C) -> Self {
        Self {
            side,
            geometry,
            base: BaseModel::default(),
            motions: MotionModel::default(),
            offsets: [true, false].map(OffsetModel::new),
        }
    }

    pub fn kind(&mut self, kind: Kind) -> Kind {
        KINDS[self.side.index(KINDS.len(), kind as usize)]
    }

    pub fn point(&mut self, point: Vec3) -> Vec3 {
        point.map(|place| {
            f32::from_bits(self.geometry.bits(u32::BITS, (place as f32).to_bits().into()) as u32).into()
        })
    }

    pub fn check(&self) -> Result<()> {
        self.side.check().and(self.geometry.check())
    }

    pub fn offset_model(&self, pending: &Pending) -> &OffsetModel {
        &self.offsets[usize::from(pending.is_predicted())]
    }

    pub fn fresh(&mut self, mesh: &Mesh, style: Style, exact: Option<&[Vec3]>) -> Result<Pending> {
        let subdivisions = self.side.index(MOST_SUBDIVISIONS + 1, style.subdivisions);
        let is_smooth = self.side.flag(style.is_smooth);
        let share = libm::exp2(
            f64::from(self.side.few_bits(ROUNDING_BITS, style.rounding)) / -ROUNDINGS_AN_OCTAVE,
        );
        let fineness = self.side.few_bits(FINENESS_BITS, style.fineness);
        let triangles = mesh.triangles();
        ensure(
            !triangles.is_empty() && triangles.iter().all(|[a, b, c]| a != b && b != c && c != a),
            "its base has no proper triangles",
        )?;
        ensure(
            triangles.len() <= MAX_TRIANGLES >> (2 * subdivisions),
            "it has too many triangles",
        )?;
        let (control, roughness) = self.base.code(&mut self.geometry, mesh, share, exact)?;
        let hierarchy = Hierarchy::new(control.len(), triangles.to_vec(), subdivisions, is_smooth);
        let surface = Surface::new(Arc::new(hierarchy), control);
        Ok(Pending { bearings: surface.bearings(fineness), surface, roughness })
    }

    /// Moves the base. An encoder's `choose` rounds each node's motion.
    pub fn motion(
        &mut self,
        last: &Surface,
        quarters: u32,
        choose: impl FnMut(usize, Motion) -> Residuals,
    ) -> Surface {
        let expected = last.expected_motions(self.side.few_bits(QUARTERS_BITS, quarters));
        let motions =
            self.motions.code(&mut self.side, (last.nodes(), &last.control), &expected, choose);
        Surface { control: last.nodes().deform(&last.control, &motions), motions, ..last.clone() }
    }

    /// Keeps so many quarters of the offsets of each level below the base.
    pub fn carry(&mut self, mut surface: Surface, quarters: &[u32]) -> Pending {
        for (index, offsets) in surface.offsets[1..].iter_mut().enumerate() {
            let share = f64::from(
                self.side.few_bits(QUARTERS_BITS, quarters.get(index).copied().unwrap_or(0)),
            ) / f64::from(QUARTERS);
            for offset in offsets {
                *offset *= share;
            }
        }
        Pending { bearings: surface.bearings(0), surface, roughness: Vec::new() }
    }

    /// Gives the frame's surface and its finest vertices.
    pub fn finish(
        &mut self,
        pending: Pending,
        choose: impl FnMut(usize, usize, &Prices) -> i32,
    ) -> Result<(Surface, Vec<Vec3>)> {
        let model = &mut self.offsets[usize::from(pending.is_predicted())];
        let Pending { mut surface, bearings, roughness } = pending;
        let coefficients =
            model.code(&mut self.geometry, (&surface, &bearings), &roughness, choose);
        self.check()?;
        surface.add(&bearings, coefficients);
        let points = surface.points(&bearings);
        surface.settle(&bearings);
        Ok((surface, points))
    }
}
