//! Tighter bounds for the cells that would otherwise need many samples to rule out a hidden feature.
//!
//! The distance to one triangle is convex, so over a cell it peaks at a corner. That is a ceiling on the
//! distance to the surface. Where it is still too high, the cell is cut in two.

use std::sync::atomic::{AtomicBool, Ordering};

use meshbench_mesh::Vec3;
use meshbench_mesh::search::squared_distance;
use rayon::prelude::*;

use super::cell::{Cell, Outline};
use super::stations::measure;
use super::{Part, Survey, Totals, range};
use crate::tools::polygon;
use crate::tools::tally::{BATCH, Moments};

/// A ceiling takes about as long as this many samples, and a cut pays from this many.
const CEILING_COST: f64 = 0.25;
const CUT_COST: f64 = 128.0;

/// Two triangulations of one flat surface cut each other into about six parts a triangle. Each is made by a cut.
const PARTS_PER_TRIANGLE: usize = 12;
const PARTS_IN_ANY_CASE: usize = 1 << 15;
const MOST_PARTS: usize = 1 << 21;

impl Survey<'_> {
    /// Gives the count of samples that each cell then needs. `allowed` gives the hidden error for some moments.
    pub(super) fn refine(&mut self, allowed: &(dyn Fn(Moments) -> Moments + Sync)) -> Vec<f64> {
        let triangles = self.from.mesh.triangles().len() + self.to.mesh.triangles().len();
        let most_parts = (PARTS_PER_TRIANGLE * triangles + PARTS_IN_ANY_CASE).min(MOST_PARTS);
        loop {
            // What a cut uncovers may raise the moments, and with them the allowance.
            let guards = self.guards(allowed(self.totals.moments));
            let mut costly: Vec<usize> =
                (0..guards.len()).filter(|&cell| guards[cell] > CUT_COST).collect();
            let room = most_parts.saturating_sub(self.parts.len()) / 2;
            if costly.is_empty() || room == 0 {
                return guards;
            }
            if costly.len() > room {
                costly.sort_by(|&a, &b| guards[b].total_cmp(&guards[a]));
                costly.truncate(room);
                costly.sort_unstable();
            }
            self.cut(&costly);
        }
    }

    fn guards(&mut self, allowed: Moments) -> Vec<f64> {
        let per_allowed =
            allowed.map(|allowed| 1.0 / (allowed * self.totals.area).max(f64::MIN_POSITIVE));
        let mut cells = std::mem::take(&mut self.cells);
        let has_changed = AtomicBool::new(false);
        let guard = |cell: &mut Cell| {
            let needs_ceiling = !cell.has_ceiling && cell.rough_guards(per_allowed) > CEILING_COST;
            if needs_ceiling && cell.lower_to(self.ceiling(cell) as f32) {
                has_changed.store(true, Ordering::Relaxed);
            }
            cell.guards(per_allowed)
        };
        let guards = cells.par_iter_mut().with_min_len(BATCH).map(guard).collect();
        self.cells = cells;
        if has_changed.into_inner() {
            self.totals = Totals::of(&self.cells);
        }
        guards
    }

    fn ceiling(&self, cell: &Cell) -> f64 {
        let nearest = self.to.mesh.corners(cell.nearest as usize);
        let farthest = |corners: &[Vec3]| {
            corners
                .iter()
                .map(|&corner| squared_distance(corner, nearest))
                .fold(0.0, f64::max)
                .sqrt()
        };
        match cell.outline {
            Outline::Triangle(triangle) => farthest(&self.from.mesh.corners(triangle as usize)),
            Outline::Part(part) => farthest(&self.parts[part as usize].corners),
        }
    }

    /// The halves of these cells, which are in order, take their places.
    fn cut(&mut self, chosen: &[usize]) {
        let first_part = self.parts.len();
        let mut parents = Vec::new();
        for &index in chosen {
            let cell = self.cells[index];
            let triangle = self.triangle_of(&cell);
            let (corners, cuts) = match cell.outline {
                Outline::Triangle(_) => (self.from.mesh.corners(triangle as usize).to_vec(), 0),
                Outline::Part(part) => {
                    let part = &mut self.parts[part as usize];
                    (std::mem::take(&mut part.corners), part.cuts)
                }
            };
            for corners in
                polygon::split(&corners, self.to.mesh.corners(cell.nearest as usize), cuts)
            {
                self.parts.push(Part { corners, triangle, cuts: cuts + 1 });
                parents.push(index);
            }
        }
        let mut halves = self.survey_parts(first_part).into_iter().zip(parents).peekable();
        let mut cells = Vec::with_capacity(self.cells.len() + chosen.len());
        for (index, &cell) in self.cells.iter().enumerate() {
            if halves.peek().is_none_or(|&(_, parent)| parent != index) {
                cells.push(cell);
            }
            while let Some((half, _)) = halves.next_if(|&(_, parent)| parent == index) {
                cells.extend((half.area > 0.0).then_some(half));
            }
        }
        self.cells = cells;
        self.totals = Totals::of(&self.cells);
    }

    /// A cell for each part from this one on.
    fn survey_parts(&mut self, first: usize) -> Vec<Cell> {
        let parts = &self.parts[first..];
        let mut points = Vec::new();
        for part in parts {
            points.push(polygon::mean_corner(&part.corners));
            points.extend(&part.corners);
        }
        let (found, max) = measure(&points, self.to);
        self.max = self.max.max(max);
        let mut rest = &found[..];
        let mut cells = Vec::with_capacity(parts.len());
        for (index, Part { corners, .. }) in (first as u32..).zip(parts) {
            let own;
            (own, rest) = rest.split_at(corners.len() + 1);
            let area = polygon::fan(corners).map(|(_, area)| area).sum();
            let length = polygon::longest_chord(corners).1.norm();
            cells.push(Cell::new(Outline::Part(index), [area, length], own[0], range(&own[1..])));
        }
        cells
    }
}
