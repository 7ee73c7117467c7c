//! Stanford PLY: text or binary in either byte order, with any other elements and properties.

mod header;
mod write;

pub(crate) use write::write;
pub use write::write_coloured_ply;

use meshbench_mesh::{Mesh, Point, Triangle};

use super::push_fan;
use super::words::Words;
use crate::error::{Fault, refuse};
use crate::text::to_utf8;
use header::{Element, Encoding, Property, Scalar};

pub(super) fn parse(bytes: &[u8]) -> Result<Mesh, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(&text);
    let (encoding, elements) = header::parse(&mut words)?;
    let mut body = Body { words, encoding };
    body.check_room_for(&elements)?;
    let mut vertex_elements = elements.iter().filter(|element| element.name == "vertex");
    let (Some(vertices), None) = (vertex_elements.next(), vertex_elements.next()) else {
        refuse!("the header must declare exactly one `vertex` element");
    };

    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for element in elements.iter().filter(|element| element.count > 0) {
        match element.name.as_str() {
            "vertex" => positions = body.vertices(element)?,
            "face" => body.faces(element, vertices.count, &mut triangles)?,
            "tristrips" => refuse!("triangle strips are not read; save the mesh with faces"),
            _ if element.properties.is_empty() => {}
            _ => (0..element.count)
                .try_for_each(|_| body.row(element, |body, _, other| body.skip(other)))?,
        }
    }
    body.check_end()?;
    Ok(Mesh::new(positions, triangles)?)
}

struct Body<'a> {
    words: Words<'a>,
    encoding: Encoding,
}

impl Body<'_> {
    fn check_room_for(&self, elements: &[Element]) -> Result<(), Fault> {
        let least_bytes = |property: &Property| match self.encoding {
            Encoding::Text => 2,
            _ => property.length.unwrap_or(property.value).bytes() as u128,
        };
        let (mut needed, available) = (0, self.words.rest().len());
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

    fn check_end(&mut self) -> Result<(), Fault> {
        let has_more = match self.encoding {
            Encoding::Text => self.words.text_has_more(),
            _ => self.words.rest().iter().any(|byte| !b"\r\n \0".contains(byte)),
        };
        if has_more {
            Err(self.fault("more data follows than the header declares"))
        } else {
            Ok(())
        }
    }

    fn vertices(&mut self, element: &Element) -> Result<Vec<Point>, Fault> {
        let column = |name: &str| {
            element.properties.iter().position(|p| p.name == name && p.length.is_none())
        };
        let (Some(x), Some(y), Some(z)) = (column("x"), column("y"), column("z")) else {
            refuse!("the `vertex` element lacks one of the properties x, y and z");
        };
        let mut positions = vec![[0.0; 3]; element.count];
        for point in &mut positions {
            self.row(element, |body, column, property| {
                match [x, y, z].iter().position(|&wanted| wanted == column) {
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
        triangles: &mut Vec<Triangle>,
    ) -> Result<(), Fault> {
        let is_corners = |p: &Property| {
            p.length.is_some() && ["vertex_indices", "vertex_index"].contains(&p.name.as_str())
        };
        let Some(wanted) = element.properties.iter().position(is_corners) else {
            refuse!("the `face` element has no list named vertex_indices or vertex_index");
        };
        let mut corners = Vec::new();
        (0..element.count).try_for_each(|_| {
            self.row(element, |body, column, property| {
                if column != wanted {
                    return body.skip(property);
                }
                corners.clear();
                for _ in 0..body.length(property)? {
                    let index = body.value(property.value)?;
                    if f64::from(index as u32) != index || index as usize >= vertices {
                        return Err(body.fault(format!(
                            "index {index} is out of range: the file has {vertices} vertices"
                        )));
                    }
                    corners.push(index as u32);
                }
                push_fan(&corners, triangles).map_err(|cause| body.fault(cause))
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
            return Err(self.fault("the line has more values than the header declares"));
        }
        Ok(())
    }

    fn skip(&mut self, property: &Property) -> Result<(), Fault> {
        (0..self.length(property)?).try_for_each(|_| self.value(property.value).map(drop))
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
        let shift_in = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match self.encoding {
            Encoding::BigEndian => bytes.iter().fold(0, shift_in),
            _ => bytes.iter().rev().fold(0, shift_in),
        };
        Ok(match scalar {
            Scalar::Unsigned(_) => bits as f64,
            Scalar::Signed(bytes) => ((bits << (64 - 8 * bytes)) as i64 >> (64 - 8 * bytes)) as f64,
            Scalar::Single => f64::from(f32::from_bits(bits as u32)),
            Scalar::Double => f64::from_bits(bits),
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
