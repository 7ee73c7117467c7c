//! Stanford PLY: text or binary in either byte order, with any other elements and properties.

mod header;
mod write;

pub(crate) use write::write;
pub use write::write_coloured_ply;

use meshbench_mesh::Point;

use super::numbers;
use super::parsed::{Attributes, Parsed, TRAILING_DATA};
use super::polygons::Faces;
use super::words::Words;
use crate::error::{Fault, refuse};
use crate::system::text::to_utf8;
use header::{Element, Encoding, Property, Scalar};

const GEOMETRY: [&str; 3] = ["vertex", "face", "tristrips"];

pub(super) fn parse(bytes: &[u8]) -> Result<Parsed, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(&text);
    let (encoding, mut elements) = header::parse(&mut words)?;
    let mut vertex_elements = elements.iter().filter(|element| element.name == "vertex");
    let (Some(&Element { count: vertices, .. }), None) =
        (vertex_elements.next(), vertex_elements.next())
    else {
        refuse!("the header must declare exactly one `vertex` element");
    };
    let mut parsed = Parsed { attributes: attributes(&elements), ..Parsed::default() };
    elements.retain(|element| element.count > 0);
    // What comes after the geometry is never looked at.
    let last = elements.iter().rposition(|element| GEOMETRY.contains(&element.name.as_str()));
    let (needed, unread) = elements.split_at(last.map_or(0, |last| last + 1));

    let mut body = Body { words, encoding, has_long_lines: false };
    body.check_room_for(needed)?;
    for element in needed {
        match element.name.as_str() {
            "vertex" => parsed.positions = body.vertices(element)?,
            "face" | "tristrips" => body.faces(element, vertices, &mut parsed.faces)?,
            _ => body.skip_element(element)?,
        }
    }
    if unread.is_empty() && body.has_more() {
        parsed.remark(TRAILING_DATA);
    }
    if body.has_long_lines {
        parsed.remark("lines have more values than the header declares, and those are left out");
    }
    Ok(parsed)
}

fn attributes(elements: &[Element]) -> Attributes {
    let has = |names: &[&str]| {
        let mut properties = elements.iter().flat_map(|element| &element.properties);
        properties.any(|property| names.contains(&property.name.as_str()))
    };
    Attributes {
        texture: has(&["s", "u", "texture_u", "texture_s", "texcoord"]),
        normals: has(&["nx", "normal_x"]),
        colours: has(&["red", "r", "diffuse_red"]),
    }
}

struct Body<'a> {
    words: Words<'a>,
    encoding: Encoding,
    has_long_lines: bool,
}

impl Body<'_> {
    fn check_room_for(&self, elements: &[Element]) -> Result<(), Fault> {
        let least_bytes = |property: &Property| match self.encoding {
            Encoding::Text => 2,
            _ => property.length.unwrap_or(property.value).bytes() as u128,
        };
        let mut needed = 0;
        let available = self.words.rest().len();
        for element in elements {
            needed +=
                element.count as u128 * element.properties.iter().map(least_bytes).sum::<u128>();
            if needed > available as u128 + 1 {
                let (count, name) = (element.count, element.name.escape_debug());
                refuse!(
                    "the header declares {count} of `{name}`, but only {available} bytes follow it; the file may be truncated"
                );
            }
        }
        Ok(())
    }

    fn has_more(&mut self) -> bool {
        if self.encoding == Encoding::Text {
            self.words.text_has_more();
        }
        self.words.rest().iter().any(|byte| !b"\r\n \0".contains(byte))
    }

    fn skip_element(&mut self, element: &Element) -> Result<(), Fault> {
        for _ in (0..element.count).take_while(|_| !element.properties.is_empty()) {
            if self.encoding == Encoding::Text {
                self.words.text_has_more();
                self.words.skip_line();
            } else {
                self.row(element, |body, _, property| body.skip(property))?;
            }
        }
        Ok(())
    }

    fn vertices(&mut self, element: &Element) -> Result<Vec<Point>, Fault> {
        let column = |name: &str| {
            element.properties.iter().position(|p| p.name == name && p.length.is_none())
        };
        let (Some(x), Some(y), Some(z)) = (column("x"), column("y"), column("z")) else {
            refuse!("the `vertex` element lacks one of the properties x, y and z");
        };
        if [x, y, z].iter().any(|&axis| element.properties[axis].value == Scalar::Unknown) {
            refuse!("one of the properties x, y and z does not have a numeric type");
        }
        let mut positions = vec![[0.0; 3]; element.count];
        for point in &mut positions {
            self.row(element, |body, column, property| {
                match [x, y, z].iter().position(|&axis| axis == column) {
                    Some(axis) => point[axis] = body.coordinate(property.value)?,
                    None => body.skip(property)?,
                }
                Ok(())
            })?;
        }
        Ok(positions)
    }

    fn faces(
        &mut self,
        element: &Element,
        vertices: usize,
        faces: &mut Faces,
    ) -> Result<(), Fault> {
        let is_corners = |p: &Property| {
            p.length.is_some() && ["vertex_indices", "vertex_index"].contains(&p.name.as_str())
        };
        let Some(corners_column) = element.properties.iter().position(is_corners) else {
            refuse!("the `face` element has no list named vertex_indices or vertex_index");
        };
        let is_strip = element.name == "tristrips";
        let mut corners = Vec::new();
        (0..element.count).try_for_each(|_| {
            self.row(element, |body, column, property| {
                if column != corners_column {
                    return body.skip(property);
                }
                corners.clear();
                for _ in 0..body.length(property)? {
                    let index = body.value(property.value)?;
                    if is_strip && index == -1.0 {
                        corners.clear();
                        continue;
                    }
                    if f64::from(index as u32) != index || index as usize >= vertices {
                        return Err(body.fault(format!(
                            "index {index} is out of range: the file has {vertices} vertices"
                        )));
                    }
                    corners.push(index as u32);
                    // Strips turn corners with triangles that have no area.
                    if is_strip
                        && let [.., a, b, c] = corners[..]
                        && a != b
                        && b != c
                        && c != a
                    {
                        faces.push(&if corners.len() % 2 == 1 { [a, b, c] } else { [b, a, c] });
                    }
                }
                if !is_strip {
                    faces.push(&corners);
                }
                Ok(())
            })
        })
    }

    /// In text a row is one line, so a missing or extra value cannot shift the ones after it.
    fn row(
        &mut self,
        element: &Element,
        mut read: impl FnMut(&mut Self, usize, &Property) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let is_text = self.encoding == Encoding::Text;
        if is_text {
            self.words.text_has_more();
        }
        element
            .properties
            .iter()
            .enumerate()
            .try_for_each(|(column, property)| read(self, column, property))?;
        if is_text && self.words.line_has_more() {
            self.has_long_lines = true;
            self.words.skip_line();
        }
        Ok(())
    }

    fn skip(&mut self, property: &Property) -> Result<(), Fault> {
        for _ in 0..self.length(property)? {
            if self.encoding != Encoding::Text {
                self.value(property.value)?;
            } else if self.words.token().is_empty() {
                // Which of the line's values is missing cannot be told.
                return Err(self.words.expected("a number"));
            }
        }
        Ok(())
    }

    fn length(&mut self, property: &Property) -> Result<u32, Fault> {
        let Some(scalar) = property.length else { return Ok(1) };
        match self.value(scalar)? {
            length if f64::from(length as u32) == length => Ok(length as u32),
            length => Err(self.fault(format!("{length} is not the length of a list"))),
        }
    }

    fn coordinate(&mut self, scalar: Scalar) -> Result<f32, Fault> {
        if self.encoding == Encoding::Text {
            return self.words.coordinate();
        }
        let value = self.value(scalar)? as f32;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.fault("a coordinate is NaN or infinite"))
        }
    }

    #[inline]
    fn value(&mut self, scalar: Scalar) -> Result<f64, Fault> {
        if self.encoding == Encoding::Text {
            return self.words.number();
        }
        let Some(bytes) = self.words.rest().get(..scalar.bytes()) else {
            return Err(self.fault("the file ends inside its data; it may be truncated"));
        };
        self.words.offset += bytes.len();
        let is_big_endian = self.encoding == Encoding::BigEndian;
        Ok(match scalar {
            Scalar::Unsigned(_) => numbers::unsigned(bytes, is_big_endian) as f64,
            Scalar::Signed(_) => numbers::signed(bytes, is_big_endian) as f64,
            Scalar::Half | Scalar::Single | Scalar::Double => numbers::real(bytes, is_big_endian),
            Scalar::Unknown => return Err(self.fault("a property has a type of unknown size")),
        })
    }

    #[cold]
    fn fault(&self, cause: impl AsRef<str>) -> Fault {
        match self.encoding {
            Encoding::Text => self.words.fault(cause),
            _ => Fault(format!("offset {}: {}", self.words.offset, cause.as_ref())),
        }
    }
}
