//! What an OBJ file says of its appearance: texture coordinates, vertex colours and the names of materials.

use std::collections::HashMap;

use crate::error::Fault;
use crate::formats::materials::{Materials, NO_COORDINATE, RawAppearance};
use crate::formats::parsed::Parsed;
use crate::formats::polygons::Faces;
use crate::formats::words::Words;

#[derive(Default)]
pub(super) struct Marks {
    found: RawAppearance,
    libraries: Vec<String>,
    /// Each name that `usemtl` has given, with its index. The index 0 is for the faces before any.
    materials: HashMap<String, usize>,
    /// Of the face that is being read.
    corners: Vec<u32>,
    /// One more than the highest index of a coordinate, which may come later in the file, and where that stands.
    highest: (usize, usize),
    coloured_vertices: usize,
}

impl Marks {
    /// Reads a statement if it is one of appearance. So many triangles have come before it.
    pub fn read_statement(
        &mut self,
        keyword: &[u8],
        words: &mut Words,
        triangles: usize,
    ) -> Result<(), Fault> {
        match keyword {
            b"vt" => {
                let u = words.coordinate()?;
                let v = if words.line_has_more() { words.coordinate()? } else { 0.0 };
                self.found.coordinates.push([u, v]);
            }
            b"mtllib" => self.libraries.push(words.rest_of_line()),
            b"usemtl" => {
                let next = self.materials.len() + 1;
                let material = *self.materials.entry(words.rest_of_line()).or_insert(next);
                self.found.switch_to(material, triangles);
            }
            _ => {}
        }
        Ok(())
    }

    /// A vertex without a colour is black.
    pub fn read_colour(&mut self, words: &mut Words, vertex: usize) -> Result<(), Fault> {
        self.found.colours.resize(vertex, [0.0; 3]);
        self.found.colours.push(words.point()?);
        self.coloured_vertices += 1;
        words.skip_line();
        Ok(())
    }

    /// Reads the `vt` of the corner that runs from `start` to the cursor, and leaves the cursor there.
    pub fn read_corner(&mut self, words: &mut Words, start: usize) -> Result<(), Fault> {
        let end = std::mem::replace(&mut words.offset, start);
        words.leading_integer();
        words.offset += usize::from(words.peek() == Some(b'/'));
        let is_absent = words.offset >= end || words.peek() == Some(b'/');
        let index = if is_absent { Some(0) } else { words.leading_integer() };
        let count = self.found.coordinates.len();
        let index = match index.filter(|_| words.offset >= end || words.peek() == Some(b'/')) {
            // Some exporters write 0 for a corner that has none.
            Some(0) => NO_COORDINATE,
            Some(index @ 1..) => {
                self.highest = self.highest.max((index as usize, start));
                (index - 1) as u32
            }
            Some(back) if back.unsigned_abs() as usize <= count => (count as i64 + back) as u32,
            _ => {
                words.offset = start;
                return Err(words.expected("a corner with the index of a texture coordinate"));
            }
        };
        self.corners.push(index);
        words.offset = end;
        Ok(())
    }

    pub fn end_face(&mut self, faces: &mut Faces) {
        faces.push_coordinates(&self.corners);
        self.corners.clear();
    }

    pub fn finish(mut self, words: &mut Words, parsed: &mut Parsed) -> Result<(), Fault> {
        let (count, (needed, offset)) = (self.found.coordinates.len(), self.highest);
        if needed > count {
            words.offset = offset;
            return Err(words.fault(format!(
                "index {needed} is out of range: the file has {count} texture coordinates"
            )));
        }
        if parsed.faces.coordinates.as_flattened().iter().all(|&index| index == NO_COORDINATE) {
            self.found.coordinates.clear();
        }
        if self.coloured_vertices > 0 {
            self.found.colours.resize(parsed.positions.len(), [0.0; 3]);
            if self.coloured_vertices < parsed.positions.len() {
                parsed.remark("only some vertices have a colour, and the others are black");
            }
        }
        if !self.libraries.is_empty() {
            let mut names = vec![String::new(); self.materials.len() + 1];
            for (name, index) in self.materials {
                names[index] = name;
            }
            self.found.materials = Materials::InLibraries { libraries: self.libraries, names };
        }
        parsed.appearance = self.found;
        Ok(())
    }
}
