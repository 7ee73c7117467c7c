//! What to measure, and how finely.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Column;

/// A metric that can be asked for. Each fills one or more [`Column`]s.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Metric {
    /// Karni and Gotsman's relative error.
    Kg,
    /// Root mean squared vertex distance.
    Rmse,
    /// Surface distances from samples uniform by area.
    Surface,
    /// Surface distances from Metro's samples.
    Metro,
    /// An interval around the true Hausdorff distance.
    HausdorffBound,
    /// Váša and Skala's spatio-temporal edge difference.
    Sted,
    /// MPEG's D1 and D2 PSNR.
    Mpeg,
    /// The widest gap between vertices that coincide throughout the original.
    Seams,
}

const NAMES: [(Metric, &str); 8] = [
    (Metric::Kg, "kg"),
    (Metric::Rmse, "rmse"),
    (Metric::Surface, "surface"),
    (Metric::Metro, "metro"),
    (Metric::HausdorffBound, "hausdorff-bound"),
    (Metric::Sted, "sted"),
    (Metric::Mpeg, "mpeg"),
    (Metric::Seams, "seams"),
];

impl Metric {
    /// Every metric.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(metric, _)| metric)
    }

    /// The columns that it fills.
    pub fn columns(self) -> &'static [Column] {
        match self {
            Self::Kg => &[Column::Kg],
            Self::Rmse => &[Column::Rmse],
            Self::Surface => &[Column::SurfaceMean, Column::SurfaceRms, Column::Hausdorff],
            Self::Metro => &[Column::MetroMean, Column::MetroRms, Column::MetroMax],
            Self::HausdorffBound => &[Column::Hausdorff, Column::HausdorffUpper],
            Self::Sted => &[Column::Sted],
            Self::Mpeg => &[Column::D1Db, Column::D2Db],
            Self::Seams => &[Column::Seams],
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(NAMES[*self as usize].1)
    }
}

impl FromStr for Metric {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = NAMES.into_iter().find(|(_, name)| *name == text.trim());
        found.map(|(metric, _)| metric).ok_or_else(|| {
            let names = NAMES.map(|(_, name)| name).join(", ");
            format!("unknown metric `{text}`; the metrics are {names}")
        })
    }
}

impl TryFrom<String> for Metric {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Metric> for String {
    fn from(metric: Metric) -> Self {
        metric.to_string()
    }
}

/// Everything besides the two sequences that a measurement depends on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The metrics to compute.
    pub metrics: Vec<Metric>,
    /// Samples a frame and direction for `surface` and `metro`, in place of their own choice.
    pub samples: Option<u64>,
    /// The relative standard error that `surface` aims at for a whole sequence. At 0 it takes ten
    /// samples a triangle, as `metro` always does.
    pub precision: f64,
    /// The relative width at which `hausdorff-bound` stops.
    pub hausdorff_tolerance: f64,
    /// The length L of `mpeg`; by default the longest side of the box of the whole original.
    pub peak: Option<f64>,
    /// Set when vertices with equal indices are known not to correspond, with the reason.
    pub no_correspondence: Option<String>,
}

impl Settings {
    /// The default settings for these metrics.
    pub fn of(metrics: &[Metric]) -> Self {
        Self {
            metrics: metrics.to_vec(),
            samples: None,
            precision: 1e-3,
            hausdorff_tolerance: 1e-3,
            peak: None,
            no_correspondence: None,
        }
    }

    /// About the most bytes that a [`Meter`](crate::Meter) holds on one thread, for frames of this size.
    pub fn memory(&self, vertices: usize, triangles: usize) -> u64 {
        let (vertices, triangles) = (vertices as u64, triangles as u64);
        let of_metric = |metric: &Metric| match metric {
            Metric::Kg | Metric::Rmse | Metric::Surface | Metric::Seams => 0,
            Metric::Metro => (8 << 20) + 60 * triangles,
            Metric::HausdorffBound => 200 * triangles,
            Metric::Sted => 500 * vertices,
            // Two clouds of grid samples, whose count does not depend on the mesh.
            Metric::Mpeg => (320 << 20) + 250 * triangles,
        };
        // Two frames with their search trees.
        50 * vertices + 280 * triangles + self.metrics.iter().map(of_metric).sum::<u64>()
    }

    pub(crate) fn needs_correspondence(&self) -> bool {
        [Metric::Kg, Metric::Rmse, Metric::Sted, Metric::Seams]
            .into_iter()
            .any(|metric| self.wants(metric))
    }

    pub(crate) fn wants(&self, metric: Metric) -> bool {
        self.metrics.contains(&metric)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::of(&[Metric::Kg, Metric::Rmse, Metric::Surface])
    }
}
