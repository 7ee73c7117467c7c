//! Stanford PLY: text or binary in either byte order, with any other elements and properties.

mod header;
mod write;

pub(crate) use write::write;
pub use write::write_coloured_ply;

use super::materials::{Material, Materials, NO_COORDINATE};
use super::numbers;
use super::parsed::{Attributes, Parsed, TRAILING_DATA};
use super::words::Words;
use crate::error::{Fault, refuse};
use crate::system::text::to_utf8;
use header::{Element, Encoding, Header, Property, Scalar};

const GEOMETRY: [&str; 3] = ["vertex", "face", "tristrips"];

/// The names that exporters give to a vertex's red, green and blue, and to its u and v.
const CHANNELS: [&[&str]; 3] = [
    &["red", "r", "diffuse_red"],
    &["green", "g", "diffuse_green"],
    &["blue", "b", "diffuse_blue"],
];
const COORDINATES: [&[&str]; 2] =
    [&["s", "u", "texture_u", "texture_s"], &["t", "v", "texture_v", "texture_t"]];

pub(super) fn parse(bytes: &[u8], with_appearance: bool) -> Result<Parsed, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(&text);
    let Header { encoding, mut elements, images } = header::parse(&mut words)?;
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

    let mut body = Body { words, encoding, with_appearance, has_long_lines: false };
    body.check_room_for(needed)?;
    for element in needed {
        match element.name.as_str() {
            "vertex" => body.vertices(element, &mut parsed)?,
            "face" | "tristrips" => body.faces(element, vertices, &mut parsed)?,
            _ => body.skip_element(element)?,
        }
    }
    if !parsed.appearance.is_by_vertex && !parsed.appearance.coordinates.is_empty() {
        parsed.faces.coordinates.resize(parsed.faces.triangles.len(), [NO_COORDINATE; 3]);
    }
    if !images.is_empty() {
        let files = images.into_iter().map(Material::File);
        parsed.appearance.materials = Materials::Listed(files.collect());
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
        texture: has(COORDINATES[0]) || has(&["texcoord"]),
        normals: has(&["nx", "normal_x"]),
        colours: has(CHANNELS[0]),
    }
}

struct Body<'a> {
    words: Words<'a>,
    encoding: Encoding,
    with_appearance: bool,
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

    fn vertices(&mut self, element: &Element, parsed: &mut Parsed) -> Result<(), Fault> {
        let column = |name: &str| element.column(&[name], false);
        let (Some(x), Some(y), Some(z)) = (column("x"), column("y"), column("z")) else {
            refuse!("the `vertex` element lacks one of the properties x, y and z");
        };
        if [x, y, z].iter().any(|&axis| element.properties[axis].value == Scalar::Unknown) {
            refuse!("one of the properties x, y and z does not have a numeric type");
        }
        let all_of = |names: &[&[&str]]| -> Option<Vec<usize>> {
            let columns = names.iter().map(|names| element.column(names, false));
            self.with_appearance.then(|| columns.collect())?
        };
        let (channels, coordinates) = (all_of(&CHANNELS), all_of(&COORDINATES));
        let mut is_read = vec![false; element.properties.len()];
        for &column in [x, y, z].iter().chain(channels.iter().chain(&coordinates).flatten()) {
            is_read[column] = true;
        }
        let found = &mut parsed.appearance;
        let mut values = vec![0.0; is_read.len()];
        parsed.positions.reserve_exact(element.count);
        for _ in 0..element.count {
            self.row(element, |body, column, property| {
                match is_read[column] {
                    true => values[column] = body.coordinate(property.value)?,
                    false => body.skip(property)?,
                }
                Ok(())
            })?;
            parsed.positions.push([values[x], values[y], values[z]]);
            if let Some(at) = &channels {
                found.colours.push([values[at[0]], values[at[1]], values[at[2]]]);
            }
            if let Some(at) = &coordinates {
                found.coordinates.push([values[at[0]], values[at[1]]]);
            }
        }
        found.is_by_vertex = coordinates.is_some();
        found.full_scale = match channels.map(|at| element.properties[at[0]].value) {
            Some(Scalar::Unsigned(2)) => Some(u16::MAX.into()),
            Some(Scalar::Unsigned(_) | Scalar::Signed(_)) => Some(u8::MAX.into()),
            _ => None,
        };
        Ok(())
    }

    fn faces(
        &mut self,
        element: &Element,
        vertices: usize,
        parsed: &mut Parsed,
    ) -> Result<(), Fault> {
        let Parsed { faces, appearance, .. } = parsed;
        let Some(corners_column) = element.column(&["vertex_indices", "vertex_index"], true) else {
            refuse!("the `face` element has no list named vertex_indices or vertex_index");
        };
        let is_strip = element.name == "tristrips";
        // As MeshLab writes them: u and v of each corner in turn, and the index of an image.
        let is_wanted = |_: &usize| self.with_appearance && !is_strip;
        let coordinates_column = element.column(&["texcoord"], true).filter(is_wanted);
        let image_column = element.column(&["texnumber"], false).filter(is_wanted);
        if coordinates_column.is_some() && std::mem::take(&mut appearance.is_by_vertex) {
            appearance.coordinates.clear();
        }
        let mut corners = Vec::new();
        let mut coordinates = Vec::new();
        (0..element.count).try_for_each(|_| {
            let first_triangle = faces.triangles.len();
            self.row(element, |body, column, property| {
                if Some(column) == coordinates_column {
                    let values =
                        (0..body.length(property)?).map(|_| body.coordinate(property.value));
                    coordinates = values.collect::<Result<_, _>>()?;
                    return Ok(());
                } else if Some(column) == image_column {
                    appearance.switch_to(body.value(property.value)? as usize, first_triangle);
                    return Ok(());
                } else if column != corners_column {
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
            })?;
            if coordinates_column.is_some() && !coordinates.is_empty() {
                if coordinates.len() != 2 * corners.len() {
                    return Err(self.fault("a face's `texcoord` lacks two numbers for each corner"));
                }
                let first = appearance.coordinates.len() as u32;
                appearance.coordinates.extend(coordinates.as_chunks::<2>().0);
                faces.coordinates.resize(first_triangle, [NO_COORDINATE; 3]);
                faces.push_coordinates(&Vec::from_iter(first..first + corners.len() as u32));
            }
            Ok(())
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
