//! D1, D2 and colour PSNR on grid samples, as in MPEG's V-DMC test conditions.

mod cells;
mod colours;
mod scan;

use std::collections::HashSet;

use meshbench_mesh::painter::{Painter, yuv_difference};
use meshbench_mesh::{Bounds, Mesh, Rgb, Vec3, narrow, widen};
use rayon::prelude::*;

use crate::Undefined;
use crate::tools::notes::three_digits;
use crate::tools::pair::{nothing_to_measure_to, used_vertices};
use crate::tools::psnr::Peak;
use crate::tools::tally::BATCH;
use cells::{Cells, Sample};
use scan::Scan;

/// Grid steps along the peak length. Samples are held in units of one step.
const STEPS: f64 = 1023.0;

/// The rounding is the square of single precision's spacing at the far end of the grid. It equals 149 dB.
pub(crate) const GRID_PEAK: Peak = Peak { squared: 3.0 * STEPS * STEPS, rounding: 4e-9 };

/// The samples that one frame may have. They take about 50 bytes each, and a scan has a million or two.
const MOST_SAMPLES: f64 = 2e8;

/// Beyond this many samples, it is worth looking for copies of triangles, whose samples would only merge.
const MANY_SAMPLES: f64 = 2e6;

/// Copies may differ in colour, so with colours they are left out only beyond this many.
const MANY_COLOURED_SAMPLES: f64 = 2e7;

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
                 the peak and add {:.2} dB to D1 and D2",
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
    /// Of Y, U and V, in levels. They are zero unless both sides have colours.
    pub colour: [f64; 3],
    /// Set if no grid line crosses the side that is measured from, so that its vertices stood in.
    pub is_off_grid: bool,
}

pub(crate) fn measure(
    [a, b]: [&Mesh; 2],
    painters: Option<[&Painter; 2]>,
    grid: &Grid,
) -> Result<[SquaredErrors; 2], Undefined> {
    let sample = |mesh, side: usize| Cloud::sample(mesh, painters.map(|both| both[side]), grid);
    let (a, b) = rayon::join(|| sample(a, 0), || sample(b, 1));
    let (a, b) = (a?, b?);
    Ok(rayon::join(|| a.errors_to(&b), || b.errors_to(&a)).into())
}

struct Cloud {
    cells: Cells,
    /// By triangle. It is empty if the samples are vertices.
    normals: Vec<Vec3>,
    /// By sample. It is empty without a painter, and if the samples are vertices.
    colours: Vec<Rgb>,
}

impl Cloud {
    fn sample(mesh: &Mesh, painter: Option<&Painter>, grid: &Grid) -> Result<Self, Undefined> {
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
        if work(&scans) > if painter.is_some() { MANY_COLOURED_SAMPLES } else { MANY_SAMPLES } {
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
            let corners = |triangle: usize| mesh.corners(triangle).map(on_grid);
            let paint = |painter| colours::of_samples(&cells, painter, &normals, corners);
            let colours = painter.map(paint).unwrap_or_default();
            return Ok(Self { cells, normals, colours });
        }
        let vertices = used_vertices(mesh).into_iter();
        let samples = vertices.map(|point| Sample { point: narrow(on_grid(point)), triangle: 0 });
        let cells = Cells::of(samples.collect()).ok_or_else(nothing_to_measure_to)?;
        Ok(Self { cells, normals: Vec::new(), colours: Vec::new() })
    }

    fn errors_to(&self, other: &Cloud) -> SquaredErrors {
        let samples = self.cells.samples();
        let has_colours = !self.colours.is_empty() && !other.colours.is_empty();
        let sum_batch = |(number, batch): (usize, &[Sample])| {
            let mut to_point = 0.0;
            let mut to_plane = 0.0;
            let mut colour = [0.0; 3];
            let nearest = match has_colours {
                true => other.cells.nearest::<true>(batch, samples.len()),
                false => other.cells.nearest::<false>(batch, samples.len()),
            };
            for (place, (query, nearest)) in batch.iter().zip(nearest).enumerate() {
                let found = other.cells.samples()[nearest.index as usize];
                let offset = widen(query.point) - widen(found.point);
                to_point += offset.norm_squared();
                to_plane += match other.normals.get(found.triangle as usize) {
                    Some(normal) => offset.dot(normal).powi(2),
                    None => offset.norm_squared(),
                };
                if has_colours {
                    let theirs = colours::of_nearest(&other.cells, &other.colours, query, nearest);
                    let differences = yuv_difference(self.colours[number * BATCH + place], theirs);
                    for (sum, difference) in colour.iter_mut().zip(differences) {
                        *sum += difference * difference;
                    }
                }
            }
            [to_point, to_plane, colour[0], colour[1], colour[2]]
        };
        let sums: Vec<[f64; 5]> = samples.par_chunks(BATCH).enumerate().map(sum_batch).collect();
        let mean =
            |kind: usize| sums.iter().map(|sum| sum[kind]).sum::<f64>() / samples.len() as f64;
        SquaredErrors {
            point_to_point: mean(0),
            point_to_plane: mean(1),
            colour: [mean(2), mean(3), mean(4)],
            is_off_grid: self.normals.is_empty(),
        }
    }
}
