//! Wavefront OBJ: `v` and `f` statements, in file order.

use std::io::{self, Write};

use meshbench_mesh::{Mesh, Triangle};

use super::push_fan;
use super::words::Words;
use crate::error::Fault;
use crate::text::to_utf8;

pub(super) fn parse(bytes: &[u8]) -> Result<Mesh, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(&text);
    let (mut positions, mut triangles, mut corners) = (Vec::new(), Vec::new(), Vec::new());
    // A face may name a vertex that comes later, so the highest index is checked at the end.
    let mut highest = (0, 0);
    while words.text_has_more() {
        let start = words.offset;
        if let Some(triangle) = plain_triangle(&mut words, positions.len()) {
            triangles.push(triangle);
            continue;
        }
        words.offset = start;
        match words.word() {
            b"v" | b"V" => {
                positions.push(words.point()?);
                // A weight or a colour. Parsing them shows up lines that have run together.
                while words.line_has_more() {
                    words.number::<f32>()?;
                }
            }
            b"f" | b"F" | b"fo" => {
                corners.clear();
                while words.line_has_more() {
                    let index = corner(&mut words, positions.len())?;
                    if index >= highest.0 {
                        highest = (index + 1, start);
                    }
                    corners.push(index as u32);
                }
                push_fan(&corners, &mut triangles).map_err(|cause| words.fault(cause))?;
            }
            b"vt" | b"vn" | b"vp" | b"l" | b"p" => skip_continued_line(&mut words),
            b"surf" => return Err(words.fault("free-form surfaces are not read; export polygons")),
            keyword if is_other_statement(keyword) => words.skip_line(),
            _ => {
                words.offset = start;
                return Err(words.expected("an OBJ statement"));
            }
        }
    }
    if highest.0 > positions.len() {
        words.offset = highest.1;
        let cause = format!(
            "index {} is out of range: the file has {} vertices",
            highest.0,
            positions.len()
        );
        return Err(words.fault(cause));
    }
    Ok(Mesh::new(positions, triangles)?)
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
        words.offset += words
            .rest()
            .iter()
            .take_while(|byte| matches!(byte, b'/' | b'-' | b'0'..=b'9'))
            .count();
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

fn skip_continued_line(words: &mut Words) {
    loop {
        let (start, rest) = (words.offset, words.rest());
        words.skip_line();
        let line = &rest[..words.offset - start];
        if !line.trim_ascii_end().ends_with(b"\\") || line.contains(&b'#') {
            return;
        }
        words.offset +=
            if words.rest().starts_with(b"\r\n") { 2 } else { words.rest().len().min(1) };
    }
}

/// Exporters invent statements freely, but `v1.5` or a bare number is a damaged one of ours.
fn is_other_statement(keyword: &[u8]) -> bool {
    keyword[0].is_ascii_alphabetic()
        && keyword.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !matches!(keyword, [b'v' | b'f', b'0'..=b'9', ..])
}

/// Writes the shortest decimals that read back as the same bits.
pub(crate) fn write(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    for [x, y, z] in mesh.positions() {
        writeln!(out, "v {x:?} {y:?} {z:?}")?;
    }
    mesh.triangles()
        .iter()
        .try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1))
}
