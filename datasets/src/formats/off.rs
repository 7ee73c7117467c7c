//! Geomview's OFF, as text.

use meshbench_mesh::Mesh;

use super::push_fan;
use super::words::Words;
use crate::error::Fault;
use crate::text::to_utf8;

pub(super) fn parse(bytes: &[u8]) -> Result<Mesh, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(&text);
    skip_keyword(&mut words)?;
    let mut next_count = || {
        words.text_has_more();
        words.count()
    };
    let (vertex_count, face_count) = (next_count()?, next_count()?);
    words.skip_line();
    if vertex_count.saturating_add(face_count) > words.rest().len() / 6 {
        let cause = format!(
            "{vertex_count} vertices and {face_count} faces cannot fit in the file; it may be truncated"
        );
        return Err(words.fault(cause));
    }

    let mut positions = Vec::with_capacity(vertex_count);
    for _ in 0..vertex_count {
        words.text_has_more();
        positions.push(words.point()?);
        words.skip_line();
    }
    let (mut triangles, mut corners) = (Vec::with_capacity(face_count), Vec::new());
    for _ in 0..face_count {
        words.text_has_more();
        corners.clear();
        for _ in 0..words.count()? {
            let index = words.count()?;
            if index >= vertex_count {
                return Err(words.fault(format!(
                    "index {index} is out of range: the file has {vertex_count} vertices"
                )));
            }
            corners.push(index as u32);
        }
        push_fan(&corners, &mut triangles).map_err(|cause| words.fault(cause))?;
        words.skip_line();
    }
    if words.text_has_more() {
        return Err(words
            .fault(format!("more data follows the {face_count} faces that the header declares")));
    }
    Ok(Mesh::new(positions, triangles)?)
}

/// The keyword is optional, may announce colours, normals or texture, and may touch the first count.
fn skip_keyword(words: &mut Words) -> Result<(), Fault> {
    words.text_has_more();
    let letters = words.rest().iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let keyword = &words.rest()[..letters];
    let prefix =
        keyword.len().checked_sub(3).filter(|&at| keyword[at..].eq_ignore_ascii_case(b"OFF"));
    if letters > 0
        && !prefix.is_some_and(|at| keyword[..at].iter().all(|letter| b"STCN".contains(letter)))
    {
        return Err(words.expected("the keyword OFF"));
    }
    words.offset += letters;
    if words.line_has_more() && words.rest().starts_with(b"BINARY") {
        return Err(words.fault("binary OFF is not read; save it as text"));
    }
    Ok(())
}
