//! Telling which array holds the positions and which the faces: by the user's pick, by name, or by shape.

use super::array::{Header, Kind};
use super::bundle::{Bundle, Member, listed};
use crate::error::{Fault, refuse};

const POSITION_NAMES: [&str; 3] = ["vertices", "verts", "v"];
pub(super) const FACE_NAMES: [&str; 3] = ["faces", "triangles", "f"];

/// The counts of frames and vertices, for the shapes F×V×3, F×3V and V×3.
pub(super) fn as_positions(header: &Header) -> Option<[u64; 2]> {
    let counts = match *header.sizes() {
        [frames, vertices, 3] => [frames, vertices],
        [vertices, 3] => [1, vertices],
        [frames, numbers] if numbers % 3 == 0 => [frames, numbers / 3],
        _ => return None,
    };
    (header.is_numeric() && !counts.contains(&0)).then_some(counts)
}

/// The count of corners a face, for the shapes T×3, T×4 and 3T.
pub(super) fn as_faces(header: &Header) -> Option<usize> {
    let corners = match *header.sizes() {
        [_, corners @ (3 | 4)] => corners as usize,
        [indices] if indices % 3 == 0 => 3,
        _ => return None,
    };
    (header.is_numeric() && header.count() > 0).then_some(corners)
}

impl Member {
    pub fn is_among(&self, names: &[impl AsRef<str>]) -> bool {
        names.iter().any(|name| name.as_ref().trim_matches('/').eq_ignore_ascii_case(&self.name))
    }

    fn looks_like_faces(&self) -> bool {
        self.header.kind != Kind::Real
            && self.header.sizes().len() == 2
            && as_faces(&self.header).is_some()
    }

    pub fn looks_like_positions(&self) -> bool {
        self.header.kind == Kind::Real
            && as_positions(&self.header).is_some()
            && !self.is_among(&FACE_NAMES)
    }
}

impl Bundle {
    fn all(&self, test: impl Fn(&Member) -> bool) -> Vec<&Member> {
        self.members.iter().filter(|member| test(member)).collect()
    }

    /// `None` if they have to come from a file beside this one.
    pub fn faces(&self, picks: &[String]) -> Result<Option<&Member>, Fault> {
        let steps = [
            self.all(|member| member.is_among(picks) && member.looks_like_faces()),
            self.all(|member| member.is_among(&FACE_NAMES)),
            self.all(|member| member.looks_like_faces() && !member.is_among(&POSITION_NAMES)),
        ];
        let Some(found) = steps.into_iter().find(|found| self.is_archive && !found.is_empty())
        else {
            return Ok(None);
        };
        let only = sole(&found, "triangles")?;
        if as_faces(&only.header).is_none() {
            refuse!("{} is {}, where triangles need the shape T×3", only.name, only.header);
        }
        Ok(Some(only))
    }

    /// An array that goes by its shape alone must have `least` vertices or more, which tells it from joints or poses.
    pub fn positions(&self, picks: &[String], least: u64) -> Result<&Member, Fault> {
        let fits = |member: &Member| {
            as_positions(&member.header).is_some_and(|[_, vertices]| vertices >= least)
        };
        let steps = [
            self.all(|member| {
                !self.is_archive || member.is_among(picks) && !member.looks_like_faces()
            }),
            self.all(|member| member.is_among(&POSITION_NAMES)),
            self.all(|member| member.looks_like_positions() && fits(member)),
        ];
        let Some(found) = steps.into_iter().find(|found| !found.is_empty()) else {
            let vertices = if least > 0 { format!(" for {least} vertices") } else { String::new() };
            refuse!(
                "no array holds positions{vertices}, as F×V×3 or F×3V; the arrays are {}",
                listed(&self.members)
            );
        };
        let only = sole(&found, "positions")?;
        if as_positions(&only.header).is_none() {
            refuse!(
                "{} is {}, where positions need the shape F×V×3 or F×3V",
                only.name,
                only.header
            );
        }
        Ok(only)
    }
}

fn sole<'a>(found: &[&'a Member], what: &str) -> Result<&'a Member, Fault> {
    match found {
        [only] => Ok(only),
        _ => refuse!(
            "several arrays could hold the {what}: {}; --object NAME picks one",
            listed(found.iter().copied())
        ),
    }
}
