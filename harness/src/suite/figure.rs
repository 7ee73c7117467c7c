//! A figure for a paper, as the choices that `plot` and a suite's `[[figure]]` share.

use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::values::{is_default, one_or_several};
use super::{Positive, RateUnit};

/// The end of an axis is no larger than this, and its two ends differ by more than this share.
const LARGEST_END: f64 = 1e30;
const LEAST_SPAN: f64 = 1e-6;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct FigureEntry {
    #[serde(skip_serializing_if = "is_default")]
    pub kind: Kind,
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
    #[serde(skip_serializing_if = "is_default")]
    pub latex_labels: bool,
    /// Each `SPEC` or `SPEC=LABEL`, for the kinds that show single streams.
    #[serde(deserialize_with = "one_or_several", skip_serializing_if = "is_default")]
    pub jobs: Vec<String>,
    /// The rate at which those kinds show the curves, in the unit of `rate`.
    #[serde(skip_serializing_if = "is_default")]
    pub at_rate: Option<Positive>,
    /// The frame whose meshes are shown.
    #[serde(skip_serializing_if = "is_default")]
    pub frame: Option<usize>,
    /// Degrees by which the meshes are turned about the axis that points up.
    #[serde(skip_serializing_if = "is_default")]
    pub turn: Option<f64>,
}

impl FigureEntry {
    /// Refuses the choices that its kind would pass over.
    pub fn check(&self) -> Result<()> {
        let is_legible = self.font_size.is_none_or(|size| (4.0..=40.0).contains(&size.0));
        ensure!(is_legible, "the font size must be from 4 to 40 points");
        let kind = self.kind;
        let has_x_axis = self.x_range.is_some() || self.x_label.is_some();
        for (choice, is_given, is_taken) in [
            ("jobs", !self.jobs.is_empty(), kind != Kind::Curves),
            ("rate to be at", self.at_rate.is_some(), kind != Kind::Curves),
            ("frame", self.frame.is_some(), kind == Kind::Meshes),
            ("turn", self.turn.is_some(), kind == Kind::Meshes),
            ("x scale", self.x_scale.is_some(), kind == Kind::Curves),
            ("x axis", has_x_axis, kind != Kind::Meshes),
            ("y scale", self.y_scale.is_some(), kind != Kind::Meshes),
            ("metric", !self.metrics.is_empty(), kind != Kind::Meshes),
        ] {
            ensure!(
                is_taken || !is_given,
                "a figure of the kind `{}` takes no {choice}",
                kind.name()
            );
        }
        if kind == Kind::Curves {
            return Ok(());
        }
        let name = kind.name();
        ensure!(self.sequences.len() < 2, "a figure of the kind `{name}` shows one sequence");
        let has_subject = !self.jobs.is_empty() || !self.curves.is_empty();
        ensure!(has_subject, "a figure of the kind `{name}` needs some curves or some jobs");
        ensure!(
            self.at_rate.is_none() || !self.curves.is_empty(),
            "a job has its own rate; name curves to show at another"
        );
        ensure!(self.turn.is_none_or(f64::is_finite), "the turn must be a number of degrees");
        let mut colour_ends = self.y_range.iter().flat_map(|range| range.0).flatten();
        ensure!(
            kind != Kind::Meshes || colour_ends.all(|end| end > 0.0),
            "the colours are logarithmic, so their range must lie above zero"
        );
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    /// Error against rate.
    #[default]
    Curves,
    /// Error by frame.
    Frames,
    /// Meshes coloured by error.
    Meshes,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["curves", "frames", "meshes"][self as usize]
    }
}

impl FromStr for Kind {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found =
            [Self::Curves, Self::Frames, Self::Meshes].into_iter().find(|kind| kind.name() == text);
        found.ok_or("expected curves, frames or meshes")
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
            number => number.parse().ok().filter(|end: &f64| end.abs() < LARGEST_END).map(Some),
        };
        let ends = text.split_once("..").and_then(|(low, high)| Some([end(low)?, end(high)?]));
        let rises = |[low, high]: &[Option<f64>; 2]| {
            low.zip(*high).is_none_or(|(low, high)| {
                high - low > LEAST_SPAN * high.abs().max(1.0 / LARGEST_END)
            })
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
