//! The one rasteriser, which serves the image metrics, the pictures of reports and the masks of atlases.
//!
//! Pixels lie at whole coordinates, and a pixel on an edge is inside. A view is drawn in bands of a few rows,
//! which stay in the processor's cache.

use std::ops::Range;

use crate::{Adjacency, Vec3};

const BAND_ROWS: usize = 16;

/// The ends of so many rows of a triangle are worked out together, with SIMD.
const ROWS_AT_ONCE: usize = 8;

/// A pixel this far outside an edge is inside, since rounding may have moved the edge.
const SLACK: f64 = 1e-9;

/// Calls `visit` with each row of the window that a triangle covers, and the columns that it covers there.
#[inline(always)]
pub fn scan(
    mut corners: [[f64; 2]; 3],
    [columns, rows]: &[Range<usize>; 2],
    mut visit: impl FnMut(usize, Range<usize>),
) {
    for (a, b) in [(0, 1), (1, 2), (0, 1)] {
        if corners[b][1] < corners[a][1] {
            corners.swap(a, b);
        }
    }
    let [top, middle, bottom] = corners;
    // Two triangles work out their shared edge from the same end, so no pixel falls between them.
    let slope = |from: [f64; 2], to: [f64; 2]| {
        if to[1] > from[1] { (to[0] - from[0]) / (to[1] - from[1]) } else { 0.0 }
    };
    let (long, upper, lower) = (slope(top, bottom), slope(top, middle), slope(middle, bottom));
    let rows = between(top[1], bottom[1], rows);
    for first in rows.clone().step_by(ROWS_AT_ONCE) {
        let [mut starts, mut ends] = [[0; ROWS_AT_ONCE]; 2];
        for (at, (start, end)) in starts.iter_mut().zip(&mut ends).enumerate() {
            let y = clamped(f64::from(first as u32) + at as f64, top[1], bottom[1]);
            let one = top[0] + (y - top[1]) * long;
            let above = top[0] + (y - top[1]) * upper;
            let below = middle[0] + (y - middle[1]) * lower;
            let other = if y < middle[1] { above } else { below };
            let left = if one < other { one } else { other };
            let right = if one > other { one } else { other };
            let span = between(left, right, columns);
            (*start, *end) = (span.start, span.end);
        }
        for (at, row) in (first..rows.end).take(ROWS_AT_ONCE).enumerate() {
            visit(row, starts[at]..ends[at]);
        }
    }
}

/// Unlike `f64::clamp`, it makes a NaN the least value, and takes two instructions.
#[inline(always)]
fn clamped(value: f64, least: f64, most: f64) -> f64 {
    let value = if value > least { value } else { least };
    if value < most { value } else { most }
}

/// The whole numbers of a range that lie from `low` to `high`.
#[inline(always)]
fn between(low: f64, high: f64, range: &Range<usize>) -> Range<usize> {
    let (first, last) = (f64::from(range.start as u32), f64::from(range.end as u32));
    let start = clamped((low - SLACK).ceil(), first, last);
    let end = clamped((high + SLACK).floor() + 1.0, start, last);
    to_integer(start) as usize..to_integer(end) as usize
}

/// For a whole number below 2³². Adding 2⁵² leaves it in the low bits, which is quicker than a cast and vectorises.
#[inline(always)]
pub(crate) fn to_integer(whole: f64) -> u32 {
    (whole + (1u64 << 52) as f64).to_bits() as u32
}

/// A triangle as a camera sees it.
#[derive(Clone, Copy)]
pub struct Facet {
    /// The triangle's index in its mesh.
    pub triangle: u32,
    /// Each corner's column, row and height towards the camera.
    corners: [Vec3; 3],
    /// How the weights of the second and third corner change from one column to the next, and from one row.
    slopes: [[f64; 2]; 2],
}

impl Facet {
    /// `None` if it is seen edge on.
    #[inline]
    pub fn new(triangle: u32, corners: [Vec3; 3]) -> Option<Self> {
        let (second, third) = (corners[1] - corners[0], corners[2] - corners[0]);
        let per_area = 1.0 / (second.x * third.y - second.y * third.x);
        let slopes = [
            [third.y * per_area, -second.y * per_area],
            [-third.x * per_area, second.x * per_area],
        ];
        per_area.is_finite().then_some(Self { triangle, corners, slopes })
    }

    /// The weights of the second and third corner at a pixel.
    #[inline(always)]
    pub fn weights(&self, column: usize, row: usize) -> [f64; 2] {
        let x = f64::from(column as u32) - self.corners[0].x;
        let y = f64::from(row as u32) - self.corners[0].y;
        let [by_column, by_row] = self.slopes;
        [x * by_column[0] + y * by_row[0], x * by_column[1] + y * by_row[1]]
    }

    /// A value that has these changes from the first corner to the other two: what it has gained at the pixel
    /// (0, 0), and what it gains from one column to the next, and from one row.
    #[inline(always)]
    pub fn gradient(&self, [second, third]: [f64; 2]) -> [f64; 3] {
        let [by_column, by_row] = self.slopes.map(|slope| slope[0] * second + slope[1] * third);
        [-by_column * self.corners[0].x - by_row * self.corners[0].y, by_column, by_row]
    }

    /// The pixels that its box covers along one axis, within a range.
    #[inline(always)]
    fn extent(&self, axis: usize, range: &Range<usize>) -> Range<usize> {
        let [a, b, c] = self.corners.map(|corner| corner[axis]);
        between(a.min(b).min(c), a.max(b).max(c), range)
    }
}

/// Facets, sorted into the bands that they cross.
pub struct View {
    facets: Vec<Facet>,
    by_band: Adjacency,
    size: [usize; 2],
}

/// What is seen in some rows of a view.
pub struct Band {
    /// The rows that were drawn last.
    pub rows: Range<usize>,
    /// Nothing is seen outside these.
    pub columns: Range<usize>,
    width: usize,
    /// Those that cross it. They lie all over a view's memory, and are quickest to fetch in one go.
    pub facets: Vec<Facet>,
    /// For each pixel: the height of what is seen, and its place among the facets.
    heights: Vec<f64>,
    seen: Vec<u32>,
}

impl View {
    /// Of this width and height. Where two facets are equally high, the earlier one is seen.
    pub fn new(facets: Vec<Facet>, size: [usize; 2]) -> Self {
        let mut crossings = Vec::with_capacity(2 * facets.len());
        for (index, facet) in (0..).zip(&facets) {
            let rows = facet.extent(1, &(0..size[1]));
            if !rows.is_empty() {
                let bands = rows.start / BAND_ROWS..rows.end.div_ceil(BAND_ROWS);
                crossings.extend(bands.map(|band| (band as u32, index)));
            }
        }
        let by_band = Adjacency::of_pairs(size[1].div_ceil(BAND_ROWS), crossings.iter().copied());
        Self { facets, by_band, size }
    }

    /// How many bands it has.
    pub fn band_count(&self) -> usize {
        self.size[1].div_ceil(BAND_ROWS)
    }

    /// Room to draw any of them in.
    pub fn blank_band(&self) -> Band {
        let width = self.size[0];
        Band {
            rows: 0..0,
            columns: 0..0,
            width,
            heights: vec![f64::NEG_INFINITY; BAND_ROWS * width],
            facets: Vec::new(),
            seen: vec![0; BAND_ROWS * width],
        }
    }

    /// Draws the band with this index, in place of what was drawn before.
    #[inline(always)]
    pub fn draw(&self, index: usize, band: &mut Band) {
        let [width, height] = self.size;
        let drawn = std::mem::take(&mut band.columns);
        for line in band.heights.chunks_exact_mut(width.max(1)) {
            line[drawn.clone()].fill(f64::NEG_INFINITY);
        }
        band.rows = index * BAND_ROWS..height.min((index + 1) * BAND_ROWS);
        let window = [0..width, band.rows.clone()];
        let mut facets = std::mem::take(&mut band.facets);
        facets.clear();
        facets.extend(self.by_band.of(index).iter().map(|&number| self.facets[number as usize]));
        for (number, facet) in (0..).zip(&facets) {
            let [a, b, c] = facet.corners.map(|corner| corner.z);
            let [gained, by_column, by_row] = facet.gradient([b - a, c - a]);
            band.columns = joined(band.columns.clone(), facet.extent(0, &window[0]));
            scan(
                facet.corners.map(|corner| [corner.x, corner.y]),
                &window,
                #[inline(always)]
                |row, columns| {
                    let at_start = a + gained + f64::from(row as u32) * by_row;
                    band.cover(row, columns, number, [at_start, by_column]);
                },
            );
        }
        band.facets = facets;
    }
}

impl Band {
    /// The place among its facets of the one that is seen at a pixel, and its height there.
    #[inline(always)]
    pub fn seen(&self, column: usize, row: usize) -> Option<(usize, f64)> {
        let place = row % BAND_ROWS * self.width + column;
        let height = self.heights[place];
        (height > f64::NEG_INFINITY).then(|| (self.seen[place] as usize, height))
    }

    /// The heights are that at the row's column 0, and its change by column.
    #[inline(always)]
    fn cover(&mut self, row: usize, columns: Range<usize>, number: u32, heights: [f64; 2]) {
        let [at_start, by_column] = heights;
        let mut height = at_start + f64::from(columns.start as u32) * by_column;
        let start = row % BAND_ROWS * self.width;
        let places = start + columns.start..start + columns.end;
        for (highest, seen) in self.heights[places.clone()].iter_mut().zip(&mut self.seen[places]) {
            if height > *highest {
                *highest = height;
                *seen = number;
            }
            height += by_column;
        }
    }
}

/// The shortest range that holds both.
#[inline(always)]
pub fn joined(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b,
        (_, true) => a,
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}
