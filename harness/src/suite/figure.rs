//! A figure for a paper, as the choices that `plot` and a suite's `[[figure]]` share.

use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result};
use meshbench_metrics::Column;
use serde::{Deserialize, Serialize};

use super::values::one_or_several;
use super::{Positive, RateUnit};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct FigureEntry {
    /// In a suite, the names of its files.
    #[serde(deserialize_with = "one_or_several")]
    pub out: Vec<String>,
    /// Each `NAME` or `NAME=LABEL`, like the curves. Empty means all.
    #[serde(deserialize_with = "one_or_several")]
    pub sequences: Vec<String>,
    #[serde(deserialize_with = "one_or_several")]
    pub curves: Vec<String>,
    /// The names of columns, each of which gets a panel for every sequence.
    #[serde(deserialize_with = "one_or_several")]
    pub metrics: Vec<String>,
    pub rate: RateUnit,
    pub fps: Option<Positive>,
    pub model_units: bool,
    pub x_scale: Option<Scale>,
    pub y_scale: Option<Scale>,
    pub x_range: Option<Limits>,
    pub y_range: Option<Limits>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    pub size: Option<Size>,
    pub font_size: Option<Positive>,
    pub across: Option<NonZeroUsize>,
}

impl FigureEntry {
    pub fn columns(&self) -> Result<Vec<Column>> {
        let column = |name: &String| {
            Column::all().find(|column| column.name() == name).with_context(|| {
                let names: Vec<&str> = Column::all().map(Column::name).collect();
                format!("unknown metric `{name}`; the metrics to draw are {}", names.join(", "))
            })
        };
        self.metrics.iter().map(column).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Svg,
    Pdf,
    Png,
    Tex,
}

impl Format {
    const ALL: [Self; 4] = [Self::Svg, Self::Pdf, Self::Png, Self::Tex];

    pub fn extension(self) -> &'static str {
        ["svg", "pdf", "png", "tex"][self as usize]
    }

    pub fn of(path: &Path) -> Result<Self> {
        let ending = path.extension().unwrap_or_default();
        let found =
            Self::ALL.into_iter().find(|format| ending.eq_ignore_ascii_case(format.extension()));
        found.with_context(|| {
            format!("{}: a figure's name ends in .svg, .pdf, .png or .tex", path.display())
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scale {
    Linear,
    Log,
}

impl FromStr for Scale {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "linear" => Ok(Self::Linear),
            "log" => Ok(Self::Log),
            _ => Err("expected linear or log"),
        }
    }
}

/// `A..B`: the ends of an axis. One that is left out follows the data.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Limits(pub [Option<f64>; 2]);

impl FromStr for Limits {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let end = |text: &str| match text.trim() {
            "" => Some(None),
            number => number.parse().ok().filter(|end: &f64| end.abs() < 1e30).map(Some),
        };
        let ends = text.split_once("..").and_then(|(low, high)| Some([end(low)?, end(high)?]));
        let rises = |[low, high]: &[Option<f64>; 2]| {
            low.zip(*high).is_none_or(|(low, high)| high - low > 1e-6 * high.abs().max(1e-30))
        };
        ends.filter(rises)
            .map(Self)
            .ok_or(format!("`{text}` is not a rising range such as 0.1..5 or 60.."))
    }
}

impl TryFrom<String> for Limits {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Limits> for String {
    fn from(Limits(ends): Limits) -> Self {
        ends.map(|end| end.map(|end| end.to_string()).unwrap_or_default()).join("..")
    }
}

/// In millimetres. Without a height, the panels set it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Size {
    pub width: f64,
    pub height: Option<f64>,
}

impl Size {
    /// These fit LaTeX's own two-column page, which is narrower than those of IEEE, ACM and Eurographics.
    pub const COLUMN: Self = Self { width: 80.0, height: None };
    pub const PAGE: Self = Self { width: 164.0, height: None };

    fn of_lengths(text: &str) -> Option<Self> {
        let units = [("mm", 1.0), ("cm", 10.0), ("in", 25.4), ("pt", 25.4 / 72.0)];
        let (unit, millimetres) = units.into_iter().find(|(unit, _)| text.ends_with(unit))?;
        let length = |text: &str| {
            let length = text.trim_end_matches(unit).trim().parse::<f64>().ok()? * millimetres;
            (20.0..=500.0).contains(&length).then_some(length)
        };
        Some(match text.split_once('x') {
            Some((width, height)) => Self { width: length(width)?, height: Some(length(height)?) },
            None => Self { width: length(text)?, height: None },
        })
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "column" | "one-column" => Ok(Self::COLUMN),
            "page" | "two-column" => Ok(Self::PAGE),
            _ => Self::of_lengths(text).ok_or(format!(
                "`{text}` is not column, page, or a size from 20 to 500 mm such as 88mm or 3.5x2.5in; \
                 the units are mm, cm, in and pt"
            )),
        }
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Size> for String {
    fn from(Size { width, height }: Size) -> Self {
        height.map_or(format!("{width}mm"), |height| format!("{width}x{height}mm"))
    }
}
