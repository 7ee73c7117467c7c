//! One layer of a group, as coded so far. Each way to code the next frame is tried on a copy.

use std::sync::Arc;

use meshbench_mesh::{Mesh, Vec3};

use super::ablation::Without;
use super::fit::Adjoint;
use super::matching::{Matches, Rules, Target};
use super::pursuit::{Atoms, Pursuit};
use super::shape::Shape;
use super::tracking::Tracker;
use crate::error::Result;
use crate::relief::stream::QUARTERS;
use crate::relief::stream::frame::{Coder, Kind, Pending, Style};
use crate::relief::stream::surface::{FINENESSES_AN_OCTAVE, Surface};
use crate::tools::connectivity;
use crate::tools::entropy::Encoder;
use crate::{Part, Payload};

/// Offsets do not mend a tracked surface whose error is this many times a fresh frame's cost.
const HOPELESS: f64 = 20.0;

/// A component of the scan is lost if no decoded surface comes within this many steps of it.
const LOST: f64 = 1.5;

/// From one `step` to the next, about so many units of the error are traded for a bit.
const ERROR_A_BIT: f64 = 2.0;

/// How pairs are weighed to decide which offsets carry over.
const CARRYING_RULES: Rules = Rules { stride: 2, sliding: 0.0, fading: Some(3.0) };

/// Keeps a level without offsets from dividing by zero.
const LEAST_CURVATURE: f64 = 1e-9;

#[derive(Clone)]
pub(super) struct Draft {
    /// The tool that is switched off.
    pub without: Without,
    coder: Coder<Encoder>,
    /// The fresh bases' triangles.
    bases: Payload,
    last: Option<Last>,
    is_empty: bool,
    /// Of the last frame.
    pub outcome: Outcome,
}

#[derive(Clone)]
struct Last {
    surface: Surface,
    /// These two last as long as the base's triangles.
    adjoint: Arc<Adjoint>,
    atoms: Arc<Atoms>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    pub bits: f64,
    /// The integral of squared distance.
    error: f64,
    pub farthest: f64,
}

impl Outcome {
    /// In bits.
    pub fn cost(self) -> f64 {
        self.bits + self.error / ERROR_A_BIT
    }
}

/// What a bit is worth in a frame whose steps are finer than usual.
pub(super) fn price_at(fineness: u32) -> f64 {
    libm::exp2(-2.0 * f64::from(fineness) / FINENESSES_AN_OCTAVE)
}

impl Draft {
    pub fn new(without: Without) -> Self {
        Self {
            without,
            coder: Coder::new(Encoder::default(), Encoder::default()),
            bases: Payload::default(),
            last: None,
            is_empty: true,
            outcome: Outcome::default(),
        }
    }

    /// No bytes, if all its frames are empty.
    pub fn finish(self) -> Payload {
        let mut payload = Payload::default();
        if self.is_empty {
            return payload;
        }
        payload.put_section(Part::Side, &self.coder.side.finish());
        payload.put_section(Part::Geometry, &self.coder.geometry.finish());
        payload.append(&self.bases);
        payload
    }

    fn bytes(&self) -> usize {
        self.coder.side.length() + self.coder.geometry.length() + self.bases.bytes.len()
    }

    /// Adds a frame that is empty, or that has no extent.
    pub fn without_surface(&mut self, point: Option<Vec3>) {
        self.coder.kind(if point.is_some() { Kind::Point } else { Kind::Empty });
        if let Some(point) = point {
            self.coder.point(point);
            self.is_empty = false;
        }
    }

    /// With a frame on this base. `None` if its surface is not finite.
    pub fn fresh(&self, base: Shape, style: Style, target: &Target) -> Result<Option<Self>> {
        let mut draft = self.clone();
        let bare = Mesh::new(vec![[0.0; 3]; base.points.len()], base.triangles)?;
        let (mesh, originals) = draft
            .bases
            .put_coded(Part::Connectivity, |channel| connectivity::encode(channel, &bare))?;
        let exact: Vec<Vec3> = originals.iter().map(|&old| base.points[old as usize]).collect();
        draft.is_empty = false;
        draft.coder.kind(Kind::Fresh);
        let pending = draft.coder.fresh(&mesh, style, Some(&exact))?;
        let adjoint = Arc::new(Adjoint::of(&pending.surface.hierarchy));
        let atoms = Arc::new(Atoms::of(&pending.surface.hierarchy, &adjoint));
        let price = price_at(style.fineness);
        Ok(draft.with_offsets(pending, (adjoint, atoms), target, price, self.bytes()))
    }

    /// With a frame that moves the last one on. `None` if the tracking breaks down.
    pub fn predicted(&self, target: &Target, fresh_cost: f64) -> Option<Self> {
        let Last { surface, adjoint, atoms } = self.last.as_ref()?;
        let mut tracker = Tracker::new(surface, adjoint);
        tracker.register(target)?;
        let mut draft = self.clone();
        draft.coder.kind(Kind::Predicted);
        let quarters = tracker.quarters_of_last_motion();
        let moved =
            draft.coder.motion(surface, quarters, |node, predicted| tracker.round(node, predicted));
        let kept = quarters_to_keep(&moved, target, HOPELESS * fresh_cost)?;
        let pending = draft.coder.carry(moved, &kept);
        let tools = (Arc::clone(adjoint), Arc::clone(atoms));
        draft.with_offsets(pending, tools, target, 1.0, self.bytes())
    }

    /// Chooses and codes the coefficients, which ends the frame.
    fn with_offsets(
        mut self,
        pending: Pending,
        (adjoint, atoms): (Arc<Adjoint>, Arc<Atoms>),
        target: &Target,
        price: f64,
        bytes_before: usize,
    ) -> Option<Self> {
        let pursuit = Pursuit {
            pending: &pending,
            atoms: &atoms,
            model: self.coder.offset_model(&pending),
            price: if self.without == Without::Pricing { 0.0 } else { price },
            has_detail: self.without != Without::Detail,
        };
        let values = pursuit.run(target)?;
        let Matches { error, farthest, farthest_component, .. } =
            pursuit.matches(&values, target)?;
        if pending.is_predicted() && farthest_component > LOST {
            return None;
        }
        let (surface, _) =
            self.coder.finish(pending, |depth, vertex, _| values[depth][vertex]).ok()?;
        self.last = Some(Last { surface, adjoint, atoms });
        self.outcome =
            Outcome { bits: 8.0 * (self.bytes() - bytes_before) as f64, error, farthest };
        Some(self)
    }
}

/// For each level, the share of its offsets that fits the scan best. Noise does not carry over.
fn quarters_to_keep(surface: &Surface, target: &Target, most_error: f64) -> Option<Vec<u32>> {
    let bearings = surface.bearings(0);
    let points = surface.points(&bearings);
    let Matches { stiffness, pulls, error, .. } =
        Matches::between(surface.hierarchy.finest(), &points, target, CARRYING_RULES)?;
    let of_level = |depth: usize| {
        let mut without = surface.clone();
        without.offsets[depth].fill(0.0);
        let mut slope = 0.0;
        let mut curvature = LEAST_CURVATURE;
        for (vertex, bare) in without.points(&bearings).into_iter().enumerate() {
            let part = points[vertex] - bare;
            slope += pulls[vertex].dot(&part);
            curvature += part.dot(&(stiffness[vertex] * part));
        }
        let whole = f64::from(QUARTERS);
        (whole * (1.0 + slope / curvature) + 0.5).clamp(0.0, whole) as u32
    };
    (error < most_error).then(|| (1..surface.offsets.len()).map(of_level).collect())
}
