//! The triangles that a base gives to the decoded frames: its front, and the back of those that have one.

use std::sync::Arc;

use meshbench_mesh::{Mesh, Triangle, Vec3};

use super::atlas::{Canvas, Charts};
use super::marks::Marks;
use super::surface::{Form, Hierarchy, Style};
use crate::error::Result;
use crate::tools::scale::Scale;

/// One of the two sides, as it was in the last frame.
pub(super) struct Sheet {
    /// A back has one of its own, since it shares no vertex with the front. It faces as the front does.
    hierarchy: Arc<Hierarchy>,
    is_back: bool,
    /// The front's index of each triangle of its base, and of each of its finest vertices.
    triangles: Vec<u32>,
    vertices: Vec<u32>,
    /// Those vertices, in steps.
    points: Vec<Vec3>,
    pub mesh: Mesh,
    /// There are none without a canvas.
    pub charts: Charts,
}

impl Sheet {
    /// The front, and then the back if there is one. They have yet to be posed.
    pub fn both(hierarchy: &Arc<Hierarchy>) -> Result<Vec<Self>> {
        let all = 0..hierarchy.marks.len() as u32;
        let backed: Vec<u32> =
            all.clone().filter(|&at| hierarchy.marks[at as usize].has_back).collect();
        let vertices = (0..hierarchy.finest().vertices as u32).collect();
        let mut sheets = vec![Self::new(Arc::clone(hierarchy), false, all.collect(), vertices)?];
        if !backed.is_empty() {
            let (back, vertices) = copy_of(hierarchy, &backed);
            sheets.push(Self::new(Arc::new(back), true, backed, vertices)?);
        }
        Ok(sheets)
    }

    fn new(
        hierarchy: Arc<Hierarchy>,
        is_back: bool,
        triangles: Vec<u32>,
        vertices: Vec<u32>,
    ) -> Result<Self> {
        let facing = |&[a, b, c]: &Triangle| if is_back { [a, c, b] } else { [a, b, c] };
        let finest = hierarchy.finest().triangles.iter().map(facing).collect();
        let mesh = Mesh::new(vec![[0.0; 3]; vertices.len()], finest)?;
        Ok(Self {
            hierarchy,
            is_back,
            triangles,
            vertices,
            points: Vec::new(),
            mesh,
            charts: Charts::default(),
        })
    }

    /// `points` are the finest vertices of the front.
    pub fn pose(&mut self, points: &[Vec3], scale: Scale) -> Result<()> {
        self.points = self.vertices.iter().map(|&front| points[front as usize]).collect();
        self.mesh =
            self.mesh.with_positions(self.points.iter().map(|&at| scale.to_point(at)).collect())?;
        Ok(())
    }

    /// Derives its charts. `last` is this side in the frame before, of whose front the `kept` triangles are left.
    pub fn chart(&mut self, last: Option<&Self>, kept: &[u32], canvas: &Canvas) {
        let frame = (&*self.hierarchy, &self.points[..]);
        let patched = last.filter(|_| !kept.is_empty()).and_then(|last| {
            let own: Vec<usize> =
                kept.iter().filter_map(|old| last.triangles.binary_search(old).ok()).collect();
            last.charts.patched(&own, frame, canvas)
        });
        let before = last.map(|last| (&last.charts, &*last.hierarchy, &last.points[..]));
        self.charts = patched.unwrap_or_else(|| Charts::of(frame, before, canvas));
        self.charts.is_reversed = self.is_back;
    }
}

/// A hierarchy of some of a base's triangles, and the front's index of each of its finest vertices.
fn copy_of(front: &Hierarchy, chosen: &[u32]) -> (Hierarchy, Vec<u32>) {
    let corners = |&at: &u32| front.levels[0].triangles[at as usize];
    let mut used: Vec<u32> = chosen.iter().flat_map(corners).collect();
    used.sort_unstable();
    used.dedup();
    let own = |vertex: u32| used.partition_point(|&other| other < vertex) as u32;
    let triangles = chosen.iter().map(|at| corners(at).map(own)).collect();
    let style = Style { form: Form::Flat, ..front.style };
    let copy = Hierarchy::new(used.len(), triangles, vec![Marks::default(); chosen.len()], style);

    let children = 1 << (2 * front.depth());
    let finest = &front.finest().triangles;
    let theirs =
        chosen.iter().flat_map(|&at| finest[at as usize * children..][..children].as_flattened());
    let mut vertices = vec![0; copy.finest().vertices];
    for (&own, &theirs) in copy.finest().triangles.as_flattened().iter().zip(theirs) {
        vertices[own as usize] = theirs;
    }
    (copy, vertices)
}
