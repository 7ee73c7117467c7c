//! A suite for some of its codecs, and a baseline renewed for those alone.

use anyhow::{Result, ensure};
use meshbench_codecs::Registry;

use crate::gate::Limits;
use crate::lists::distinct;
use crate::observer::Observer;
use crate::saved::{self, Row, SavedRun};
use crate::suite::{CodecEntry, Coding, Part, Presenting, Suite};

fn codec_of(entry: &CodecEntry) -> &str {
    entry.name.split(':').next().unwrap_or_default().trim()
}

/// Drops the other codecs, and all that may name them. A part that is left with none goes too.
pub(super) fn keep_codecs(suite: &mut Suite, is_kept: impl Fn(&str) -> bool) {
    for Part { coding, .. } in &mut suite.parts {
        coding.codecs.retain(|entry| is_kept(codec_of(entry)));
        coding.external.retain(|entry| is_kept(&entry.name));
        coding.python.retain(|entry| is_kept(&entry.name));
    }
    suite.parts.retain(|part| !part.coding.codecs.is_empty());
    suite.presenting = Presenting { name: suite.presenting.name.take(), ..Presenting::default() };
}

/// A suite that names no codec runs them all.
fn spell_out_codecs(coding: &mut Coding, registry: &Registry) {
    if coding.codecs.is_empty() {
        let built_in = registry.all().iter().map(|codec| codec.declaration());
        let built_in = built_in.map(|codec| CodecEntry {
            only_changing: codec.remeshes,
            ..CodecEntry::of(&codec.name)
        });
        let external = coding.external.iter().map(|entry| CodecEntry::of(&entry.name));
        coding.codecs = built_in.chain(external).collect();
    }
}

/// The suite for the codecs that are judged, and for the time reference. `earlier` tells whose curve that is.
pub(crate) fn narrow(
    mut suite: Suite,
    limits: &Limits,
    earlier: &[Row],
    registry: &Registry,
) -> Result<Suite> {
    if limits.codecs.is_empty() {
        return Ok(suite);
    }
    suite.parts.iter_mut().for_each(|part| spell_out_codecs(&mut part.coding, registry));
    let entries: Vec<&CodecEntry> =
        suite.parts.iter().flat_map(|part| &part.coding.codecs).collect();
    let known = distinct(entries.iter().map(|entry| codec_of(entry)));
    for codec in &limits.codecs {
        ensure!(
            known.contains(&codec.as_str()),
            "`{codec}` is not among the suite's codecs, which are {}",
            known.join(", ")
        );
    }
    let reference = limits.needed_reference().map(|curve| {
        let by_row = earlier.iter().find(|row| row.curve == curve).map(|row| row.codec.as_str());
        let by_label = entries.iter().find(|entry| entry.label.as_deref() == Some(curve));
        let by_name = curve.split([':', ' ']).next().unwrap_or(curve);
        by_row.or(by_label.map(|entry| codec_of(entry))).unwrap_or(by_name).to_owned()
    });
    keep_codecs(&mut suite, |codec| limits.covers(codec) || reference.as_deref() == Some(codec));
    // Its file has more codecs than it has.
    suite.tracking.origin = None;
    Ok(suite)
}

/// The baseline with the judged codecs' rows from the new run. `whole` is the suite that was narrowed.
pub(crate) fn accept_codecs(
    mut baseline: SavedRun,
    mut current: SavedRun,
    whole: &Suite,
    limits: &Limits,
    observer: &dyn Observer,
) -> Result<SavedRun> {
    // The reference's new times are the ones that go with the new rows.
    for old in baseline.rows.iter_mut().filter(|row| limits.needed_reference() == Some(&row.curve))
    {
        if let Some(new) =
            current.rows.iter().find(|new| new.key() == old.key() && new.bytes.is_some())
        {
            (old.encode_s, old.decode_s) = (new.encode_s, new.decode_s);
            (old.encode_cpu_s, old.decode_cpu_s) = (new.encode_cpu_s, new.decode_cpu_s);
        }
    }
    let presenting = baseline.manifest.suite.presenting.clone();
    for (run, is_judged) in [(&mut baseline, false), (&mut current, true)] {
        run.rows.retain(|row| limits.covers(&row.codec) == is_judged);
        keep_codecs(&mut run.manifest.suite, |codec| limits.covers(codec) == is_judged);
    }
    let mut runs = vec![baseline, current];
    runs.retain(|run| !run.manifest.suite.parts.is_empty());
    let mut accepted = saved::merge(runs, observer)?;
    accepted.manifest.suite.presenting = presenting;
    accepted.manifest.suite.tracking = whole.tracking.clone();
    Ok(accepted)
}
