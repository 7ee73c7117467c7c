//! The named values that metrics produce.

/// One value of a measurement, under the name it has in every table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`title` describes each one")]
pub enum Column {
    Kg,
    Rmse,
    SurfaceMean,
    SurfaceRms,
    Hausdorff,
    MetroMean,
    MetroRms,
    MetroMax,
    HausdorffUpper,
    Sted,
    D1Db,
    D2Db,
    Seams,
    Chamfer,
    ChamferSquared,
    Fscore,
    SurfaceP95,
    YDb,
    UDb,
    VDb,
    IbsmGeoDb,
    IbsmYDb,
    IbsmUDb,
    IbsmVDb,
    IbsmUnmatchedPercent,
}

const DESCRIPTIONS: [(Column, &str, &str); 25] = [
    (Column::Kg, "kg", "KG error"),
    (Column::Rmse, "rmse", "Vertex RMSE"),
    (Column::SurfaceMean, "surface_mean", "Mean surface distance"),
    (Column::SurfaceRms, "surface_rms", "RMS surface distance"),
    (Column::Hausdorff, "hausdorff", "Hausdorff distance"),
    (Column::MetroMean, "metro_mean", "Metro mean distance"),
    (Column::MetroRms, "metro_rms", "Metro RMS distance"),
    (Column::MetroMax, "metro_max", "Metro largest distance"),
    (Column::HausdorffUpper, "hausdorff_upper", "Hausdorff upper bound"),
    (Column::Sted, "sted", "STED"),
    (Column::D1Db, "d1_db", "D1 PSNR"),
    (Column::D2Db, "d2_db", "D2 PSNR"),
    (Column::Seams, "seams", "Widest seam gap"),
    (Column::Chamfer, "chamfer", "Chamfer distance"),
    (Column::ChamferSquared, "chamfer_squared", "Squared Chamfer distance"),
    (Column::Fscore, "fscore", "F-score"),
    (Column::SurfaceP95, "surface_p95", "95th percentile of surface distance"),
    (Column::YDb, "y_db", "Luma PSNR"),
    (Column::UDb, "u_db", "Chroma U PSNR"),
    (Column::VDb, "v_db", "Chroma V PSNR"),
    (Column::IbsmGeoDb, "ibsm_geo_db", "Image geometry PSNR"),
    (Column::IbsmYDb, "ibsm_y_db", "Image luma PSNR"),
    (Column::IbsmUDb, "ibsm_u_db", "Image chroma U PSNR"),
    (Column::IbsmVDb, "ibsm_v_db", "Image chroma V PSNR"),
    (Column::IbsmUnmatchedPercent, "ibsm_unmatched_percent", "Unmatched pixels"),
];

impl Column {
    /// Every column, in the order of the tables.
    pub fn all() -> impl Iterator<Item = Self> {
        DESCRIPTIONS.into_iter().map(|(column, ..)| column)
    }

    /// The name in CSV and JSON.
    pub fn name(self) -> &'static str {
        DESCRIPTIONS[self as usize].1
    }

    /// The name on a chart.
    pub fn title(self) -> &'static str {
        DESCRIPTIONS[self as usize].2
    }

    /// Whether the value is in model units.
    pub fn is_distance(self) -> bool {
        use Column::{ChamferSquared, Fscore, IbsmUnmatchedPercent, Kg, Sted};
        !matches!(self, Kg | Sted | ChamferSquared | Fscore | IbsmUnmatchedPercent)
            && !self.is_decibels()
    }

    /// Whether the value is a PSNR, where higher is better.
    pub fn is_decibels(self) -> bool {
        matches!(self, Self::D1Db | Self::D2Db | Self::IbsmGeoDb) || self.is_colour()
    }

    /// Whether the value is a PSNR of luma or chroma.
    pub fn is_colour(self) -> bool {
        use Column::{IbsmUDb, IbsmVDb, IbsmYDb, UDb, VDb, YDb};
        matches!(self, YDb | UDb | VDb | IbsmYDb | IbsmUDb | IbsmVDb)
    }
}

/// Why a value does not exist.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Undefined(pub(crate) String);

pub(crate) type Outcome<T> = Result<T, Undefined>;

impl Undefined {
    pub(crate) fn because(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

/// A column's value, and what it was made from.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The value for the whole sequence.
    pub value: f64,
    /// For surface metrics: from the original to the other, and back.
    pub directions: Option<[f64; 2]>,
    /// The value of each frame alone, where it has one.
    pub by_frame: Vec<Option<f64>>,
    /// For a value that was sampled to a precision.
    pub standard_error: Option<StandardError>,
}

/// The standard error of a sampled value, in that value's unit. It errs on the high side.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StandardError {
    /// Of [`Reading::value`].
    pub value: f64,
    /// Of [`Reading::directions`].
    pub directions: [f64; 2],
}

impl Reading {
    pub(crate) fn new(value: f64, by_frame: Vec<Option<f64>>) -> Self {
        Self { value, directions: None, by_frame, standard_error: None }
    }

    /// Each frame's two directions are combined, and the results averaged.
    pub(crate) fn mean_of_combined(frames: &[[f64; 2]], combine: fn([f64; 2]) -> f64) -> Self {
        let by_frame = frames.iter().copied().map(combine);
        let value = by_frame.clone().sum::<f64>() / frames.len() as f64;
        Self { value, by_frame: by_frame.map(Some).collect(), ..Self::mean_of_frames(frames) }
    }

    /// Each direction's mean over frames; the value is the larger.
    pub(crate) fn mean_of_frames(frames: &[[f64; 2]]) -> Self {
        let mean =
            |side: usize| frames.iter().map(|frame| frame[side]).sum::<f64>() / frames.len() as f64;
        Self::of_directions([mean(0), mean(1)], frames)
    }

    /// The largest of any frame and direction.
    pub(crate) fn max_of_frames(frames: &[[f64; 2]]) -> Self {
        let max = |side: usize| frames.iter().map(|frame| frame[side]).fold(0.0, f64::max);
        Self::of_directions([max(0), max(1)], frames)
    }

    fn of_directions([forward, backward]: [f64; 2], frames: &[[f64; 2]]) -> Self {
        Self {
            value: forward.max(backward),
            directions: Some([forward, backward]),
            by_frame: frames.iter().map(|[a, b]| Some(a.max(*b))).collect(),
            standard_error: None,
        }
    }

    pub(crate) fn finite(self) -> Result<Self, Undefined> {
        if self.value.is_finite() {
            return Ok(self);
        }
        Err(Undefined::because("the distances are too large to compute"))
    }
}
