//! Finding room for charts in an image. The image is a grid of *cells*, and each cell belongs to at most one chart.

use std::ops::Range;

use meshbench_mesh::raster::joined;

use super::chart::Chart;
use super::flatten::Place;

/// The side of a cell, in texels.
pub(super) const CELL: usize = 4;

/// A chart takes every cell within so many texels of it, which keeps a bilinear lookup away from other charts.
const MARGIN: f64 = 2.0;

/// A chart that is put in a new place keeps this share of its diagonal free as well, for its successors to grow into.
const SLACK: f64 = 0.02;

/// A chart may lie so many cells from its home on each axis, which a video coder's motion search still finds.
const REACH: usize = 12;

/// After so many charts the search no longer starts at the top, which bounds the work on a mesh of many specks.
const THOROUGH_CHARTS: usize = 256;

/// The cells that a chart takes.
struct Footprint {
    /// The first column and row.
    corner: Place,
    /// The columns in each row, counted from there.
    rows: Vec<Range<usize>>,
    width: usize,
}

/// The cells that are taken.
pub(super) struct Page {
    /// The most columns and rows.
    size: [usize; 2],
    /// Each row's runs of taken cells, from the left.
    rows: Vec<Vec<Range<usize>>>,
    charts: usize,
    last_row: usize,
}

fn quarter_turned(place: Place, quarters: usize) -> Place {
    (0..quarters).fold(place, |place, _| Place::new(-place.y, place.x))
}

impl Footprint {
    /// `None` if it is larger than these columns and rows.
    fn of(chart: &Chart, margin: f64, size: [usize; 2]) -> Option<Self> {
        let [low, high] = chart.bounds();
        let corner = low.map(|at| ((at - margin) / CELL as f64).floor());
        let cell_of = |texels: f64, axis: usize| (texels / CELL as f64 - corner[axis]) as usize;
        let [width, height] =
            [0, 1].map(|axis| cell_of(high[axis] + margin, axis).saturating_add(1));
        let is_finite = chart.places.iter().all(|place| place.sum().is_finite());
        if !is_finite || width > size[0] || height > size[1] {
            return None;
        }
        let mut rows = vec![0..0; height];
        let mut cover = |place: Place| {
            let place = place.sup(&low).inf(&high);
            let [columns, touched] = [0, 1].map(|axis| {
                cell_of(place[axis] - margin, axis)..cell_of(place[axis] + margin, axis) + 1
            });
            for row in &mut rows[touched] {
                *row = joined(row.clone(), columns.clone());
            }
        };
        for [from, to] in chart.outline() {
            let count = (to - from).amax() as usize + 1;
            (1..count).for_each(|step| cover(from + (to - from) * (step as f64 / count as f64)));
        }
        // Where a small triangle has turned over, a place may lie outside the outline.
        chart.places.iter().copied().for_each(cover);
        Some(Self { corner, rows, width })
    }
}

impl Page {
    /// Of at most this width and height in texels.
    pub fn new(size: [usize; 2]) -> Self {
        Self { size: size.map(|side| side / CELL), rows: Vec::new(), charts: 0, last_row: 0 }
    }

    /// The texels down to the last that is taken.
    pub fn height(&self) -> usize {
        CELL * self.rows.len()
    }

    /// The first of these columns at which it is free to start in this row.
    fn room_in(&self, row: usize, columns: Range<usize>, footprint: &Footprint) -> Option<usize> {
        let mut column = columns.start;
        'search: while column < columns.end && column + footprint.width <= self.size[0] {
            for (runs, own) in self.rows.iter().skip(row).zip(&footprint.rows) {
                let first = runs.partition_point(|run| run.end <= column + own.start);
                if let Some(run) = runs.get(first).filter(|run| run.start < column + own.end) {
                    column = run.end - own.start;
                    continue 'search;
                }
            }
            return Some(column);
        }
        None
    }

    /// The column and row with room that are nearest to where it lies, within reach.
    fn room_near(&self, footprint: &Footprint) -> Option<[usize; 2]> {
        let home = footprint.corner;
        let extent = [footprint.width, footprint.rows.len()];
        let [columns, rows] = [0, 1].map(|axis| {
            let end = (home[axis] + (REACH + 1) as f64) as usize;
            (home[axis] - REACH as f64) as usize..end.min(self.size[axis] + 1 - extent[axis])
        });
        let mut cells: Vec<[usize; 2]> =
            rows.flat_map(|row| columns.clone().map(move |column| [column, row])).collect();
        cells.sort_by_key(|cell| {
            (Place::from(cell.map(|at| at as f64)) - home).norm_squared() as u64
        });
        cells
            .into_iter()
            .find(|&[column, row]| self.room_in(row, column..column + 1, footprint).is_some())
    }

    /// The highest row with room, and the column there.
    fn room_for(&self, footprint: &Footprint) -> Option<[usize; 2]> {
        let first = if self.charts < THOROUGH_CHARTS { 0 } else { self.last_row };
        let last = (self.size[1] - footprint.rows.len()).min(self.rows.len());
        (first..=last).find_map(|row| Some([self.room_in(row, 0..usize::MAX, footprint)?, row]))
    }

    /// Moves the chart to this column and row.
    fn take(&mut self, chart: &mut Chart, footprint: &Footprint, [column, row]: [usize; 2]) {
        self.rows.resize(self.rows.len().max(row + footprint.rows.len()), Vec::new());
        for (runs, own) in self.rows[row..].iter_mut().zip(&footprint.rows) {
            let run = column + own.start..column + own.end;
            runs.insert(runs.partition_point(|other| other.start < run.start), run);
        }
        let shift = (Place::new(column as f64, row as f64) - footprint.corner) * CELL as f64;
        chart.places.iter_mut().for_each(|place| *place += shift);
        chart.has_home = true;
    }

    fn place_at_home(&mut self, chart: &mut Chart) -> Option<()> {
        let footprint = Footprint::of(chart, MARGIN, self.size)?;
        let cell = self.room_near(&footprint)?;
        self.take(chart, &footprint, cell);
        Some(())
    }

    /// Where it ends highest in any quarter turn.
    fn place_anew(&mut self, chart: &mut Chart) -> Option<()> {
        chart.straighten();
        let [low, high] = chart.bounds();
        let margin = MARGIN + SLACK * (high - low).norm();
        let attempt = |quarters: usize| {
            let mut turned = chart.clone();
            turned.places.iter_mut().for_each(|place| *place = quarter_turned(*place, quarters));
            let footprint = Footprint::of(&turned, margin, self.size)?;
            Some((self.room_for(&footprint)?, footprint, turned))
        };
        let (cell, footprint, turned) = (0..4)
            .filter_map(attempt)
            .min_by_key(|([column, row], footprint, _)| (row + footprint.rows.len(), *column))?;
        *chart = turned;
        self.take(chart, &footprint, cell);
        self.charts += 1;
        self.last_row = cell[1];
        Some(())
    }

    /// Moves charts, whose places are in texels, into free cells. Those that can stay near their home come first.
    /// `None` if there is no room.
    pub fn place(&mut self, charts: &mut [Chart]) -> Option<()> {
        for chart in charts.iter_mut().filter(|chart| chart.has_home) {
            chart.has_home = self.place_at_home(chart).is_some();
        }
        charts.iter_mut().filter(|chart| !chart.has_home).try_for_each(|it| self.place_anew(it))
    }
}
