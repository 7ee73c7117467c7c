//! Gathering the frames' results into a sequence's columns and warnings.

use std::collections::BTreeMap;

use super::comparison::FrameResults;
use crate::column::Outcome;
use crate::image::DEPTH_PEAK;
use crate::mpeg::GRID_PEAK;
use crate::surface::{Estimate, Reached, resolution};
use crate::tools::notes::{name_frames, three_digits};
use crate::tools::psnr::Peak;
use crate::tools::tally::Distances;
use crate::{
    Column, Measurement, Metric, Reading, Settings, StandardError, Undefined, distribution, seams,
    sted, vertex,
};

pub(crate) struct Gathering<'a> {
    pub settings: &'a Settings,
    pub frames: &'a [FrameResults],
    /// The frames' places in the sequence.
    pub indices: &'a [usize],
    pub whole: Measurement,
}

/// The names of the PSNRs that leave out the same exact frames, by those frames.
type LeftOut = BTreeMap<Vec<usize>, Vec<&'static str>>;

type Field<T> = fn(&FrameResults) -> &Option<Outcome<T>>;

impl Gathering<'_> {
    /// `temporal` is STED's part for each step between frames.
    pub fn finish(mut self, temporal: Option<&[f64]>) -> Measurement {
        self.add_vertex_errors();
        if let Some(deviations) = self.gather(|frame| &frame.deviation) {
            self.add(Column::Sted, &deviations, |spatial| sted::combine(spatial, temporal));
        }
        if let Some(gaps) = self.gather(|frame| &frame.gap) {
            self.add(Column::Seams, &gaps, seams::over_frames);
        }
        self.add_surface();
        self.add_distribution();
        if let Some(frames) = self.gather_by_area(|frame| &frame.metro) {
            self.add_distances([Column::MetroMean, Column::MetroRms, Column::MetroMax], &frames);
        }
        self.add_intervals();
        self.add_psnrs();
        self.warn_of_frames_without_area();
        self.whole
            .warnings
            .extend(self.frames.iter().find_map(|frame| frame.stray_warning.clone()));
        self.whole
    }

    /// `None` if the metric was not asked for. If a frame has no value, the first reason and its frames.
    fn gather<T: Clone>(&self, field: Field<T>) -> Option<Outcome<Vec<T>>> {
        let all: Outcome<Vec<T>> =
            self.frames.iter().map(|frame| field(frame).clone()).collect::<Option<_>>()?;
        Some(all.map_err(|reason| {
            let lacking =
                self.places(|frame| matches!(field(frame), Some(Err(own)) if *own == reason));
            if lacking.len() == self.frames.len() {
                return reason;
            }
            Undefined::because(format!("{reason} ({})", name_frames(&lacking)))
        }))
    }

    /// For the metrics that sample an area.
    fn gather_by_area<T: Clone>(&self, field: Field<T>) -> Option<Outcome<Vec<T>>> {
        let all = self.gather(field)?;
        if self.frames.iter().any(|frame| frame.has_area[0]) {
            return Some(all);
        }
        Some(Err(Undefined::because("the original has no area to sample")))
    }

    /// The places of the frames that pass a test.
    fn places(&self, test: impl Fn(&FrameResults) -> bool) -> Vec<usize> {
        let placed = self.indices.iter().zip(self.frames);
        placed.filter(|(_, frame)| test(frame)).map(|(&index, _)| index).collect()
    }

    fn add<T>(
        &mut self,
        column: Column,
        frames: &Outcome<Vec<T>>,
        read: impl Fn(&[T]) -> Outcome<Reading>,
    ) {
        let reading =
            frames.as_ref().map_err(Clone::clone).and_then(|frames| read(frames)?.finite());
        self.whole.columns.insert(column, reading);
    }

    fn add_vertex_errors(&mut self) {
        let Some(sums) = self.gather(|frame| &frame.vertex) else { return };
        let wants_kg = self.settings.wants(Metric::Kg);
        let wants_rmse = self.settings.wants(Metric::Rmse);
        if wants_kg {
            self.add(Column::Kg, &sums, vertex::kg);
        }
        if wants_rmse {
            self.add(Column::Rmse, &sums, vertex::rmse);
        }
        if wants_kg || wants_rmse {
            self.whole.warnings.extend(sums.ok().and_then(|sums| vertex::padding_warning(&sums)));
        }
    }

    fn add_distances(
        &mut self,
        [mean, rms, max]: [Column; 3],
        frames: &Outcome<Vec<[Distances; 2]>>,
    ) {
        self.add(mean, frames, |all| Ok(Reading::mean_of_frames(&pick(all, Distances::mean))));
        self.add(rms, frames, |all| Ok(Reading::mean_of_frames(&pick(all, Distances::rms))));
        self.add(max, frames, |all| Ok(Reading::max_of_frames(&pick(all, |one| one.max))));
    }

    fn add_surface(&mut self) {
        let Some(estimates) = self.gather_by_area(|frame| &frame.surface) else { return };
        let frames = estimates.clone().map(|all| pick(&all, |estimate| estimate.distances));
        if self.settings.wants(Metric::Surface) {
            self.add_distances(
                [Column::SurfaceMean, Column::SurfaceRms, Column::Hausdorff],
                &frames,
            );
        }
        if self.settings.wants(Metric::Chamfer) {
            for (kind, column) in [Column::Chamfer, Column::ChamferSquared].into_iter().enumerate()
            {
                self.add(column, &frames, |all| {
                    Ok(Reading::mean_of_combined(&pick(all, |one| one.moments[kind]), |[a, b]| {
                        a + b
                    }))
                });
            }
        }
        if let Ok(estimates) = estimates {
            self.add_standard_errors(&estimates);
        }
    }

    fn add_standard_errors(&mut self, estimates: &[[Estimate; 2]]) {
        let Some(reached) = Reached::over(estimates) else { return };
        let of_worse = |kind: usize| StandardError {
            value: reached.of_value(kind),
            directions: reached.standard_errors.map(|errors| errors[kind]),
        };
        // The two directions draw on the same random numbers, so their errors may add up.
        let of_sum = |directions: [f64; 2]| StandardError {
            value: directions[0] + directions[1],
            directions,
        };
        // A sum may have the error of both directions. The squared one would only repeat the warning.
        let errors = [
            (Column::SurfaceMean, of_worse(0), 1.0),
            (Column::SurfaceRms, of_worse(1), 1.0),
            (Column::Chamfer, of_sum(of_worse(0).directions), 2.0),
            (Column::ChamferSquared, of_sum(reached.of_mean_squares), f64::INFINITY),
        ];
        let precision = self.settings.precision;
        let resolution =
            resolution(self.frames.iter().map(|frame| frame.diagonal).fold(0.0, f64::max));
        let mut short = Vec::new();
        for (column, error, factor) in errors {
            let Some(Ok(reading)) = self.whole.columns.get_mut(&column) else { continue };
            reading.standard_error = Some(error);
            if error.value > factor * (precision * reading.value).max(resolution) {
                short.push(match error.value / reading.value {
                    share @ ..1.0 => {
                        format!("{} % for {}", three_digits(100.0 * share), column.name())
                    }
                    _ => format!(
                        "{} in model units for {}",
                        three_digits(error.value),
                        column.name()
                    ),
                });
            }
        }
        if !short.is_empty() {
            self.whole.warnings.push(format!(
                "sampling stopped at its cap, short of the precision of {} %: the standard error is {}",
                three_digits(100.0 * precision),
                short.join(" and ")
            ));
        }
    }

    fn add_distribution(&mut self) {
        let Some(frames) = self.gather_by_area(|frame| &frame.distribution) else { return };
        if self.settings.wants(Metric::Fscore) {
            self.add(Column::Fscore, &frames, |all| {
                Ok(Reading::mean_of_combined(&pick(all, |one| one.within), distribution::f_score))
            });
        }
        if self.settings.wants(Metric::P95) {
            self.add(Column::SurfaceP95, &frames, |all| {
                Ok(Reading::mean_of_frames(&pick(all, |one| one.percentile)))
            });
        }
    }

    fn add_intervals(&mut self) {
        let Some(frames) = self.gather(|frame| &frame.hausdorff) else { return };
        self.add(Column::Hausdorff, &frames, |all| {
            Ok(Reading::max_of_frames(&pick(all, |i| i.lower)))
        });
        self.add(Column::HausdorffUpper, &frames, |all| {
            Ok(Reading::max_of_frames(&pick(all, |i| i.upper)))
        });
        if frames.iter().flatten().flatten().any(|interval| !interval.converged) {
            self.whole.warnings.push(
                "the Hausdorff refinement reached its work limit before its tolerance".into(),
            );
        }
    }

    fn add_psnrs(&mut self) {
        let mut left_out = LeftOut::new();
        self.add_mpeg(&mut left_out);
        self.add_colour(&mut left_out);
        self.add_image(&mut left_out);
        for (exact, names) in left_out {
            self.whole.warnings.push(format!(
                "left out of the mean {}, as a PSNR without error is infinite: {}",
                names.join(" and "),
                name_frames(&exact)
            ));
        }
        self.warn_of_frames_off_the_grid();
    }

    /// `errors` gives a frame's mean squared error in each direction.
    fn add_psnr<T>(
        &mut self,
        (column, peak): (Column, Peak),
        frames: &Outcome<Vec<T>>,
        errors: impl Fn(&T) -> [f64; 2],
        left_out: &mut LeftOut,
    ) {
        self.add(column, frames, |all| peak.psnr(&all.iter().map(&errors).collect::<Vec<_>>()));
        let placed = self.indices.iter().zip(frames.iter().flatten());
        let exact: Vec<usize> =
            placed.filter(|(_, frame)| peak.is_exact(errors(frame))).map(|(&at, _)| at).collect();
        if !exact.is_empty() && self.whole.value(column).is_some() {
            left_out.entry(exact).or_default().push(column.name());
        }
    }

    fn add_mpeg(&mut self, left_out: &mut LeftOut) {
        let Some(frames) = self.gather_by_area(|frame| &frame.mpeg) else { return };
        let [d1, d2] = [Column::D1Db, Column::D2Db].map(|column| (column, GRID_PEAK));
        self.add_psnr(d1, &frames, |both| both.map(|one| one.point_to_point), left_out);
        self.add_psnr(d2, &frames, |both| both.map(|one| one.point_to_plane), left_out);
    }

    fn add_colour(&mut self, left_out: &mut LeftOut) {
        let Some(frames) = self.gather_by_area(|frame| &frame.colour) else { return };
        for (channel, &column) in Metric::Colour.columns().iter().enumerate() {
            let kind = (column, Peak::OF_COLOUR);
            self.add_psnr(kind, &frames, |both| both.map(|one| one.colour[channel]), left_out);
        }
    }

    fn add_image(&mut self, left_out: &mut LeftOut) {
        let Some(frames) = self.gather(|frame| &frame.image) else { return };
        let depth = (Column::IbsmGeoDb, DEPTH_PEAK);
        self.add_psnr(depth, &frames, |sums| [sums.depth_error(); 2], left_out);
        self.add(Column::IbsmUnmatchedPercent, &frames, |all| {
            let shares: Vec<_> = all.iter().map(|sums| [sums.unmatched_percent(); 2]).collect();
            Ok(Reading::mean_of_frames(&shares))
        });
        let Some(frames) = self.gather(|frame| &frame.image_colour) else { return };
        let columns = [Column::IbsmYDb, Column::IbsmUDb, Column::IbsmVDb];
        for (channel, column) in columns.into_iter().enumerate() {
            let kind = (column, Peak::OF_COLOUR);
            self.add_psnr(kind, &frames, |sums| [sums.colour_errors()[channel]; 2], left_out);
        }
        // The measure is symmetric, so it has no directions to show.
        for column in Metric::Image.columns() {
            if let Some(Ok(reading)) = self.whole.columns.get_mut(column) {
                reading.directions = None;
            }
        }
    }

    fn warn_of_frames_off_the_grid(&mut self) {
        let Some(frames) = self.gather_by_area(|frame| &frame.mpeg) else { return };
        let off_grid = self.places(
            |frame| matches!(frame.mpeg, Some(Ok(both)) if both.iter().any(|one| one.is_off_grid)),
        );
        if frames.is_ok() && !off_grid.is_empty() {
            self.whole.warnings.push(format!(
                "no line of mpeg's grid crosses the surface, so its vertices are the samples: {}",
                name_frames(&off_grid)
            ));
        }
    }

    fn warn_of_frames_without_area(&mut self) {
        let by_area = [
            Column::SurfaceMean,
            Column::MetroMean,
            Column::Chamfer,
            Column::Fscore,
            Column::SurfaceP95,
        ];
        if by_area.into_iter().all(|column| self.whole.value(column).is_none()) {
            return;
        }
        for (side, name) in ["the original", "the other sequence"].into_iter().enumerate() {
            let flat = self.places(|frame| !frame.has_area[side]);
            if !flat.is_empty() {
                self.whole.warnings.push(format!(
                    "{name} has no area in {}, where its distances are those of its vertices",
                    name_frames(&flat)
                ));
            }
        }
    }
}

fn pick<T: Copy, U>(frames: &[[T; 2]], value: impl Fn(T) -> U) -> Vec<[U; 2]> {
    frames.iter().map(|both| both.map(&value)).collect()
}
