//! Geomview's OFF, as text.

use super::parsed::{Attributes, Parsed, TRAILING_DATA};
use super::words::Words;
use crate::error::Fault;
use crate::system::text::{to_utf8, without_padding};

pub(super) fn parse(bytes: &[u8]) -> Result<Parsed, Fault> {
    let text = to_utf8(bytes);
    let mut words = Words::new(without_padding(&text));
    let mut parsed = Parsed { attributes: keyword(&mut words)?, ..Parsed::default() };
    let mut next_count = || {
        words.text_has_more();
        words.count()
    };
    let (vertex_count, face_count) = (next_count()?, next_count()?);
    words.skip_line();
    if vertex_count.saturating_mul(3).saturating_add(face_count) > words.rest().len() / 2 {
        let cause = format!(
            "{vertex_count} vertices and {face_count} faces cannot fit in the file; it may be truncated"
        );
        return Err(words.fault(cause));
    }

    for _ in 0..vertex_count {
        words.text_has_more();
        parsed.positions.push(words.point()?);
        words.skip_line();
    }
    let mut corners = Vec::new();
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
        parsed.faces.push(&corners);
        words.skip_line();
    }
    if words.text_has_more() {
        parsed.remark(TRAILING_DATA);
    }
    Ok(parsed)
}

/// The keyword is optional, may announce colours, normals or texture, and may touch the first count.
fn keyword(words: &mut Words) -> Result<Attributes, Fault> {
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
    let has = |letter: u8| keyword.contains(&letter);
    Ok(Attributes { texture: has(b'T'), normals: has(b'N'), colours: has(b'C') })
}
