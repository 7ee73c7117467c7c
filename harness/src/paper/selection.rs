//! Naming rows, and numbers in them, from a paper's file.

use std::collections::BTreeMap;

use meshbench_metrics::Column;
use serde::Deserialize;

use super::Paper;
use crate::report::curves::Curves;
use crate::saved::Row;

/// A run's rows, as seen from a paper.
pub(super) struct Evidence<'a> {
    pub paper: &'a Paper,
    pub curves: &'a Curves<'a>,
    pub stand_ins: &'a BTreeMap<String, String>,
}

impl<'a> Evidence<'a> {
    /// The sequence that ran under the paper's name for it.
    pub fn sequence<'b>(&'b self, name: &'b str) -> &'b str {
        self.stand_ins.get(name).map_or(name, String::as_str)
    }

    pub fn rows(&self, selection: &Selection) -> Vec<&'a Row> {
        let mut rows = self.curves.rows(self.sequence(&selection.sequence), &selection.curve);
        rows.retain(|row| {
            selection
                .job
                .as_ref()
                .is_none_or(|wanted| row.job.split(',').any(|setting| setting == wanted))
        });
        rows
    }

    /// The error that the paper reports: KG, or for changing topology the surface RMS.
    pub fn column(&self) -> Column {
        if self.paper.suite.metrics.contains(&meshbench_metrics::Metric::Kg) {
            Column::Kg
        } else {
            Column::SurfaceRms
        }
    }

    /// The values of a quantity over the selected rows, in their order.
    pub fn values(&self, selection: &Selection, quantity: Quantity) -> Vec<f64> {
        let unit = self.curves.unit(self.sequence(&selection.sequence), self.column());
        let of_row = |row: &Row| -> Option<Vec<f64>> {
            let seconds = row.encode_s? + row.decode_s?;
            Some(match quantity {
                Quantity::Error => vec![unit.shown(row.error(unit.column)?)],
                Quantity::ErrorByFrame => row
                    .by_frame
                    .get(unit.column.name())?
                    .iter()
                    .flatten()
                    .map(|&error| unit.shown(error))
                    .collect(),
                Quantity::Bpvf => vec![row.bpvf?],
                Quantity::Megabytes => vec![row.peak_memory? as f64 / 1e6],
                Quantity::FramesASecond => vec![row.frames as f64 / seconds],
                Quantity::NanosecondsAVertex => {
                    vec![1e9 * seconds / (row.frames as f64 * row.vertices)]
                }
                Quantity::EarlySolverError => vec![row.traces.get("solver")?.get(EARLY_STEP)?[1]],
                Quantity::Clusters => {
                    row.traces.get("clusters by frame")?.iter().map(|[_, count]| *count).collect()
                }
            })
        };
        self.rows(selection).into_iter().filter_map(of_row).flatten().collect()
    }
}

/// The solver's speed is judged by its error after this many steps.
const EARLY_STEP: usize = 4;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Selection {
    pub sequence: String,
    pub curve: String,
    /// One setting that the job must have, such as `nodes=150`.
    pub job: Option<String>,
}

impl Selection {
    pub fn name(&self) -> String {
        self.job.as_ref().map_or(self.curve.clone(), |job| format!("{} ({job})", self.curve))
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Quantity {
    Error,
    ErrorByFrame,
    Bpvf,
    Megabytes,
    FramesASecond,
    NanosecondsAVertex,
    EarlySolverError,
    Clusters,
}

impl Quantity {
    pub fn title(self) -> &'static str {
        match self {
            Self::Error => "error in %",
            Self::ErrorByFrame => "error by frame in %",
            Self::Bpvf => "bpvf",
            Self::Megabytes => "the encoder's peak MB",
            Self::FramesASecond => "frames a second, encoding and decoding",
            Self::NanosecondsAVertex => "ns a vertex and frame",
            Self::EarlySolverError => "error in % after four solver steps",
            Self::Clusters => "clusters",
        }
    }
}
