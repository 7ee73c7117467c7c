//! The syntax of a group's frames, which the encoder and the decoder share.

use std::sync::Arc;

use meshbench_mesh::{MAX_TRIANGLES, Mesh, Triangle, Vec3};

use super::base::BaseModel;
use super::facets::{FacetModel, Guide};
use super::marks::{MarkModel, Marks};
use super::mends::{Mend, MendModel};
use super::motion::{Motion, MotionModel, Residuals};
use super::offsets::{OffsetModel, Prices};
use super::patch::{Cut, PatchModel};
use super::pending::{Coefficients, Pending};
use super::surface::{Form, Hierarchy, MOST_SUBDIVISIONS, Motions, Style, Surface};
use super::{QUARTERS, Version};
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

/// What an encoder wants of new vertices and triangles. A decoder leaves it empty.
#[derive(Default)]
pub(crate) struct Exact {
    pub points: Vec<Vec3>,
    pub marks: Vec<Marks>,
}

#[derive(Clone)]
pub(crate) struct Coder<C> {
    /// Kinds, styles, motions and marks.
    pub side: C,
    /// Positions, coefficients and mends.
    pub geometry: C,
    version: Version,
    base: BaseModel,
    facets: FacetModel,
    marks: MarkModel,
    motions: MotionModel,
    patches: PatchModel,
    pub offsets: OffsetModel,
    mends: MendModel,
}

/// The last frame's surface, moved on.
#[derive(Clone)]
pub(crate) struct Moved {
    pub surface: Surface,
    /// Of the base's vertices, which a patch hands on.
    motions: Vec<Motion>,
}

fn check_base(triangles: &[Triangle], style: Style) -> Result<()> {
    let is_proper = |[a, b, c]: &Triangle| a != b && b != c && c != a;
    ensure(
        !triangles.is_empty() && triangles.iter().all(is_proper),
        "its base has no proper triangles",
    )?;
    ensure(
        triangles.len() <= MAX_TRIANGLES >> (2 * style.subdivisions),
        "it has too many triangles",
    )
}

impl<C: Channel> Coder<C> {
    pub fn new(side: C, geometry: C, version: Version) -> Self {
        Self {
            side,
            geometry,
            version,
            base: BaseModel::default(),
            facets: FacetModel::default(),
            marks: MarkModel::default(),
            motions: MotionModel::default(),
            patches: PatchModel::default(),
            offsets: OffsetModel::default(),
            mends: MendModel::default(),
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

    /// A flag that version 1 lacks.
    pub fn later_flag(&mut self, flag: bool) -> bool {
        self.version == Version::Second && self.side.flag(flag)
    }

    /// The offsets' steps are 2^(−fineness/4) of their usual size.
    pub fn style(&mut self, style: Style, fineness: u32) -> (Style, u32) {
        let subdivisions = self.side.index(MOST_SUBDIVISIONS + 1, style.subdivisions);
        let form = match self.side.flag(style.form == Form::Smooth) {
            true => Form::Smooth,
            false if self.later_flag(style.form == Form::Faceted) => Form::Faceted,
            false => Form::Flat,
        };
        let rounding = self.side.few_bits(ROUNDING_BITS, style.rounding);
        (
            Style { version: self.version, form, subdivisions, rounding },
            self.side.few_bits(FINENESS_BITS, fineness),
        )
    }

    pub fn fresh(
        &mut self,
        mesh: &Mesh,
        (style, fineness): (Style, u32),
        exact: &Exact,
        guide: &mut impl Guide,
    ) -> Result<Pending> {
        check_base(mesh.triangles(), style)?;
        let mut control = Vec::new();
        let roughness = if style.form == Form::Faceted {
            control = self.facets.code(&mut self.geometry, mesh, guide)?;
            vec![0.0; control.len()]
        } else {
            self.positions(mesh, &mut control, style, &exact.points)?
        };
        let surface = self.surface(mesh, (control, Vec::new()), style, &exact.marks);
        Ok(Pending::new(surface, (0, roughness), fineness))
    }

    fn positions(
        &mut self,
        mesh: &Mesh,
        known: &mut Vec<Vec3>,
        style: Style,
        exact: &[Vec3],
    ) -> Result<Vec<f64>> {
        let share = libm::exp2(f64::from(style.rounding) / -ROUNDINGS_AN_OCTAVE);
        self.base.code(&mut self.geometry, (mesh, known), (share, self.version), exact)
    }

    /// Codes the marks that are not known yet, which completes a base.
    fn surface(
        &mut self,
        mesh: &Mesh,
        (control, mut marks): (Vec<Vec3>, Vec<Marks>),
        style: Style,
        wanted: &[Marks],
    ) -> Surface {
        let triangles = mesh.triangles();
        match self.version {
            Version::First => marks.resize(triangles.len(), Marks::default()),
            Version::Second => {
                self.marks.code(&mut self.side, (triangles, &control), &mut marks, wanted)
            }
        }
        let hierarchy = Hierarchy::new(control.len(), triangles.to_vec(), marks, style);
        Surface::new(Arc::new(hierarchy), control)
    }

    /// Moves the base. An encoder's `choose` rounds each node's motion.
    pub fn motion(
        &mut self,
        last: &Surface,
        quarters: u32,
        choose: impl FnMut(usize, Motion) -> Residuals,
    ) -> Moved {
        let nodes = last.nodes();
        let expected = last.expected_motions(self.side.few_bits(QUARTERS_BITS, quarters));
        let motions = self.motions.code(&mut self.side, (nodes, &last.control), &expected, choose);
        let control = nodes.deform(&last.control, &motions);
        Moved {
            motions: nodes.at_vertices([&last.control, &control], &motions),
            surface: Surface { control, motions: Motions::OfNodes(motions), ..last.clone() },
        }
    }

    /// Keeps so many quarters of the offsets of each level below the base.
    pub fn carry(&mut self, moved: &mut Moved, quarters: &[u32]) {
        for (index, offsets) in moved.surface.offsets[1..].iter_mut().enumerate() {
            let wanted = quarters.get(index).copied().unwrap_or(0);
            let share = f64::from(self.side.few_bits(QUARTERS_BITS, wanted)) / f64::from(QUARTERS);
            for offset in offsets {
                *offset *= share;
            }
        }
    }

    /// A predicted frame that keeps all the base's triangles.
    pub fn unpatched(&self, Moved { surface, .. }: Moved) -> Pending {
        let kept = (surface.hierarchy.marks.len(), vec![0.0; surface.control.len()]);
        Pending::new(surface, kept, 0)
    }

    /// A predicted frame with a patch, and the last base's triangles that it keeps. `exact` is in the patch's order.
    pub fn patched(
        &mut self,
        moved: &Moved,
        patch: &Mesh,
        cut: &Cut,
        exact: &Exact,
    ) -> Result<(Pending, Vec<u32>)> {
        let last = &moved.surface;
        let Hierarchy { style, marks, .. } = &*last.hierarchy;
        let joined = self.patches.code(&mut self.side, &last.hierarchy, patch, cut)?;
        check_base(&joined.triangles, *style)?;
        let mut control: Vec<Vec3> =
            joined.kept_vertices.iter().map(|&old| last.control[old as usize]).collect();
        let mesh =
            Mesh::new(vec![[0.0; 3]; control.len() + joined.new_vertices.len()], joined.triangles)?;
        let wanted: Vec<Vec3> = joined
            .new_vertices
            .iter()
            .filter_map(|&at| exact.points.get(at as usize))
            .copied()
            .collect();
        let roughness = self.positions(&mesh, &mut control, *style, &wanted)?;
        let marks = joined.kept_triangles.iter().map(|&old| marks[old as usize]).collect();
        let mut surface = self.surface(&mesh, (control, marks), *style, &exact.marks);
        surface.inherit(last, &joined.kept_triangles, &moved.motions);
        let pending = Pending::new(surface, (joined.kept_triangles.len(), roughness), 0);
        Ok((pending, joined.kept_triangles))
    }

    /// Gives the frame's surface and its finest vertices. A decoder wants nothing.
    pub fn finish(
        &mut self,
        pending: &Pending,
        wanted: &Coefficients,
        mends: &[Mend],
    ) -> Result<(Surface, Vec<Vec3>)> {
        let is_bare = wanted.iter().flatten().all(|&value| value == 0);
        let coefficients = if self.later_flag(is_bare) {
            pending.zeros()
        } else {
            let choose = |band: usize, index: usize, _: &Prices| {
                wanted.get(band).map_or(0, |band| band[index])
            };
            self.offsets.code(&mut self.geometry, pending, choose)
        };
        self.check()?;
        let (surface, mut points) = pending.with(&coefficients);
        if self.version == Version::Second {
            self.mends.code(&mut self.geometry, &mut points, mends)?;
        }
        Ok((surface, points))
    }
}
