//! Reading `NAME` and `NAME=LABEL`.

use anyhow::{Result, bail, ensure};

use crate::standings::curves::IMPROVED_MARK;
use crate::standings::published::{MARK, MEASURED_MARK};

/// What a report adds to a curve's name, and a user may therefore copy with it. Released reports had the last.
const MARKS: [&str; 4] = [MARK, MEASURED_MARK, IMPROVED_MARK, " (ours)"];

/// A sequence or a curve that was chosen.
#[derive(Clone, Copy)]
pub(super) struct Pick<'a> {
    pub name: &'a str,
    pub label: Option<&'a str>,
}

/// Names may hold `=` too, so the longest that fits is meant.
pub(super) fn pick<'a>(text: &'a str, known: &[&'a str], kind: &str) -> Result<Pick<'a>> {
    let reading = |&name: &&'a str| {
        let rest = text.strip_prefix(name)?;
        let rest = MARKS.iter().find_map(|mark| rest.strip_prefix(mark)).unwrap_or(rest);
        let label = rest.strip_prefix('=');
        (rest.is_empty() || label.is_some()).then_some(Pick { name, label })
    };
    match known.iter().filter_map(reading).max_by_key(|pick| pick.name.len()) {
        Some(pick) => Ok(pick),
        None => bail!("`{text}` is not among the {kind}s, which are {}", known.join("; ")),
    }
}

pub(super) fn picks<'a>(
    texts: &'a [String],
    known: &[&'a str],
    kind: &str,
) -> Result<Vec<Pick<'a>>> {
    let mut picks: Vec<Pick> = Vec::new();
    for text in texts {
        let pick = pick(text, known, kind)?;
        let is_new = picks.iter().all(|other| other.name != pick.name);
        ensure!(is_new, "the {kind} `{}` is named twice", pick.name);
        picks.push(pick);
    }
    Ok(picks)
}
