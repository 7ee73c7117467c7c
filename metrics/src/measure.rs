//! Runs the chosen metrics over two sequences and gathers the frames' results.

use std::collections::BTreeMap;

use meshbench_mesh::{FrameError, FrameSource, Mesh, Survey, same_triangles};
use rayon::prelude::*;

use crate::hausdorff::{self, Interval};
use crate::mpeg::{self, Grid, SquaredErrors};
use crate::surface::{self, Pair};
use crate::tally::Tally;
use crate::vertex::{self, VertexSums};
use crate::{Column, Metric, Reading, Settings, Undefined, metro, sted};

/// Why two sequences cannot be compared at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MeasureError {
    /// The sequences differ in length.
    #[error("the original has {0} frames and the other sequence has {1}")]
    FrameCounts(usize, usize),
    /// A frame could not be read.
    #[error(transparent)]
    Frame(#[from] FrameError),
}

/// The result of [`measure`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The box diagonal of the original's first frame.
    pub diagonal: f64,
    /// The length L that `mpeg` used.
    pub peak: Option<f64>,
    /// Every column of the metrics asked for.
    pub columns: BTreeMap<Column, Result<Reading, Undefined>>,
    /// What a reader should know about values that do exist.
    pub warnings: Vec<String>,
}

impl Measurement {
    /// A column's value, if it was asked for and is defined.
    pub fn value(&self, column: Column) -> Option<f64> {
        Some(self.columns.get(&column)?.as_ref().ok()?.value)
    }

    /// Each reason for empty columns once, after the names of those columns; then the warnings.
    pub fn notes(&self) -> Vec<String> {
        let mut by_reason: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (column, reading) in &self.columns {
            if let Err(reason) = reading {
                by_reason.entry(&reason.0).or_default().push(column.name());
            }
        }
        let reasons =
            by_reason.into_iter().map(|(why, names)| format!("no {}: {why}", names.join(", ")));
        reasons.chain(self.warnings.iter().cloned()).collect()
    }

    fn add<T>(
        &mut self,
        column: Column,
        frames: &Outcome<Vec<T>>,
        read: impl Fn(&[T]) -> Outcome<Reading>,
    ) {
        let reading =
            frames.as_ref().map_err(Clone::clone).and_then(|frames| read(frames)?.finite());
        self.columns.insert(column, reading);
    }

    fn add_tallies(&mut self, [mean, rms, max]: [Column; 3], frames: &Outcome<Vec<[Tally; 2]>>) {
        self.add(mean, frames, |all| Ok(Reading::mean_of_frames(&pick(all, Tally::mean))));
        self.add(rms, frames, |all| Ok(Reading::mean_of_frames(&pick(all, Tally::rms))));
        self.add(max, frames, |all| Ok(Reading::max_of_frames(&pick(all, |tally| tally.max))));
    }

    fn add_intervals(&mut self, frames: &Outcome<Vec<[Interval; 2]>>) {
        self.add(Column::Hausdorff, frames, |all| {
            Ok(Reading::max_of_frames(&pick(all, |i| i.lower)))
        });
        self.add(Column::HausdorffUpper, frames, |all| {
            Ok(Reading::max_of_frames(&pick(all, |i| i.upper)))
        });
        if frames.iter().flatten().flatten().any(|interval| !interval.converged) {
            self.warnings.push(
                "the Hausdorff refinement reached its work limit before its tolerance".into(),
            );
        }
    }
}

type Outcome<T> = Result<T, Undefined>;

fn pick<T: Copy>(frames: &[[T; 2]], value: impl Fn(T) -> f64) -> Vec<[f64; 2]> {
    frames.iter().map(|both| both.map(&value)).collect()
}

/// One frame's share of each metric that was asked for.
struct FrameResults {
    vertex: Option<Outcome<VertexSums>>,
    surface: Option<Outcome<[Tally; 2]>>,
    metro: Option<Outcome<[Tally; 2]>>,
    hausdorff: Option<Outcome<[Interval; 2]>>,
    mpeg: Option<Outcome<[SquaredErrors; 2]>>,
}

/// Measures `other` against `original`, holding only the frames in work.
///
/// Vertices with equal indices are taken to correspond only where both frames have the same vertex
/// count and the same triangles, up to rotation and order.
pub fn measure(
    original: &dyn FrameSource,
    other: &dyn FrameSource,
    settings: &Settings,
) -> Result<Measurement, MeasureError> {
    if original.frame_count() != other.frame_count() {
        return Err(MeasureError::FrameCounts(original.frame_count(), other.frame_count()));
    }
    let firsts = [original.frame(0)?, other.frame(0)?];
    let mut grid = None;
    if settings.wants(Metric::Mpeg) {
        grid = Some(Grid::new(Survey::of(original)?.bounds, settings.peak));
    }
    let comparison = Comparison::new(&firsts, settings, grid.as_ref());
    let frames: Vec<FrameResults> = (0..original.frame_count())
        .into_par_iter()
        .map(|index| match index {
            0 => Ok(comparison.frame(&firsts[0], &firsts[1])),
            _ => Ok(comparison.frame(&original.frame(index)?, &other.frame(index)?)),
        })
        .collect::<Result<_, FrameError>>()?;

    let mut result = Measurement {
        diagonal: firsts[0].bounds().diagonal(),
        peak: grid.and_then(|grid| Some(grid.ok()?.peak)),
        columns: BTreeMap::new(),
        warnings: Vec::new(),
    };
    if let Some(sums) = gather(&frames, |frame| &frame.vertex) {
        if settings.wants(Metric::Kg) {
            result.add(Column::Kg, &sums, vertex::kg);
        }
        if settings.wants(Metric::Rmse) {
            result.add(Column::Rmse, &sums, vertex::rmse);
        }
        if settings.wants(Metric::Sted) {
            let sted = match sums {
                Ok(_) => sted::sted(original, other)?,
                Err(reason) => Err(reason),
            };
            result.columns.insert(Column::Sted, sted.and_then(Reading::finite));
        }
    }
    if let Some(tallies) = gather(&frames, |frame| &frame.surface) {
        result.add_tallies([Column::SurfaceMean, Column::SurfaceRms, Column::Hausdorff], &tallies);
    }
    if let Some(tallies) = gather(&frames, |frame| &frame.metro) {
        result.add_tallies([Column::MetroMean, Column::MetroRms, Column::MetroMax], &tallies);
    }
    if let Some(intervals) = gather(&frames, |frame| &frame.hausdorff) {
        result.add_intervals(&intervals);
    }
    if let Some(errors) = gather(&frames, |frame| &frame.mpeg) {
        result.add(Column::D1Db, &errors, |all| mpeg::psnr(&pick(all, |e| e.point_to_point)));
        result.add(Column::D2Db, &errors, |all| mpeg::psnr(&pick(all, |e| e.point_to_plane)));
    }
    Ok(result)
}

/// `None` if the metric was not asked for, and the first frame's reason if any has no value.
fn gather<T: Clone>(
    frames: &[FrameResults],
    field: impl Fn(&FrameResults) -> &Option<Outcome<T>>,
) -> Option<Outcome<Vec<T>>> {
    frames.iter().map(|frame| field(frame).clone()).collect()
}

struct Comparison<'a> {
    firsts: &'a [Mesh; 2],
    /// Whether the first frames correspond, which later frames with their triangles inherit.
    firsts_correspond: bool,
    settings: &'a Settings,
    grid: Option<&'a Outcome<Grid>>,
}

impl<'a> Comparison<'a> {
    fn new(firsts: &'a [Mesh; 2], settings: &'a Settings, grid: Option<&'a Outcome<Grid>>) -> Self {
        let firsts_correspond =
            needs_correspondence(settings) && correspond(&firsts[0], &firsts[1]);
        Self { firsts, firsts_correspond, settings, grid }
    }

    fn frame(&self, a: &Mesh, b: &Mesh) -> FrameResults {
        let settings = self.settings;
        let on_surfaces = [Metric::Surface, Metric::Metro, Metric::HausdorffBound];
        let pair =
            on_surfaces.into_iter().any(|metric| settings.wants(metric)).then(|| Pair::new(a, b));
        let pair_for = |metric| {
            Some(pair.as_ref().filter(|_| settings.wants(metric))?.as_ref().map_err(Clone::clone))
        };

        let surface =
            pair_for(Metric::Surface).map(|pair| surface::measure(pair?, settings.samples));
        let sampled =
            surface.clone().and_then(Result::ok).unwrap_or_default().map(|tally| tally.max);
        FrameResults {
            vertex: needs_correspondence(settings).then(|| self.vertex_sums(a, b)),
            surface,
            metro: pair_for(Metric::Metro).map(|pair| metro::measure(pair?, settings.samples)),
            hausdorff: pair_for(Metric::HausdorffBound)
                .map(|pair| hausdorff::measure(pair?, sampled, settings.hausdorff_tolerance)),
            mpeg: self.grid.map(|grid| mpeg::measure(a, b, &grid.clone()?)),
        }
    }

    fn vertex_sums(&self, a: &Mesh, b: &Mesh) -> Outcome<VertexSums> {
        if let Some(reason) = &self.settings.no_correspondence {
            return Err(Undefined::because(reason));
        }
        let like_firsts =
            a.has_connectivity_of(&self.firsts[0]) && b.has_connectivity_of(&self.firsts[1]);
        if if like_firsts { self.firsts_correspond } else { correspond(a, b) } {
            return Ok(VertexSums::of(a, b));
        }
        Err(Undefined::because(
            "the meshes differ in vertex count or triangles, so their vertices do not correspond",
        ))
    }
}

fn needs_correspondence(settings: &Settings) -> bool {
    [Metric::Kg, Metric::Rmse, Metric::Sted].into_iter().any(|metric| settings.wants(metric))
}

fn correspond(a: &Mesh, b: &Mesh) -> bool {
    a.positions().len() == b.positions().len() && same_triangles(a.triangles(), b.triangles())
}
