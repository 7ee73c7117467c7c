//! Wavefront OBJ: `v` and `f` statements in file order, and on request `vt` and the materials.

mod marks;
pub(crate) mod mtl;
pub(crate) mod write;

use meshbench_mesh::Triangle;

use super::Parsed;
use super::words::Words;
use crate::error::Fault;
use crate::system::text::{to_utf8, without_padding};
use marks::Marks;

const FREE_FORM: &str = "free-form surfaces are not read; export polygons";

pub(super) fn parse(bytes: &[u8], with_appearance: bool) -> Result<Parsed, Fault> {
    let whole = to_utf8(bytes);
    let text = without_padding(&whole);
    let mut words = Words::new(text);
    let mut parsed = Parsed::default();
    let mut corners = Vec::new();
    let mut marks = with_appearance.then(Marks::default);
    if text.len() < whole.len() {
        parsed.remark("the file ends in zero bytes, as it would if it was not written to its end");
    }
    // A face may name a vertex that comes later, so the highest index is checked at the end.
    let mut highest = (0, 0);
    while words.text_has_more() {
        let start = words.offset;
        if marks.is_none()
            && let Some(triangle) = plain_triangle(&mut words, parsed.positions.len())
        {
            parsed.faces.triangles.push(triangle);
            continue;
        }
        words.offset = start;
        match words.word() {
            b"v" | b"V" => {
                parsed.positions.push(words.point()?);
                let after_position = words.offset;
                let has_colour = skip_weight_or_colour(&mut words)? >= 3;
                parsed.attributes.colours |= has_colour;
                if let Some(marks) = marks.as_mut().filter(|_| has_colour) {
                    words.offset = after_position;
                    marks.read_colour(&mut words, parsed.positions.len() - 1)?;
                }
            }
            b"f" | b"F" | b"fo" => {
                corners.clear();
                while words.line_has_more() {
                    let corner_start = words.offset;
                    let index = corner(&mut words, parsed.positions.len())?;
                    if let Some(marks) = &mut marks {
                        marks.read_corner(&mut words, corner_start)?;
                    }
                    if index >= highest.0 {
                        highest = (index + 1, start);
                    }
                    corners.push(index as u32);
                }
                parsed.faces.push(&corners);
                if let Some(marks) = &mut marks {
                    marks.end_face(&mut parsed.faces);
                }
            }
            keyword if is_damage(keyword) => {
                words.offset = start;
                return Err(words.expected("an OBJ statement"));
            }
            keyword => {
                match keyword {
                    b"vt" => parsed.attributes.texture = true,
                    b"vn" => parsed.attributes.normals = true,
                    b"surf" => parsed.remark(FREE_FORM),
                    _ => {}
                }
                if let Some(marks) = &mut marks {
                    marks.read_statement(keyword, &mut words, parsed.faces.triangles.len())?;
                }
                skip_statement(&mut words);
            }
        }
    }
    if parsed.faces.triangles.is_empty() && parsed.remarks.contains(&FREE_FORM) {
        return Err(Fault(FREE_FORM.into()));
    }
    if highest.0 > parsed.positions.len() {
        words.offset = highest.1;
        let cause = format!(
            "index {} is out of range: the file has {} vertices",
            highest.0,
            parsed.positions.len()
        );
        return Err(words.fault(cause));
    }
    if let Some(marks) = marks {
        marks.finish(&mut words, &mut parsed)?;
    }
    Ok(parsed)
}

/// Gives the count of values after a position. They may be anything but another statement.
#[inline]
fn skip_weight_or_colour(words: &mut Words) -> Result<usize, Fault> {
    let mut count = 0;
    while words.line_has_more() {
        if let [b'v' | b'f'] | [.., b'0'..=b'9', b'v' | b'f'] = words.rest_of_token() {
            return Err(words.fault("two statements have run together on one line"));
        }
        count += 1;
    }
    Ok(count)
}

/// Most lines of most files are `f 1 2 3` with vertices that are already known.
#[inline]
fn plain_triangle(words: &mut Words, vertices_so_far: usize) -> Option<Triangle> {
    words.peek().filter(|&letter| letter == b'f')?;
    words.offset += 1;
    let mut index = || {
        Some(words.space_and_digits()?.wrapping_sub(1))
            .filter(|&index| (index as usize) < vertices_so_far)
    };
    let triangle = [index()?, index()?, index()?];
    matches!(words.peek(), Some(b'\n' | b'\r')).then_some(triangle)
}

/// The zero-based vertex of `v`, `v/vt`, `v//vn` or `v/vt/vn`.
#[inline]
fn corner(words: &mut Words, vertices_so_far: usize) -> Result<usize, Fault> {
    let start = words.offset;
    let index = words.leading_integer();
    if words.peek() == Some(b'/') {
        let length = words.rest().iter().take_while(|&&byte| byte > b' ' && byte != b'\\').count();
        words.offset += length;
    }
    match index.filter(|_| words.is_at_word_end()) {
        Some(index @ 1..) => Ok(index as usize - 1),
        Some(0) => Err(words.fault("index 0 is out of range: OBJ counts from 1")),
        Some(back) => vertices_so_far.checked_sub(back.unsigned_abs() as usize).ok_or_else(|| {
            words.fault(format!(
                "index {back} is out of range: only {vertices_so_far} vertices come before it"
            ))
        }),
        None => {
            words.offset = start;
            Err(words.expected("a vertex index"))
        }
    }
}

/// A `\` continues the statement, unless it only ends a path and a vertex or a face follows.
fn skip_statement(words: &mut Words) {
    loop {
        let (start, rest) = (words.offset, words.rest());
        words.skip_line();
        let line = &rest[..words.offset - start];
        if !line.trim_ascii_end().ends_with(b"\\") || line.contains(&b'#') {
            return;
        }
        words.offset +=
            if words.rest().starts_with(b"\r\n") { 2 } else { words.rest().len().min(1) };
        if let [b'v' | b'f', b' ' | b'\t', ..] = words.rest() {
            return;
        }
    }
}

/// Exporters invent statements freely. But `v1.5`, a bare number or binary data stand where a vertex
/// or a face was lost, and so does a `v` behind a stray mark.
fn is_damage(keyword: &[u8]) -> bool {
    let marks = keyword.iter().take_while(|byte| !byte.is_ascii_graphic()).count();
    keyword.contains(&0)
        || matches!(
            keyword[marks..],
            [b'v' | b'f']
                | [b'v' | b'f', b'0'..=b'9' | b'-' | b'.' | b',' | b';', ..]
                | [b'0'..=b'9', ..]
                | [b'-' | b'+' | b'.', b'0'..=b'9' | b'.', ..]
        )
}
