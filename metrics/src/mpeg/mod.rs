//! D1 and D2 PSNR on grid samples, as in MPEG's V-DMC test conditions.

mod cells;
mod scan;

use std::collections::HashSet;

use meshbench_mesh::{Bounds, Mesh, Vec3, narrow, widen};
use rayon::prelude::*;

use crate::tools::notes::three_digits;
use crate::tools::pair::{nothing_to_measure_to, used_vertices};
use crate::tools::tally::BATCH;
use crate::{Reading, Undefined};
use cells::{Cells, Sample};
use scan::Scan;

/// Grid steps along the peak length. Samples are held in units of one step.
const STEPS: f64 = 1023.0;

/// The square of single precision's spacing at the far end of the grid. It equals 149 dB.
const ROUNDING_ERROR: f64 = 4e-9;

/// The samples that one frame may have. They take about 50 bytes each, and a scan has a million or two.
const MOST_SAMPLES: f64 = 2e8;

/// Beyond this many samples, it is worth looking for copies of triangles, whose samples would only merge.
const MANY_SAMPLES: f64 = 2e6;

/// A peak of this many times the original's longest side changes the PSNR by more than its own term.
const THINNING_PEAK: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Grid {
    origin: Vec3,
    pub peak: f64,
    longest_side: f64,
}

impl Grid {
    pub fn new(bounds: Bounds, peak: Option<f64>) -> Result<Self, Undefined> {
        let longest_side = bounds.sides().max();
        let peak = peak.unwrap_or(longest_side);
        let grid = (peak > 0.0).then_some(Self { origin: widen(bounds.low), peak, longest_side });
        grid.ok_or(Undefined::because("the original has no extent"))
    }

    pub fn warning(&self) -> Option<String> {
        let ratio = self.peak / self.longest_side;
        (ratio > THINNING_PEAK && ratio.is_finite()).then(|| {
            format!(
                "the peak is {} times the original's longest side, which thins the grid of mpeg to {} \
                 steps along that side in place of {STEPS}. For this peak on the full grid, leave out \
                 the peak and add {:.2} dB",
                three_digits(ratio),
                three_digits(STEPS / ratio),
                20.0 * ratio.log10()
            )
        })
    }
}

/// Mean squared errors of one frame and direction, in grid steps.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SquaredErrors {
    pub point_to_point: f64,
    pub point_to_plane: f64,
    /// Set if no grid line crosses the side that is measured from, so that its vertices stood in.
    pub is_off_grid: bool,
}

pub(crate) fn measure(a: &Mesh, b: &Mesh, grid: &Grid) -> Result<[SquaredErrors; 2], Undefined> {
    let (a, b) = rayon::join(|| Cloud::sample(a, grid), || Cloud::sample(b, grid));
    let (a, b) = (a?, b?);
    Ok(rayon::join(|| a.errors_to(&b), || b.errors_to(&a)).into())
}

/// Whether a frame's errors are only those of rounding its samples, so that its PSNR is infinite.
pub(crate) fn is_exact([forward, backward]: [f64; 2]) -> bool {
    forward.max(backward) < ROUNDING_ERROR
}

/// Each frame's PSNR in its worse direction, averaged over the frames that are not exact.
pub(crate) fn psnr(frames: &[[f64; 2]]) -> Result<Reading, Undefined> {
    let decibels = |error: f64| 10.0 * (3.0 * STEPS * STEPS / error).log10();
    let inexact: Vec<[f64; 2]> = frames.iter().copied().filter(|&both| !is_exact(both)).collect();
    let mean_of = |error: fn(&[f64; 2]) -> f64| {
        let sum: f64 = inexact.iter().map(|frame| decibels(error(frame))).sum();
        Some(sum / inexact.len() as f64).filter(|mean| mean.is_finite())
    };
    let of_frame = |&[a, b]: &[f64; 2]| (!is_exact([a, b])).then(|| decibels(a.max(b)));
    let value = mean_of(|[a, b]| a.max(*b));
    Ok(Reading {
        value: value.ok_or(Undefined::because("no frame has any error, so PSNR is infinite"))?,
        directions: mean_of(|both| both[0]).zip(mean_of(|both| both[1])).map(Into::into),
        by_frame: frames.iter().map(of_frame).collect(),
        standard_error: None,
    })
}

struct Cloud {
    cells: Cells,
    /// By triangle. It is empty if the samples are vertices.
    normals: Vec<Vec3>,
}

impl Cloud {
    fn sample(mesh: &Mesh, grid: &Grid) -> Result<Self, Undefined> {
        let count = mesh.triangles().len();
        let normals: Vec<Vec3> = (0..count)
            .map(|t| mesh.scaled_normal(t).try_normalize(0.0).unwrap_or_default())
            .collect();
        let on_grid = |point: Vec3| (point - grid.origin) * STEPS / grid.peak;
        let mut scans: Vec<Scan> = (0..count)
            .filter(|&t| normals[t] != Vec3::zeros())
            .map(|t| Scan::new(t as u32, mesh.corners(t).map(on_grid), normals[t].iamax()))
            .collect();
        let work = |scans: &[Scan]| scans.iter().map(Scan::work).sum::<f64>();
        if work(&scans) > MANY_SAMPLES {
            let mut seen = HashSet::new();
            scans.retain(|scan| seen.insert(scan.identity()));
        }
        let work = work(&scans);
        if work > MOST_SAMPLES {
            return Err(Undefined::because(format!(
                "a frame would have over {} million samples on the peak's grid, as it is far larger \
                 than the peak or has hundreds of layers",
                MOST_SAMPLES / 1e6
            )));
        }
        let mut samples = Vec::with_capacity(work as usize);
        for scan in &scans {
            scan.crossings(&mut samples);
        }
        if let Some(cells) = Cells::of(samples) {
            return Ok(Self { cells, normals });
        }
        let vertices = used_vertices(mesh).into_iter();
        let samples = vertices.map(|point| Sample { point: narrow(on_grid(point)), triangle: 0 });
        let cells = Cells::of(samples.collect()).ok_or_else(nothing_to_measure_to)?;
        Ok(Self { cells, normals: Vec::new() })
    }

    fn errors_to(&self, other: &Cloud) -> SquaredErrors {
        let samples = self.cells.samples();
        let sum_batch = |batch: &[Sample]| {
            let mut to_point = 0.0;
            let mut to_plane = 0.0;
            for (query, found) in batch.iter().zip(other.cells.nearest(batch, samples.len())) {
                let offset = widen(query.point) - widen(found.point);
                to_point += offset.norm_squared();
                to_plane += match other.normals.get(found.triangle as usize) {
                    Some(normal) => offset.dot(normal).powi(2),
                    None => offset.norm_squared(),
                };
            }
            [to_point, to_plane]
        };
        let sums: Vec<[f64; 2]> = samples.par_chunks(BATCH).map(sum_batch).collect();
        let mean =
            |kind: usize| sums.iter().map(|sum| sum[kind]).sum::<f64>() / samples.len() as f64;
        SquaredErrors {
            point_to_point: mean(0),
            point_to_plane: mean(1),
            is_off_grid: self.normals.is_empty(),
        }
    }
}
