//! What two runs were asked that keeps some of their numbers from being compared.

use std::collections::{BTreeMap, HashMap};

use meshbench_metrics::{Column, Metric};

use super::finding::{Case, Finding, Kind};
use crate::identity::differences;
use crate::saved::{Manifest, Row, SavedRun};

/// The peak sets the grid of their samples.
const PSNRS: &[Column] = &[Column::D1Db, Column::D2Db, Column::YDb, Column::UDb, Column::VDb];

/// The largest distance that is seen depends on where it is looked for.
const LARGEST: &[Column] = &[Column::Hausdorff];

/// Two peaks within this share of each other differ only by rounding.
const SAME_PEAK: f64 = 1e-6;

pub(super) struct Terms<'a> {
    manifests: [&'a Manifest; 2],
    /// The sequences whose data differs, with both digests.
    changed: BTreeMap<&'a str, [&'a str; 2]>,
    /// The sequences whose PSNRs have other peaks, with both.
    peaks: BTreeMap<&'a str, [f64; 2]>,
    /// The suite keys that differ.
    keys: Vec<String>,
}

impl<'a> Terms<'a> {
    pub fn of(baseline: &'a SavedRun, current: &'a SavedRun) -> Self {
        let mut changed = BTreeMap::new();
        for record in &baseline.manifest.sequences {
            if let Some(now) = current.digest_of(&record.name).filter(|now| **now != record.digest)
            {
                changed.insert(record.name.as_str(), [record.digest.short(), now.short()]);
            }
        }
        let [old_peaks, new_peaks] = [baseline, current].map(|run| {
            let mut peaks: HashMap<&str, [f64; 2]> = HashMap::new();
            for (row, peak) in run.rows.iter().filter_map(|row| Some((row, row.mpeg_peak?))) {
                let [least, most] = peaks.entry(&row.sequence).or_insert([peak; 2]);
                (*least, *most) = (least.min(peak), most.max(peak));
            }
            peaks
        });
        let mut peaks = BTreeMap::new();
        for (&sequence, old) in old_peaks.iter().filter(|(name, _)| !changed.contains_key(*name)) {
            let Some(new) = new_peaks.get(sequence) else { continue };
            let mut ends = [0, 1].map(|end| [old[end], new[end]]).into_iter();
            let differing = ends.find(|[old, new]| (new / old - 1.0).abs() > SAME_PEAK);
            peaks.extend(differing.map(|both| (sequence, both)));
        }

        let suites = [baseline, current].map(|run| &run.manifest.suite);
        let mut keys: Vec<String> =
            differences(suites[0], suites[1]).into_iter().map(|key| key.0).collect();
        // The rows say which peak was used, and a suite may spell out the default one.
        keys.retain(|key| key != "peak" || old_peaks.is_empty() || new_peaks.is_empty());
        let [old, new] = suites.map(|suite| suite.all_metrics());
        if [&old, &new].iter().all(|all| all.iter().any(|one| one.columns().contains(&LARGEST[0])))
            && old.contains(&Metric::HausdorffBound) != new.contains(&Metric::HausdorffBound)
        {
            keys.push("metrics".into());
        }
        Self { manifests: [&baseline.manifest, &current.manifest], changed, peaks, keys }
    }

    pub fn has_same_data(&self, sequence: &str) -> bool {
        !self.changed.contains_key(sequence)
    }

    pub fn compares(&self, sequence: &str, column: Column) -> bool {
        let has_other_peak = PSNRS.contains(&column) && self.peaks.contains_key(sequence);
        let is_moved = self.keys.iter().any(|key| columns_moved_by(key).contains(&column));
        !has_other_peak && !is_moved
    }

    /// Why a job's point may have moved along its curve, if meshbench itself is the cause.
    pub fn revision(&self, old: &Row, new: Option<&Row>) -> Option<String> {
        let [before, after] = self.manifests.map(|manifest| manifest.revision_of(&old.codec));
        let [old_search, new_search] = self.manifests.map(|manifest| manifest.search_revision);
        let cause = if before != after {
            format!("{}'s encoder went from revision {before} to {after}", old.codec)
        } else if old_search != new_search
            && new.is_some_and(|new| new.job == old.job && new.params != old.params)
        {
            "the search for a target has changed".into()
        } else {
            return None;
        };
        Some(format!("judged by BD-rate alone, as {cause}"))
    }

    pub fn cases(&self) -> Vec<Case> {
        let data = self.changed.iter().map(|(sequence, [old, new])| {
            let what = format!("its digest was {old} and is {new}, so its rows are not compared");
            Case::of_sequence(sequence, "the sequence", Finding::new(Kind::DataChanged, what))
        });
        let peaks = self.peaks.iter().map(|(sequence, [old, new])| {
            let what = format!("the peak was {old} and is {new}, so its PSNRs do not compare");
            Case::of_sequence(sequence, "the peak", Finding::new(Kind::Incomparable, what))
        });
        let keys = self.keys.iter().filter(|key| changes_meaning(key)).map(|key| {
            let what = format!("the runs differ in `{key}`, so their results do not compare");
            Case::of_sequence("", "the suite", Finding::new(Kind::Incomparable, what))
        });
        data.chain(peaks).chain(keys).collect()
    }

    pub fn notes(&self) -> Option<String> {
        let keys: Vec<&str> =
            self.keys.iter().map(String::as_str).filter(|key| !changes_meaning(key)).collect();
        (!keys.is_empty()).then(|| {
            format!(
                "The largest distances are not compared, as the runs differ in `{}`.",
                keys.join("`, `")
            )
        })
    }
}

/// The other keys only change how closely the same value is estimated.
fn changes_meaning(key: &str) -> bool {
    !["precision", "sampling", "samples", "hausdorff_tolerance", "metrics"].contains(&key)
}

fn columns_moved_by(key: &str) -> &'static [Column] {
    match key {
        "precision" | "sampling" | "metrics" => LARGEST,
        "samples" => &[Column::Hausdorff, Column::MetroMax],
        "hausdorff_tolerance" => &[Column::Hausdorff, Column::HausdorffUpper],
        "fscore_distance" => &[Column::Fscore],
        "peak" => PSNRS,
        _ => &[],
    }
}
