//! Points that come with meshbench, and are drawn wherever a run has the very data that they were measured on.

use anyhow::Result;

use crate::saved::SavedRun;
use crate::saved::points::{self, Point};
use crate::suite::PointsEntry;

/// The names of their curves.
pub(crate) const CURVES: [&str; 2] = ["V-DMC 14.0 all-intra", "Draco + x265"];

/// The digest of the catalogue's `basketball-textured`, with its textures.
const BASKETBALL: &str = "3167878ab0ab69fe11a920385cf131e97839ec32a285c346c20f05ea342eea6b";
const BASKETBALL_POINTS: &str = include_str!("../../recorded/basketball-textured.csv");
const BASKETBALL_NOTE: &str = "Whole streams of these three frames, with errors by MPEG's mmetric. V-DMC's test \
    model ran its five all-intra test conditions. Draco 1.5.5 ran with x265 3.5 on the original images, at \
    pairs of settings that were not optimised.";

/// Each table's entry, and its points under the run's name for their sequence.
pub(super) fn tables_for(run: &SavedRun) -> Result<Vec<(PointsEntry, Vec<Point>)>> {
    let mut tables = Vec::new();
    for record in run.manifest.sequences.iter().filter(|record| record.digest.0 == BASKETBALL) {
        // The points were measured with the usual peak.
        if run.manifest.suite.measuring_on(&record.name).method.peak.is_some() {
            continue;
        }
        let entry = PointsEntry {
            csv: Some(BASKETBALL_POINTS.into()),
            note: Some(BASKETBALL_NOTE.into()),
            measured: true,
            file: None,
        };
        let mut points = points::read(&entry)?;
        let is_measured = |point: &Point| {
            let mut rows = run.rows.iter().filter(|row| row.sequence == record.name);
            rows.any(|row| {
                point.errors.iter().any(|(measure, _)| row.error(measure.column).is_some())
            })
        };
        points.retain(is_measured);
        points.iter_mut().for_each(|point| point.sequence.clone_from(&record.name));
        tables.push((entry, points));
    }
    Ok(tables)
}
