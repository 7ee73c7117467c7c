//! What to measure, and how finely.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Column, distribution};

/// The bytes that each metric holds, as upper bounds on measured peaks: for each triangle, unless the name says otherwise.
const SURFACE_BYTES: u64 = 170;
const METRO_BYTES: u64 = 60;
const METRO_FIXED_BYTES: u64 = 8 << 20;
const HAUSDORFF_BYTES: u64 = 200;
const STED_VERTEX_BYTES: u64 = 500;
const MPEG_BYTES: u64 = 250;
const COLOUR_BYTES: u64 = 400;
const IMAGE_BYTES: u64 = 600;

/// Two clouds of grid samples, whose count does not depend on the mesh.
const MPEG_FIXED_BYTES: u64 = 320 << 20;

/// Two frames with their search trees.
const PAIR_VERTEX_BYTES: u64 = 50;
const PAIR_BYTES: u64 = 280;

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
    /// The sum of the two directions' mean distances, and that of their mean squares.
    Chamfer,
    /// The harmonic mean of the shares of both surfaces that lie near the other.
    Fscore,
    /// The distance within which 95 % of the area lies.
    P95,
    /// MPEG's PSNR of luma and chroma, on the samples of D1 and D2.
    Colour,
    /// MPEG's PSNR of depth, luma and chroma, on images from 16 directions.
    Image,
}

const NAMES: [(Metric, &str); 13] = [
    (Metric::Kg, "kg"),
    (Metric::Rmse, "rmse"),
    (Metric::Surface, "surface"),
    (Metric::Metro, "metro"),
    (Metric::HausdorffBound, "hausdorff-bound"),
    (Metric::Sted, "sted"),
    (Metric::Mpeg, "mpeg"),
    (Metric::Seams, "seams"),
    (Metric::Chamfer, "chamfer"),
    (Metric::Fscore, "fscore"),
    (Metric::P95, "p95"),
    (Metric::Colour, "colour"),
    (Metric::Image, "image"),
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
            Self::Chamfer => &[Column::Chamfer, Column::ChamferSquared],
            Self::Fscore => &[Column::Fscore],
            Self::P95 => &[Column::SurfaceP95],
            Self::Colour => &[Column::YDb, Column::UDb, Column::VDb],
            Self::Image => &[
                Column::IbsmGeoDb,
                Column::IbsmYDb,
                Column::IbsmUDb,
                Column::IbsmVDb,
                Column::IbsmUnmatchedPercent,
            ],
        }
    }

    /// Whether it looks at the frames' textures or colours.
    pub fn uses_appearance(self) -> bool {
        matches!(self, Self::Colour | Self::Image)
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
        let spelled = if text.trim() == "color" { "colour" } else { text.trim() };
        let found = NAMES.into_iter().find(|(_, name)| *name == spelled);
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

/// A distance on a mesh.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Length {
    /// In the mesh's own units.
    Units(f64),
    /// In percent of the box diagonal of the original's first frame that is not empty.
    Percent(f64),
}

impl Length {
    pub(crate) fn in_units(self, diagonal: f64) -> f64 {
        match self {
            Self::Units(length) => length,
            Self::Percent(percent) => percent / 100.0 * diagonal,
        }
    }
}

/// Everything besides the two sequences that a measurement depends on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The metrics to compute.
    pub metrics: Vec<Metric>,
    /// Samples a frame and direction for the metrics that sample by area, in place of their own choice.
    pub samples: Option<u64>,
    /// The relative standard error that `surface` aims at for a whole sequence. At 0 it takes ten
    /// samples a triangle, as `metro` always does.
    pub precision: f64,
    /// The revision of the sampling that reaches the precision: 2, or 1 to repeat an older result.
    pub sampling: u32,
    /// The distance within which `fscore` counts a point as matched.
    pub fscore_distance: Length,
    /// The relative width at which `hausdorff-bound` stops.
    pub hausdorff_tolerance: f64,
    /// The length L of `mpeg`, whose grid `colour` shares; by default the longest side of the box of the whole original.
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
            sampling: 2,
            fscore_distance: Length::Percent(1.0),
            hausdorff_tolerance: 1e-3,
            peak: None,
            no_correspondence: None,
        }
    }

    /// About the most bytes that a [`Meter`](crate::Meter) holds on one thread, for frames of this size. Their
    /// decoded images come on top.
    pub fn memory(&self, vertices: usize, triangles: usize) -> u64 {
        let (vertices, triangles) = (vertices as u64, triangles as u64);
        let of_metric = |metric: &Metric| match metric {
            Metric::Kg | Metric::Rmse | Metric::Seams => 0,
            Metric::Surface | Metric::Chamfer => SURFACE_BYTES * triangles,
            Metric::Fscore | Metric::P95 => 8 * distribution::MOST_SAMPLES,
            Metric::Metro => METRO_FIXED_BYTES + METRO_BYTES * triangles,
            Metric::HausdorffBound => HAUSDORFF_BYTES * triangles,
            Metric::Sted => STED_VERTEX_BYTES * vertices,
            Metric::Mpeg => MPEG_FIXED_BYTES + MPEG_BYTES * triangles,
            // The two share their samples.
            Metric::Colour if self.wants(Metric::Mpeg) => COLOUR_BYTES * triangles,
            Metric::Colour => MPEG_FIXED_BYTES + (MPEG_BYTES + COLOUR_BYTES) * triangles,
            Metric::Image => IMAGE_BYTES * triangles,
        };
        PAIR_VERTEX_BYTES * vertices
            + PAIR_BYTES * triangles
            + self.metrics.iter().map(of_metric).sum::<u64>()
    }

    pub(crate) fn needs_correspondence(&self) -> bool {
        [Metric::Kg, Metric::Rmse, Metric::Sted, Metric::Seams]
            .into_iter()
            .any(|metric| self.wants(metric))
    }

    /// Whether the mean and the mean square of the surface distance are needed.
    pub(crate) fn needs_moments(&self) -> bool {
        self.wants(Metric::Surface) || self.wants(Metric::Chamfer)
    }

    pub(crate) fn needs_distribution(&self) -> bool {
        self.wants(Metric::Fscore) || self.wants(Metric::P95)
    }

    pub(crate) fn needs_grid(&self) -> bool {
        self.wants(Metric::Mpeg) || self.wants(Metric::Colour)
    }

    /// Whether any of its metrics looks at textures or colours.
    pub fn uses_appearance(&self) -> bool {
        self.metrics.iter().any(|metric| metric.uses_appearance())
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
