//! Joining shards, or different runs, into one.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};

use super::{DetailsByJob, Manifest, Row, SavedRun};
use crate::observer::Observer;
use crate::suite::Shard;
use crate::suite::{CodecEntry, Suite};

/// The shards that the runs here call for and lack.
pub(crate) fn missing_shards(runs: &[SavedRun]) -> Vec<Shard> {
    let mut missing = BTreeSet::new();
    for SavedRun { manifest, .. } in runs {
        let siblings = runs.iter().filter(|other| are_siblings(manifest, &other.manifest));
        let present: BTreeSet<Shard> = siblings.filter_map(|run| run.manifest.shard).collect();
        let count = manifest.shard.map_or(0, |shard| shard.count);
        let dealt = (1..=count).map(|number| Shard { number, count });
        let wanted = dealt.chain(manifest.missing_shards.iter().copied());
        missing.extend(wanted.filter(|shard| !present.contains(shard)));
    }
    missing.into_iter().collect()
}

/// A shard of another grid or submission has other jobs or older results, whatever its number.
fn are_siblings(a: &Manifest, b: &Manifest) -> bool {
    let submissions = a.submission.as_ref().zip(b.submission.as_ref());
    let targets =
        |suite: &Suite| (suite.target_kg.clone(), suite.target_bpvf.clone(), suite.prefixes);
    submissions.is_none_or(|(a, b)| a == b)
        && a.sequences == b.sequences
        && a.suite.codecs == b.suite.codecs
        && a.suite.metrics == b.suite.metrics
        && targets(&a.suite) == targets(&b.suite)
}

/// Where two runs have the same job, the later one counts.
pub(crate) fn merge(runs: Vec<SavedRun>, observer: &dyn Observer) -> Result<SavedRun> {
    let mut manifest = runs.first().context("there is no saved run to read")?.manifest.clone();
    if runs.len() > 1 {
        (manifest.missing_shards, manifest.shard) = (missing_shards(&runs), None);
    } else if manifest.shard.is_some() {
        manifest.missing_shards = missing_shards(&runs);
    }
    let mut placed: Vec<(usize, Row)> = Vec::new();
    let mut revisions = BTreeMap::new();
    let mut details = DetailsByJob::new();
    for run in runs {
        for record in &run.manifest.sequences {
            match manifest.sequences.iter().find(|known| known.name == record.name) {
                Some(known) => ensure!(
                    known.digest == record.digest,
                    "`{}` is different data in two of the runs: its digests differ",
                    record.name
                ),
                None => manifest.sequences.push(record.clone()),
            }
        }
        merge_suite(&mut manifest.suite, &run.manifest.suite)?;
        if !run.rows.is_empty() && run.manifest.machine.cpu != manifest.machine.cpu {
            observer.warn("the runs are from different processors, so their times do not compare");
        }
        for row in &run.rows {
            let (codec, revision) = (&row.codec, run.manifest.revision_of(&row.codec));
            if revisions.insert(codec.clone(), revision).is_some_and(|earlier| earlier != revision)
            {
                observer.warn(format_args!(
                    "the runs are from different revisions of {codec}'s encoder"
                ));
            }
            details.remove(&row.owned_key());
        }
        details.extend(run.details);
        // Undoing the deal puts shards' rows in the order of a plain run.
        for (index, rows) in run.rows.chunk_by(|a, b| a.key() == b.key()).enumerate() {
            let shard = run.manifest.shard;
            let position = shard.map_or(usize::MAX, |shard| index * shard.count + shard.number);
            placed.extend(rows.iter().map(|row| (position, row.clone())));
        }
    }
    manifest.revisions = revisions.into_iter().filter(|(_, revision)| *revision != 1).collect();
    Ok(SavedRun { manifest, rows: latest_results(placed), details })
}

/// Each job's last result, once on every curve that any run had it on.
fn latest_results(placed: Vec<(usize, Row)>) -> Vec<Row> {
    let mut last_of_job = HashMap::new();
    let mut last_on_curve = HashMap::new();
    for (index, (_, row)) in placed.iter().enumerate() {
        last_of_job.insert(row.key(), index);
        last_on_curve.insert((row.key(), &row.curve), index);
    }
    let mut kept: Vec<usize> = last_on_curve.into_values().collect();
    kept.sort_by_key(|&index| (placed[index].0, index));
    let latest = |index: usize| {
        let row = &placed[index].1;
        Row { curve: row.curve.clone(), ..placed[last_of_job[&row.key()]].1.clone() }
    };
    kept.into_iter().map(latest).collect()
}

fn merge_suite(merged: &mut Suite, other: &Suite) -> Result<()> {
    ensure!(
        merged.keep_order == other.keep_order,
        "one run counts the vertex order and another does not, so their rates do not compare"
    );
    let precision = |suite: &Suite| {
        (suite.samples, suite.peak, suite.hausdorff_tolerance, suite.fscore_distance)
    };
    ensure!(
        precision(merged) == precision(other),
        "the runs differ in samples, peak, Hausdorff tolerance or F-score distance, so their errors do not compare"
    );
    add_new(&mut merged.figure, &other.figure, |a, b| {
        a.out.iter().any(|name| b.out.contains(name))
    });
    for entry in &other.points {
        merged.add_points(entry.clone());
    }
    let names = |suite: &Suite| {
        suite.sequences.iter().filter_map(|entry| entry.name.clone()).collect::<Vec<_>>()
    };
    if names(merged) == names(other) && merged.codecs == other.codecs {
        return Ok(());
    }
    // Each codec entry keeps to the sequences that it ran on.
    let pinned = |suite: &Suite| -> Vec<CodecEntry> {
        let pin = |entry: &CodecEntry| CodecEntry {
            sequences: if entry.sequences.is_empty() {
                names(suite)
            } else {
                entry.sequences.clone()
            },
            ..entry.clone()
        };
        suite.codecs.iter().map(pin).collect()
    };
    merged.codecs = pinned(merged);
    add_new(&mut merged.codecs, &pinned(other), |a, b| a == b);
    add_new(&mut merged.sequences, &other.sequences, |a, b| a.name == b.name);
    add_new(&mut merged.external, &other.external, |a, b| a.name == b.name);
    add_new(&mut merged.python, &other.python, |a, b| a.name == b.name);
    add_new(&mut merged.metrics, &other.metrics, |a, b| a == b);
    if merged.name != other.name {
        merged.name = Some("merged".into());
    }
    Ok(())
}

fn add_new<T: Clone>(list: &mut Vec<T>, more: &[T], is_same: impl Fn(&T, &T) -> bool) {
    let new: Vec<T> = more
        .iter()
        .filter(|item| !list.iter().any(|known| is_same(known, item)))
        .cloned()
        .collect();
    list.extend(new);
}
