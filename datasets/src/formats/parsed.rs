//! What a parser found in one mesh file.

use meshbench_mesh::{Mesh, Point, Triangle};

use super::materials::RawAppearance;
use super::polygons::Faces;
use crate::error::{Fault, refuse};

/// What a file holds beside positions and faces.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Attributes {
    pub texture: bool,
    pub normals: bool,
    pub colours: bool,
}

impl Attributes {
    pub fn names(self) -> Vec<&'static str> {
        let all = [
            (self.texture, "texture coordinates"),
            (self.normals, "normals"),
            (self.colours, "colours"),
        ];
        all.into_iter().filter(|(is_there, _)| *is_there).map(|(_, name)| name).collect()
    }
}

#[derive(Default)]
pub(crate) struct Parsed {
    pub positions: Vec<Point>,
    pub faces: Faces,
    pub attributes: Attributes,
    /// Empty unless it was asked for.
    pub appearance: RawAppearance,
    /// What was passed over and might have been geometry.
    pub remarks: Vec<&'static str>,
    /// The first warning of a scene's reader.
    pub note: Option<String>,
}

pub(super) const TRAILING_DATA: &str =
    "more data follows than the header declares, and is left out";

/// The warning for so many faces of under three corners, with its kind.
pub(super) fn short_faces(count: usize) -> Option<(&'static str, String)> {
    match count {
        0 => None,
        1 => Some(("short", "1 face of under three corners is left out".into())),
        _ => Some(("short", format!("{count} faces of under three corners are left out"))),
    }
}

impl Parsed {
    pub fn of(positions: Vec<Point>, triangles: Vec<Triangle>) -> Self {
        Self { positions, faces: Faces::of(triangles), ..Self::default() }
    }

    pub fn remark(&mut self, remark: &'static str) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// Each with its kind, by which a sequence says it only once.
    pub fn warnings(&self) -> Vec<(&'static str, String)> {
        let mut warnings: Vec<_> =
            self.remarks.iter().map(|&remark| (remark, remark.into())).collect();
        warnings.extend(self.note.clone().map(|note| ("scene", note)));
        warnings.extend(short_faces(self.faces.short));
        if self.positions.is_empty() {
            warnings.push(("empty", "the frame is empty".into()));
        }
        warnings
    }

    /// Its geometry, which may be empty, but not a point cloud.
    pub fn into_mesh(self) -> Result<Mesh, Fault> {
        Ok(self.into_parts(None)?.0)
    }

    /// Also gives each triangle's indices of texture coordinates. Polygons are split as they would be in `pose`.
    pub fn into_parts(
        self,
        pose: Option<&[Point]>,
    ) -> Result<(Mesh, Vec<Triangle>, RawAppearance), Fault> {
        let count = self.positions.len();
        if count > 0 && self.faces.triangles.is_empty() {
            refuse!("this is a point cloud ({count} vertices, no faces), but a surface is needed");
        }
        let Faces { triangles, mut coordinates, .. } =
            self.faces.split(pose.unwrap_or(&self.positions));
        if self.appearance.is_by_vertex {
            coordinates.clone_from(&triangles);
        }
        Ok((Mesh::new(self.positions, triangles)?, coordinates, self.appearance))
    }
}
