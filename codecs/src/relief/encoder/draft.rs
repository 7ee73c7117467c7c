//! One layer of a group, as coded so far. Each way to code the next frame is tried on a copy.

use std::collections::HashMap;
use std::sync::Arc;

use meshbench_mesh::{Mesh, Vec3};

use super::ablation::Without;
use super::base::planes::Planes;
use super::detail::mending::mends;
use super::detail::pursuit::{Aim, Pursuit};
use super::distance::matching::Matcher;
use super::distance::rig::Rig;
use super::motion::carrying::quarters_to_keep;
use super::motion::tracking::Tracker;
use super::outcome::{ERROR_A_BIT, Outcome, price_at};
use super::patch::patching::Patch;
use super::scan::shape::{Shape, side_of, sorted};
use super::scan::target::Target;
use crate::error::Result;
use crate::relief::stream::Version;
use crate::relief::stream::frame::{Coder, Exact, Kind, Moved};
use crate::relief::stream::marks::Marks;
use crate::relief::stream::patch::Cut;
use crate::relief::stream::pending::Pending;
use crate::relief::stream::surface::{Form, Style, Surface};
use crate::tools::connectivity;
use crate::tools::entropy::Encoder;
use crate::{Part, Payload};

#[derive(Clone)]
pub(super) struct Draft {
    /// The tool that is switched off.
    pub without: Without,
    /// So many times the usual distances are put up with.
    pub leniency: f64,
    coder: Coder<Encoder>,
    /// The triangles of the fresh bases and the patches.
    bases: Payload,
    last: Option<(Surface, Arc<Rig>)>,
    is_empty: bool,
    /// The bytes before the last frame, and how that frame came out.
    bytes_before: usize,
    pub outcome: Outcome,
}

/// A draft whose next frame has been coded up to where a patch may come.
pub(super) struct Tracked {
    draft: Draft,
    pub moved: Moved,
    rig: Arc<Rig>,
}

impl Draft {
    pub fn new(without: Without, leniency: f64) -> Self {
        Self {
            without,
            leniency,
            coder: Coder::new(Encoder::default(), Encoder::default(), Version::Second),
            bases: Payload::default(),
            last: None,
            is_empty: true,
            bytes_before: 0,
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

    /// A copy in which a frame has been started.
    fn starting(&self, kind: Kind) -> Self {
        let mut draft = Self { bytes_before: self.bytes(), is_empty: false, ..self.clone() };
        draft.coder.kind(kind);
        draft
    }

    /// Codes a shape's triangles. Gives it in the order in which a decoder has it, and each vertex's index before.
    fn put_triangles(&mut self, shape: &Shape) -> Result<(Mesh, Shape, Vec<u32>)> {
        if shape.triangles.is_empty() {
            self.bases.put_section(Part::Connectivity, &[]);
            return Ok((Mesh::empty(), Shape::default(), Vec::new()));
        }
        let (used, origins) = shape.part_with_origins(0..shape.triangles.len());
        let bare = Mesh::new(vec![[0.0; 3]; origins.len()], used.triangles)?;
        let (mesh, order) = self
            .bases
            .put_coded(Part::Connectivity, |channel| connectivity::encode(channel, &bare))?;
        let origins: Vec<u32> = order.iter().map(|&at| origins[at as usize]).collect();
        let indices: HashMap<_, _> =
            shape.triangles.iter().map(|&it| sorted(it)).zip(0usize..).collect();
        let points = origins.iter().map(|&old| shape.points[old as usize]).collect();
        let mut ordered = Shape { points, ..Shape::default() };
        for &triangle in mesh.triangles() {
            let corners = triangle.map(|corner| origins[corner as usize]);
            let old = indices[&sorted(corners)];
            let is_crease = |corner: usize| {
                let is_same =
                    |side: usize| side_of(shape.triangles[old], side) == side_of(corners, corner);
                (0..3).any(|side| shape.marks[old].creases[side] && is_same(side))
            };
            ordered.push(triangle, Marks { creases: [0, 1, 2].map(is_crease), ..shape.marks[old] });
        }
        Ok((mesh, ordered, origins))
    }

    /// With a frame on this base. `None` if its surface is not finite.
    pub fn fresh(
        &self,
        base: &Shape,
        style: Style,
        fineness: u32,
        target: &Target,
    ) -> Result<Option<Self>> {
        let mut draft = self.starting(Kind::Fresh);
        let (mesh, base, _) = draft.put_triangles(base)?;
        let price = price_at(fineness);
        let style = draft.coder.style(style, fineness);
        let is_faceted = style.0.form == Form::Faceted;
        let planes = is_faceted.then(|| Planes::of(&base, ERROR_A_BIT * price));
        let exact = Exact { points: base.points, marks: base.marks };
        let pending = match planes {
            Some(mut planes) => draft.coder.fresh(&mesh, style, &exact, &mut planes)?,
            None => draft.coder.fresh(&mesh, style, &exact, &mut ())?,
        };
        let begun = Begun::on_new_base(draft, pending, price);
        let ended = |mut pursuit: Pursuit| {
            // Offsets would only take a faceted base's vertices off their planes.
            if is_faceted {
                pursuit.abandon()?
            } else {
                pursuit.finish()?
            }
            begun.ended(pursuit)
        };
        Ok(begun.pursuit(target).and_then(ended))
    }

    /// Moves the last frame on. `None` if the tracking breaks down.
    pub fn tracked(&self, target: &Target) -> Option<Tracked> {
        let (surface, rig) = self.last.as_ref()?;
        let mut tracker = Tracker::new(surface, rig);
        tracker.register(target)?;
        let mut draft = self.starting(Kind::Predicted);
        let quarters = tracker.quarters_of_last_motion();
        let mut moved =
            draft.coder.motion(surface, quarters, |node, predicted| tracker.round(node, predicted));
        let kept = quarters_to_keep(&moved.surface, rig, target)?;
        draft.coder.carry(&mut moved, &kept);
        Some(Tracked { draft, moved, rig: Arc::clone(rig) })
    }
}

/// A draft whose next frame has been coded up to its coefficients.
pub(super) struct Begun {
    draft: Draft,
    pending: Pending,
    rig: Arc<Rig>,
    price: f64,
}

impl Begun {
    fn on_new_base(draft: Draft, pending: Pending, price: f64) -> Self {
        let rig = Arc::new(Rig::new(Arc::clone(&pending.surface.hierarchy)));
        Self { draft, pending, rig, price }
    }

    pub fn pursuit<'a>(&'a self, target: &'a Target) -> Option<Pursuit<'a>> {
        let Draft { without, coder, .. } = &self.draft;
        let aim = Aim {
            model: &coder.offsets,
            price: if *without == Without::Pricing { 0.0 } else { self.price },
            has_detail: *without != Without::Detail,
        };
        Pursuit::new(&self.pending, &self.rig, target, aim)
    }

    /// Codes the coefficients of a pursuit that is over, and the mends.
    pub fn ended(&self, pursuit: Pursuit) -> Option<Draft> {
        let Pursuit { mut matcher, values, points, matches, .. } = pursuit;
        let Self { pending, rig, .. } = self;
        let mut draft = self.draft.clone();
        let farthest_component = matcher.farthest_component();
        let wrong_sided = wrong_sided(&matcher, rig);
        let (chosen, error, farthest) = match draft.without {
            Without::Mending => (Vec::new(), matches.error, matches.farthest()),
            _ => mends(&mut matcher, &points, matches)?,
        };
        let (surface, _) = draft.coder.finish(pending, &values, &chosen).ok()?;
        draft.last = Some((surface, Arc::clone(rig)));
        draft.outcome = Outcome {
            bits: 8.0 * (draft.bytes() - draft.bytes_before) as f64,
            error,
            farthest: farthest / draft.leniency,
            farthest_component,
            wrong_sided,
        };
        Some(draft)
    }
}

/// The share of the scan on which the base is wrong about a back.
fn wrong_sided(matcher: &Matcher, rig: &Rig) -> f64 {
    let (scan, base) = (&matcher.target.shape.marks, &rig.hierarchy.marks);
    let shift = 2 * rig.hierarchy.depth();
    let is_wrong = |[own, found]: &[u32; 2]| {
        scan[*own as usize].has_back != base[(found >> shift) as usize].has_back
    };
    matcher.triangles().filter(is_wrong).count() as f64 / matcher.triangles().len().max(1) as f64
}

impl Tracked {
    /// The frame on the whole of the last base.
    pub fn unpatched(&self) -> Begun {
        let mut draft = self.draft.clone();
        draft.coder.later_flag(false);
        let pending = draft.coder.unpatched(self.moved.clone());
        Begun { draft, pending, rig: Arc::clone(&self.rig), price: 1.0 }
    }

    /// `None` if the patch makes no proper base.
    pub fn patched(&self, patch: Patch, target: &Target) -> Option<Draft> {
        let mut draft = self.draft.clone();
        draft.coder.later_flag(true);
        let (mesh, Shape { points, marks, .. }, origins) =
            draft.put_triangles(&patch.shape).ok()?;
        let is_old = |vertex: &u32| (*vertex as usize) < patch.is_removed.len();
        let olds = origins.into_iter().map(|origin| Some(origin).filter(is_old)).collect();
        let cut = Cut { is_removed: patch.is_removed, olds };
        let (pending, _) =
            draft.coder.patched(&self.moved, &mesh, &cut, &Exact { points, marks }).ok()?;
        let begun = Begun::on_new_base(draft, pending, 1.0);
        let mut pursuit = begun.pursuit(target)?;
        pursuit.finish()?;
        begun.ended(pursuit)
    }
}
