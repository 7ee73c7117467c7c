//! STL, binary or text. It has no indices, so equal corners become one vertex.

use meshbench_mesh::{Mesh, Point};

use super::parsed::{Parsed, TRAILING_DATA};
use super::words::Words;
use crate::error::{Fault, refuse};
use crate::system::text::{to_utf8, without_padding};
use crate::weld::weld_frame;

const HEADER: usize = 84;
const FACET: usize = 50;

/// A binary facet's corners, which lie between its normal and its attributes.
const CORNERS: std::ops::Range<usize> = 12..48;

pub(super) fn parse(bytes: &[u8]) -> Result<Parsed, Fault> {
    let declared = bytes
        .get(HEADER - 4..)
        .and_then(<[u8]>::first_chunk)
        .map(|&count| u32::from_le_bytes(count));
    let needed = declared.map(|count| HEADER as u64 + u64::from(count) * FACET as u64);
    let text = to_utf8(bytes);
    let text = without_padding(&text);
    let is_solid = text
        .trim_ascii_start()
        .first_chunk::<5>()
        .is_some_and(|s| s.eq_ignore_ascii_case(b"solid"));
    // Binary files may start with "solid" too, but their count holds a zero byte.
    let is_text = is_solid && !text[..text.len().min(HEADER + FACET)].contains(&0);
    let (corners, rest) = match needed.and_then(|needed| bytes.split_at_checked(needed as usize)) {
        Some((binary, rest)) if rest.is_empty() || !is_text => {
            (binary_corners(&binary[HEADER..])?, rest)
        }
        _ if is_text => (text_corners(text)?, &[][..]),
        _ => refuse!(
            "the header declares {} facets, which take {} bytes, but the file has {}; it may be truncated",
            declared.unwrap_or(0),
            needed.unwrap_or(HEADER as u64),
            bytes.len()
        ),
    };
    let triangles = (0..corners.len() as u32 / 3).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
    let mesh = weld_frame(&Mesh::new(corners, triangles)?)?;
    let mut parsed = Parsed::of(mesh.positions().to_vec(), mesh.triangles().to_vec());
    if without_padding(rest).len() >= FACET {
        parsed.remark(TRAILING_DATA);
    }
    Ok(parsed)
}

fn binary_corners(body: &[u8]) -> Result<Vec<Point>, Fault> {
    let mut corners = Vec::with_capacity(body.len() / FACET * 3);
    for (index, facet) in body.chunks_exact(FACET).enumerate() {
        for corner in facet[CORNERS].as_chunks::<4>().0.as_chunks::<3>().0 {
            let point = corner.map(f32::from_le_bytes);
            if !point.iter().all(|value| value.is_finite()) {
                refuse!("offset {}: a coordinate is NaN or infinite", HEADER + index * FACET);
            }
            corners.push(point);
        }
    }
    Ok(corners)
}

fn text_corners(text: &[u8]) -> Result<Vec<Point>, Fault> {
    let mut words = Words::new(text);
    let mut corners = Vec::new();
    let mut closed_corners = 0;
    let mut is_open = false;
    while words.text_has_more() {
        let keyword = words.word();
        let is = |name: &[u8]| keyword.eq_ignore_ascii_case(name);
        if is(b"vertex") {
            corners.push(words.point()?);
        } else if is(b"endloop") {
            if corners.len() != closed_corners + 3 {
                return Err(words.fault(format!(
                    "a facet has {} corners, not three",
                    corners.len() - closed_corners
                )));
            }
            closed_corners = corners.len();
        } else if is(b"solid") || is(b"endsolid") {
            is_open = is(b"solid");
            words.skip_line();
        }
    }
    if is_open || corners.len() != closed_corners {
        return Err(words.fault("the file ends inside a solid; it may be truncated"));
    }
    Ok(corners)
}
