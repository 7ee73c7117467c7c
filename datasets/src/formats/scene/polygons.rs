//! A mesh's faces as Alembic and USD store them.

use meshbench_mesh::{Point, Triangle};

use crate::error::{Fault, refuse};
use crate::formats::polygons::Faces;

#[derive(Default, PartialEq)]
pub(crate) struct Polygons {
    pub counts: Vec<i32>,
    pub indices: Vec<i32>,
    /// Faces that are left out.
    pub holes: Vec<i32>,
    pub is_clockwise: bool,
}

impl Polygons {
    /// Gives the corners of each face, anticlockwise, once they are known to be among so many points.
    pub(super) fn each_face(
        &self,
        points: usize,
        mut take: impl FnMut(&mut [u32]),
    ) -> Result<(), Fault> {
        if let Some(index) = self.indices.iter().find(|&&index| index as u32 as usize >= points) {
            refuse!("a face names vertex {index}, but there are {points}");
        }
        let mut holes = self.holes.clone();
        holes.sort_unstable();
        let mut rest = &self.indices[..];
        let mut corners = Vec::new();
        for (face, &count) in (0..).zip(&self.counts) {
            let Some(indices) =
                usize::try_from(count).ok().and_then(|count| rest.split_off(..count))
            else {
                refuse!("its faces have more corners than its {} indices", self.indices.len());
            };
            corners.clear();
            corners.extend(indices.iter().map(|&index| index as u32));
            if self.is_clockwise {
                corners.reverse();
            }
            if holes.binary_search(&face).is_err() {
                take(&mut corners);
            }
        }
        if !rest.is_empty() {
            refuse!("{} of its indices belong to no face", rest.len());
        }
        Ok(())
    }

    /// How many faces have under three corners.
    pub(super) fn short(&self) -> usize {
        self.counts.iter().filter(|&&count| count < 3).count()
    }

    pub(super) fn triangles(&self, points: &[Point]) -> Result<Vec<Triangle>, Fault> {
        let mut faces = Faces::default();
        faces.triangles.reserve(self.indices.len().saturating_sub(2 * self.counts.len()));
        self.each_face(points.len(), |corners| faces.push(corners))?;
        Ok(faces.into_triangles(points))
    }
}
