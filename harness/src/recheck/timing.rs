//! Timing a curve again before its time counts against it.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use meshbench_codecs::Registry;
use meshbench_metrics::Metric;

use super::narrowing::keep_codecs;
use crate::api::{self, Options};
use crate::gate::{Comparison, Limits};
use crate::observer::Observer;
use crate::saved::{Row, SavedRun};
use crate::suite::{Part, Suite};

const MOST_REPEATS: usize = 3;

/// Repeats the curves that look slower than in any of the baselines, with the reference beside them.
/// Other work only ever adds to a time, so each job keeps its shortest.
pub(crate) fn settle_times(
    baselines: &[&SavedRun],
    run: &mut SavedRun,
    limits: &Limits,
    (registry, options): (&Registry, &Options),
    observer: &dyn Observer,
) -> Result<()> {
    for _ in (0..MOST_REPEATS).filter(|_| limits.time.is_some()) {
        let moved = baselines.iter().flat_map(|old| Comparison::of(old, run, limits).movements);
        let (mut codecs, sequences): (BTreeSet<String>, BTreeSet<String>) = moved
            .filter(|moved| moved.is_slower)
            .map(|moved| (moved.codec, moved.sequence))
            .unzip();
        if codecs.is_empty() {
            break;
        }
        observer.inform(format_args!("timing {} again", Vec::from_iter(codecs.clone()).join(", ")));
        let reference = run.rows.iter().find(|row| limits.needed_reference() == Some(&row.curve));
        codecs.extend(reference.map(|row| row.codec.clone()));
        let suite = api::Suite(for_timing(run.manifest.suite.clone(), &codecs, &sequences));
        let options =
            Options { out: None, shard: None, earlier: run.rows.clone(), ..options.clone() };
        keep_shortest(&mut run.rows, api::run(&suite, registry, &options, observer)?.rows());
    }
    Ok(())
}

/// A planned suite, for these codecs on these sequences and with the cheapest metric.
fn for_timing(mut suite: Suite, codecs: &BTreeSet<String>, sequences: &BTreeSet<String>) -> Suite {
    for Part { coding, measuring } in &mut suite.parts {
        measuring.metrics = vec![Metric::Rmse];
        coding.sequences.retain(|entry| sequences.contains(entry.name()));
        coding.sequences.iter_mut().for_each(|entry| entry.more_metrics.clear());
        let has_sequence = !coding.sequences.is_empty();
        coding.codecs.retain_mut(|entry| {
            let is_on_all = entry.sequences.is_empty();
            entry.sequences.retain(|name| sequences.contains(name));
            has_sequence && (is_on_all || !entry.sequences.is_empty())
        });
    }
    keep_codecs(&mut suite, |codec| codecs.contains(codec));
    suite
}

fn keep_shortest(rows: &mut [Row], repeated: &[Row]) {
    let repeated: HashMap<_, &Row> = repeated.iter().map(|row| (row.owned_key(), row)).collect();
    for row in rows {
        let Some(again) = repeated.get(&row.owned_key()) else { continue };
        if again.bytes.is_none() || again.params != row.params {
            continue;
        }
        for (time, other) in [
            (&mut row.encode_s, again.encode_s),
            (&mut row.decode_s, again.decode_s),
            (&mut row.encode_cpu_s, again.encode_cpu_s),
            (&mut row.decode_cpu_s, again.decode_cpu_s),
        ] {
            *time = time.map(|first| first.min(other.unwrap_or(first)));
        }
    }
}
