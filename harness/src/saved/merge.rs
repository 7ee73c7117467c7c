//! Joining shards, or different runs, into one.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};

use super::merged_row::{Measured, note_unmeasured};
use super::{DetailsByJob, Manifest, Row, SavedRun, once_each};
use crate::identity::{Digest, JobKey, differences, is_same_work};
use crate::observer::Observer;
use crate::suite::{Presenting, Shard, Suite, Tracking, real};

/// The shards that the runs here call for and lack.
pub(crate) fn missing_shards(runs: &[SavedRun]) -> Vec<Shard> {
    let mut missing = BTreeSet::new();
    for SavedRun { manifest, .. } in runs {
        let siblings = runs.iter().filter(|other| are_siblings(manifest, &other.manifest));
        let present: BTreeSet<Shard> = siblings.filter_map(|run| run.manifest.shard).collect();
        let count = manifest.shard.map_or(0, |shard| shard.count);
        let dealt = (1..=count).map(|number| Shard { number, count });
        let expected = dealt.chain(manifest.missing_shards.iter().copied());
        missing.extend(expected.filter(|shard| !present.contains(shard)));
    }
    missing.into_iter().collect()
}

/// A shard of another grid or submission has other jobs or older results, whatever its number.
fn are_siblings(a: &Manifest, b: &Manifest) -> bool {
    let submissions = a.submission.as_ref().zip(b.submission.as_ref());
    let (parts, other_parts) = (&a.suite.parts, &b.suite.parts);
    submissions.is_none_or(|(a, b)| a == b)
        && data_of(a).eq(data_of(b))
        && parts.len() == other_parts.len()
        && parts.iter().zip(other_parts).all(|(a, b)| is_same_work(a, b))
}

fn data_of(manifest: &Manifest) -> impl Iterator<Item = (&String, &Digest)> {
    manifest.sequences.iter().map(|record| (&record.name, &record.digest))
}

/// Where two runs have the same job, the later one counts. If they measured the same stream, the errors that only
/// the earlier one has are kept too.
pub(crate) fn merge(runs: Vec<SavedRun>, observer: &dyn Observer) -> Result<SavedRun> {
    let mut manifest = runs.first().context("there is no saved run to read")?.manifest.clone();
    let is_several = runs.len() > 1;
    if is_several || manifest.shard.is_some() {
        manifest.missing_shards = missing_shards(&runs);
    }
    manifest.shard = manifest.shard.filter(|_| !is_several);
    manifest.revisions = merged_revisions(&runs, observer);
    for run in &runs[1..] {
        add_sequences(&mut manifest, &run.manifest)?;
        add_parts(&mut manifest.suite, &run.manifest.suite)?;
        add_presenting(&mut manifest.suite.presenting, &run.manifest.suite.presenting);
        add_tracking(&mut manifest.suite.tracking, &run.manifest.suite.tracking);
        if !run.rows.is_empty() && run.manifest.machine.cpu != manifest.machine.cpu {
            observer.warn("the runs are from different processors, so their times do not compare");
        }
    }

    let places = places_of_rows(&runs);
    let mut results: HashMap<JobKey, Measured> = HashMap::new();
    for mut run in runs {
        for row in once_each(&run.rows) {
            let key = row.owned_key();
            let details = run.details.remove(&key).unwrap_or_default();
            let mut result = Measured { row: row.clone(), details };
            if let Some(mut earlier) = results.remove(&key) {
                // A measurement counts before a recorded row, whichever run has it.
                if row.is_recorded() && !earlier.row.is_recorded() {
                    std::mem::swap(&mut result, &mut earlier);
                }
                result.take_in(earlier);
            }
            results.insert(key, result);
        }
    }
    if is_several {
        results.values_mut().for_each(|result| note_unmeasured(&mut result.row, &manifest.suite));
    }
    let rows = places.into_iter().map(|(key, curve)| Row { curve, ..results[&key].row.clone() });
    let rows = rows.collect();
    let details: DetailsByJob =
        results.into_iter().map(|(key, result)| (key, result.details)).collect();
    Ok(SavedRun { manifest, rows, details })
}

/// Each job, once on every curve that any run had it on.
fn places_of_rows(runs: &[SavedRun]) -> Vec<(JobKey, String)> {
    let mut places = HashMap::new();
    let mut count = 0;
    for run in runs {
        for (index, rows) in run.rows.chunk_by(|a, b| a.key() == b.key()).enumerate() {
            // Undoing the deal puts shards' rows in the order of a plain run.
            let shard = run.manifest.shard.filter(|_| !rows[0].is_recorded());
            let position = shard.map_or(usize::MAX, |shard| index * shard.count + shard.number);
            for row in rows {
                places.insert((row.owned_key(), row.curve.clone()), (position, count));
                count += 1;
            }
        }
    }
    let mut places: Vec<_> = places.into_iter().collect();
    places.sort_by_key(|&(_, order)| order);
    places.into_iter().map(|(place, _)| place).collect()
}

/// Of mixed revisions the oldest stands, so that a check knows that some rows are out of date.
fn merged_revisions(runs: &[SavedRun], observer: &dyn Observer) -> BTreeMap<String, u32> {
    let mut revisions = BTreeMap::new();
    for run in runs {
        for Row { codec, .. } in run.own_rows() {
            let revision = run.manifest.revision_of(codec);
            let oldest = revisions.entry(codec.clone()).or_insert(revision);
            if *oldest != revision {
                *oldest = revision.min(*oldest);
                observer.warn(format_args!(
                    "the runs are from different revisions of {codec}'s encoder"
                ));
            }
        }
    }
    revisions.retain(|_, revision| *revision != 1);
    revisions
}

fn add_sequences(merged: &mut Manifest, other: &Manifest) -> Result<()> {
    for record in &other.sequences {
        match merged.sequences.iter().find(|known| known.name == record.name) {
            Some(known) => ensure!(
                known.digest == record.digest,
                "`{}` is different data in two of the runs: its digests differ",
                record.name
            ),
            None => merged.sequences.push(record.clone()),
        }
    }
    Ok(())
}

fn add_parts(merged: &mut Suite, other: &Suite) -> Result<()> {
    let mut keys = differences(merged, other);
    keys.retain(|key| !key.is_in_precision());
    ensure!(
        keys.is_empty(),
        "the runs differ in `{}`, so their results do not compare",
        keys.into_iter().map(|key| key.0).collect::<Vec<_>>().join("`, `")
    );
    for mut part in other.parts.iter().cloned() {
        // Their digests are equal, so one place serves every part.
        for entry in &mut part.coding.sequences {
            let mut known =
                merged.parts.iter().filter_map(|part| part.coding.sequence(entry.name()));
            *entry = entry.read_as(known.next().unwrap_or(entry));
        }
        // A part that comes again moves to the end, since the later one counts.
        if let Some(place) = merged.parts.iter().position(|known| is_same_work(known, &part)) {
            part = merged.parts.remove(place);
        }
        merged.parts.push(part);
    }
    Ok(())
}

fn add_presenting(merged: &mut Presenting, other: &Presenting) {
    for figure in &other.figure {
        let mut taken = merged.figure.iter().flat_map(|known| &known.out);
        if !taken.any(|name| figure.out.contains(name)) {
            merged.figure.push(figure.clone());
        }
    }
    for table in &other.table {
        let mut taken = merged.table.iter().flat_map(|known| &known.out);
        if !taken.any(|name| table.out.contains(name)) {
            merged.table.push(table.clone());
        }
    }
    for rivals in &other.with {
        if merged.with.iter().all(|known| known.name() != rivals.name()) {
            merged.with.push(rivals.clone());
        }
    }
    for entry in &other.points {
        merged.add_points(entry.clone());
    }
    if merged.name != other.name {
        merged.name = Some("merged".into());
    }
}

/// A file stands for the merged suite only if it stands for each run.
fn add_tracking(merged: &mut Tracking, other: &Tracking) {
    let [ours, theirs] = [&*merged, other].map(|tracking| {
        tracking.origin.as_ref().map(|origin| (real(&origin.file).ok(), origin.overrides.clone()))
    });
    if ours != theirs {
        merged.origin = None;
    }
    if merged.tolerances != other.tolerances {
        merged.tolerances = other.tolerances.or(&merged.tolerances);
    }
}
