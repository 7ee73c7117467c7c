//! Joining vertices that coincide in every frame.

use std::collections::HashMap;

use meshbench_mesh::{FrameError, FrameSource, Mesh, MeshError, Point};

/// Which vertices have coincided so far.
struct Classes {
    /// Numbered in order of first appearance.
    of_vertex: Vec<u32>,
    first_members: Vec<usize>,
}

impl Classes {
    fn of(frame: &Mesh) -> Self {
        let mut classes =
            Self { of_vertex: vec![0; frame.positions().len()], first_members: Vec::new() };
        classes.refine(frame);
        classes
    }

    fn refine(&mut self, frame: &Mesh) {
        let mut numbers = HashMap::new();
        self.first_members.clear();
        for (vertex, (class, point)) in self.of_vertex.iter_mut().zip(frame.positions()).enumerate()
        {
            let colour = frame.colours().map(|colours| colours[vertex]);
            // Adding zero turns −0 into +0.
            let key = (*class, point.map(|c| (c + 0.0).to_bits()), colour);
            *class = *numbers.entry(key).or_insert_with(|| {
                self.first_members.push(vertex);
                self.first_members.len() as u32 - 1
            });
        }
    }

    fn positions(&self, frame: &Mesh) -> Vec<Point> {
        self.first_members
            .iter()
            .filter_map(|&vertex| frame.positions().get(vertex).copied())
            .collect()
    }

    fn weld(&self, frame: &Mesh) -> Result<Mesh, MeshError> {
        let triangles =
            frame.triangles().iter().map(|triangle| triangle.map(|v| self.of_vertex[v as usize]));
        Mesh::new(self.positions(frame), triangles.collect())
    }
}

pub(crate) fn weld_frame(frame: &Mesh) -> Result<Mesh, MeshError> {
    Classes::of(frame).weld(frame)
}

/// A source with its coinciding vertices joined. If the connectivity changes, frames are welded alone.
pub(crate) struct Welded {
    source: Box<dyn FrameSource>,
    fixed: Option<(Classes, Mesh)>,
}

impl Welded {
    pub fn new(source: Box<dyn FrameSource>) -> Result<Self, FrameError> {
        let first = source.frame(0)?;
        let mut classes = Classes::of(&first);
        for index in 1..source.frame_count() {
            let frame = source.frame(index)?;
            if !frame.has_connectivity_of(&first) {
                return Ok(Self { source, fixed: None });
            }
            classes.refine(&frame);
        }
        let welded = classes.weld(&first).map_err(FrameError::new)?;
        Ok(Self { source, fixed: Some((classes, welded)) })
    }
}

impl FrameSource for Welded {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let frame = self.source.frame(index)?;
        let own;
        let (classes, welded) = match &self.fixed {
            Some((classes, welded)) => (classes, welded.with_positions(classes.positions(&frame))),
            None => {
                own = Classes::of(&frame);
                (&own, own.weld(&frame))
            }
        };
        welded.map_err(FrameError::new)?.carrying(&frame, &classes.first_members)
    }
}
